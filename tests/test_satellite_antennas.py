"""Circular polarisation, dishes, and terminals that track another node."""

import numpy as np
import pytest

import gbsm
from support import WAVELENGTH, accept, direction_of, error_db, scenario

DISH = {"element": {"type": "dish", "beamwidth": 2, "gain_db": 0}}
OVERHEAD = {"altitude": "600 km", "max_elevation": 90, "start": {"elevation": 30}}
PROFILE = {"name": "ntn-tdl-c", "max_doppler": 10}


def power(keys):
    return gbsm.Channel(keys, 1e4).paths().powers.sum()


def polarized(sent, received, environment="free-space", rx=None, **keys):
    rx = {"array": {"polarization": received}} | (rx or {})
    return scenario(environment, {"array": {"polarization": sent}}, rx, **keys)


@pytest.mark.parametrize("environment", ["free-space", PROFILE])
@pytest.mark.parametrize("position", [[200, 0, 0], [-30, 80, 50], [0, 0, 100], [0, 0, -100]])
def test_circular_polarisation_by_hand(environment, position):
    rx = {"position": position, "orientation": {"azimuth": 20, "roll": 33}}
    expected = {"rhcp": 1, "lhcp": 0, "none": 1}
    if position[0]:  # straight above it, a linear element has no polarisation of its own
        expected |= {"v": 0.5, "h": 0.5, "+45": 0.5}
    for other, share in expected.items():
        for ends in (("rhcp", other), (other, "rhcp")):
            assert power(polarized(*ends, environment, rx)) == pytest.approx(share, abs=1e-5)
    assert power(polarized("lhcp", "lhcp", environment, rx)) == pytest.approx(1, abs=1e-5)


def test_a_right_handed_field_turns_clockwise_as_it_leaves():
    # In a wave along x, y leads z by a quarter of a period. The receiver has its back to the wave,
    # where the field of its `h` element lies along +y.
    keys = polarized("rhcp", "vh")
    up, horizontal = gbsm.Channel(keys, 1e4).paths().gains[:, 0, 0]
    assert horizontal / up == pytest.approx(1j, abs=1e-5)


@pytest.mark.parametrize("environment", ["free-space", PROFILE])
def test_two_hands_at_each_end_are_two_separate_channels(environment):
    paths = gbsm.Channel(polarized("circular", "circular", environment), 1e4).paths()
    gains = np.abs(paths.gains)
    assert gains[[0, 1], [1, 0]].max() < 1e-6 < gains[[0, 1], [0, 1]].min()
    assert paths.powers.sum() == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("wall", [[100, 60, 0], [-40, 5, 0], [100, 0, -20], [0, 0, -20]])
def test_one_bounce_reverses_the_hand(wall):
    for received, share in {"rhcp": 0, "lhcp": 1, "v": 0.5, "none": 1}.items():
        keys = polarized("rhcp", received, "empty", scatterers=[{"position": wall}])
        assert power(keys) == pytest.approx(share, abs=1e-5)


def test_circular_polarisation_is_reciprocal():
    one = {"position": [0, 0, 9], "array": {"polarization": "circular"}}
    other = {"position": [70, 30, 2], "array": {"polarization": "slant"}}
    other["orientation"] = {"azimuth": 100, "elevation": 20, "roll": 10}
    there, back = (
        gbsm.Channel(scenario("free-space", *ends, scatterers=[{"position": [9, 40, 5]}]), 1e4)
        for ends in ((one, other), (other, one))
    )
    assert error_db(back.paths().gains, there.paths().gains.swapaxes(0, 1)) < -100


@pytest.mark.parametrize("environment", ["free-space", PROFILE])
def test_a_dish_has_the_pattern_of_a_circular_aperture(environment):
    def gain_db(off_axis, **element):
        tx = {"array": {"element": {"type": "dish"} | element}}
        tx["orientation"] = {"elevation": float(off_axis)}
        return 10 * np.log10(power(scenario(environment, tx)))

    def at(x):  # ka sin(angle) for a dish of 20 wavelengths
        return gain_db(np.degrees(np.arcsin(x / (20 * np.pi))), diameter=20 * WAVELENGTH)

    assert at(0) == pytest.approx(10 * np.log10(0.6 * (20 * np.pi) ** 2), abs=1e-3)
    assert at(3.8317) - at(0) < -80  # the first null
    assert at(5.1356) - at(0) == pytest.approx(-17.57, abs=0.01)  # the first side lobe
    assert gain_db(2, beamwidth=4, gain_db=30) == pytest.approx(30 - 3.01, abs=0.01)


def test_a_dish_keeps_its_size_on_another_carrier():
    keys = scenario(tx={"array": {"element": {"type": "dish", "diameter": 2}}})
    cell = gbsm.Cell(keys, {"ue": {}}, 1e4, uplink_frequency=1.5 * keys["carrier_frequency"])
    down, up = cell.downlink(np.ones(100))["ue"], cell.uplink({"ue": np.ones(100)})
    assert abs(up.ravel()[-1] / down.ravel()[-1]) == pytest.approx(1.5, rel=1e-4)


def test_beams_act_on_an_ntn_profile_along_the_line_of_sight():
    channel = gbsm.Channel(scenario(PROFILE, {"array": {"elements": 4, "beams": [{}]}}), 1e4)
    assert channel.paths().powers.sum() == pytest.approx(4, rel=1e-5)
    accept(channel, "set_beams", node="tx", beams=[{"azimuth": 30}])  # the first null
    channel.advance(1)
    assert channel.paths().powers.sum() < 1e-9


