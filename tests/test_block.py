"""The channel block and the cell block, in real flowgraphs."""

import ast
import gc
import re
import subprocess
import sys

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, zeromq
from gnuradio import gbsm as gr_gbsm
from gnuradio.gbsm import _base

import gbsm
from support import (
    ROOT,
    WAVELENGTH,
    accept,
    error_db,
    free_addresses,
    frequency,
    noise,
    scenario,
    urban,
    wait_until,
)
from support.flowgraphs import run

ANY_PORT = "tcp://127.0.0.1:*"


def endless(block, rate=1e5):
    graph = gr.top_block()
    sink = blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c([1] * 100, True), blocks.throttle(8, rate), block, sink)
    return graph, sink


@pytest.mark.parametrize("own_gateway", [True, False])
@pytest.mark.parametrize(
    ("num_tx", "num_rx", "count"), [(1, 1, 1), (2, 3, 10_007), (3, 1, 100_000)]
)
def test_the_block_is_channel_process(num_tx, num_rx, count, own_gateway, monkeypatch):
    assert _base.gateway_is_known()
    if not own_gateway:
        monkeypatch.delattr(_base.SyncBlock, "handle_general_work")
        monkeypatch.delattr(_base.SyncBlock, "handle_forecast")
    description, x = urban(30, num_tx, num_rx), noise(num_tx, count)
    block = gr_gbsm.channel(description, 2e6, seed=3)
    assert isinstance(block, gr.sync_block) and block.control_address == ""
    assert error_db(run(block, x, num_rx)[0], gbsm.Channel(description, 2e6, 3).process(x)) < -90


def test_bypass_is_exact():
    block, x = (
        gr_gbsm.channel(urban(30, 2, 2), 1e6, commands=[{"cmd": "set_mix", "mix": 0}]),
        noise(2, 9000),
    )
    assert np.array_equal(run(block, x, 2)[0][:, block.latency :], x[:, : -block.latency])


def test_the_mean_gain_is_one():
    y, _ = run(gr_gbsm.channel(urban(60), 1e4), np.ones((1, 30_000)), 1)
    assert np.mean(np.abs(y) ** 2) == pytest.approx(1, abs=0.12)


def test_a_block_that_nobody_holds_survives_collection():
    def build():
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(blocks.vector_source_c([1] * 999), gr_gbsm.channel(scenario(), 1e6), sink)
        return graph, sink

    graph, sink = build()
    gc.collect()
    graph.run()
    assert len(sink.data()) == 999


def test_lock_unlock_stop_and_start_can_be_repeated():
    (address,) = free_addresses(1)
    block = gr_gbsm.channel(urban(), 1e5, control=address)
    with pytest.raises(OSError, match="already in use"):
        gr_gbsm.channel(urban(), 1e5, control=address)
    graph, _ = endless(block)
    for _ in range(3):
        graph.start()
        for _ in range(2):
            before = block.emulator.time
            wait_until(lambda before=before: block.emulator.time > before)
            with gbsm.Client(address, 30) as client:
                assert client.state()["time"] > before
            graph.lock()
            graph.unlock()
        graph.stop()
        graph.wait()
        gbsm.Server(dict, address).close()


def test_a_client_in_another_process_changes_the_doppler():
    description = scenario(rx={"position": [0, -5000, 0], "velocity": [0, -10, 0]})
    block = gr_gbsm.channel(description, 1e5, control=ANY_PORT)
    graph, sink = endless(block)
    graph.start()
    try:
        wait_until(lambda: block.emulator.time > 0.02)
        script = [sys.executable, ROOT / "examples/steer_with_pyzmq.py", block.control_address]
        applied_at = ast.literal_eval(subprocess.check_output(script, text=True).splitlines()[0])[
            "applied_at"
        ]
        wait_until(lambda: block.emulator.time > applied_at + 0.2)
    finally:
        graph.stop()
        graph.wait()
    doppler, change = frequency(np.array(sink.data()), 1e5), round(applied_at * 1e5)
    assert doppler[20:change] == pytest.approx(-10 / WAVELENGTH, abs=1)
    assert doppler[change:] == pytest.approx(30 / WAVELENGTH, abs=1)


def test_gnu_radios_zmq_message_blocks_drive_it_and_carry_telemetry():
    (address,) = free_addresses(1)
    block = gr_gbsm.channel(scenario(), 1e5, telemetry=ANY_PORT, telemetry_matrix=True)
    graph, _ = endless(block)
    source, replies, frames = (
        zeromq.pull_msg_source(address, 10, True),
        blocks.message_debug(),
        blocks.message_debug(),
    )
    graph.msg_connect(source, "out", block, "command")
    graph.msg_connect(block, "reply", replies, "store")
    graph.msg_connect(block, "telemetry", frames, "store")
    good = pmt.dict_add(
        pmt.to_pmt({"cmd": "set_velocity", "node": "rx"}),
        pmt.intern("velocity"),
        pmt.init_f32vector(3, [4, 0, 0]),
    )
    graph.start()
    try:
        with (
            zmq.Context.instance().socket(zmq.PUSH) as socket,
            gbsm.Subscriber(block.telemetry_address, 30) as published,
        ):
            socket.connect(address)
            for message in (
                pmt.from_long(3),
                pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [1])),
                pmt.to_pmt({"cmd": "x"}),
                good,
            ):
                socket.send(pmt.serialize_str(message))
            wait_until(lambda: replies.num_messages() == 4 and frames.num_messages())
            frame = next(frame for frame in published if frame["dopplers"] == pytest.approx([-40]))
    finally:
        graph.stop()
        graph.wait()
    assert [pmt.to_python(replies.get_message(i))["ok"] for i in range(4)] == [
        False,
        False,
        False,
        True,
    ]
    assert np.shape(frame["matrix"]["real"]) == (1, 1, 1)
    assert pmt.to_python(frames.get_message(0))["nodes"]["rx"]["position"] == [200, 0, 0]


