"""The control and telemetry ports, the client and `gbsm ctl`, over real sockets."""

import contextlib
import json
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zmq

import gbsm
from gbsm.common import limits
from gbsm.control.playback import play_waypoints
from gbsm.control.security import bind
from support import ROOT, accept, error_db, free_addresses, noise, scenario, tone, urban

ANY_PORT = "tcp://127.0.0.1:*"


@pytest.fixture
def served():
    channel = gbsm.Channel(urban(), 1e5)
    with gbsm.Server(channel.command, ANY_PORT, ANY_PORT) as server:
        channel.watch(server.publish, 100)
        yield channel, server


@pytest.fixture
def connect():
    context, sockets = zmq.Context(), []

    def open_socket(kind, address):
        sockets.append(socket := context.socket(kind))
        socket.linger, socket.rcvtimeo = 0, 20_000
        socket.connect(address)
        return socket

    yield open_socket
    context.destroy(0)


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([b"{"], "not valid JSON"),
        ([b""], "not valid JSON"),
        ([b"\xff\xfe\x00"], "not valid JSON"),
        ([b"\x80\x04N."], "not valid JSON"),
        ([b'"get_state"'], "expected an object"),
        ([b'{"cmd": "set_gain", "gain_db": NaN}'], "finite"),
        ([b'{"cmd": "set_gain", "gain_db": 1, "gain_db": 2}'], "twice"),
        ([b"[" * 200_000], "nests deeper"),
        ([b'{"cmd": "set_gain", "gain_db": ' + b"[" * 800 + b"]" * 800 + b"}"], "gain_db"),
        ([b" " * (limits.REQUEST_BYTES + 1)], "larger than the limit"),
        ([b'{"cmd": "get_state"}', b"more"], "one frame"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_gets_an_error_and_the_port_lives_on(served, connect, frames, message):
    socket = connect(zmq.REQ, served[1].control)
    socket.send_multipart(frames)
    reply = socket.recv_json()
    assert reply["ok"] is False and message in reply["error"]
    socket.send_json({"cmd": "get_state"})
    assert socket.recv_json()["time"] == 0


def test_clients_that_misbehave_leave_the_stream_unchanged(served, connect):
    channel, server = served
    deaf = connect(zmq.SUB, server.telemetry)
    deaf.subscribe(b"")
    accept(channel, "set_telemetry", rate=1000, matrix=True)
    flood = connect(zmq.DEALER, server.control)
    flood.sndhwm = 0
    for _ in range(1000):
        flood.send_multipart([b"", b'{"cmd": "get_state"}'])
        flood.send(b"junk")
    connect(zmq.REQ, server.control).send(b" " * (5 * limits.REQUEST_BYTES))
    dying = connect(zmq.REQ, server.control)
    dying.send_json({"cmd": "get_state"})
    dying.close(100)

    x = noise(1, 50_000)
    assert error_db(channel.process(x), gbsm.Channel(urban(), 1e5).process(x)) < -110
    with gbsm.Client(server.control, 30) as client:
        assert client.state()["time"] == 0.5


def test_many_clients_steer_a_running_stream_which_then_replays(tmp_path):
    channel = gbsm.Channel(urban(), 1e5, log=tmp_path / "log")

    def steer(number):
        with gbsm.Client(server.control, 30) as client:
            for step in range(5):
                before = client.state()["time"]
                applied_at = client.command("set_velocity", node="rx", velocity=[number, step, 0])[
                    "applied_at"
                ]
                assert before <= applied_at <= client.state()["time"] + 0.01

    with gbsm.Server(channel.command, ANY_PORT) as server, ThreadPoolExecutor(8) as pool:
        clients, parts = [pool.submit(steer, number) for number in range(8)], []
        while not all(client.done() for client in clients):
            parts.append(tone(channel, 0.013))
        for client in clients:
            client.result()
    y = np.concatenate([*parts, tone(channel, 0.05)])
    assert len((tmp_path / "log").read_text().splitlines()) == 41
    assert (
        error_db(gbsm.Channel(urban(), 1e5, replay=tmp_path / "log").process(np.ones(len(y))), y)
        < -90
    )


def test_a_port_in_use_is_an_error_and_closing_frees_it():
    control, telemetry = free_addresses(2)
    with (
        gbsm.Server(dict, control),
        pytest.raises(OSError, match=f"control port at {control}: Address already in use"),
    ):
        gbsm.Server(dict, control, telemetry)
    with (
        gbsm.Server(lambda _: {"ok": True}, control, telemetry),
        gbsm.Client(control, 30) as client,
    ):
        assert client.state() == {"ok": True}


def test_the_client_times_out_and_recovers_across_a_restart():
    (address,) = free_addresses(1)
    with gbsm.Client(address) as client:
        for number in range(2):
            client.timeout = 0.05
            with pytest.raises(TimeoutError, match=address):
                client.state()
            client.timeout = 30
            with gbsm.Server(gbsm.Channel(scenario(), 1e4 + number).command, address):
                assert client.state()["sample_rate"] == 1e4 + number
                with pytest.raises(gbsm.CommandError, match="gain_db"):
                    client.command("set_gain")


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "eth0", "127.0.0.1.example"])
def test_an_address_beyond_loopback_needs_keys_or_an_opt_out(host, monkeypatch):
    def on_loopback(socket, address, purpose):
        return bind(socket, ANY_PORT, purpose)

    monkeypatch.setattr("gbsm.control.listening.bind", on_loopback)
    for ports in ({"control": f"tcp://{host}:*"}, {"telemetry": f"tcp://{host}:5556"}):
        with pytest.raises(ValueError, match="other machines"):
            gbsm.Server(dict, **ports)
        gbsm.Server(dict, insecure=True, **ports).close()


