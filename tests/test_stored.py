"""What users stored with a release opens whole. The files in tests/stored are never rewritten."""

import pytest

import gbsm
from gbsm.bridge.config import load_config
from gbsm.scenario.fingerprint import fingerprint
from gbsm.sounding.recording import read_sounding
from support import ROOT, accept

STORED = ROOT / "tests/stored"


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


def test_a_stored_site_keeps_its_fingerprint():
    assert fingerprint([gbsm.load_scenario(STORED / "site-1.npz")]) == "8bc4bd7f1cabca46"


def test_a_stored_sounding_of_version_1_opens_whole():
    sounding = read_sounding(STORED / "run-1.sounding")
    assert sounding.times.tolist() == [0.5, 1.5] and sounding.taps[1, 0, 0].tolist() == [3, 4j]
