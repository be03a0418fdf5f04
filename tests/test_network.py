"""A network's samples: against sums by hand, against its own paths, and however they are cut."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gbsm
from gbsm.common.bundle import Bundle
from gbsm.propagation.source import PathSource
from gbsm.runtime.plan import network_plan
from support import WAVELENGTH, C, accept, error_db, noise, urban

RATE = 1e5
CELLS = {
    "north": {"role": "base", "position": [0, 250, 25], "array": {"elements": 2}},
    "south": {"role": "base", "position": [0, -250, 25], "tx_gain_db": -3},
    "car": {"position": [60, -50, 1.5], "velocity": [0, 30, 0], "array": {"elements": 3}},
    "walker": {"position": [-80, 90, 1.5], "velocity": [1, 1, 0], "noise": {"snr_db": 10}},
}


def described(nodes=CELLS, environment="imt-a/uma-nlos", **keys):
    return {"carrier_frequency": C / WAVELENGTH, "environment": environment, "nodes": nodes} | keys


def inputs(network, count):
    ports = network.ports
    return {name: noise(ports[name], count, seed) for seed, name in enumerate(sorted(ports))}


def worst_db(actual, expected):
    return max(error_db(actual[name], expected[name]) for name in actual)


def delayed(x, samples):
    return np.pad(x, ((0, 0), (samples, 0)))[:, : x.shape[1]]


@pytest.mark.parametrize("engine", ["native", "numpy"])
def test_each_node_of_a_mesh_hears_the_sum_that_friis_gives(engine):
    """The sides of the triangle are 3, 4 and 5 samples long, and no whole number of waves."""
    rate = 1.0003e6
    step, gains_db = C / rate, {"a": 0, "b": -6, "c": 3}
    places = {"a": [0, 0, 0], "b": [3 * step, 0, 0], "c": [0, 4 * step, 0]}
    nodes = {name: {"position": places[name], "tx_gain_db": gains_db[name]} for name in places}
    links = ["default", {"nodes": ["c", "b"], "loss_db": 10}]
    description = described(nodes, "free-space", gain="path-loss", delay="absolute", links=links)
    network = gbsm.Network(description, rate, engine=engine)
    x = inputs(network, 500)
    expected = dict.fromkeys(x, 0)
    for pair, samples, loss_db in ("ab", 3, 0), ("ac", 4, 0), ("bc", 5, 10):
        distance = samples * step
        gain = WAVELENGTH / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance / WAVELENGTH)
        for sender, receiver in pair, pair[::-1]:
            heard = gain * delayed(x[sender], network.latency + samples)
            expected[receiver] += 10 ** ((gains_db[sender] - loss_db) / 20) * heard
    assert worst_db(network.process(x), expected) < -80


def test_the_samples_are_those_of_the_paths():
    rate, offsets = 1e7, {"north": 2e6, "south": -3e6, "car": 1e6, "walker": -1.5e6}
    nodes = CELLS | {"walker": {"position": [-80, 90, 1.5]}}
    network = gbsm.Network(described(nodes, "3gpp/uma", gain="path-loss"), rate, 2)
    network.advance(0.7)
    n = np.arange(1001)
    weights = {name: row[:, :1] for name, row in inputs(network, 1).items()}
    x = {name: weights[name] * np.exp(2j * np.pi * offsets[name] * n / rate) for name in offsets}
    network.process({name: each[:, :-1] for name, each in x.items()})
    expected = dict.fromkeys(x, 0)
    for sender, receiver in network.links:
        response = network.paths(sender, receiver).frequency_response([offsets[sender]])[..., 0]
        expected[receiver] += response @ x[sender][:, -1 - network.latency, None]
    assert (
        worst_db(network.process({name: each[:, -1:] for name, each in x.items()}), expected) < -55
    )


def test_a_receiver_adds_its_noise_once_however_many_it_hears():
    nodes = {name: {"position": [90 * i, 0, 0]} for i, name in enumerate("abcde")}
    nodes["e"]["noise"] = {"snr_db": 20}
    y = gbsm.Network(described(nodes, "awgn", noise={"snr_db": 10}), RATE).process({}, 40_000)
    powers = [np.mean(np.abs(each) ** 2) for each in y.values()]
    assert powers == pytest.approx([0.1, 0.1, 0.1, 0.1, 0.01], rel=0.03)
    assert np.abs(np.corrcoef(np.vstack(list(y.values()))) - np.eye(5)).max() < 0.03


def test_a_node_that_is_left_out_is_silent():
    absent, zeros = (gbsm.Network(described(), RATE) for _ in range(2))
    x = inputs(zeros, 3000)
    for names in ["north", "car"], ["south"], list(x), ["car"]:
        expected = zeros.process({name: x[name] * (name in names) for name in x})
        actual = absent.process({name: x[name] for name in names})
        for name in x:
            assert actual[name] == pytest.approx(expected[name], abs=1e-5)


def test_links_are_reciprocal():
    network = gbsm.Network(described(environment="3gpp/uma-los"), RATE)
    network.advance(2)
    down, up = network.paths("north", "car"), network.paths("car", "north")
    assert np.array_equal(up.ids, down.ids) and np.array_equal(up.delays, down.delays)
    assert error_db(up.gains, down.gains.swapaxes(0, 1)) < -120
    assert np.array_equal(up.departure_azimuths, down.arrival_azimuths)
    # The same on samples: a constant on one port at each end.
    y = network.process({"north": np.outer([0, 1], np.ones(900)), "car": np.eye(3)[:, [2] * 900]})
    assert error_db(y["car"][2], y["north"][1]) < -80


def test_fdd_has_one_geometry_at_two_carriers():
    nodes = {"north": CELLS["north"], "car": CELLS["car"] | {"carrier_frequency": 0.9 * C / 0.1}}
    network = gbsm.Network(described(nodes), RATE)
    network.advance(1)
    down, up = network.paths("north", "car"), network.paths("car", "north")
    assert np.array_equal(up.ids, down.ids) and up.delays == pytest.approx(down.delays, abs=1e-12)
    assert up.dopplers == pytest.approx(0.9 * down.dopplers, rel=1e-3, abs=1e-2)
    assert error_db(up.gains, down.gains.swapaxes(0, 1)) > -10


def test_a_receiver_hears_only_the_carrier_that_it_is_tuned_to():
    nodes = {
        "low": {"role": "base", "carrier_frequency": 2.9e9},
        "high": {"role": "base", "carrier_frequency": 3.1e9},
        "phone": {"rx_frequency": 3.1e9},
    }
    network = gbsm.Network(described(nodes, "free-space"), RATE)
    assert np.abs(network.process({"low": np.ones(99)})["phone"]).max() == 0
    assert np.abs(network.process({"high": np.ones(99)})["phone"][0, -1]) == pytest.approx(1, 1e-3)


@pytest.mark.parametrize("consistent", [True, False])
def test_a_link_depends_neither_on_other_nodes_nor_on_their_order(consistent):
    pair = {name: CELLS[name] for name in ("walker", "north")}
    few, all_, turned = (
        gbsm.Network(described(nodes, spatial_consistency=consistent), RATE, 5)
        for nodes in (pair, CELLS, dict(reversed(CELLS.items())))
    )
    x = inputs(all_, 2000)
    alone = {"north": x["north"]}
    assert error_db(all_.process(alone)["walker"], few.process(alone)["walker"]) < -120
    turned.process(alone)
    assert worst_db(turned.process(x), all_.process(x)) < -120


@pytest.mark.parametrize("consistent", [True, False])
def test_neighbouring_seeds_share_no_link(consistent):
    nodes = {"mast": {"role": "base"}} | {
        f"ue{i}": {"position": [200, 300 * i, 1.5]} for i in (0, 1)
    }
    delays = [
        set(network.paths("mast", name).delays.round(14)) - {0}
        for seed in (0, 1, 2)
        for network in [gbsm.Network(described(nodes, spatial_consistency=consistent), RATE, seed)]
        for name in ("ue0", "ue1")
    ]
    # Without spatial consistency, every drop's earliest cluster starts at one delay.
    assert all(
        len(one & other) <= 3 < len(one) for i, one in enumerate(delays) for other in delays[:i]
    )


def test_tx_and_rx_give_a_channels_samples():
    description, x = urban(30, 2, 1, noise={"snr_db": 20}), noise(2, 3000)
    expected = gbsm.Channel(description, RATE, 3).process(x)
    assert error_db(gbsm.Network(description, RATE, 3).process({"tx": x})["rx"], expected) < -120


def steered(**keys):
    network = gbsm.Network(described(), RATE, 1, **keys)
    accept(network, "set_velocity", node="car", velocity=[20, 0, 0], at=0.011)
    accept(network, "set_gain", link=["north", "walker"], gain_db=-6, at=0.02)
    accept(network, "set_position", node="walker", position=[30, 0, 1.5], at=0.03)
    accept(network, "set_tx_gain", node="south", gain_db=4, at=0.05)
    accept(network, "set_snr", node="north", snr_db=15, input_power="auto", at=0.04)
    return network


COUNT = 9000


@pytest.fixture(scope="module")
def whole():
    network = steered()
    x = inputs(network, COUNT)
    return x, network.process(x)


@settings(max_examples=4)
@given(st.lists(st.integers(0, COUNT), max_size=12))
def test_any_chunks_give_the_same_samples(whole, cuts):
    (x, expected), network, bounds = whole, steered(), [0, *sorted(cuts), COUNT]
    parts = [
        network.process({name: each[:, start:stop] for name, each in x.items()})
        for start, stop in itertools.pairwise(bounds)
    ]
    assert worst_db({name: np.hstack([y[name] for y in parts]) for name in x}, expected) < -90


@settings(max_examples=6)
@given(st.lists(st.tuples(st.sampled_from(list(CELLS)), st.booleans(), st.integers(0, 6000))))
def test_receivers_may_run_ahead_of_one_another(whole, turns):
    (x, expected), network = whole, steered()
    sent, received = dict.fromkeys(x, 0), {name: [] for name in x}
    # The bases go first, so that the car is at the end before anyone else has received a sample.
    turns += [("north", True, COUNT), ("south", True, COUNT), ("car", False, COUNT)]
    turns += [(name, sends, COUNT) for sends in (True, False) for name in x]
    for name, sends, count in turns:
        if sends:
            network.send(name, x[name][:, sent[name] : sent[name] + count])
            sent[name] += count
        else:
            received[name].append(network.receive(name, min(count, network.available(name))))
    assert worst_db({name: np.hstack(parts) for name, parts in received.items()}, expected) < -90


@pytest.mark.parametrize("receivers", [["car"], ["north", "walker"]])
def test_some_of_the_receivers_get_exactly_the_samples_of_the_whole(whole, receivers):
    x, expected = whole
    actual = steered(receivers=receivers).process(x)
    assert list(actual) == receivers
    assert all(np.array_equal(actual[name], expected[name]) for name in receivers)


def test_both_engines_agree_on_a_steered_network(whole):
    x, expected = whole
    actual = steered(engine="numpy", receivers=["north"]).process(x)
    assert worst_db(actual, expected) < -80


def test_queries_change_nothing(whole):
    (x, expected), network, parts = whole, steered(), []
    for start in range(0, COUNT, 1500):
        network.paths("south", "walker")
        accept(network, "get_state")
        parts.append(network.process({name: x[name][:, start : start + 1500] for name in x}))
    assert worst_db({name: np.hstack([y[name] for y in parts]) for name in x}, expected) < -90


def test_nodes_that_are_out_of_step_are_named():
    network = gbsm.Network(described(environment="awgn"), RATE, receivers=["car", "north"])
    network.send("north", np.ones((2, 50)))
    with pytest.raises(ValueError, match="car has 0 samples, not 9; it waits for south"):
        network.receive("car", 9)
    with pytest.raises(ValueError, match=r"`process` needs all nodes at one time, but \w+ has 50"):
        network.process({}, 10)
    with pytest.raises(ValueError, match="built without walker"):
        network.receive("walker")
    with pytest.raises(ValueError, match="equally many samples"):
        network.process({"south": np.ones(3), "walker": np.ones(4)})
    with pytest.raises(ValueError, match=r"^car: "):
        network.process({"car": np.ones((2, 9))})


@pytest.mark.parametrize("name", ["set_gain", "set_snr", "set_mix", "load_scenario"])
def test_a_cells_uplink_noise_is_not_changed_by_a_command_for_one_ue(name):
    keys = {"set_gain": {"gain_db": -20}, "set_snr": {"snr_db": 40}, "set_mix": {"mix": 0}}
    keys["load_scenario"] = {"scenario": urban(noise={"snr_db": -5})}
    left, commanded = (
        gbsm.Cell(urban(noise={"snr_db": 10}), {"a": {}, "b": {}}, RATE) for _ in range(2)
    )
    accept(commanded, name, node="a", **keys[name])
    silence = {"b": np.zeros(20_000)}
    expected = left.uplink(silence)
    assert np.mean(np.abs(expected) ** 2) == pytest.approx(0.1, rel=0.05)
    assert np.array_equal(commanded.uplink(silence), expected)


class Echo(PathSource):
    """One path of half the amplitude, 30 microseconds late, whose phase follows the distance."""

    def bundles(self, scene):
        one, column = np.ones((1, 1, 1, 1), np.complex64), np.ones((len(scene.times), 1))
        cycles = -scene.distance[:, None, None] / WAVELENGTH
        return [Bundle(np.array([7]), 30e-6 * column, 0.5 * column, cycles, one, one)]


def test_any_source_of_paths_can_be_handed_in():
    nodes = {"a": {"position": [0, 0, 0]}, "b": {"position": [100, 0, 0], "velocity": [5, 0, 0]}}
    plan = network_plan(gbsm.load_scenario(described(nodes, "free-space")), 0)
    link = dataclasses.replace(plan.links["a", "b"], make_source=lambda context: Echo())
    plan = dataclasses.replace(plan, links={("a", "b"): link})
    network, x = gbsm.Network._of_plan(plan, RATE, None, 0, None, None), noise(1, 5000)
    turning = np.exp(-2j * np.pi * 5 / WAVELENGTH * np.arange(5000) / RATE)
    expected = 0.5 * turning * delayed(x, network.latency + 3)
    assert error_db(network.process({"b": x})["a"], expected) < -58
    assert network.paths("a", "b").ids.tolist() == [7]
    assert accept(network, "get_state")["links"]["a>b"]["path_gain_db"] == 0
