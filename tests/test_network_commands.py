"""Commands, state, telemetry and logs of networks, against free-space values worked out by hand."""

import json

import numpy as np
import pytest

import gbsm
from gbsm.control.commands import COMMANDS
from support import WAVELENGTH, C, accept, error_db, frequency, noise, wait_until

RATE = 1e4
# The car is 100 m from one mast along x, and 200 m from the other along y.
CELLS = {
    "carrier_frequency": C / WAVELENGTH,
    "environment": "free-space",
    "gain": "path-loss",
    "origin": [0, 10],
    "nodes": {
        "west": {"role": "base", "position": [-100, 0, 0]},
        "north": {"role": "base", "position": [0, 200, 0]},
        "car": {"position": [0, 0, 0]},
        "bus": {"position": [-100, 200, 0]},
    },
}
DISTANCES = {"west>car": 100, "north>car": 200, "west>bus": 200, "north>bus": 100}
FIGURE = {"figure_db": 7, "tx_power_dbm": 0}
THERMAL_DB = -133.975  # kTB at RATE, in dBm


def build(changes=None, **keys):
    return gbsm.Network(CELLS | keys, RATE, **changes or {})


def friis_db(distance, wavelength=WAVELENGTH):
    return 20 * np.log10(wavelength / (4 * np.pi * distance))


def heard(network, sender, seconds=0.03):
    """What each node receives of a constant on all of one node's ports, once ramps are over."""
    x = np.ones((network.ports[sender], round(seconds * RATE)))
    return {name: y[0, -50:] for name, y in network.process({sender: x}).items()}


def excess_db(network):
    """By how much each direction's samples differ from free space, where that is not nothing."""
    excess = {}
    for sender in network.ports:
        received = heard(network, sender)
        for receiver in (other for first, other in network.links if first == sender):
            name = f"{sender}>{receiver}"
            distance = DISTANCES.get(name) or DISTANCES[f"{receiver}>{sender}"]
            excess[name] = round(20 * np.log10(abs(received[receiver][-1])) - friis_db(distance), 1)
    return {name: level for name, level in excess.items() if level}


def both_ways(level, *links):
    return {">".join(ends): level for link in links for ends in (link, link[::-1])}


def noise_db(network):
    nodes = accept(network, "get_state")["nodes"]
    return {
        name: 10 * np.log10(node["noise_power"])
        for name, node in nodes.items()
        if node["noise_power"]
    }


WEST_CAR, NORTH_CAR = ("west", "car"), ("north", "car")
ALL_LINKS = WEST_CAR, NORTH_CAR, ("west", "bus"), ("north", "bus")


@pytest.mark.parametrize(
    ("target", "links"),
    [
        ({}, ALL_LINKS),
        ({"node": "car"}, [WEST_CAR, NORTH_CAR]),
        ({"link": ["car", "west"]}, [WEST_CAR]),
        ({"link": "west>car"}, [WEST_CAR]),
    ],
)
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("set_gain", {"gain_db": -6}),
        ("set_blockage", {"loss_db": 6}),
        ("load_scenario", {"scenario": {"gain_db": -6}}),
    ],
)
def test_a_level_changes_on_the_named_links_alone(name, keys, target, links):
    network = build()
    network.process({}, count=50)
    accept(network, name, **keys, **target)
    assert excess_db(network) == both_ways(-6, *links)


def test_a_transmit_gain_acts_one_way_in_place_of_the_scenarios():
    network = build({"nodes.car.tx_gain_db": -20, "links.north.car.loss_db": 5})
    assert excess_db(network) == {"car>west": -20, "car>north": -25, "north>car": -5}
    accept(network, "set_tx_gain", node="car", gain_db=3)
    assert excess_db(network) == {"car>west": 3, "car>north": -2, "north>car": -5}


