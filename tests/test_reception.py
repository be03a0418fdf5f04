"""The received power, SNR and SINR that the state and `gbsm check` give, against the samples."""

import json

import numpy as np
import pytest

import gbsm
from gbsm.analysis.summary import summarize
from support import accept, noise, scenario

RATE = 1e4
SECTOR = {"element": {"type": "sector", "gain_db": 14}}
NODES = {
    "wanted": {"position": [0, 0, 10]},
    "jammer": {"position": [300, 100, 10]},
    "rx": {"position": [50, 0, 1.5]},
}
JAMMED = {
    "carrier_frequency": 2.4e9,
    "environment": "free-space",
    "gain": "path-loss",
    "noise": {"figure_db": 7, "tx_power_dbm": -30},
    "nodes": NODES,
}


def power_db(y):
    return 10 * np.log10(np.mean(np.abs(y) ** 2))


def test_the_state_and_check_count_the_antennas_and_the_state_counts_blockage():
    ends = {"position": [0, 0, 2], "array": SECTOR}, {"position": [200, 0, 2]}
    keys = scenario("free-space", *ends, gain="path-loss")
    keys["noise"] = {"figure_db": 6, "tx_power_dbm": 20}
    channel = gbsm.Channel(keys, RATE)
    assert accept(channel, "get_state")["received_power"] is None
    floor_db = power_db(channel.process(np.zeros(50_000)))
    signal_db = power_db(channel.process(np.ones(5000))[100:])
    state = accept(channel, "get_state")
    assert 10 * np.log10(state["received_power"]) == pytest.approx(signal_db, abs=0.02)
    assert state["received_snr_db"] == pytest.approx(signal_db - floor_db, abs=0.1)
    assert state["received_snr_db"] - state["snr_db"] == pytest.approx(14)

    rows = summarize(channel.scenario, sample_rate=RATE)
    friis_dbm = 20 + 14 + 20 * np.log10(channel.scenario.wavelength / (4 * np.pi * 200))
    assert f"{friis_dbm:.1f} dBm, an SNR of {state['received_snr_db']:.1f} dB" in rows["Received"]
    assert f"{state['snr_db']:.1f} dB between isotropic antennas" in rows["Noise"]

    accept(channel, "set_blockage", loss_db=10)
    blocked_db = power_db(channel.process(np.ones(5000))[1000:])
    state = accept(channel, "get_state")
    assert 10 * np.log10(state["received_power"]) == pytest.approx(blocked_db, abs=0.02)
    assert blocked_db == pytest.approx(signal_db - 10, abs=0.02)


@pytest.mark.parametrize("environment", ["3gpp/umi-los", "3gpp/uma", "tdl-c", "cdl-d", "awgn"])
@pytest.mark.parametrize("mix", [1, 0.5])
def test_the_received_power_is_that_of_the_paths_with_their_shadow_fading(environment, mix):
    rx = {"position": [150, 20, 1.5], "velocity": [0, 9, 0], "array": {"elements": 3}}
    keys = scenario(environment, {"position": [0, 0, 25], "array": {"elements": 2}}, rx)
    channel = gbsm.Channel(keys | {"gain": "path-loss", "gain_db": 90}, RATE, 4)
    accept(channel, "set_mix", mix=mix)
    channel.process(np.full((2, 2000), 3))
    expected = 9 * 2 * channel.paths().powers.sum()
    assert accept(channel, "get_state")["received_power"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("array", [{}, SECTOR], ids=["isotropic", "sector"])
def test_the_sinr_is_that_of_the_samples(array):
    keys = JAMMED | {"nodes": NODES | {"rx": NODES["rx"] | {"array": array}}}
    network, frames, n = gbsm.Network(keys, RATE), [], np.arange(40_000)
    network.watch(frames.append, 1, link=("wanted", "rx"))
    accept(network, "set_blockage", link=["wanted", "rx"], loss_db=3)
    tone = np.exp(2j * np.pi * 0.1 * n)
    y = network.process({"wanted": tone, "jammer": 2 * noise(1, len(n))})["rx"][0, 100:]
    signal = np.mean(y * tone[100:].conj()) * tone[100:]
    measured = power_db(signal) - power_db(y - signal)
    links = accept(network, "get_state")["links"]
    assert links["wanted>rx"]["sinr_db"] == pytest.approx(measured, abs=0.3)
    assert links["wanted>rx"]["received_snr_db"] > measured + 3
    assert frames[-1]["sinr_db"] == pytest.approx(measured, abs=0.3)
    assert links["rx>wanted"]["sinr_db"] is None
    json.dumps(frames, allow_nan=False)


def test_a_large_network_gives_the_powers_at_the_node_that_is_named():
    nodes = {f"n{i}": {"position": [40 * i, 0, 2]} for i in range(7)}
    network = gbsm.Network(JAMMED | {"nodes": nodes}, RATE)
    network.process(dict.fromkeys(nodes, np.ones(200)))
    links = accept(network, "get_state", node="n3")["links"]
    assert {own["rx"] for own in links.values() if own["sinr_db"] is not None} == {"n3"}
    # Its senders are 1, 2 and 3 steps away on each side, and power falls with the square.
    others = 1 + 2 / 4 + 2 / 9 + 10 ** (-links["n2>n3"]["received_snr_db"] / 10)
    assert links["n2>n3"]["sinr_db"] == pytest.approx(-10 * np.log10(others), abs=1e-3)
    assert "n9" in network.command({"cmd": "get_state", "node": "n9"})["error"]


def test_check_states_clock_offsets():
    keys = scenario(rx={"clock": {"carrier_offset": 200, "sample_offset_ppm": -2}})
    rows = summarize(gbsm.load_scenario(keys))
    assert rows["Clock of rx"] == "carrier +200 Hz, sample clock -2 ppm"
    assert "Clock of tx" not in rows
