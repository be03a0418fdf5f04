"""Reading a network's scenario: its nodes, links and carriers, changes to it, and refusals."""

import json
import pickle
import unicodedata

import numpy as np
import pytest

import gbsm
from gbsm.scenario.fingerprint import fingerprint
from support import accept

CELLS = {
    "carrier_frequency": "2.6 GHz",
    "environment": "free-space",
    "nodes": {
        "north": {"role": "base", "position": [0, 250, 25]},
        "south": {"role": "base", "position": [0, -250, 25]},
        "car": {"position": [60, 0, 1.5]},
    },
}
FIGURE = {"gain": "path-loss", "noise": {"figure_db": 7, "tx_power_dbm": 43}}


def load(changes=None, **keys):
    return gbsm.load_scenario(CELLS | keys, **changes or {})


def mesh(count, **keys):
    return {f"n{index}": {"position": [10 * index, 0, 2]} | keys for index in range(count)}


def losses(scenario):
    return {"-".join(pair): link.loss_db for pair, link in scenario.link_table.items()}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, ["north-car", "south-car"]),
        ({"links": "default"}, ["north-car", "south-car"]),
        ({"links": ["Default", ["south", "north"]]}, ["north-car", "north-south", "south-car"]),
        ({"links": [["car", "south"], ["north", "south"]]}, ["north-south", "south-car"]),
        ({"nodes": mesh(3)}, ["n0-n1", "n0-n2", "n1-n2"]),
    ],
)
def test_who_is_linked_with_whom(keys, expected, caplog):
    assert list(losses(load(**keys))) == expected
    assert not caplog.messages


def test_a_node_that_no_link_reaches_gets_a_warning(caplog):
    load(links=[["north", "car"]])
    assert "no link reaches south" in caplog.text and "`default`" in caplog.text


def test_a_mesh_of_64_nodes_has_every_link():
    assert len(load(nodes=mesh(64)).link_table) == 64 * 63 // 2


def test_a_receiver_hears_only_its_own_carrier():
    tuned = {"nodes.north.carrier_frequency": 2.5e9, "nodes.car.rx_frequency": "2.5 GHz"}
    assert load(tuned).directions == pytest.approx(
        {("north", "car"): 2.5 / 2.6, ("car", "north"): 1, ("car", "south"): 1}
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes": mesh(65)}, "nodes: a network has 2 to 64 nodes, not 65"),
        ({"nodes": mesh(1)}, "nodes: a network has 2 to 64 nodes, not 1"),
        ({"nodes": [{"name": "a"}, {"name": "b"}]}, "nodes: expected each node's name"),
        ({"nodes": {"my car": {}, "b": {}}}, "nodes: a node's name is up to 40"),
        ({"nodes": {False: {}, "b": {}}}, "put it in quotes"),
        ({"nodes": {"a-1": {}, "A_1": {}}}, "nodes.A_1: this name differs from a-1 only"),
        ({"nodes": {"a": {}, "b": {}}}, "nodes.b.position: this key is required"),
        ({"nodes": mesh(2, array={"elements": 200})}, "pairs of ports are above the limit"),
        (
            {"nodes": mesh(64, array={"elements": 64}), "environment": "3gpp/umi-nlos"},
            "nodes: the rays times the elements of all 2016 links",
        ),
        ({"nodes.car.role": "base"}, "every node is a base"),
        ({"nodes.car.role": "gnb"}, "nodes.car.role: 'gnb' is not known; expected one of base, ue"),
        ({"nodes.car.tx_power_dbm": 23}, "a node's power is set by its tx_gain_db"),
        ({"nodes.car.tx_frequency": 2e9}, "sends is its carrier_frequency"),
        ({"nodes.car.num_rx": 2}, "their number is array.elements"),
        ({"nodes.car.environment": "EVA70"}, "or to an entry of `links`"),
        ({"nodes.car.noise": FIGURE["noise"]}, "nodes.car.noise.figure_db: a noise figure needs"),
        (
            {"nodes.car.carrier_frequency": 5e9},
            "nodes.car.carrier_frequency: 5000 MHz is more than",
        ),
        ({"nodes.car.rx_frequency": 2.5e9}, "no node that is linked with car sends on this"),
        ({"nodes.north.carrier_frequency": 2.5e9}, "nodes.car.rx_frequency: north sends on 2500"),
        ({"tx": {"position": [1, 2, 3]}}, "tx: a scenario has either tx and rx, or `nodes`"),
        ({"links": ["north", "car"]}, "links[0]: expected default or a list of two names"),
        ({"links": [["north", "cra"]]}, "links[0]: 'cra' is not known; did you mean 'car'?"),
        ({"links": [["car", "car"]]}, "car cannot be linked with itself"),
        ({"links": [["car", "north"], ["north", "car"]]}, "links[1]: the link between north and"),
        ({"links": [{"tx": "north", "rx": "car"}]}, "name its ends as in `nodes: [north, car]`"),
        ({"links.north.car.gain_db": -3}, "give it a loss_db"),
        ({"links.north.car.loss_db": -3}, "links.north.car.loss_db: -3 dB is below"),
        ({"links.north.cra.loss_db": 3}, "links: 'cra' is not known; did you mean 'car'?"),
        ({"links.0.loss_db": 3}, "as in links.north.car.loss_db"),
        ({"nodes.cra.velocity": [1, 0, 0]}, "nodes: 'cra' is not known; did you mean 'car'?"),
        ({"nodes.bus": None}, "nodes: 'bus' is not known"),
        ({"car.velocity": [1, 0, 0]}, "as in nodes.car.velocity"),
        ({"rx.velocity": [1, 0, 0]}, "give nodes.NAME.velocity, where NAME is one of north, south"),
        ({"velocity": [1, 0, 0]}, "give nodes.NAME.velocity"),
        ({"num_tx": 2}, "num_tx: this is a network, so give nodes.NAME.array.elements"),
    ],
)
def test_a_mistake_is_refused_with_its_key_and_its_cause(changes, message):
    with pytest.raises(gbsm.ScenarioError) as caught:
        load(changes)
    assert message in str(caught.value)