def test_a_link_in_bypass_passes_its_input_and_the_others_stay():
    network = build()
    accept(network, "set_mix", link=WEST_CAR, mix=0)
    assert excess_db(network) == both_ways(round(-friis_db(100), 1), WEST_CAR)


@pytest.mark.parametrize(
    ("steps", "noisy"),
    [
        ([(0, {})], []),
        ([(0, {"node": "car"})], ["west", "north", "bus"]),
        ([(0, {"link": WEST_CAR})], ["west", "north", "car", "bus"]),
        ([(0, {"link": WEST_CAR}), (0, {"link": NORTH_CAR})], ["west", "north", "bus"]),
        ([(0, {"node": "car"}), (1, {"link": WEST_CAR})], ["west", "north", "car", "bus"]),
        ([(0, {}), (1, {"node": "car"})], ["west", "north", "car"]),
    ],
)
def test_a_receiver_has_noise_unless_all_its_links_are_in_bypass(steps, noisy):
    network = build(noise=FIGURE)
    for mix, target in steps:
        accept(network, "set_mix", mix=mix, **target)
    assert [name for name, y in network.process({}, count=50).items() if y.any()] == noisy


def test_noise_is_set_for_one_receiver_or_for_all():
    network = build()
    accept(network, "set_noise", noise=FIGURE)
    accept(network, "set_snr", node="car", snr_db=10)  # of its strongest link
    accept(network, "set_noise", node="bus", noise=FIGURE | {"figure_db": 1})
    accept(network, "set_snr", node="north")
    expected = {"west": THERMAL_DB + 7, "car": friis_db(100) - 10, "bus": THERMAL_DB + 1}
    received = network.process({}, count=5000)
    measured = {name: 10 * np.log10(np.var(y)) for name, y in received.items() if y.any()}
    assert measured == pytest.approx(expected, abs=0.25)  # four standard errors
    assert noise_db(network) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("request_", "raised_db"),
    [
        ({"cmd": "set_gain", "gain_db": 10}, 10),
        ({"cmd": "load_scenario", "scenario": {"gain_db": 10}}, 10),
        ({"cmd": "set_gain", "gain_db": 10, "node": "car"}, 0),
        ({"cmd": "set_gain", "gain_db": 10, "link": WEST_CAR}, 0),
    ],
)
def test_a_noise_figure_is_scaled_only_by_the_gain_of_the_whole_network(request_, raised_db):
    network = build()
    accept(network, "batch", commands=[request_, {"cmd": "set_noise", "noise": FIGURE}])
    expected = dict.fromkeys(network.ports, THERMAL_DB + 7 + raised_db)
    assert noise_db(network) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "requests",
    [
        [{"cmd": "set_velocity", "velocity": [3, 4, 0]}],
        [{"cmd": "set_trajectory", "speed": 5, "azimuth": 53.1301}],
        [{"cmd": "set_speed", "speed": 5, "heading": 53.1301}],
        [{"cmd": "set_speed", "speed": 5}, {"cmd": "set_heading", "heading": 53.1301}],
    ],
    ids=lambda requests: requests[-1]["cmd"],
)
def test_a_moving_node_has_its_doppler_shift_on_each_link(requests):
    network = build()
    accept(network, "batch", commands=[each | {"node": "car"} for each in requests])
    received = heard(network, "car", 0.01)
    # It leaves one mast at 3 m/s, and nears the other at 4 m/s.
    shifts = [frequency(received[name], RATE).mean() for name in ("west", "north")]
    assert shifts == pytest.approx([-3 / WAVELENGTH, 4 / WAVELENGTH], abs=0.05)
    assert not network.paths("west", "bus").dopplers.any()


