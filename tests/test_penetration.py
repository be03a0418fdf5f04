"""Buildings, cars and oxygen."""

import numpy as np
import pytest

import gbsm
from gbsm.validation import probe
from support import C, accept, direction_of, scenario

WALL = {"type": "building", "loss_db": 17, "depth": 6}  # 20 dB in all


def gain_db(paths):
    return 10 * np.log10(paths.powers.sum())


def link_gain_db(network, link):
    return accept(network, "get_state")["links"][link]["path_gain_db"]


def network_of(environment="free-space", **insides):
    places = {"a": [0, 0, 25], "b": [200, 0, 1.5], "c": [200, 0, 1.5], "d": [0, 0, 25]}
    nodes = {name: {"position": at, "inside": insides.get(name)} for name, at in places.items()}
    keys = {"carrier_frequency": 3.5e9, "environment": environment, "gain": "path-loss"}
    return keys | {"nodes": nodes, "links": [["a", "b"], ["a", "c"], ["b", "d"]]}


def test_each_end_adds_its_own_loss_both_ways():
    outside = link_gain_db(gbsm.Network(network_of(), 1e3), "a>b")
    network = gbsm.Network(network_of(b=WALL, d={"type": "car", "loss_db": 7}), 1e3)
    for link, loss in ("a>c", 0), ("a>b", 20), ("b>a", 20), ("d>b", 27):
        assert link_gain_db(network, link) == pytest.approx(outside - loss)
        assert gain_db(network.paths(*link.split(">"))) == pytest.approx(outside - loss, abs=1e-4)


def test_the_loss_belongs_to_the_place_and_is_the_same_towards_every_mast():
    outside = link_gain_db(gbsm.Network(network_of(), 1e3), "a>b")
    network = gbsm.Network(network_of(b="high-loss-building", c="high-loss-building"), 1e3)
    gains = [link_gain_db(network, link) for link in ("a>b", "a>c", "d>b")]
    assert gains == pytest.approx([gains[0]] * 3) and gains[0] < outside - 10


def test_a_building_adds_nothing_to_an_indoor_environment():
    networks = (gbsm.Network(network_of("3gpp/inh", b=inside), 1e3) for inside in (None, WALL))
    plain, inside = (network.paths("a", "b") for network in networks)
    assert np.array_equal(plain.gains, inside.gains)


@pytest.mark.parametrize("indoors", ["tx", "rx"])
def test_a_user_above_the_mast_is_still_the_user_and_hears_the_horizon(indoors):
    mast, user = {"position": [0, 0, 10]}, {"position": [20, 0, 22.5], "inside": WALL}
    ends = (user, mast) if indoors == "tx" else (mast, user)
    description = scenario("3gpp/umi-nlos", *ends, gain="path-loss")
    # Table 7.4.1-1 at 2.998 GHz over 23.58 m: 22.4 + 48.45 + 10.16 - 0.3 * 21.
    mean_gain = direction_of(gbsm.Channel(description, 1e3)).link.mean_gain(0.0)
    assert -10 * np.log10(mean_gain) == pytest.approx(74.71 + 20, abs=0.02)
    elevations = []
    for seed in range(10):
        paths = gbsm.Channel(description | {"environment": "3gpp/umi-los"}, 1e3, seed).paths()
        at_user = paths.departure_elevations if indoors == "tx" else paths.arrival_elevations
        elevations.append(np.average(at_user, weights=paths.powers))
        assert 0 not in paths.ids
    assert abs(np.median(elevations)) < 5  # the mast is 32 degrees down


def test_a_high_floor_in_uma_has_the_standards_environment_heights():
    user = {"position": [600, 0, 22.5], "inside": WALL}
    description = scenario("3gpp/uma-los", rx=user, gain="path-loss", carrier_frequency=6e9)
    link = direction_of(gbsm.Channel(description, 1e3)).link
    shifts, start = probe.far_apart(8000, np.random.default_rng(0)), link.scene(0.0)
    scene = probe.scene_at(link, start.tx_site + shifts, start.rx_site + shifts)
    loss_db = -10 * np.log10(link.newest.source.mean_gain(scene, False))
    extra_db = loss_db - (28 + 22 * np.log10(600) + 20 * np.log10(6) + 20)
    # C = 4.58, so 82 % have roofs. A quarter of those are 21 m high, with a breakpoint at 480 m,
    # and the rest have theirs beyond the user.
    assert np.mean(extra_db > 0.1) == pytest.approx(0.82 / 4, abs=0.03)
    assert extra_db.max() == pytest.approx(18 * np.log10(600 / 480.3), abs=0.01)


def test_a_cells_ues_have_their_own_walls_and_keep_them_with_their_places():
    common = scenario(rx={"inside": WALL})
    cell = gbsm.Cell(common, {"in": {}, "out": {"inside": "none"}}, 1e3, path_loss="absolute")

    def difference_db():
        y = cell.downlink(np.ones((1, 200)))
        return 20 * np.log10(abs(y["out"][0, -1] / y["in"][0, -1]))

    assert difference_db() == pytest.approx(20, abs=0.01)
    accept(cell, "load_scenario", scenario=scenario(), keep_terminals=True)
    assert difference_db() == pytest.approx(20, abs=0.01)
    outdoors = scenario(rx={"inside": "none"})
    accept(cell, "load_scenario", scenario=outdoors, keep_terminals=True, node="in")
    assert difference_db() == pytest.approx(0, abs=0.01)


def test_oxygen_takes_from_each_path_by_its_length():
    scatterers = [{"position": [100, 240, 0]}]  # 520 m, beside the direct 200 m
    description = scenario(carrier_frequency=60e9, gain="path-loss", scatterers=scatterers)
    free_space_db = 20 * np.log10(4 * np.pi * 200 * 60e9 / C)
    powers_db = 10 * np.log10(gbsm.Channel(description, 1e3).paths().powers)
    assert powers_db + free_space_db == pytest.approx([-15 * 0.2, -15 * 0.52], abs=1e-3)
    assert gbsm.Channel(description, 1e3, gain="normalized").paths().powers == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"inside": "tent"}, "building"),
        ({"inside": True}, "building"),
        ({"indoor": True}, "inside: building"),
        ({"inside": {"type": "car", "depth": 3}}, "for a building"),
        ({"inside": {"type": "building", "loss_db": -3}}, "loss_db"),
    ],
)
def test_a_wrong_enclosure_is_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        gbsm.load_scenario(scenario(rx=keys))
