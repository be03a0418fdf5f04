"""What users stored with a release opens whole. The files in tests/stored are never rewritten."""

import json
import re

import numpy as np
import pytest
from scipy.io import loadmat

import gbsm
from gbsm import analysis
from gbsm.bridge.checking import check
from gbsm.bridge.config import load_config
from gbsm.bridge.planning import plan_for
from gbsm.scenario.fingerprint import fingerprint
from gbsm.sounding.recording import read_sounding
from support import ROOT, C, accept, error_db
from support.companion import BASE_PYTHON, in_home

STORED = ROOT / "tests/stored"
# A command log knows its scenario by these, so none of them may ever change.
FINGERPRINTS = {
    "scenario-1.yaml": "1f8c3a24b5454594",
    "network-1.yaml": "25c054ed5e43e83f",
    "orbit-1.yaml": "e893d9325fdf1503",
    "places-1.yaml": "4414d1ddbea9ca25",
    "recorded-1.yaml": "3ae51a371ab8d44a",
    "profile-1.json": "f21fb4195c473c52",
    "site-1.npz": "8bc4bd7f1cabca46",
    "taps-1.npz": "fad4770c0b330c89",
    "paths-1.mat": "d356dc0dd2340d26",
    "tones-1.npz": "4b26e44509a1750b",
    "run-1.sounding": "7ba5b7659d9fea68",
    "export-1.npz": "8d3a5eaf74a3e483",
    "export-taps-1.npz": "edf0c44fa19b6017",
    "export-paths-1.mat": "b753ea5ae3513dd5",
    "bridge-1.yaml": "e2feab58b173f7e7",
    "bridge-levels-1.yaml": "ec5d670807c4c2c4",
    "bridge-network-1.yaml": "25c054ed5e43e83f",
}
# A thousandth of a degree at 45 degrees north and 300 m up, in metres.
NORTH, EAST = 111.137, 78.85


def replayed(name, times, frequencies):
    """(times, rx, tx, frequencies) the response of a file that is played as it is."""
    scenario = gbsm.load_scenario(STORED / name, gain="path-loss")
    return analysis.trace(scenario, times).frequency_response(frequencies)


def test_no_stored_file_is_without_a_test():
    """A test opens it, or opens a scenario that names it. A fingerprint alone does not count."""
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("*.py"))
    tests = re.sub(r"FINGERPRINTS = \{.*?\}", "", tests, flags=re.DOTALL)
    opened = {path for path in STORED.iterdir() if re.search(f'["/]{path.name}"', tests)}
    scenarios = "".join(path.read_text() for path in opened if path.suffix == ".yaml")
    assert [path.name for path in {*STORED.iterdir()} - opened if path.name not in scenarios] == []


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_stored_file_keeps_its_fingerprint(name):
    if name.startswith("bridge"):
        scenarios = plan_for(load_config(STORED / name)).scenarios
    else:
        scenarios = [gbsm.load_scenario(STORED / name)]
    assert fingerprint(scenarios) == FINGERPRINTS[name]


def test_a_stored_scenario_and_log_of_version_1_open_whole():
    channel = gbsm.Channel(STORED / "scenario-1.yaml", 1e4, 3, replay=STORED / "commands-1.jsonl")
    assert (channel.num_tx, channel.num_rx, channel.scenario.rx.speed) == (2, 3, 20)
    channel.advance(5)
    state = accept(channel, "get_state")
    assert state["nodes"]["tx"]["position"] == pytest.approx([2, 0, 10])
    assert (state["gain_db"], state["blockage_db"], state["mix"], state["environment"]) == (
        -3,
        6,
        0.5,
        "cdl-a",
    )


def test_a_stored_bridge_configuration_of_version_1_opens_whole():
    config = load_config(STORED / "bridge-1.yaml")
    assert (config.scenario.num_tx, config.ues[0].absent, config.uplink_frequency) == (
        2,
        "silent",
        3.4e9,
    )
    assert config.ues[0].terminal["waypoints"][-1] == {"time": 2, "position": [50, 20, 1.5]}