def test_each_direction_in_fdd_has_the_loss_and_the_shift_of_its_own_carrier():
    uplink = {f"nodes.{name}.carrier_frequency": 0.8 * C / WAVELENGTH for name in ("car", "bus")}
    network = build(uplink)
    accept(network, "set_velocity", node="west", velocity=[10, 0, 0])
    links = accept(network, "get_state")["links"]
    for sender, receiver, wavelength in (("west", "car", 0.1), ("car", "west", 0.125)):
        paths, state = network.paths(sender, receiver), links[f"{sender}>{receiver}"]
        assert paths.dopplers == pytest.approx([10 / wavelength], abs=0.01)
        assert state["carrier_frequency"] == pytest.approx(C / wavelength)
        assert state["path_gain_db"] == pytest.approx(friis_db(100, wavelength), abs=0.01)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("set_position", {"position": [111.319, 0, 0]}),
        ("set_position", {"position": {"latitude": 0, "longitude": 10.001, "height": 0}}),
        ("follow_waypoints", {"waypoints": [{"time": 4, "position": [111.319, 0, 0]}]}),
        ("report_position", {"position": [111.319, 0, 0], "velocity": [0, 0, 0]}),
    ],
)
def test_a_node_that_is_sent_somewhere_has_the_delays_of_that_place(name, keys):
    network = build(delay="absolute")
    accept(network, name, node="car", **keys)
    network.advance(20)
    lengths = [C * network.paths(*link).delays[0] for link in ALL_LINKS]
    assert lengths == pytest.approx([211.319, np.hypot(111.319, 200), 200, 100], abs=0.01)


def test_turning_a_node_moves_its_pattern_on_all_its_links():
    network = build({"nodes.west.array.element": "sector"})
    # TR 38.901's element has 8 dBi, less 12 (angle / 65 degrees)^2 dB.
    ahead, aside = 8, round(8 - 12 * (90 / 65) ** 2, 1)
    west_bus = ("west", "bus")
    assert excess_db(network) == both_ways(ahead, WEST_CAR) | both_ways(aside, west_bus)
    accept(network, "set_orientation", node="west", orientation={"azimuth": 90})
    network.advance(2)
    assert excess_db(network) == both_ways(aside, WEST_CAR) | both_ways(ahead, west_bus)


def test_a_beam_turns_from_one_ue_to_the_other():
    array = {"elements": 4, "spacing": 0.25, "beams": [{"azimuth": 0}]}
    network = build({"nodes.west.array": array})

    def gains():
        received = heard(network, "west")
        return [
            abs(received[name][-1]) / 10 ** (friis_db(DISTANCES[f"west>{name}"]) / 20)
            for name in ("car", "bus")
        ]

    # Four elements add up to twice the amplitude, and a quarter turn between them cancels.
    assert gains() == pytest.approx([2, 0], abs=0.01)
    accept(network, "set_beams", node="west", beams=[{"azimuth": 90}])
    assert gains() == pytest.approx([0, 2], abs=0.01)


def test_one_link_takes_a_profile_and_keeps_its_ports():
    network = build({"nodes.west.array.elements": 4, "nodes.car.array.elements": 2})
    accept(network, "load_scenario", link=WEST_CAR, scenario="EPA5")
    paths = network.paths("car", "west")
    assert paths.gains.shape == (4, 2, 7)
    assert 1e9 * paths.delays == pytest.approx([0, 30, 70, 90, 110, 190, 410])
    assert len(network.paths("north", "car").ids) == 1


def test_a_links_scatterer_may_be_a_place_and_is_logged_in_metres(tmp_path):
    network = build({"log": tmp_path / "log"})
    place = {"latitude": 0, "longitude": 10.001, "height": 0}
    accept(network, "load_scenario", link=WEST_CAR, scenario={"scatterers": [{"position": place}]})
    assert C * network.paths(*WEST_CAR).delays.max() == pytest.approx(2 * 111.319, abs=0.01)
    logged = json.loads((tmp_path / "log").read_text().splitlines()[1])
    assert logged["scenario"]["scatterers"][0]["position"] == pytest.approx([111.319, 0, 0], 1e-5)


