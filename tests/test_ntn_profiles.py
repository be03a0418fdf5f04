"""The delay lines of TR 38.811, and any profile under a satellite."""

import numpy as np
import pytest
from scipy.special import j0

import gbsm
from support import C, accept, direction_of, error_db, noise

CARRIER = 2e9
WAVELENGTH = C / CARRIER
LOW_ORBIT = {"altitude": "600 km", "max_elevation": 70, "start": {"elevation": 30}}


def link(environment, ground=None, satellite=None, uplink=False, **keys):
    ends = [{"orbit": LOW_ORBIT} | (satellite or {}), {"position": [0, 0, 1.5]} | (ground or {})]
    tx, rx = ends[::-1] if uplink else ends
    return {"carrier_frequency": CARRIER, "environment": environment, "tx": tx, "rx": rx} | keys


def shifts(channel):
    """The Doppler shifts from the velocities: that of both ends, and that of the satellite."""
    now = np.array([channel.time])
    ground, satellite = sorted(
        direction_of(channel).terminals.values(), key=lambda end: end.earth is not None
    )
    up = (satellite.position(now) - ground.position(now))[:, 0]
    up /= np.linalg.norm(up) * WAVELENGTH
    own = -up @ satellite.velocity(now)[:, 0]
    return own + up @ ground.velocity(now)[:, 0], own


def gains(channel, times):
    """(times, paths) between the first ports."""
    bundles = direction_of(channel).bundles(np.asarray(times, dtype=float))
    return np.concatenate([bundle.gains()[:, 0, 0] for bundle in bundles], axis=-1)


@pytest.mark.parametrize(
    ("name", "delays_ns", "powers_db"),
    [
        ("ntn-tdl-a", [0, 108.11, 284.16], [0, -4.675, -6.482]),
        ("NTN_TDL_B", [0, 72.49, 74.1, 573.92], [0, -1.973, -4.332, -11.914]),
        ("NTN-TDL-C", [0, 0, 74.062], [-0.394, -10.618, -23.373]),
        ("ntn-tdl-d", [0, 0, 2.798, 36.67], [-0.284, -11.991, -9.887, -16.771]),
        ("NTN-TDLA100", [0, 110, 285], [0, -4.7, -6.5]),
        ("ntn tdl-c5", [0, 0, 60], [-0.6, -8.9, -21.5]),
        ("ntn/urban-nlos", [0, 108.11, 284.16], [0, -4.675, -6.482]),
        ("ntn/dense-urban-los", [0, 0, 74.062], [-0.394, -10.618, -23.373]),
    ],
)
def test_a_profile_has_its_tables_taps_with_no_orbit(name, delays_ns, powers_db):
    paths = gbsm.Channel(name, 1e6, max_doppler=10).paths()
    powers = 10 ** (np.array(powers_db) / 10)
    assert 1e9 * paths.delays == pytest.approx(delays_ns)
    assert paths.powers == pytest.approx(powers / powers.sum(), rel=1e-5)


def test_a_receiver_tests_name_carries_its_doppler_shift():
    paths = gbsm.Channel("NTN-TDLC5-200", 1e6, num_rx=2).paths()
    assert paths.dopplers[0] == pytest.approx(0.7 * 200) and paths.gains.shape == (2, 1, 3)


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize("name", ["ntn-tdl-c", "ntn-tdl-a", "tdl-d", "EVA70", "awgn"])
def test_the_direct_ray_has_both_ends_shift_and_the_taps_the_satellites(name, uplink):
    channel = gbsm.Channel(link(name, {"velocity": [60, 80, 0]}, uplink=uplink), 1e4)
    for _ in range(4):
        paths, (both, own) = channel.paths(), shifts(channel)
        assert abs(both - own) > 20
        assert paths.dopplers == pytest.approx(np.where(paths.ids == 0, both, own), abs=0.1)
        channel.advance(77.7)


@pytest.mark.parametrize("name", ["ntn-tdl-c", "awgn"])
def test_the_direct_rays_phase_is_that_of_the_distance(name):
    channel = gbsm.Channel(link(name, {"velocity": [20, 0, 0]}), 1e4)
    times = np.linspace(0, 200, 50)
    tx, rx = (end.position(times) for end in direction_of(channel).terminals.values())
    expected = np.exp(-2j * np.pi * np.linalg.norm(tx - rx, axis=0) / WAVELENGTH)
    assert np.abs(np.angle(gains(channel, times)[:, 0] / expected)).max() < 1e-5


@pytest.mark.parametrize(
    ("ground", "keys", "highest"),
    [
        ({"velocity": [0, 15, 0]}, {}, 15 / WAVELENGTH),
        ({}, {"max_doppler": 40}, 40),
        ({}, {}, 0),
    ],
)
def test_the_taps_spread_is_the_ground_terminals_alone(ground, keys, highest):
    lags, taps = np.linspace(0, 0.015, 12), []
    for seed in range(100):
        channel = gbsm.Channel(link({"name": "ntn-tdl-b"} | keys, ground), 1e4, seed)
        taps.append(gains(channel, lags))
    tx, rx = (end.position(lags) for end in direction_of(channel).terminals.values())
    from_start = np.linalg.norm(tx - rx[:, :1], axis=0)
    taps = np.hstack(taps) * np.exp(2j * np.pi * from_start / WAVELENGTH)[:, None]
    correlation = (taps * taps[0].conj()).sum(axis=1) / (np.abs(taps[0]) ** 2).sum()
    assert np.abs(correlation - j0(2 * np.pi * highest * lags)).max() < (0.15 if highest else 1e-3)