def test_a_stored_sounding_of_version_1_opens_whole():
    sounding = read_sounding(STORED / "run-1.sounding")
    assert sounding.times.tolist() == [0.5, 1.5] and sounding.taps[1, 0, 0].tolist() == [3, 4j]


def test_a_stored_network_and_its_log_open_whole(caplog):
    network = gbsm.Network(STORED / "network-1.yaml", 1e4, 3, replay=STORED / "network-1.jsonl")
    assert not caplog.messages  # so the fingerprint is the stored one
    assert network.ports == {"north": 1, "south": 2, "car": 1, "7": 1}
    assert network.scenario.noise_of("north").figure_db == 3
    network.process({}, count=10)
    assert network.time == pytest.approx(0.251)  # the log's gap
    network.advance(5 - network.time)
    state = accept(network, "get_state")
    nodes, links = state["nodes"], state["links"]
    assert nodes["7"]["position"] == pytest.approx([91, 38, 1.5])
    assert nodes["car"]["position"] == pytest.approx([40, 0, 1.5])
    assert (nodes["south"]["tx_gain_db"], nodes["car"]["noise_power"]) == (-3, 0)
    levels = ("environment", "gain_db", "blockage_db", "mix", "carrier_frequency")
    assert {name: tuple(links[name][key] for key in levels) for name in links if "7>" in name} == {
        "7>north": ("3gpp/uma-nlos", 80, 9, 0.5, pytest.approx(2.535e9)),
        "7>south": ("free-space", 80, 9, 1, pytest.approx(2.535e9)),
    }
    assert links["north>car"]["gain_db"] == 70
    assert links["south>car"]["environment"] == "3gpp/uma-los"


def test_a_stored_profile_and_its_log_open_whole(caplog):
    channel = gbsm.Channel(
        STORED / "profile-1.json", 1e4, 3, replay=STORED / "commands-clocks-2.jsonl"
    )
    scenario, line = channel.scenario, channel.scenario.environment
    assert (line.delays, line.powers_db) == ((0, 300e-9, 1.2e-6), (0, -3, -9.5))
    assert (line.k_factor_db, line.max_doppler, line.correlation) == (6, 70, "medium")
    assert (scenario.noise.snr_db, scenario.noise.input_power) == (20, "auto")
    assert (scenario.tx.clock.carrier_offset, scenario.rx.clock.sample_offset_ppm) == (1200, 20)
    channel.advance(2.1)
    state = accept(channel, "get_state")
    assert state["nodes"]["rx"]["position"] == pytest.approx([190, 10, 1.5])
    assert state["environment"] == "etu"
    assert state["noise_power"] == pytest.approx(2 * 2 * 10**-1.2)  # two ports of power 2
    assert np.mean(channel.paths().dopplers) == pytest.approx(-300, abs=100)
    assert "another scenario" not in caplog.text


def test_a_stored_bridge_with_levels_opens_whole():
    config = load_config(STORED / "bridge-levels-1.yaml")
    assert (config.sample_rate, config.output_level_db) == (5.76e6, -20)
    assert (config.base.tx[1], config.base.input_power) == ("tcp://127.0.0.1:2010", 2.85e6)
    assert [config.may_be_absent(name) for name in ("base", "ue1", "ue2")] == [False, False, True]
    plan = plan_for(config)
    assert (plan.scenario.num_tx, plan.scenario.environment.max_doppler) == (2, 70)
    assert (plan.nodes["base"].noise, plan.nodes["base"].output_db) == (None, -30)
    assert (plan.nodes["ue1"].noise.snr_db, plan.nodes["ue1"].output_db) == (20, -20)
    assert plan.nodes["ue2"].terminal.clock.carrier_offset == 300