def test_a_whole_network_is_loaded_with_its_places_gains_and_noise():
    network = build()
    nodes = CELLS["nodes"] | {"car": {"position": [100, 0, 0], "tx_gain_db": -3}}
    links = ["default", {"nodes": ["west", "bus"], "loss_db": 4}]
    accept(network, "load_scenario", scenario=CELLS | {"nodes": nodes, "links": links})
    moved = {"west>car": -6, "car>west": -9, "north>car": -1, "car>north": -4}
    assert excess_db(network) == moved | both_ways(-4, ("west", "bus"))
    accept(network, "load_scenario", scenario=CELLS | {"noise": FIGURE}, keep_terminals=True)
    network.advance(0.1)
    assert accept(network, "get_state")["nodes"]["car"]["position"] == [100, 0, 0]
    assert noise_db(network)["bus"] == pytest.approx(THERMAL_DB + 7, abs=0.01)


def loading(scenario, **keys):
    return {"cmd": "load_scenario", "scenario": scenario, **keys}


def with_car(**keys):
    return CELLS | {"nodes": CELLS["nodes"] | {"car": {"position": [0, 0, 0], **keys}}}


GAIN = {"cmd": "set_gain", "gain_db": -6}


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"cmd": "set_speed", "speed": 1}, "node: this key is required; expected one of west,"),
        ({"cmd": "set_speed", "speed": 1, "node": "cra"}, "did you mean 'car'?"),
        ({"cmd": "set_speed", "speed": 1, "link": WEST_CAR}, "give `node` instead"),
        ({"cmd": "set_snr", "snr_db": 1, "link": WEST_CAR}, "give `node` instead"),
        (GAIN | {"node": "car", "link": WEST_CAR}, "give either node or link"),
        (GAIN | {"link": ["car", "bus"]}, "no link between car and bus; car is linked with north"),
        (GAIN | {"link": "west"}, "link: expected two names"),
        ({"cmd": "batch", "commands": [GAIN, GAIN | {"node": "x"}]}, "commands[1].node"),
        (loading({}), "this changes nothing"),
        (loading("urban-drive"), "this has tx and rx, but what is running is a network"),
        (loading({"gain": "normalized"}), "scenario.gain: a network's links do not take this key"),
        (loading({"loss_db": 3}, link=WEST_CAR), "use set_gain"),
        (loading(CELLS, node="car"), "name no node or link"),
        (loading("two-cells"), "expected the nodes of the running network"),
        (loading(with_car(array={"elements": 2})), "scenario.nodes.car: it has 2 ports"),
        (loading(with_car(role="base")), "links and roles are fixed"),
    ],
)
def test_a_refused_command_names_its_cause_and_changes_nothing(request_, message):
    network = build()
    assert message in network.command(request_)["error"]
    assert accept(network, "get_state")["pending_commands"] == 0


def test_the_state_has_each_nodes_input_and_each_directions_snr():
    network = build({"nodes.car.tx_gain_db": -20}, noise=FIGURE | {"input_power": 4})
    network.process({"car": np.full(2000, 2.0), "west": np.full(2000, 2.0)})
    state = accept(network, "get_state")
    nodes, links = state["nodes"], state["links"]
    assert [node["role"] for node in nodes.values()] == ["base", "base", "ue", "ue"]
    assert [node["input_power"] for node in nodes.values()] == pytest.approx([4, None, 4, None])
    snr_db = friis_db(100) - THERMAL_DB - 7
    assert {
        name: link["snr_db"] for name, link in links.items() if link["snr_db"]
    } == pytest.approx(
        {
            "west>car": snr_db,
            "west>bus": snr_db - 6.02,
            "car>west": snr_db - 20,
            "car>north": snr_db - 26.02,
        },
        abs=0.01,
    )