def test_the_taps_have_no_step_at_any_time_or_command():
    turning = {"trajectory": {"speed": 30, "azimuth_rate": 5}}
    channel = gbsm.Channel(link("ntn-tdl-a", turning), 1e4)
    for time in (0.5, 32, 64):  # where the shift's steps and periods end
        before, after = (gains(channel, [time + step]) for step in (-1e-9, 1e-9))
        assert error_db(after, before) < -60
        (bundle,) = direction_of(channel).bundles(time + 1e-4 * (np.arange(4) - 1.5))
        assert np.abs(np.diff(bundle.cycles.mean(axis=(1, 2)), 3)).max() < 1e-5
    channel.advance(45)
    before = gains(channel, [45])
    accept(channel, "set_velocity", node="rx", velocity=[-50, 10, 0])
    channel.advance(0.01)
    assert error_db(gains(channel, [45]), before) < -80
    assert channel.paths().dopplers == pytest.approx(shifts(channel)[1], abs=0.1)


def test_the_shift_is_right_after_a_month_of_driving_in_circles():
    turning = {"trajectory": {"speed": 30, "azimuth_rate": 5}}
    keys = link("ntn-tdl-c", turning, {"orbit": "geostationary"}, origin=[45, 10, 0])
    channel = gbsm.Channel(keys, 1e4)
    channel.advance(30 * 86400 + 7)
    both, own = shifts(channel)
    assert abs(both) > 20
    assert channel.paths().dopplers == pytest.approx([both, own, own], abs=0.1)


def test_the_stream_is_the_sum_over_the_paths():
    dish = {"element": {"type": "dish", "beamwidth": 20}, "polarization": "rhcp"}
    ground = {"velocity": [20, 0, 0], "array": dish, "orientation": {"track": "tx"}}
    channel = gbsm.Channel(link("ntn-tdl-d", ground, delay="relative"), 2e5)
    received = channel.process(np.ones(20_000))[..., 1000::50].ravel()
    expected = gains(channel, np.arange(1000, 20_000, 50) / 2e5).sum(axis=1)
    assert error_db(received, expected) < -55


def test_a_satellites_ports_fade_as_one_and_those_on_the_ground_apart():
    two = {"array": {"elements": 2}}
    keys = link({"name": "ntn-tdl-a", "max_doppler": 100}, two, two)
    (bundle,) = direction_of(gbsm.Channel(keys, 1e4)).bundles(np.linspace(0, 20, 1500))
    powers = np.abs(bundle.gains()[..., 0]) ** 2
    assert powers[:, 0, 0] == pytest.approx(powers[:, 0, 1], abs=1e-4)
    assert abs(np.corrcoef(powers[:, 0, 0], powers[:, 1, 0])[0, 1]) < 0.1


def test_a_cluster_by_the_ground_terminal_outlives_the_pass_with_the_satellites_shift():
    keys = link(
        "empty",
        clusters=[{"arrival": {"azimuth": 40, "distance": 30}}],
        evolution={"birth_death": True},
        shadowing={"clusters": {"time": {"sigma_db": 6, "distance": 5}}},
    )
    channel = gbsm.Channel(keys, 1e4)
    first = channel.paths()
    channel.advance(100)
    later = channel.paths()
    assert later.ids == first.ids and later.powers == pytest.approx(first.powers)
    assert later.dopplers == pytest.approx(shifts(channel)[1], abs=3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (link("3gpp/uma"), "use ntn/dense-urban"),
        (link("imt-a/rma-los"), "use ntn/dense-urban"),
        (link("cdl-d"), "ntn-tdl-a to ntn-tdl-d"),
        (link("free-space", evolution={"frozen": True}), "evolution.frozen"),
        (link("free-space", wavefront="plane"), "only spherical waves"),
        (link("empty", clusters=[{"departure": {"azimuth": 0, "distance": 9}}]), "arrival alone"),
        (
            link("ntn-tdl-c", {"position": None, "orbit": {"altitude": "900 km"}}),
            "between two satellites",
        ),
    ],
)
def test_what_would_be_wrong_with_a_satellite_is_refused(keys, message):
    with pytest.raises(gbsm.ScenarioError, match=message):
        gbsm.load_scenario(keys)


def test_a_ground_environment_cannot_be_loaded_onto_a_flying_satellite():
    channel = gbsm.Channel(link("ntn-tdl-c"), 1e4)
    request = {"cmd": "load_scenario", "keep_terminals": True}
    reply = channel.command(request | {"scenario": "urban-drive"})
    assert not reply["ok"] and "ntn/urban" in str(reply)
    accept(channel, "load_scenario", keep_terminals=True, scenario="NTN-TDLA100-200")
    channel.process(noise(1, 10_000))
    assert channel.paths().dopplers == pytest.approx(shifts(channel)[1], abs=0.1)