@pytest.mark.parametrize("is_loaded", [False, True])
def test_changes_reach_nodes_and_links_by_name(is_loaded):
    keys = CELLS | {"links": ["default", {"nodes": ["north", "car"], "loss_db": 3}]}
    start = gbsm.load_scenario(keys) if is_loaded else keys

    def changed(changes):
        return gbsm.load_scenario(start, **changes)

    car = changed({"nodes.Car.velocity": [0, "36 km/h", 0]}).nodes["car"]
    assert (car.position, car.velocity) == ((60, 0, 1.5), pytest.approx((0, 10, 0)))
    added = changed({"nodes.bus": {"position": [9, 0, 3]}, "nodes.bus.array.elements": 2})
    assert added.nodes["bus"].array.num_ports == 2 and len(added.link_table) == 4
    assert losses(changed({"nodes.north": None})) == {"south-car": 0}
    assert losses(changed({"links.car.south.loss_db": 6})) == {"north-car": 3, "south-car": 6}
    assert losses(changed({"links.south.north.loss_db": 9}))["north-south"] == 9
    other = changed({"links.car.north.environment": "EVA70"})
    assert losses(other) == {"north-car": 3, "south-car": 0}
    assert [each.environment.name for each in other.link_scenarios.values()] == [
        "eva",
        "free-space",
    ]
    assert keys["nodes"]["car"] == {"position": [60, 0, 1.5]} and len(keys["links"]) == 2


def test_a_network_can_be_built_from_changes_alone():
    changes = {"nodes.a.position": [0, 0, 2], "nodes.b.position": [9, 0, 2]}
    assert list(gbsm.load_scenario("free-space", carrier_frequency=1e9, **changes).nodes) == [*"ab"]


def test_a_node_whose_snr_is_taken_away_has_the_scenarios_noise():
    own = load({"nodes.car.noise.snr_db": 5}, noise={"snr_db": 20})
    assert own.noise_of("car").snr_db == 5
    assert gbsm.load_scenario(own, **{"nodes.car.noise.snr_db": None}).noise_of("car").snr_db == 20


def test_a_nodes_own_noise_figure_takes_the_scenarios_powers():
    keys = CELLS | FIGURE
    network = gbsm.Network(keys, 1e6, input_power=0.1, **{"nodes.north.noise.figure_db": 3})
    nodes = accept(network, "get_state")["nodes"]
    # kTB in 1 MHz is -113.98 dBm, and samples of power 0.1 stand for 43 dBm.
    levels = [10 * np.log10(nodes[name]["noise_power"]) for name in ("north", "south")]
    assert levels == pytest.approx([-113.98 + 3 - 53, -113.98 + 7 - 53], abs=0.01)


