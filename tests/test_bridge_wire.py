"""The bridge's side of ZMQ's wire protocol, against libzmq and against bytes written by hand."""

import contextlib
import itertools
import socket
import time

import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

import gbsm
from gbsm.bridge.wire import Closed, Wire
from support import error_db, scenario
from support.bridges import RATE

GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x01NULL" + bytes(48)
START = GREETING + b"\x04\x19\x05READY\x0bSocket-Type\0\0\0\x03REP"


def received(data, cuts, largest=70_000):
    """The messages in some bytes, which arrive in pieces."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        wire, messages = Wire(ours, "REQ", largest), []
        edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
        for start, stop in itertools.pairwise(edges):
            for first in range(start, stop, 4096):
                theirs.sendall(data[first : min(first + 4096, stop)])
                for _ in range(10):
                    messages += wire.receive()
    return messages


@given(
    st.lists(st.sampled_from([0, 1, 255, 256, 503, 9000, 70_000, 70_001]), min_size=1, max_size=4),
    st.lists(st.integers(0, 1000), max_size=12),
)
def test_messages_come_whole_however_the_bytes_are_cut(sizes, cuts):
    bodies = [np.random.default_rng(size).bytes(size) for size in sizes]
    data = START
    for body in bodies:
        size = (
            b"\0" + bytes([len(body)]) if len(body) < 256 else b"\2" + len(body).to_bytes(8, "big")
        )
        data += b"\1\2id\1\0" + size + body
    messages = received(data, cuts)
    assert [(each.envelope, each.size) for each in messages] == [([b"id", b""], n) for n in sizes]
    for message, body in zip(messages, bodies, strict=True):
        assert message.body is None if len(body) > 70_000 else message.body.tobytes() == body


@given(st.binary(max_size=80))
def test_any_bytes_are_messages_or_a_clean_end(data):
    with contextlib.suppress(Closed):
        assert sum(each.size for each in received(START + data, [])) <= len(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"GET / HTTP/1.1", "does not speak"),
        (GREETING.replace(b"NULL\0", b"CURVE"), "keys"),
        (GREETING + b"\0\1x", "before the handshake"),
        (START + 100 * b"\1\0", "more than one frame"),
        (START + b"\3" + (1 << 40).to_bytes(8, "big"), "more than one frame"),
    ],
)
def test_a_broken_protocol_is_named(data, cause):
    with pytest.raises(Closed, match=cause):
        received(data, [])


def test_a_radio_that_publishes_is_named(bench, caplog):
    bench.configure(scenario())
    bench.start("bridge")
    with zmq.Context() as context, context.socket(zmq.PUB) as publisher:
        publisher.linger = 0
        publisher.bind(bench.ports["base"]["tx"][0])
        bench.run(lambda: "it has a PUB socket there, and not REP" in caplog.text)


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_long_frames_heartbeats_and_numbered_requests(bench, tmp_path, transport):
    """A reply of 2.4 MB does not fit a socket's buffer, so it goes in several writes."""
    bench.configure(scenario(), sample_rate=(rate := 200 * RATE))
    tx, rx = bench.ports["base"]["tx"][0], bench.ports["ue1"]["rx"][0]
    if transport == "ipc":
        tx, rx = (f"ipc://{tmp_path}/{name}" for name in "ab")
    bench.edit(base={"tx": tx}, ues=[{"name": "ue", "rx": rx}])
    bench.start("bridge")
    x = np.exp(0.01j * np.arange(600_000)).astype(np.complex64)
    with (
        zmq.Context() as context,
        context.socket(zmq.REP) as sender,
        context.socket(zmq.REQ) as receiver,
    ):
        sender.linger = receiver.linger = 0
        receiver.req_correlate, receiver.heartbeat_ivl, receiver.heartbeat_timeout = True, 20, 300
        events = receiver.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        sender.bind(tx)
        receiver.connect(rx)
        bench.run(lambda: sender.poll(0))
        sender.recv()
        sender.send(x)
        parts = []
        for _ in range(2):
            receiver.send(b"\0")
            bench.run(lambda: receiver.poll(0))
            parts.append(np.frombuffer(receiver.recv(), np.complex64))
        until = time.monotonic() + 0.5
        bench.run(lambda: time.monotonic() > until)
        is_dropped = events.poll(0)
        events.close(0)
    assert not is_dropped
    assert error_db(np.concatenate(parts), gbsm.Channel(scenario(), rate).process(x)) < -90