def test_a_stored_bridge_for_a_network_opens_whole():
    config = load_config(STORED / "bridge-network-1.yaml")
    assert {name: len(radio.rx) for name, radio in config.radios.items()} == {
        "north": 1,
        "south": 2,
        "7": 1,
    }
    assert config.may_be_absent("7") and config.radios["7"].input_power == 0.5
    nodes = plan_for(config).nodes
    assert (nodes["north"].noise.figure_db, nodes["south"].noise.snr_db) == (3, 15)
    assert (nodes["north"].output_db, nodes["7"].output_db) == (-25, -27)
    network = check(config).network  # which opens no port
    network.advance(0.1)
    assert accept(network, "get_state")["nodes"]["south"]["tx_gain_db"] == -3


def test_stored_orbits_open_whole():
    network = gbsm.Network(STORED / "orbit-1.yaml", 1e6, snr_db=10)
    nodes = network.scenario.nodes
    assert nodes["real"].orbit.satellite == "SAMPLE-B" and "90002" in nodes["real"].orbit.tle[0]
    assert nodes["real"].orbit.start_date == 1710314955  # 2024-03-13T07:29:15Z
    assert nodes["round"].orbit.compensation.radius == 10e3
    assert network.scenario.noise_of("still") is None
    assert nodes["station"].array.element.diameter == 0.6
    links = accept(network, "get_state")["links"]
    real, circular, still = (links[f"{name}>station"]["satellite"] for name in list(nodes)[:3])
    assert 15 < real["elevation"] < 25 and real["range_rate"] < 0  # 30 s after it rose through 15
    assert circular["elevation"] == pytest.approx(30, abs=0.01)
    assert circular["delay"] == pytest.approx(10e3 / C, rel=1e-3)
    # On a sphere, cos(g) = cos(33.9) cos(8.5), and tan(elevation) = (cos(g) - 0.1513) / sin(g).
    assert still["elevation"] == pytest.approx(49.54, abs=0.1)


def test_stored_places_and_their_gpx_open_whole():
    scenario = gbsm.load_scenario(STORED / "places-1.yaml")
    route = [[point.time, *point.position] for point in scenario.rx.waypoints]
    expected = [[0, 0, NORTH / 2, 2], [5, 0, NORTH, 2], [15.5, EAST, NORTH, 2]]
    assert np.array(route) == pytest.approx(np.array(expected), abs=0.01)
    assert scenario.tx.position == pytest.approx([0, 2 * NORTH, 25], abs=0.01)
    assert scenario.scatterers[0].position == pytest.approx([EAST, 0, 10], abs=0.01)
    assert (scenario.environment.release, scenario.rx.inside.loss_db) == (19, 7)


def test_a_stored_scenario_that_plays_a_site_opens_whole():
    channel = gbsm.Channel(STORED / "recorded-1.yaml", 1e6)
    assert channel.paths().delays.min() == pytest.approx(100.25e-9)
    channel.advance(1)  # half of the route, at half of its speed, and with the ends swapped
    nodes = accept(channel, "get_state")["nodes"]
    assert nodes["tx"]["position"] == pytest.approx([30.5, 0, 10], abs=0.02)
    assert nodes["rx"]["position"] == [0, 0, 10]
    played = {"environment": {"name": "recorded", "file": "taps-1.npz"}}
    accept(channel, "load_scenario", scenario=played)


@pytest.mark.parametrize("name", ["taps-1.npz", "paths-1.mat", "tones-1.npz"])
def test_stored_impulse_responses_open_whole(name):
    frequencies = np.linspace(-0.8e6, 0.8e6, 9)
    expected = 1 + 0.5j * np.exp(-2j * np.pi * frequencies * 1e-6)
    assert error_db(replayed(name, [0.015], frequencies).ravel(), expected) < -50
    assert gbsm.load_scenario(STORED / name).environment.duration == pytest.approx(0.03)


