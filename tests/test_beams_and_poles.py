"""Beams that are steered while the stream runs, and polarisation along the vertical."""

import numpy as np
import pytest

import gbsm
from gbsm.analysis import trace
from support import accept, error_db, outside_band_db, scenario, tone, urban

RATE = 2e4


def with_beam(environment, node, **keys):
    description = urban(20, 2, 2, environment)
    description[node]["array"] = {"elements": 8, "polarization": "slant", **keys}
    return description


@pytest.mark.parametrize("environment", ["3gpp/uma-los", "cdl-d"])
@pytest.mark.parametrize("node", ["tx", "rx"])
def test_a_steered_beam_meets_the_same_clusters_with_no_step(environment, node, tmp_path):
    before, after = (
        tone(gbsm.Channel(with_beam(environment, node, beams=[{"azimuth": azimuth}]), RATE), 0.3)
        for azimuth in (0, 25)
    )
    description = with_beam(environment, node, beams=[{"azimuth": 0}])
    channel = gbsm.Channel(description, RATE, log=tmp_path / "log")
    accept(channel, "set_beams", node=node, beams=[{"azimuth": 25}], at=0.1)
    y = tone(channel, 0.3)
    assert error_db(y[:, :2000], before[:, :2000]) < -55
    assert error_db(y[:, 2400:], after[:, 2400:]) < -55 < -10 < error_db(before, after)
    assert outside_band_db(y[:, 100:], RATE, 1000) < -55
    assert error_db(tone(gbsm.Channel(description, RATE, replay=tmp_path / "log"), 0.3), y) < -100


def test_beam_angles_are_in_the_arrays_own_frame_and_weights_are_used_as_given():
    array = {"elements": 16, "rotation": {"azimuth": -10}, "beams": [{}]}
    channel = gbsm.Channel(scenario(tx={"array": array, "orientation": {"azimuth": -15}}), RATE)
    accept(channel, "set_beams", node="tx", beams=[{"azimuth": 25}])
    assert channel.paths().powers == pytest.approx([16], rel=1e-3)
    accept(channel, "set_position", node="rx", position=[300, 0, 0])
    assert channel.paths().powers == pytest.approx([16], rel=1e-3)

    plain = gbsm.Channel(scenario(), RATE)
    gain = plain.paths().gains
    accept(plain, "set_beams", node="rx", weights=np.array([[3j]]))
    assert plain.paths().gains == pytest.approx(3j * gain)


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("urban-drive", {"beams": [{}]}, "this gives 1 port(s), but the array has 2"),
        ("urban-drive", {"weights": [[1], [1]]}, "a weight for each of 2 elements"),
        ("urban-drive", {}, "give either beams or weights"),
        ("EVA70", {"beams": [{}]}, "use a cdl profile"),
    ],
)
def test_beams_that_do_not_fit_are_refused(source, keys, message):
    reply = gbsm.Channel(source, RATE).command({"cmd": "set_beams", "node": "tx", **keys})
    assert message in reply["error"]


def test_beams_that_a_later_scenario_cannot_take_are_left_out(caplog):
    channel = gbsm.Channel("urban-drive", RATE)
    accept(channel, "set_beams", node="tx", beams=[{}, {}], at=0.02)
    accept(channel, "load_scenario", scenario="EVA70", at=0.01)
    assert np.isfinite(tone(channel, 0.05)).all() and "is left out" in caplog.text


CEILING = {"rotation": {"elevation": -90}, "element": {"type": "sector", "gain_db": 0}}
DIPOLES = {"element": {"type": "dipole", "gain_db": 0}, "rotation": {"elevation": 90}}


def crossing(fixed, moving, height, miss=0.0, **keys):
    """One terminal passes over or under the other at 0.5 s, on a heading of 30 degrees."""
    velocity = 10 * np.array([np.sqrt(0.75), 0.5, 0])
    rx = {"position": [0, miss, height] - velocity / 2, "velocity": velocity, "array": moving}
    return scenario(tx={"array": fixed}, rx=rx, **keys)


@pytest.mark.parametrize("miss", [0, 0.3])
@pytest.mark.parametrize(
    ("fixed", "moving", "height"),
    [
        ({"polarization": "v"}, {"polarization": "vh"}, 100),
        ({"polarization": "+45"}, {"polarization": "slant"}, 100),
        ({"polarization": "h"}, {}, 100),
        ({"polarization": "v"}, DIPOLES | {"polarization": "vh"}, 100),
        ({"polarization": "v", "element": {"tilt": 1}}, {"polarization": "vh"}, 100),
        (CEILING | {"polarization": "v"}, {"polarization": "vh"}, -100),
        (CEILING | {"polarization": "v"}, DIPOLES | {"polarization": "slant"}, -100),
        (CEILING | {"polarization": "v"}, {}, -100),
    ],
)
def test_the_power_stays_level_through_the_vertical(fixed, moving, height, miss):
    y = np.atleast_2d(tone(gbsm.Channel(crossing(fixed, moving, height, miss), 2000), 1))[:, 40:]
    # The patterns fall by up to 0.03 dB at the three degrees where the crossing starts.
    assert 10 * np.log10(np.sum(np.abs(y) ** 2, axis=0)) == pytest.approx(0, abs=0.04)
    assert outside_band_db(y, 2000, 100) < -60


def test_two_upright_antennas_share_their_poles():
    both = {"polarization": "vh"}
    gains = trace(crossing(both, both, 100), np.arange(201) / 200).gains[..., 0]
    assert np.abs(gains) == pytest.approx(np.tile(np.eye(2), (201, 1, 1)), abs=1e-5)


def test_the_worlds_vertical_is_no_pole_for_antennas_that_face_along_it():
    """Turning the whole scene on its side, so that it is level, changes nothing."""

    def gains(elevation, place):
        tx = {"array": {"polarization": "vh"}, "orientation": {"elevation": elevation}}
        rx = {
            "array": {"polarization": "slant"},
            "orientation": {"elevation": elevation, "roll": 20},
        }
        tx["array"]["element"] = rx["array"]["element"] = "dipole"
        keys = {"scatterers": [{"position": np.array(place) / 3}]}
        return (
            gbsm.Channel(scenario(tx=tx, rx=rx | {"position": place}, **keys), RATE).paths().gains
        )

    assert gains(-90, [0, 0, -3]) == pytest.approx(gains(0, [3, 0, 0]), abs=1e-5)


def test_a_cluster_straight_below_a_ceiling_antenna_keeps_its_power():
    def power(elevation):
        end = {"azimuth": 0, "distance": 3, "concentration": 1e6}
        description = scenario(
            {"name": "empty", "xpr_db": 100},
            {"array": CEILING | {"polarization": "vh", "rotation": {"elevation": elevation}}},
            {"array": {"polarization": "vh"}},
            clusters=[{"departure": end | {"elevation": elevation}, "arrival": end}],
        )
        return gbsm.Channel(description, RATE).paths().powers

    assert power(-90) == pytest.approx(power(0), rel=1e-3)