def test_nodes_take_places_and_the_vehicles_of_one_file(tmp_path):
    (tmp_path / "fleet.csv").write_text("time,id,x,y\n5,a,0,0\n6,a,10,0\n6,b,0,50\n7,b,0,60\n")
    (tmp_path / "net.yaml").write_text(
        "carrier_frequency: 5.9 GHz\nenvironment: free-space\norigin: [0, 10]\nnodes:\n"
        "  1: {waypoints: {file: fleet.csv, vehicle: a}}\n"
        "  2: {waypoints: {file: fleet.csv, vehicle: b}}\n"
        "  mast: {position: {latitude: 0, longitude: 10.001, height: 8}}\n"
    )
    nodes = gbsm.load_scenario(tmp_path / "net.yaml", **{"nodes.2.waypoints.height": 3}).nodes
    ends = [(nodes[name].waypoints[-1].time, nodes[name].waypoints[-1].position) for name in "12"]
    assert ends == [(1, (10, 0, 1.5)), (2, (0, 60, 3))]
    # A degree of the equator is 111.319 km long.
    assert nodes["mast"].position == pytest.approx((111.319, 0, 8), abs=1e-3)


def test_a_whole_number_names_a_node_in_every_call():
    nodes = {1: {"position": [0, 0, 2]}, 2: {"position": [9, 0, 2]}}
    network = gbsm.Network(CELLS | {"nodes": nodes}, 1e4)
    accept(network, "set_gain", link=[1, 2], gain_db=20)
    assert abs(network.process({1: np.ones(50)})["2"][0, -1]) == pytest.approx(10, rel=1e-3)
    network.send(1, np.ones(30))
    assert (network.available(2), network.receive(2).shape) == (30, (1, 30))


def test_json_from_any_program_is_read(tmp_path):
    south = unicodedata.normalize("NFD", "süd")
    keys = {"nodes": {south: {"role": "base"}, "car": {}}, "links": [["süd", "car"]]}
    description = "\N{AUTOMOBILE} and \\ud83d\\ude97"
    (tmp_path / "net.json").write_text(json.dumps(CELLS | keys | {"description": description}))
    scenario = gbsm.load_scenario(tmp_path / "net.json")
    assert (list(scenario.nodes), scenario.description) == (["süd", "car"], description)


def test_a_scenario_is_immutable_and_can_go_to_another_process():
    scenario = load()
    with pytest.raises(TypeError, match="cannot be changed"):
        del scenario.nodes["car"]
    copy = pickle.loads(pickle.dumps(scenario))
    assert copy == scenario and hash(copy) == hash(scenario)


def test_a_fingerprint_does_not_depend_on_the_order_of_nodes_or_links():
    turned = dict(reversed(CELLS["nodes"].items()))
    same = [load(), load(nodes=turned), load(links=[["car", "south"], ["north", "car"]])]
    others = [load({"links.north.car.loss_db": 1}), load({"nodes.car.tx_gain_db": 1})]
    assert len({fingerprint([each]) for each in same}) == 1
    assert len({fingerprint([each]) for each in same + others}) == 3


@pytest.mark.parametrize("off", [False, "off", "None"])
def test_a_node_can_switch_off_the_scenarios_noise(off):
    nodes = CELLS["nodes"] | {"car": CELLS["nodes"]["car"] | {"noise": off}}
    quiet = load(nodes=nodes, noise={"snr_db": 0})
    received = gbsm.Network(quiet, 1e6).process({}, count=10_000)
    assert not received["car"].any()
    assert np.mean(np.abs(received["north"]) ** 2) == pytest.approx(1, rel=0.05)
    assert gbsm.load_scenario(quiet, snr_db=3).noise_of("car") is None
    assert gbsm.load_scenario(quiet, **{"nodes.car.noise.snr_db": 9}).noise_of("car").snr_db == 9
    assert fingerprint([load(noise=off)]) == fingerprint([load()])
    assert load({"snr_db": 3}, noise=off).noise.snr_db == 3


@pytest.mark.parametrize("name", gbsm.shipped_scenarios())
def test_a_shipped_network_leads_from_channel_to_network(name):
    if gbsm.load_scenario(name).nodes:
        with pytest.raises(gbsm.ScenarioError, match=r"gbsm\.Network"):
            gbsm.Channel(name, 1e6)
    else:
        assert gbsm.Channel(name, 1e4).scenario.source == name