def test_a_stored_export_of_taps_plays():
    with np.load(STORED / "export-taps-1.npz") as stored:
        delays = (np.arange(stored["taps"].shape[-1]) - stored["latency"]) / stored["sample_rate"]
        frequencies = np.linspace(-0.8e6, 0.8e6, 9)
        expected = stored["taps"] @ np.exp(-2j * np.pi * np.outer(delays, frequencies))
    assert error_db(replayed("export-taps-1.npz", [0, 1e-3], frequencies), expected) < -50


def test_a_stored_export_of_paths_for_matlab_plays():
    gains = replayed("export-paths-1.mat", [0, 1e-3, 2e-3], [0]).ravel()
    assert gains == pytest.approx(loadmat(STORED / "export-paths-1.mat")["gains"].ravel(), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("export-network-1.npz", "network-1.yaml --duration 0.002 --link south 7 --link car north"),
        ("export-drops-1.mat", "scenario-1.yaml --drops 2 --min-distance 50 --max-distance 100"),
    ],
)
def test_an_export_keeps_its_layout(cli, tmp_path, monkeypatch, name, arguments):
    """Users' programs read these. The channel that a seed gives may be corrected."""
    monkeypatch.chdir(STORED)
    flags = ["--bandwidth", "1e6", "--points", 4, "--seed", 3, "-o", tmp_path / name]
    flags += ["--jobs", 1] if "--drops" in arguments else []
    assert cli("export", *arguments.split(), *flags)[0] == 0
    load = loadmat if name.endswith(".mat") else np.load
    stored, new = dict(load(name)), dict(load(tmp_path / name))
    for key, old in stored.items():
        if not key.startswith("__"):
            assert (new[key].dtype, new[key].shape) == (old.dtype, old.shape), key
            if old.dtype.kind == "f":
                assert new[key] == pytest.approx(old), key
            elif old.dtype.kind != "c":
                assert np.array_equal(new[key], old), key


def test_a_stored_recording_opens_whole_and_names_its_scenario(cli, tmp_path):
    made = json.loads((STORED / "received-1.sigmf-meta").read_text())["global"]
    assert gbsm.load_scenario(made["gbsm:scenario"]).noise.snr_db == 20
    out = tmp_path / "out.sigmf-meta"
    assert cli("apply", "awgn", STORED / "received-1.sigmf-meta", out)[0] == 0
    assert json.loads(out.read_text())["global"]["core:sample_rate"] == 1e6
    stored = np.fromfile(STORED / "received-1.sigmf-data", np.complex64)
    passed = np.fromfile(out.with_suffix(".sigmf-data"), np.complex64)
    assert len(stored) == 48 and error_db(passed[15:48], stored[:33]) < -80


@pytest.mark.gnuradio
@pytest.mark.xdist_group("companion")
def test_a_stored_flowgraph_with_a_network_runs(home):
    compiled = in_home(home, "grcc", "-o", home, STORED / "flowgraph-network-1.grc")
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    result = in_home(home, BASE_PYTHON, home / "flowgraph_network_1.py")
    assert result.returncode == 0, result.stderr
    car, faded = (np.fromfile(home / f"elsewhere/{name}.cf32", "c8") for name in ("car", "faded"))

    ones = np.ones((1, 5000))
    network = gbsm.Network("two-cells", 1e5, 3, receivers=["car"])
    accept(network, "set_speed", node="car", speed=5, heading=45)
    accept(network, "set_tx_gain", node="north", gain_db=-6)
    accept(network, "set_gain", gain_db=network.scenario.gain_db + 10)
    accept(network, "set_blockage", node="car", loss_db=3)
    assert error_db(car, network.process({"north": ones, "south": ones})["car"][0]) < -80
    line = {"name": "tdl", "delays": [0, 20e-6], "powers_db": [0, -3], "k_factor_db": 6}
    noise = {"snr_db": 20, "input_power": 2}
    channel = gbsm.Channel({"environment": line, "noise": noise}, 1e5, 3, max_doppler=70)
    assert error_db(faded, channel.process(ones)[0]) < -80
