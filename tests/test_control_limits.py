"""The limits on the clients of the control port and the telemetry port, over real sockets."""

import socket
import time

import pytest
import zmq

import gbsm
from gbsm.common import limits
from gbsm.control.security import create_keys, secure_client
from support import wait_until


@pytest.fixture(params=["plain", "curve"])
def port(request, tmp_path):
    """A server that echoes, and a function that connects a ZMQ socket to it."""
    keys = tmp_path if request.param == "curve" else None
    if keys:
        create_keys(keys)
    context, heard = zmq.Context(), []

    def connect(kind, **options):
        client = context.socket(kind)
        for name, value in ({"linger": 0, "rcvtimeo": 20_000} | options).items():
            setattr(client, name, value)
        if keys:
            secure_client(client, keys)
        client.connect(server.control)
        clients.append(client)
        return client

    clients = []
    with gbsm.Server(
        lambda each: heard.append(each) or each, "tcp://127.0.0.1:*", keys=keys
    ) as server:
        connect.heard = heard
        yield connect
    context.destroy(0)


def echoes(client):
    client.send_json({"ok": True})
    return client.recv_json() == {"ok": True}


@pytest.mark.parametrize(
    "parts",
    [[b"x"] * (3 * limits.MESSAGE_PARTS), [bytes(limits.REQUEST_BYTES)] * 9],
    ids=["parts", "bytes"],
)
def test_a_client_whose_message_is_too_large_is_dropped(port, caplog, parts):
    port(zmq.REQ).send_multipart(parts)
    wait_until(lambda: "was dropped" in caplog.text)
    assert echoes(port(zmq.REQ))


def test_a_message_that_never_ends_is_not_read_in():
    """ZMQ's own clients hold a message back until it is whole, so this one writes the bytes."""
    greeting = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
    ready = b"\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
    part, sent = b"\x03" + (1 << 16).to_bytes(8, "big") + bytes(1 << 16), 0
    with gbsm.Server(dict, "tcp://127.0.0.1:*") as server:
        address = "127.0.0.1", int(server.control.rpartition(":")[2])
        with socket.create_connection(address, 20) as client, pytest.raises(ConnectionError):
            client.sendall(greeting + bytes([4, len(ready)]) + ready)
            client.makefile("rb").read(len(greeting) + 2)  # until the server's own READY
            while sent < 64 * limits.MESSAGE_BYTES:
                client.sendall(part)
                sent += len(part)
    assert limits.MESSAGE_BYTES <= sent < 8 * limits.MESSAGE_BYTES  # the rest lay in TCP's buffers


def test_a_client_may_send_far_more_than_one_message_may_hold_and_read_nothing(port):
    client, count = port(zmq.DEALER, sndhwm=0, linger=20_000), 2 * limits.MESSAGE_PARTS
    for number in range(count):
        client.send_multipart([b"", b" " * 5000 + str(number).encode()])
    wait_until(lambda: len(port.heard) == count)
    assert port.heard == list(range(count))


def test_a_request_is_carried_out_though_its_client_has_left(port):
    client = port(zmq.REQ)
    assert echoes(client)
    client.send(b"7")
    client.close(20_000)
    assert wait_until(lambda: port.heard[1:]) == [7]


def test_heartbeats_do_not_count_as_parts(port, monkeypatch, caplog):
    monkeypatch.setattr(limits, "MESSAGE_PARTS", 20)
    monkeypatch.setattr("gbsm.control.connection._PATIENCE", 0.0)
    client = port(zmq.REQ, heartbeat_ivl=10, heartbeat_timeout=20_000)
    assert echoes(client)
    time.sleep(0.6)
    assert echoes(client) and not caplog.text


def test_clients_past_the_limit_wait_for_a_place(port, caplog):
    served = [port(zmq.REQ) for _ in range(limits.CONTROL_CLIENTS)]
    assert all(map(echoes, served))
    (late := port(zmq.REQ)).send(b"1")
    assert not late.poll(200) and "which is its limit" in caplog.text and echoes(served[0])
    served[5].close()
    assert late.recv() == b"1"


def hears(subscriber, server, seconds=20):
    """Publish until a frame arrives, since those before a subscription takes effect are lost."""
    for _ in range(round(100 * seconds)):
        server.publish({"time": 1})
        if subscriber.poll(10):
            return subscriber.recv_json() == {"time": 1}
    return False


@pytest.fixture
def telemetry():
    """A server, and a function that subscribes a new socket to some topics on it."""
    context, subscribers = zmq.Context(), []

    def subscribe(*topics):
        subscribers.append(subscriber := context.socket(zmq.SUB))
        for topic in topics:
            subscriber.subscribe(topic)
        subscriber.connect(server.telemetry)
        return subscriber

    with gbsm.Server(dict, telemetry="tcp://127.0.0.1:*") as server:
        yield server, subscribe
    context.destroy(0)


def test_subscribers_past_the_limit_wait_for_a_place(telemetry, caplog):
    server, subscribe = telemetry
    served = [subscribe("") for _ in range(limits.CONTROL_CLIENTS)]
    assert all(hears(each, server) for each in served)
    late = subscribe("")
    assert not hears(late, server, 0.3) and "the telemetry port has 64 clients" in caplog.text
    served[5].close(0)
    assert hears(late, server)


def test_a_subscriber_with_too_many_topics_is_dropped(telemetry, caplog):
    server, subscribe = telemetry
    other = subscribe('{"time"')
    subscribe(*map(str, range(limits.TOPICS + 1)))
    wait_until(lambda: "more than 16 subscriptions" in caplog.text)
    assert hears(other, server)


def test_what_is_not_zmq_is_dropped_and_an_ipc_address_works(tmp_path):
    with gbsm.Server(lambda _: {"ok": True}, f"ipc://{tmp_path}/c") as server:
        with socket.socket(socket.AF_UNIX) as stranger:
            stranger.settimeout(20)
            stranger.connect(f"{tmp_path}/c")
            stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
            assert len(stranger.makefile("rb").read()) <= 10
        with gbsm.Client(server.control, 20) as client:
            assert client.state() == {"ok": True}


def test_heartbeats_are_answered_while_a_command_takes_long():
    def slow(request):
        time.sleep(1)
        return request

    with (
        gbsm.Server(slow, "tcp://127.0.0.1:*") as server,
        zmq.Context() as context,
        context.socket(zmq.REQ) as client,
    ):
        client.linger, client.rcvtimeo = 0, 10_000
        client.heartbeat_ivl, client.heartbeat_timeout = 50, 700
        client.connect(server.control)
        assert echoes(client)


def test_a_long_temporary_folder_does_not_matter(tmp_path, monkeypatch):
    (folder := tmp_path / (120 * "x")).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    with (
        gbsm.Server(dict, "tcp://127.0.0.1:*") as server,
        gbsm.Client(server.control, 20) as client,
    ):
        assert client.request({"a": 1}) == {"a": 1}
