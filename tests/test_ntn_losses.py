"""TR 38.811's line of sight, shadow fading and clutter loss, beside the figures of its tables."""

import numpy as np
import pytest

import gbsm
from support import C, direction_of

HEIGHT = 600e3


def at_many_places(name, elevation, carrier=2e9, seeds=8, count=500):
    """The loss beyond free space in dB, and the share of LOS, under a platform at an elevation."""
    losses, shares = [], []
    up = HEIGHT * np.array([[1 / np.tan(np.radians(elevation))], [0], [1]])
    keys = {"carrier_frequency": carrier, "gain": "path-loss", "tx": {"position": [0, 0, HEIGHT]}}
    for seed in range(seeds):
        environment = {"name": name, "max_doppler": 1}
        link = direction_of(gbsm.Channel(keys | {"environment": environment}, 1e4, seed)).link
        places = np.random.default_rng(seed).uniform(-2e4, 2e4, (3, count)) * [[1], [1], [0]]
        scene = link.scene(0.0).with_sites(np.zeros(count), places + up, places)
        free_space = (4 * np.pi * np.linalg.norm(up) * carrier / C) ** 2
        losses.append(-10 * np.log10(link.newest.source.mean_gain(scene, True) * free_space))
        shares.append(link.newest.source.los_share(scene))
    return np.concatenate(losses), np.concatenate(shares)


def under_a_pass(name, seed=0, **keys):
    orbit = {"altitude": HEIGHT, "max_elevation": 90, "start": {"elevation": 10}}
    keys = {"carrier_frequency": 2e9, "environment": name, "gain": "path-loss"} | keys
    return gbsm.Channel({"tx": {"orbit": orbit}, "rx": {"position": [0, 0, 0]}} | keys, 1e4, seed)


def excess_db(channel, times):
    link = direction_of(channel).link
    scene = link.newest.movement.scene(times)
    power = sum(each.ray_powers().sum(axis=(1, 2)) for each in link.bundles(times))
    return -10 * np.log10(power * (4 * np.pi * scene.distance * link.carrier_frequency / C) ** 2)


@pytest.mark.parametrize(
    ("site", "elevation", "probability"),
    [
        ("dense-urban", 10, 0.282),
        ("dense-urban", 70, 0.738),
        ("urban", 30, 0.493),
        ("urban", 90, 0.992),
        ("suburban", 10, 0.782),
        ("rural", 50, 0.935),
        ("urban", 3, 0.246),
    ],
)
def test_the_probability_of_a_line_of_sight(site, elevation, probability):
    _, shares = at_many_places(f"ntn/{site}", elevation)
    error = np.sqrt(probability * (1 - probability) / len(shares))
    assert np.mean(shares > 0.5) == pytest.approx(probability, abs=4 * error)


@pytest.mark.parametrize(
    ("name", "carrier", "elevation", "clutter", "sigma"),
    [
        ("dense-urban-los", 2e9, 10, 0, 3.5),
        ("dense-urban-nlos", 2e9, 20, 30.9, 13.9),
        ("dense-urban-nlos", 20e9, 60, 33.8, 12.6),
        ("urban-los", 30e9, 40, 0, 4),
        ("urban-nlos", 2e9, 90, 25.5, 6),
        ("suburban-nlos", 2e9, 70, 16.5, 10.17),
        ("rural-nlos", 20e9, 10, 29.5, 10.7),
        ("rural-los", 20e9, 80, 0, 3.6),
    ],
)
def test_the_clutter_loss_and_the_shadow_fading(name, carrier, elevation, clutter, sigma):
    losses, _ = at_many_places(f"ntn/{name}", elevation, carrier)
    error = sigma / np.sqrt(len(losses))
    assert losses.mean() == pytest.approx(clutter, abs=4 * error)
    assert losses.std() == pytest.approx(sigma, abs=4 * error)


def test_a_pass_brings_no_new_shadow_fading():
    # In a town, the shadow fading of LOS is 4 dB at every elevation.
    losses = excess_db(under_a_pass("ntn/urban-los"), np.linspace(0, 480, 100))
    assert abs(losses[0]) > 0.1 and np.ptp(losses) < 1e-4


def test_a_satellite_clears_the_buildings_once_and_smoothly():
    times, changes = np.arange(0, 250, 0.1), 0
    for seed in range(6):
        channel = under_a_pass("ntn/urban", seed)
        link = direction_of(channel).link
        shares = link.newest.source.los_share(link.newest.movement.scene(times))
        assert np.diff(shares).min() >= 0
        assert np.abs(np.diff(excess_db(channel, times))).max() < 0.5
        changes += shares[-1] - shares[0] > 0.9
    assert changes


def test_a_drive_passes_smoothly_between_the_two_profiles():
    keys = {"gain": "normalized", "rx": {"position": [0, 0, 0], "velocity": [30, 0, 0]}}
    link = direction_of(under_a_pass("ntn/urban", **keys)).link
    times = np.arange(0, 40, 0.01)
    shares = link.newest.source.los_share(link.newest.movement.scene(times))
    powers = {
        path: own
        for bundle in link.bundles(times)
        for path, own in zip(bundle.ids, bundle.ray_powers().sum(axis=2).T, strict=True)
    }
    assert len(powers) == 6 and (shares.min(), shares.max()) == (0, 1)
    assert sum(powers.values()) == pytest.approx(1, abs=1e-5)
    assert powers[0] == pytest.approx(shares * 10 / 11, abs=1e-4)  # a K-factor of 10 dB
    assert np.abs(np.diff(shares)).max() < 0.2


def test_a_plain_profile_has_the_loss_of_free_space():
    assert excess_db(under_a_pass("ntn-tdl-a"), np.array([0.0, 99.0])) == pytest.approx(0, abs=1e-4)


def test_oxygen_absorbs_only_within_the_atmosphere():
    channel = under_a_pass("free-space", carrier_frequency=60e9)
    assert excess_db(channel, np.arange(200.0, 300.0)).min() == pytest.approx(150, abs=0.5)