def test_setters_steer_and_a_bad_value_is_ignored(caplog):
    block = gr_gbsm.channel(gr_gbsm.simple_scenario(speed=0) | {"gain_db": 3}, 1e5, gain_db=-1)
    assert accept(block, "get_state")["gain_db"] == 2
    block.set_speed(5, 180)
    block.set_heading(-90)
    block.set_speed(-1)
    block.set_gain(-13)
    block.set_snr(20)
    block.set_mix(1)
    state = accept(block, "get_state")
    assert state["nodes"]["rx"]["velocity"] == pytest.approx([0, -5, 0])
    assert (state["gain_db"], state["noise_power"]) == (-10, pytest.approx(1e-3))
    assert "speed: -1 m/s is below" in caplog.text


@pytest.mark.parametrize(
    ("noise_keys", "keys", "expected"),
    [
        ({"snr_db": 30, "input_power": 0.01}, {}, 1e-5),
        ({"snr_db": 30}, {"input_power": 0.01}, 1e-5),
        (None, {"snr_db": 20, "input_power": 0.01, "gain_db": -10}, 1e-5),
        (None, {"input_power": 0.01}, 0),
    ],
)
def test_the_snr_slider_keeps_the_input_power(noise_keys, keys, expected):
    block = gr_gbsm.channel(scenario(noise=noise_keys), 1e5, **keys)
    assert accept(block, "get_state")["noise_power"] == pytest.approx(expected)
    block.set_snr(10)
    gain = 10 ** (keys.get("gain_db", 0) / 10)
    assert accept(block, "get_state")["noise_power"] == pytest.approx(1e-3 * gain)


def test_it_warns_once_of_load_clipping_and_samples_that_are_not_finite(caplog, monkeypatch):
    monkeypatch.setattr(gbsm.Channel, "load", 1.5)
    x = np.full((1, 35_000), 2, np.complex64)
    x[0, 7] = np.nan
    block = gr_gbsm.channel(scenario(), 1e4)
    run(block, x, 1)
    assert (block.load(), block.clipped_samples(), block.non_finite_samples()) == (
        1.5,
        35_000 - 16,
        1,
    )
    assert [
        sum(words in message for message in caplog.messages)
        for words in ("cannot keep up", "clip a DAC", "not finite")
    ] == [1, 1, 1]
    lowered = gr_gbsm.channel(scenario(), 1e4, headroom_db=7)
    run(lowered, x, 1)
    assert lowered.clipped_samples() == 0


def test_a_failure_ends_the_flowgraph_and_does_not_hang_it(caplog, monkeypatch):
    monkeypatch.setattr(gbsm.Channel, "process", lambda *_: 1 / 0)
    assert run(gr_gbsm.channel(scenario(), 1e6), noise(1, 50_000), 1)[0].size == 0
    assert "ZeroDivisionError" in caplog.text


def test_the_cell_block_is_cell():
    description, ues = (
        urban(30, 2, 1),
        {"a": {}, "b": {"position": [9, 90, 1.5], "array": {"elements": 2}}},
    )
    cell, x = gbsm.Cell(description, ues, 1e6, 5), noise(3, 9000)
    assert gr_gbsm.ports(description, ues=ues) == (2, 3) and gr_gbsm.ports(
        "missing.yaml", (4, 5)
    ) == (4, 5)
    down, _ = run(gr_gbsm.cell(description, ues, 1e6, "downlink", 5), x[:2], 3)
    up, _ = run(gr_gbsm.cell(description, ues, 1e6, "uplink", 5), x, 2)
    assert error_db(down, np.vstack(list(cell.downlink(x[:2]).values()))) < -90
    assert error_db(up, cell.uplink({"a": x[:1], "b": x[1:]})) < -90


def test_the_demo(tmp_path):
    command = [
        sys.executable,
        ROOT / "examples/demo.py",
        "--seconds",
        "0.2",
        "--picture",
        tmp_path / "demo.png",
    ]
    out = subprocess.check_output(command, text=True)
    sent, received = (int(re.search(rf"{word}: +(\d+)", out)[1]) for word in ("sent", "received"))
    assert sent == 556 and received > sent / 2 and "MS/s" in out
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
