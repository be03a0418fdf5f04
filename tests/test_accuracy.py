"""The stream against slow references, and its spectrum."""

from fractions import Fraction

import numpy as np
import pytest

import gbsm
from gbsm.common.bundle import Bundle
from gbsm.engine.fractional_delay import LATENCY, TAPS, pulses
from gbsm.engine.snapshot import snapshots
from support import (
    WAVELENGTH,
    C,
    error_db,
    everything,
    noise,
    outside_band_db,
    reference,
    scenario,
    tone,
    urban,
)

CASES = {
    "walking": urban(1.4, 2, 3),
    "500 km/h": urban(500 / 3.6, 2, 2, "imt-a/rma-los"),
    "28 GHz": urban(30, 2, 2, "imt-a/umi-nlos", carrier_frequency=28e9),
    "500 km/h at 28 GHz": urban(500 / 3.6, 1, 2, "3gpp/uma-nlos", carrier_frequency=28e9),
    "all moving": urban(20, 3, 1, "imt-a/inh-los", evolution={"max_speed": 10})
    | {"tx": {"position": [170, 0, 3], "velocity": [-5, 9, 0], "array": {"elements": 3}}},
}


def worst_5_ms_db(actual, expected, times):
    """The error in the worst 5 ms, over the power in those 5 ms."""
    windows = ((times - times[0]) // 5e-3).astype(int)
    counts = np.bincount(windows)
    whole = np.flatnonzero(counts >= counts.max() / 2)
    return max(error_db(actual[:, windows == each], expected[:, windows == each]) for each in whole)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    ("sample_rate", "count", "step"), [(30.72e6, 300_000, 211), (1e6, 200_000, 131)]
)
def test_the_stream_is_the_sum_over_every_ray(name, sample_rate, count, step):
    channel, signal, times, y = reference.run(CASES[name], sample_rate, 1, 1.237, count)
    expected = reference.from_geometry(
        CASES[name], sample_rate, 1, times[::step], signal, channel.latency
    )
    assert channel.latency <= 16
    assert worst_5_ms_db(y[:, ::step], expected, times[::step]) < -60


@pytest.mark.parametrize(
    "description",
    [
        everything(),
        everything(carrier_frequency=28e9, wavefront="spherical", scattering={"rays": "vmf"}),
        everything(wavefront="plane"),
        urban(20, 2, 2, "3gpp/inh-nlos"),
        urban(
            3, 1, 1, {"name": "3gpp/uma-nlos", "delay_spread": 3e-6}, evolution={"link_drift": 0.1}
        ),
        urban(30, 2, 2, "cdl-d"),
        urban(30, 2, 2, {"name": "tdl-e", "delay_spread": 300e-9}),
        scenario(
            "imt-a/umi-los",
            {"array": {"elements": 128}, "trajectory": {"speed": 1, "azimuth_rate": 180}},
        ),
    ],
    ids=[
        "every option",
        "at 28 GHz",
        "plane waves",
        "short fades",
        "fast drift",
        "cdl",
        "tdl",
        "128 elements turning",
    ],
)
def test_the_stream_is_the_sum_over_every_ray_with_any_option(description):
    count, step = (20_000, 67) if gbsm.load_scenario(description).num_tx > 8 else (300_000, 307)
    channel, signal, times, y = reference.run(description, 2e6, 2, 0.45, count)
    expected = reference.from_rays(description, 2e6, 2, times[::step], signal, channel.latency)
    assert worst_5_ms_db(y[:, ::step], expected, times[::step]) < -60


@pytest.mark.parametrize(
    "environment", ["imt-a/uma-nlos", "imt-a/uma-los", "imt-a/umi-nlos", "3gpp/umi-los"]
)
@pytest.mark.parametrize("seed", range(2))
def test_a_tone_stays_within_the_doppler_band(environment, seed):
    y = tone(gbsm.Channel(urban(30, environment=environment), 50e3, seed), 2)
    assert outside_band_db(y[100:], 50e3, 1.1 * 30 / WAVELENGTH) < -55


def test_a_tone_stays_within_the_doppler_band_with_every_option_on():
    y = tone(gbsm.Channel(everything(), 50e3, 1), 1.5)
    # The receiver's last speed, the transmitter's, and both ends of a moving cluster.
    speeds = 28 + np.hypot(3, 2) + 2 * 3
    assert outside_band_db(y[:, 100:], 50e3, 1.1 * speeds / WAVELENGTH) < -55


@pytest.mark.parametrize("kind", ["amplitudes", "cycles", "delays", "rx"])
@pytest.mark.parametrize("corner", [0.1, 0.5, 0.64, 0.93])
def test_snapshots_follow_a_corner_in_anything_wherever_it_lies(kind, corner):
    """A jump in curvature at the middle adds nothing to the last term of a fit."""

    def source(times):
        bend = 0.1 * (times - corner) * np.abs(times - corner)
        ones = np.ones((len(times), 1, 1, 1), dtype=np.complex64)
        values = {"delays": 1e-8, "amplitudes": 1, "cycles": 1, "rx": 1}
        values = {name: size * (1 + bend * (name == kind)) for name, size in values.items()}
        paths = (values[name][:, None] for name in ("delays", "amplitudes"))
        rx = values["rx"][:, None, None, None] * ones
        return [Bundle(np.array([1]), *paths, values["cycles"][:, None, None], ones[:1], rx)]

    def response(bundle):
        return bundle.gains().ravel() * np.exp(-2j * np.pi * 50e6 * bundle.delays.ravel())

    x = np.linspace(-1, 1, 41)
    for each in snapshots(source, Fraction(0), Fraction(1)):
        times = float(each.start) + (x + 1) / 2 * float(each.stop - each.start)
        assert error_db(response(*each.at(x)), response(*source(times))) < -64


def test_a_fractional_delay_is_true_in_the_band_and_never_amplifies():
    delays = np.linspace(3, 4, 301)
    first, shapes = pulses(delays)
    f = np.linspace(-0.5, 0.5, 401)
    lags = first[:, None] + np.arange(TAPS) - LATENCY - delays[:, None]
    response = np.einsum("dt,dtf->df", shapes, np.exp(-2j * np.pi * lags[..., None] * f))
    assert np.abs(response - 1)[:, np.abs(f) <= 0.425].max() < 10 ** (-65 / 20)
    assert np.abs(response).max() < 1.001


def test_the_reported_response_is_the_one_on_the_stream():
    channel = gbsm.Channel(urban(0.01, 2, 2), 30.72e6, 3)
    channel.advance(1)
    size = 2048
    for port in (0, 1):
        x = np.zeros((2, size))
        x[port, 0] = 1
        f = np.fft.fftfreq(size, 1 / 30.72e6)
        expected = channel.paths().frequency_response(f)[:, port] * np.exp(
            -2j * np.pi * f * channel.latency / 30.72e6
        )
        inside = np.abs(f) < 0.425 * 30.72e6
        assert error_db(np.fft.fft(channel.process(x))[:, inside], expected[:, inside]) < -60


def test_an_absolute_delay_puts_a_pulse_where_the_distance_says():
    channel = gbsm.Channel(scenario(rx={"position": [1234 * C / 1e7, 0, 0]}, delay="absolute"), 1e7)
    x = noise(1, 5000)[0]
    y = channel.process(x)
    shift = 1234 + channel.latency
    assert error_db(y[shift:], x[:-shift] * channel.paths().gains.item()) < -80
