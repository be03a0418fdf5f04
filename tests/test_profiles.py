"""TDL, CDL, EPA, EVA and ETU."""

import numpy as np
import pytest
from scipy import special, stats

import gbsm
from gbsm.analysis import spreads, trace
from support import WAVELENGTH, frequency, scenario, urban
from support.spreads import rms

RMS_DELAYS = {"epa": 43.1e-9, "eva": 356.7e-9, "etu": 990.9e-9}
RMS_DELAYS |= {
    f"{kind}-{letter}": 300e-9 * (0.9937 if letter == "d" else 1)
    for kind in ("tdl", "cdl")
    for letter in "abcde"
}


@pytest.mark.parametrize("name", RMS_DELAYS)
def test_a_profile_has_its_delay_spread_and_never_changes(name):
    environment = {"name": name} | ({"delay_spread": "300 ns"} if "dl" in name else {})
    channel = gbsm.Channel(urban(environment=environment), 1e4)
    before = channel.paths()
    channel.advance(100)
    assert rms(before.delays, before.powers) == pytest.approx(RMS_DELAYS[name], rel=1e-3)
    assert before.powers.sum() == pytest.approx(1)
    assert np.array_equal(channel.paths().delays, before.delays)
    assert channel.paths().powers == pytest.approx(before.powers)


@pytest.mark.parametrize(
    "description",
    [urban(7, environment="eva"), urban(30, environment={"name": "eva", "max_doppler": 70})],
    ids=["from the speed", "given"],
)
def test_taps_are_rayleigh_with_a_bessel_autocorrelation(description):
    traced = trace(description, np.arange(12_000) / 200, seed=1)
    gains = traced.gains[:, 0, 0].T
    table_db = np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9])
    powers = np.mean(np.abs(gains) ** 2, axis=1)
    assert 1e9 * traced.delays[0] == pytest.approx([0, 30, 150, 310, 370, 710, 1090, 1730, 2510])
    assert 10 * np.log10(powers) == pytest.approx(
        table_db - 10 * np.log10(np.sum(10 ** (table_db / 10))), abs=0.15
    )

    gains /= np.sqrt(powers)[:, None]
    for lag in range(1, 20):
        measured = np.mean(gains[:, lag:] * gains[:, :-lag].conj(), axis=1)
        assert measured == pytest.approx(special.j0(2 * np.pi * 70 * lag / 200), abs=0.03)
    assert max(stats.kstest(np.abs(tap) ** 2, "expon").statistic for tap in gains) < 0.02
    assert np.abs(gains @ gains.conj().T / gains.shape[1] - np.eye(9)).max() < 0.15
    assert np.abs(np.mean(gains**2, axis=1)).max() < 0.05  # I and Q are alike


def test_with_both_ends_moving_the_autocorrelation_is_a_product():
    description = scenario("epa", {"velocity": [3, 0, 0]}, {"velocity": [0, 7, 0]})
    lags = np.arange(10) / 300
    gains = np.array(
        [
            trace(description, lags, seed).gains[:, 0, 0]
            / np.sqrt(gbsm.Channel(description, 1e4).paths().powers)
            for seed in range(400)
        ]
    )
    expected = special.j0(2 * np.pi * 30 * lags) * special.j0(2 * np.pi * 70 * lags)
    assert np.mean(gains * gains[:, :1].conj(), axis=(0, 2)) == pytest.approx(expected, abs=0.06)


def test_pairs_of_ports_fade_without_correlation():
    gains = trace(urban(10, 2, 4, "epa"), np.arange(4000) / 200).gains[..., 0].reshape(-1, 8)
    covariance = gains.conj().T @ gains
    assert np.abs(covariance / covariance[0, 0]) == pytest.approx(np.eye(8), abs=0.05)


def test_the_specular_ray_of_tdl_d():
    traced = trace(urban(10, environment="tdl-d"), np.arange(20) / 1e3)
    assert 10 * np.log10(traced.powers[0, 0] / traced.powers[0, 1]) == pytest.approx(13.3, abs=1e-3)
    assert frequency(traced.gains[:, 0, 0, 0], 1e3) == pytest.approx(0.7 * 100, abs=1e-3)


def test_the_specular_ray_of_cdl_d_comes_from_the_tables_direction():
    """It arrives from an azimuth of 180 degrees, 8.5 degrees above the horizon."""
    for description, doppler in (
        (scenario("cdl-d", rx={"velocity": [10, 0, 0]}), -10 / WAVELENGTH),
        (scenario({"name": "cdl-d", "max_doppler": 55}), -55),
    ):
        traced = trace(description, 500 + np.arange(20) / 1e3)
        assert frequency(traced.gains[:, 0, 0, 0], 1e3) == pytest.approx(
            doppler * np.cos(np.radians(8.5)), abs=0.01
        )


def test_a_cdl_cluster_has_the_tables_angles():
    """Cluster 6 of CDL-C leaves at an azimuth of 0.3 degrees and a zenith of 99.2, 2 by 3 wide."""
    vertical = {"type": "custom", "positions": [[0, 0, 0], [0, 0, 2], [0, 2, 0]]}
    traced = trace(
        scenario("cdl-c", {"array": vertical}, {"velocity": [0, 30, 0]}), np.arange(3000) / 100
    )
    gains = traced.gains[:, 0, :, 5]
    measured = gains[:, 0].conj() @ gains[:, 1:] / np.sum(np.abs(gains[:, 0]) ** 2)
    centres, widths = np.radians([-9.2, 0.3]), np.radians([3, 2])
    assert measured == pytest.approx(
        np.exp(4j * np.pi * np.sin(centres) - (4 * np.pi * widths) ** 2 / 2), abs=0.04
    )
    assert np.ptp(
        spreads(scenario("cdl-c", rx={"velocity": [0, 30, 0]}), [0, 1000]), axis=0
    ) == pytest.approx(0, abs=1e-9)