@pytest.mark.parametrize("polarization", ["rhcp", "v"])
def test_two_dishes_track_each_other_through_the_zenith_with_no_turn_of_phase(polarization):
    array = DISH | {"polarization": polarization}
    keys = {
        "carrier_frequency": 2e9,
        "environment": PROFILE,
        "tx": {"orbit": OVERHEAD, "array": array, "orientation": {"track": "rx"}},
        "rx": {"position": [0, 0, 0], "array": array, "orientation": {"track": "tx"}},
    }
    direct = direction_of(gbsm.Channel(keys, 1e4)).bundles(np.linspace(0, 240, 2001))[0]
    coupling = (direct.tx * direct.rx).sum(axis=-1).ravel()
    assert np.abs(coupling - coupling[0]).max() < 1e-4 and abs(coupling[0]) == pytest.approx(1)


def tracking():
    return scenario(tx={"array": DISH, "orientation": {"track": "rx"}}, rx={"velocity": [0, 30, 0]})


@pytest.mark.parametrize(
    "request_",
    [
        {"cmd": "set_velocity", "node": "rx", "velocity": [-20, -40, 5]},
        {"cmd": "set_velocity", "node": "tx", "velocity": [0, -40, 5]},
        {"cmd": "set_position", "node": "rx", "position": [-100, 50, 30]},
        {"cmd": "set_position", "node": "tx", "position": [300, 50, 30]},
        {"cmd": "report_position", "node": "rx", "position": [-900, 50, 30]},
        {"cmd": "load_scenario", "scenario": tracking() | {"rx": {"position": [0, -90, 9]}}},
        {
            "cmd": "load_scenario",
            "scenario": scenario(tx={"array": DISH}),
            "keep_terminals": True,
        },
    ],
    ids=lambda request: request["cmd"],
)
def test_a_dish_stays_on_target_after_a_command(request_):
    channel = gbsm.Channel(tracking(), 1e4)
    channel.advance(2)
    assert channel.command(request_)["ok"]
    for seconds in (0.02, 0.2, 5):
        channel.advance(seconds)
        assert channel.paths().powers.sum() == pytest.approx(1, abs=1e-4)


def test_tracking_starts_and_ends_by_command():
    channel = gbsm.Channel(scenario(tx={"array": DISH}, rx={"velocity": [0, 30, 0]}), 1e4)
    for orientation, is_on_target in ((None, False), ({"track": "rx"}, True), ({}, False)):
        accept(channel, "set_orientation", node="tx", orientation=orientation)
        channel.advance(3)
        assert (channel.paths().powers.sum() > 0.9999) == is_on_target
    reply = channel.command({"cmd": "set_orientation", "node": "tx", "orientation": {"track": "x"}})
    assert not reply["ok"] and "orientation.track" in str(reply)


def test_a_tracker_turns_smoothly_for_its_other_links_when_its_target_jumps():
    wide = {"element": {"type": "dish", "beamwidth": 60, "gain_db": 0}}
    nodes = {
        "mast": {"role": "base", "position": [0, 0, 0], "array": wide, "orientation": {"track": 1}},
        1: {"position": [100, 0, 0]},
        "other": {"position": [0, 100, 0]},
    }
    network = gbsm.Network(
        {"carrier_frequency": 3e9, "environment": "free-space", "nodes": nodes}, 1e4
    )
    network.process({"mast": np.ones(1000)})
    accept(network, "set_position", node="1", position=[0, 50, 0])
    level = np.abs(network.process({"mast": np.ones(15_000)})["other"].ravel())
    assert level[0] == pytest.approx(0.154, abs=1e-3)  # 2 J1(x) / x at 90 degrees
    assert np.abs(np.diff(level)).max() < 1e-3
    assert level[-1] == pytest.approx(1, abs=1e-3)


def test_a_cells_ues_track_their_base_and_the_base_one_of_them():
    keys = scenario(tx={"array": DISH}, rx={"array": DISH, "orientation": {"track": "tx"}})
    cell = gbsm.Cell(keys, {"a": {}, "b": {"position": [0, 300, 0]}}, 1e4)
    accept(cell, "set_orientation", node="base", orientation={"track": "b"})
    accept(cell, "set_velocity", node="b", velocity=[20, 0, 0])

    def levels():
        cell.advance(4)
        return [abs(each.ravel()[-1]) for each in cell.downlink(np.ones(100)).values()]

    assert levels() == pytest.approx([0, 1], abs=2e-3)
    # Loading b puts it where a is, so the base turns there for a too.
    accept(cell, "load_scenario", node="b", scenario=keys)
    assert levels() == pytest.approx([1, 1], abs=2e-3)


@pytest.mark.parametrize(
    ("tx", "message"),
    [
        ({"orientation": {"track": "tx"}}, "tx.orientation.track: a node cannot track itself"),
        ({"orientation": {"track": "sat"}}, "'sat' is not known"),
        ({"orientation": {"track": "rx", "azimuth": 3}}, "pointing error"),
        ({"array": {"rotation": {"track": "rx"}}}, "in the wrong place"),
        ({"array": {"element": "dish"}}, "either a diameter or a beamwidth"),
        ({"array": {"element": {"diameter": 1}}}, "needs type: dish"),
        ({"array": {"element": {"type": "dish", "diameter": 0.01}}}, "half a wavelength"),
        ({"array": {"element": "dipole", "polarization": "rhcp"}}, "linearly polarised"),
    ],
)
def test_a_mistake_in_the_antennas_is_named(tx, message):
    with pytest.raises(gbsm.ScenarioError, match=message):
        gbsm.load_scenario(scenario(tx=tx))