def test_curve_admits_only_the_holders_of_the_keys(tmp_path, cli):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    assert [cli("ctl", "keys", folder)[0] for folder in (ours, theirs, ours)] == [0, 0, 2]
    assert stat.S_IMODE((ours / "server.key_secret").stat().st_mode) == 0o600
    (theirs / "server.key").write_text((ours / "server.key").read_text())
    heard = []
    with gbsm.Server(
        lambda request: heard.append(request) or {"ok": True}, ANY_PORT, keys=ours
    ) as server:
        for keys in (None, theirs):
            with gbsm.Client(server.control, 0.3, keys) as client, pytest.raises(TimeoutError):
                client.state()
        with gbsm.Client(server.control, 30, ours) as client:
            assert client.state()["ok"]
    assert len(heard) == 1


def test_ctl_sends_a_command(served, cli, tmp_path):
    channel, server = served
    assert cli(
        "ctl",
        "send",
        "set_velocity",
        "node=rx",
        "velocity=[36 km/h,0,0]",
        "at=0",
        "-a",
        server.control,
    )[:2] == (0, '{"ok": true, "applied_at": 0.0}\n')
    status, out, _ = cli("ctl", "send", '{"cmd": "get_state"}', "-a", server.control)
    assert (status, json.loads(out)["nodes"]["rx"]["velocity"]) == (0, [10, 0, 0])
    assert cli("ctl", "send", "set_gain", "-a", server.control)[0] == 1
    assert (
        cli(
            "ctl",
            "send",
            "load_scenario",
            f"scenario={ROOT}/examples/city.yaml",
            "-a",
            server.control,
        )[0]
        == 0
    )
    assert accept(channel, "get_state")["carrier_frequency"] == 2.68e9
    status, _, err = cli(
        "ctl", "send", "get_state", "-a", free_addresses(1)[0], "--timeout", "50 ms"
    )
    assert status == 2 and "no reply from" in err


def test_ctl_watches_telemetry(served, cli):
    channel, server = served
    done = threading.Event()

    def stream():
        while not done.wait(0.005):
            tone(channel, 0.01)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(stream)
        try:
            lines = cli("ctl", "watch", "-a", server.telemetry, "--count", 2)[1].splitlines()
            frame = json.loads(
                cli("ctl", "watch", "-a", server.telemetry, "--count", 1, "--json")[1]
            )
        finally:
            done.set()
    assert len(lines) == 2 and "clusters" in lines[0]
    assert len(frame["delays"]) >= frame["cluster_count"] > 5


def test_ctl_plays_a_trajectory_file(served, cli):
    channel, server = served
    channel.advance(1)
    assert cli("ctl", "play", ROOT / "examples/route.csv", "-a", server.control)[0] == 0
    channel.advance(15)
    assert accept(channel, "get_state")["nodes"]["rx"]["position"] == pytest.approx(
        [150, 42.5, 1.5]
    )


def test_a_long_route_is_played_in_parts_with_no_jump():
    channel = gbsm.Channel(scenario(), 1e4)
    route = [{"time": 0.013 * i, "position": [200, 0.13 * i, 0]} for i in range(2500)]
    with (
        gbsm.Server(channel.command, ANY_PORT) as server,
        gbsm.Client(server.control, 30) as client,
    ):
        assert play_waypoints(client, "rx", route) == pytest.approx((0, 0.013 * 2499))
    for time in (12.99, 13.0, 13.02, 25.99, 26.0, 32):
        channel.advance(time - channel.time)
        state = accept(channel, "get_state")["nodes"]["rx"]
        assert (state["position"][1], state["velocity"][1]) == pytest.approx((10 * time, 10))
    assert channel.paths().ids.tolist() == [0]


@pytest.mark.parametrize(
    ("script", "velocity"), [("steer_with_pyzmq.py", [0, 30, 0]), ("drive_a_block.py", [0, 12, 0])]
)
def test_the_example_scripts(served, script, velocity):
    channel, server = served
    subprocess.run(
        [sys.executable, ROOT / "examples" / script, server.control],
        check=True,
        capture_output=True,
    )
    channel.advance(9)
    assert accept(channel, "get_state")["nodes"]["rx"]["velocity"] == pytest.approx(velocity)


def test_telemetry_takes_a_multicast_address(monkeypatch):
    """The socket is bound on loopback instead, so that the test sends nothing to a network."""
    group, asked = "epgm://eth0;239.192.1.1:5556", []

    def on_loopback(socket, address, purpose):
        asked.append((socket.type, address))
        return bind(socket, ANY_PORT, purpose)

    monkeypatch.setattr("gbsm.control.telemetry_port.bind", on_loopback)
    with (
        gbsm.Server(dict, telemetry=group, insecure=True) as server,
        gbsm.Subscriber(server.telemetry, 0.1) as frames,
    ):
        for _ in range(300):  # until the subscription has arrived
            server.publish({"time": 1})
            with contextlib.suppress(TimeoutError):
                frame = frames.receive()
                break
    assert asked == [(zmq.PUB, group)] and frame == {"time": 1}