def test_a_client_steers_a_network_and_chooses_the_link_that_it_watches():
    network = build({"nodes.north.array.elements": 3})
    with (
        gbsm.Server(network.command, "tcp://127.0.0.1:*", "tcp://127.0.0.1:*") as server,
        gbsm.Client(server.control, timeout=30) as client,
        gbsm.Subscriber(server.telemetry, timeout=0.05) as subscriber,
    ):
        network.watch(server.publish, rate=200, link=WEST_CAR)
        client.command("set_velocity", node="car", velocity=[0, 4, 0])
        assert client.command("set_telemetry", link="car>north", matrix=True)["ok"]
        with pytest.raises(gbsm.CommandError, match="no link between"):
            client.command("set_telemetry", link=["west", "north"])

        def next_frame():
            network.process({}, count=50)
            try:
                return subscriber.receive()
            except TimeoutError:  # the subscription has not reached the server yet
                return None

        frame = wait_until(next_frame)
    assert (frame["link"], len(frame["nodes"]), len(frame["links"])) == (["car", "north"], 4, 8)
    assert frame["dopplers"] == pytest.approx([4 / WAVELENGTH], abs=0.01)
    assert frame["powers_db"] == pytest.approx([friis_db(200 - 4 * frame["time"])], abs=0.01)
    assert np.shape(frame["matrix"]["real"]) == (3, 1, 1)


def test_a_log_of_every_command_replays_in_the_whole_network_and_in_a_part(tmp_path, caplog):
    keys = CELLS | {"noise": {"snr_db": 20}}
    keys["links"] = ["default", {"nodes": WEST_CAR, "environment": "cdl-a"}]
    requests = {
        "set_velocity": {"node": "car", "velocity": [3, 4, 0]},
        "set_trajectory": {"node": "bus", "speed": 9, "azimuth_rate": 20},
        "set_speed": {"node": "west", "speed": 2},
        "set_heading": {"node": "car", "heading": 170},
        "follow_waypoints": {"node": "north", "waypoints": [{"time": 1, "position": [5, 200, 0]}]},
        "report_position": {"node": "bus", "position": [-99, 200, 0]},
        "set_position": {"node": "car", "position": {"latitude": 0.0002, "longitude": 10}},
        "set_orientation": {"node": "west", "orientation": {"azimuth": 30}},
        "set_beams": {"node": "north", "weights": [["1j"]]},
        "set_clock": {"node": "bus", "carrier_offset": 40, "sample_offset_ppm": -9},
        "set_gain": {"link": "west>bus", "gain_db": -3},
        "set_tx_gain": {"node": "west", "gain_db": 2},
        "set_snr": {"node": "car", "snr_db": 10},
        "set_noise": {"noise": FIGURE},
        "set_blockage": {"node": "north", "loss_db": 5},
        "set_mix": {"link": NORTH_CAR, "mix": 0.999},
        "load_scenario": {"node": "bus", "scenario": "EPA5"},
    }
    assert requests.keys() == COMMANDS.keys()
    network, pieces = gbsm.Network(keys, RATE, 5, log=tmp_path / "log"), []
    x = {name: noise(1, 70 * len(requests), seed) for seed, name in enumerate(network.ports)}
    for index, (name, own) in enumerate(requests.items()):
        accept(network, name, **own)
        pieces.append(network.process({node: x[node][:, 70 * index :][:, :70] for node in x}))

    for receivers in (None, ["car"]):
        replay = gbsm.Network(keys, RATE, 5, receivers=receivers, replay=tmp_path / "log")
        for name, y in replay.process(x).items():
            assert error_db(y, np.hstack([piece[name] for piece in pieces])) < -100
    assert "was made with" not in caplog.text
    gbsm.Network(keys, RATE, 5, replay=tmp_path / "log", **{"nodes.bus.tx_gain_db": 1})
    assert "was made with another scenario" in caplog.text
    with pytest.raises(ValueError, match="line 3: node: 'bus' is not known"):
        gbsm.Network(keys, RATE, 5, replay=tmp_path / "log", **{"nodes.bus": None})
