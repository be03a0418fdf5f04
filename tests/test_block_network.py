"""The network block, in real flowgraphs."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import gbsm as gr_gbsm

import gbsm
from support import accept, error_db, noise
from support.flowgraphs import run, tag, uhd_time

RATE = 1e6
METRES_A_SAMPLE = 299_792_458 / RATE

CITY = {
    "carrier_frequency": 2e9,
    "environment": "3gpp/umi-nlos",
    "noise": {"snr_db": 20},
    "nodes": {
        "mast": {"role": "base", "position": [0, 0, 10], "array": {"elements": 2}},
        "car": {"position": [90, 0, 1.5], "velocity": [0, 20, 0]},
        "bus": {"position": [0, 70, 2], "velocity": [9, 0, 0]},
    },
}
# The middle node is 2 samples from the left one and 5 from the right. Those two have no link.
ROW = {
    "carrier_frequency": 1e9,
    "environment": "free-space",
    "delay": "absolute",
    "nodes": {
        name: {"position": [samples * METRES_A_SAMPLE, 0, 2]}
        for name, samples in (("left", -2), ("middle", 0), ("right", 5))
    },
    "links": [["left", "middle"], ["middle", "right"]],
}


def test_the_block_is_network_process():
    x = noise(4, 9001)
    expected = gbsm.Network(CITY, RATE, 3).process({"mast": x[:2], "car": x[2], "bus": x[3]})
    y, _ = run(gr_gbsm.network(CITY, RATE, 3), x, 4)
    assert error_db(y, np.vstack(list(expected.values()))) < -90
    assert gr_gbsm.ports(CITY) == (4, 4)


def test_senders_and_receivers_choose_the_ports_and_their_order():
    x = noise(3, 3000)
    expected = gbsm.Network(CITY, RATE).process({"bus": x[0], "mast": x[1:]})
    block = gr_gbsm.network(CITY, RATE, senders="bus, mast", receivers=["car", "mast"])
    assert error_db(run(block, x, 3)[0], np.vstack([expected["car"], expected["mast"]])) < -90
    assert (block.input("mast", 1), block.output("mast")) == ((block, 2), (block, 1))
    with pytest.raises(ValueError, match="not among the senders, which are bus, mast"):
        block.input("car")
    with pytest.raises(ValueError, match="antennas 0 to 1"):
        block.output("mast", 2)


def test_two_blocks_make_a_relay():
    first = gr_gbsm.network(ROW, RATE, senders="left", receivers="middle")
    second = gr_gbsm.network(ROW, RATE, senders="middle", receivers="right")
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c([1] + [0] * 99), first, second, sink)
    graph.run()
    assert abs(sink.data()[15 + 2 + 15 + 5]) == pytest.approx(1, abs=0.01)


def test_a_tag_goes_with_its_signal_to_the_nodes_that_hear_it():
    x = np.zeros((3, 400), np.complex64)
    x[0, 10] = x[1, 100] = x[2, 200] = 1
    common = tag(300, "all", 0)
    tags = {port: [tag(at, "own", port), common] for port, at in enumerate((10, 100, 200))}
    y, found = run(gr_gbsm.network(ROW, RATE), x, 3, tags)
    assert found == [
        [(117, "own", 1), (317, "all", 0)],
        [(27, "own", 0), (220, "own", 2), (317, "all", 0)],
        [(120, "own", 1), (320, "all", 0)],
    ]
    assert [np.flatnonzero(abs(row) > 0.5).tolist() for row in y] == [[117], [27, 220], [120]]


def test_a_radios_time_reaches_every_output_of_a_relay():
    block = gr_gbsm.network(ROW, RATE, relay_delay=0.01)
    tags = {0: [tag(0, "rx_time", uhd_time(0))], 1: [], 2: []}
    _, found = run(block, noise(3, 100), 3, tags)
    assert [[key for _, key, _ in own] for own in found] == [["tx_sob", "tx_time"]] * 3


def test_a_gap_and_commands_are_logged_and_replayed(tmp_path):
    x, log = noise(2, 6000), tmp_path / "run.jsonl"
    keys = {"senders": "mast", "receivers": "car", "speeds": {"car": 5}, "gain_db": -3}
    commands = [{"cmd": "set_tx_gain", "node": "mast", "gain_db": -9, "at": 0.1}]
    block = gr_gbsm.network(CITY, RATE, log=log, commands=commands, **keys)
    stamps = [tag(0, "rx_time", uhd_time(0)), tag(2000, "rx_time", uhd_time(0.5))]
    y, _ = run(block, x, 1, stamps)
    assert block.emulator.time == pytest.approx(0.504)
    assert accept(block, "get_state")["nodes"]["car"]["position"][1] == pytest.approx(5 * 0.504)
    assert error_db(run(gr_gbsm.network(CITY, RATE, replay=log, **keys), x, 1)[0], y) < -90


def test_setters_steer_and_a_slider_leaves_other_nodes_alone(caplog):
    block = gr_gbsm.network(CITY, RATE, speeds={"car": 5, "bus": 6})
    block.set_speed(30, node="bus")
    block.set_heading(180, node="bus")
    block.set_tx_gain(-4, node="mast")
    block.set_nodes({"car": 8, "bus": 6})
    block.set_nodes({"van": 1})
    block.set_link("car>bus")
    nodes = accept(block, "get_state")["nodes"]
    assert nodes["car"]["velocity"] == pytest.approx([0, 8, 0])
    assert nodes["bus"]["velocity"] == pytest.approx([-30, 0, 0])
    assert nodes["mast"]["tx_gain_db"] == -4
    assert "'van' is not known" in caplog.text and "bus does not hear car" in caplog.text


def test_the_input_power_keeps_each_nodes_own_noise():
    nodes = {
        "a": {"role": "base", "noise": {"snr_db": 10}},
        "b": {"noise": {"snr_db": 30}},
        "c": {},
    }
    block = gr_gbsm.network("awgn", RATE, nodes=nodes, input_power=0.01)
    state = accept(block, "get_state")["nodes"]
    assert [state[name]["noise_power"] for name in nodes] == pytest.approx([1e-3, 1e-5, 0])


@pytest.mark.parametrize(("link", "shown"), [("", ["right", "middle"]), ("middle>left", None)])
def test_telemetry_has_the_chosen_link(link, shown):
    block = gr_gbsm.network(ROW, RATE, senders="right", receivers="left middle", link=link)
    graph, frames = gr.top_block(), blocks.message_debug()
    graph.connect(blocks.vector_source_c([1] * 10), block)
    for node in "left", "middle":
        graph.connect(block.output(node), blocks.null_sink(8))
    graph.msg_connect(block, "telemetry", frames, "store")
    expected = []
    block.emulator.watch(expected.append)
    graph.run()
    frame = pmt.to_python(frames.get_message(0))
    assert frame == expected[0] and frame["link"] == (shown or link.split(">"))


def test_a_frame_on_the_message_port_is_what_gnu_radio_would_make_of_it():
    block, expected = gr_gbsm.network(CITY, RATE, senders="car", receivers="mast"), []
    graph, frames = gr.top_block(), blocks.message_debug()
    graph.connect(blocks.vector_source_c([1] * 10), block)
    for antenna in 0, 1:
        graph.connect(block.output("mast", antenna), blocks.null_sink(8))
    graph.msg_connect(block, "telemetry", frames, "store")
    block.emulator.watch(expected.append)
    graph.run()
    assert len(expected[0]["bounces"]) > 5
    assert pmt.equal(frames.get_message(0), pmt.to_pmt(expected[0]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"senders": "left", "receivers": "right"}, r"no receiver \(right\) hears any sender"),
        ({"senders": 3}, "senders: expected nodes' names"),
        ({"link": "left"}, "link: expected a sender and a receiver"),
        ({"link": "left>middle", "receivers": "left"}, "middle is not among the receivers"),
    ],
)
def test_a_mistake_names_its_cause(keys, words):
    with pytest.raises(ValueError, match=words):
        gr_gbsm.network(ROW, RATE, **keys)


def test_the_other_blocks_name_this_one():
    with pytest.raises(gbsm.ScenarioError, match="use the GBSM Network block"):
        gr_gbsm.channel(ROW, RATE)
    with pytest.raises(gbsm.ScenarioError, match="use the GBSM Network block"):
        gr_gbsm.cell(ROW, {"a": {}}, RATE)
