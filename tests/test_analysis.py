"""Theory and estimators."""

import numpy as np
import pytest
from scipy import special, stats

import gbsm
from gbsm.analysis import estimators, theory
from support import error_db, noise, scenario, tone, urban

MEAN = theory.unit_vector(40, 20)
STEPS = np.outer(np.linspace(0, 20, 21), [0.36, 0.8, 0.48])


@pytest.mark.parametrize("kappa", [0, 0.5, 65, 1e4])
def test_the_closed_form_is_the_integral(kappa):
    exact, integral = (
        theory.vmf_correlation(kappa, MEAN, STEPS, method) for method in ("exact", "integral")
    )
    assert exact == pytest.approx(integral, abs=1e-8)


def test_theory_in_cases_solved_by_hand():
    assert theory.vmf_correlation(0, MEAN, STEPS) == pytest.approx(
        np.sinc(np.linspace(0, 20, 21) / np.pi)
    )
    assert theory.vmf_correlation(1e4, MEAN, STEPS, "approximate") == pytest.approx(
        theory.vmf_correlation(1e4, MEAN, STEPS), abs=3e-3
    )
    far = theory.Cluster(40, 20, 1e7, 65)
    assert far.correlation(2 * np.pi, [0, 0, 0], 0, STEPS, 0) == pytest.approx(
        theory.vmf_correlation(65, MEAN, STEPS), abs=1e-4
    )
    shifts, powers = theory.Cluster(0, 0, 100, 0).doppler_shifts(0.1, [0, 0, 0], [3, 4, 0], 0)
    assert powers @ shifts**2 == pytest.approx(50**2 / 3)
    assert theory.visibility_correlation([0, 1e3], 3, 1) == pytest.approx([0.75, 0.75**2])
    assert theory.shadowing_correlation(0, 2, 3) == pytest.approx(
        stats.lognorm(0.3 * np.log(10)).moment(2) / stats.lognorm(0.3 * np.log(10)).mean() ** 2
    )


def test_the_covariance_of_a_cluster_in_cases_solved_by_hand():
    far, still = theory.Cluster(40, 20, 1e7, 65, order=48), np.zeros(len(STEPS))
    twin = far.covariance(2 * np.pi, STEPS, still)
    assert twin[3] == pytest.approx(theory.vmf_correlation(65, MEAN, STEPS - STEPS[3]), abs=1e-4)
    # With a single bounce, both antennas' steps add up, or undo each other.
    along, against = (far.covariance(2 * np.pi, STEPS, still, way * STEPS) for way in (1, -1))
    assert along[0] == pytest.approx(theory.vmf_correlation(65, MEAN, 2 * STEPS), abs=1e-4)
    assert against == pytest.approx(1, abs=1e-4)


def test_estimators_on_a_streamed_rayleigh_channel():
    description = scenario({"name": "tdl-a", "max_doppler": 20}, snapshot_rate=5)
    gain = tone(gbsm.Channel(description, 2000), 150)[100:]
    assert estimators.autocorrelation(gain, 100) == pytest.approx(
        special.j0(2 * np.pi * 20 * np.arange(100) / 2000), abs=0.04
    )
    frequencies, density = estimators.doppler_spectrum(gain, 2000, 4096)
    assert np.cumsum(density) / density.sum() == pytest.approx(
        0.5 + np.arcsin(np.clip((frequencies + 0.25) / 20, -1, 1)) / np.pi, abs=0.05
    )
    rates, fades = estimators.level_crossings(gain, 2000, [-10, 0])
    rho = np.sqrt([0.1, 1])
    assert rates == pytest.approx(np.sqrt(2 * np.pi) * 20 * rho * np.exp(-(rho**2)), rel=0.06)
    assert fades == pytest.approx(np.expm1(rho**2) / (np.sqrt(2 * np.pi) * 20 * rho), rel=0.06)


def test_the_response_is_measured_from_any_signal():
    channel, x = gbsm.Channel(urban(0, 2, 2, "epa"), 2e7), noise(2, 2000)
    taps = estimators.measure_response(x, channel.process(x), 48, 1000)
    f = np.linspace(-0.4, 0.4, 9)
    measured = taps[1] @ np.exp(-2j * np.pi * np.outer(np.arange(48) - channel.latency, f))
    assert error_db(measured, channel.paths().frequency_response(f * 2e7)) < -60


def test_estimators_in_cases_solved_by_hand():
    assert estimators.rice_factor(2 + noise(1, 100_000)) == pytest.approx(4, rel=0.05)
    assert estimators.delay_spread([0, 4], [3, 1]) == pytest.approx(np.sqrt(3))
    assert estimators.angle_spread([170, -170], [1, 1]) == pytest.approx(10)
    assert estimators.delay_profile(
        [[0.5, 1.5], [0.6, 0.7]], [[1, 2], [3, 4]], [0, 1, 2]
    ).tolist() == [4, 1]
    assert estimators.visible_lengths([[1, 1, 0, 1], [1, 0, 0, 0]], 0.5).tolist() == [1, 0.5, 0.5]
    assert estimators.capacity(np.eye(2), 10 * np.log10(6)) == pytest.approx(4)
    assert estimators.capacity(noise(1, 100_000).reshape(-1, 1, 1), 10) == pytest.approx(
        np.exp(0.1) * special.exp1(0.1) / np.log(2), rel=0.01
    )
    times, shifts = estimators.doppler_drift(
        np.exp(1j * np.pi * 30 * (np.arange(2001) / 1e3) ** 2), 1e3, 100
    )
    assert shifts == pytest.approx(30 * times)
    # Power that falls by 5 % a step is down to 80 % after 4.35 steps.
    intervals = estimators.stationary_intervals(0.95 ** np.arange(40)[:, None], 2.0)
    assert intervals[:21].tolist() == [8] * 21 and np.isnan(intervals[21:]).all()


def test_the_estimators_take_a_traces_axis_of_time():
    gains = gbsm.analysis.trace("EVA70", np.arange(4000) / 2000, num_rx=2).gains
    assert gains.shape[:2] == (4000, 2)
    # J0 falls to one half at 1.5211.
    seconds = estimators.coherence_time(gains, 2000, axis=0)
    assert seconds == pytest.approx(1.5211 / (2 * np.pi * 70), rel=0.03)
    for estimate in (
        lambda gain, axis: estimators.autocorrelation(gain, 9, axis),
        lambda gain, axis: estimators.doppler_spectrum(gain, 2000, axis=axis),
        lambda gain, axis: estimators.doppler_drift(gain, 2000, 100, axis),
        lambda gain, axis: estimators.level_crossings(gain, 2000, [-20], axis),
    ):
        assert np.allclose(estimate(gains, 0), estimate(np.moveaxis(gains, 0, -1), -1))
        with pytest.raises(ValueError, match="0 for the arrays of a trace"):
            estimate(gains.sum(axis=-1), -1)
    assert estimators.coherence_time(np.ones(100), 1) == np.inf


def test_the_coherence_bandwidth_in_cases_solved_by_hand():
    """Two equal paths correlate as a cosine, and an exponential profile as 1 / (1 + j 2 pi f s)."""
    bandwidths = estimators.coherence_bandwidth([0, 1e-6], [[1, 1], [9, 1], [1, 0]])
    assert bandwidths == pytest.approx([1e6 / 3, np.inf, np.inf], rel=1e-3)
    delays = np.linspace(0, 2e-6, 2000)
    bandwidth = estimators.coherence_bandwidth(delays, np.exp(-delays / 1e-7))
    assert bandwidth == pytest.approx(np.sqrt(3) / (2 * np.pi * 1e-7), rel=1e-3)
