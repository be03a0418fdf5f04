"""The bridge, between stand-in radios and GNU Radio's ZMQ blocks, over real sockets."""

import io
import itertools
import json
import signal
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest
from gnuradio import blocks, gr, zeromq

import gbsm
from gbsm.bridge.config import load_config
from gbsm.bridge.status import StatusLine
from gbsm.common import limits
from support import ROOT, error_db, free_addresses, noise, scenario, urban, wait_until
from support.bridges import COUNT, LATENCY, RATE


@pytest.mark.parametrize(("antennas", "ues"), [(1, 1), (2, 1), (2, 3)])
def test_the_output_is_channel_process(bench, antennas, ues):
    description = urban(30, antennas, antennas)
    places = {f"ue{i}": {"position": [80 + 50 * i, 40, 1.5]} for i in range(ues)}
    bench.configure(description, places, seed=4)
    bench.start("bridge")
    base = bench.start("base", sizes=(1920, 5, 3333))
    for name in places:
        bench.start(name)
    bench.finish()
    for i, (name, place) in enumerate(places.items()):
        channel = gbsm.Channel(description | {"rx": description["rx"] | place}, RATE, 4 + i)
        assert error_db(bench.radios[name].samples, channel.process(base.signal)) < -90
    cell = gbsm.Cell(description, places, RATE, 4)
    assert (
        error_db(base.samples, cell.uplink({name: bench.radios[name].signal for name in places}))
        < -90
    )
    assert len({tuple(map(len, parts)) for parts in base.received}) == 1
    assert max(map(len, base.received[0])) <= RATE / 1000


@pytest.mark.parametrize(
    "order", list(itertools.permutations(["bridge", "base", "ue1"])), ids="-".join
)
def test_every_start_order_works(bench, order):
    bench.configure(urban())
    for name in order:
        bench.start(name)
        bench.idle()
    bench.finish()
    assert (
        error_db(
            bench.radios["ue1"].samples,
            gbsm.Channel(urban(), RATE).process(bench.radios["base"].signal),
        )
        < -90
    )


def test_a_wrong_port_is_named_within_two_seconds(bench):
    bench.configure(urban())
    expected, bench.ports["ue1"]["tx"] = bench.ports["ue1"]["tx"][0], free_addresses(1)
    bridge, out = bench.start("bridge"), io.StringIO()
    bench.start("base")
    bench.start("ue1")
    bench.run(lambda: len(bridge.awaited(False)) == 1)
    status = StatusLine(bridge, out, 100.0)
    status.update(101.0, False)
    assert out.getvalue() == f"waiting for ue1 tx at {expected} (not connected)\n"
    status.update(106.0, False)
    assert "channel time" in out.getvalue() and "x real time" in out.getvalue()


def aligned(old, new):
    """In free space at a whole number of wavelengths: where, in the time of a radio that has been
    there, a new one's received stream starts and where its sent one does."""
    received_from = int(np.argmin(np.abs(old.signal[0] - new.samples[0, LATENCY + 100]))) - 100
    arrival = int(np.argmin(np.abs(old.samples[0] - new.signal[0, 9000])))
    assert error_db(old.samples[0, arrival:][:3000], new.signal[0, 9000:12_000]) < -80
    return received_from, arrival - 9000 - LATENCY


@pytest.mark.parametrize("victim", ["ue1", "base"])
def test_a_killed_peer_is_named_and_rejoins_in_step(bench, victim):
    bench.configure(scenario())
    bridge = bench.start("bridge")
    bench.start("base", 200_000)
    ue = bench.start("ue1", 200_000, ahead=3000)
    bench.run(lambda: ue.count > 9000)
    bench.kill(victim)
    bench.run(lambda: len(bridge.awaited(False)) == 2)
    assert all(line.startswith(victim) for line in bridge.awaited(True))
    bench.idle()
    again = bench.start(victim, 150_000)
    again.signal = again.signal * 1j
    bench.run(lambda: again.count > 40_000)
    (stayed,) = (radio for radio in bench.radios.values() if radio is not again)
    received_from, sent_from = aligned(stayed, again)
    assert received_from == sent_from > 0


def test_a_silent_ue_may_join_and_leave(bench):
    bench.configure(scenario(), absent="silent")
    bridge, base = bench.start("bridge"), bench.start("base", 3_000_000)
    bench.run(lambda: base.count > 5000)
    assert bridge.silent == ["ue1"] and not base.samples.any()
    ue = bench.start("ue1", 1_000_000)
    bench.run(lambda: ue.count > 20_000)
    down, up = aligned(base, ue)
    assert down == up >= 5000 and not bridge.silent
    bench.kill("ue1")
    left = base.count
    bench.run(lambda: base.count > left + 30_000)
    assert not base.samples[:, -5000:].any()


def test_a_bad_frame_is_reported_and_the_bridge_goes_on(bench, caplog):
    bench.configure(urban())
    bench.start("bridge")
    base, ue = bench.start("base"), bench.start("ue1")
    base.frames = [b"12345", bytes(8 * limits.FRAME_SAMPLES + 8), b""]
    bench.finish()
    assert (
        "base tx" in caplog.text and "5 bytes" in caplog.text and "above the limit" in caplog.text
    )
    assert error_db(ue.samples, gbsm.Channel(urban(), RATE).process(base.signal)) < -90


def test_it_talks_to_gnu_radios_zmq_blocks(bench):
    tx, rx = free_addresses(2)
    bench.configure(urban(), base={"tx": tx})
    bench.path.write_text(
        json.dumps(bench.config | {"ues": [{"name": "ue", "rx": rx}], "sample_rate": 23.04e6})
    )
    bench.start("bridge")
    graph, sink, x = gr.top_block(), blocks.vector_sink_c(), noise(1, 50_000)
    graph.connect(blocks.vector_source_c(x[0].tolist(), True), zeromq.rep_sink(8, 1, tx, 10))
    graph.connect(zeromq.req_source(8, 1, rx, 10), head := blocks.head(8, 50_000), sink)
    graph.start()
    try:
        bench.run(lambda: sink.nitems_read(0) == 50_000)
    finally:
        graph.stop()
        graph.wait()
    assert head.nitems_written(0) == 50_000
    assert error_db(np.array([sink.data()]), gbsm.Channel(urban(), 23.04e6).process(x)) < -90


def test_the_command_is_steered_logged_and_stopped_by_ctrl_c(bench):
    control, telemetry = free_addresses(2)
    bench.configure(
        urban(), control=control, telemetry=telemetry, telemetry_rate=1000, log="run.log"
    )
    command = [sys.executable, "-m", "gbsm", "bridge", bench.path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            with gbsm.Subscriber(telemetry, 30) as frames, gbsm.Client(control, 30) as client:
                client.command("set_velocity", node="ue1", velocity=[-80, 0, 0], at=0.005)
                wait_until(lambda: "waiting for base tx" in process.stderr.readline())
                base, ue = bench.start("base"), bench.start("ue1")
                bench.finish()
                assert frames.receive()["node"] == "ue1"
        finally:
            process.send_signal(signal.SIGINT)
        err = process.communicate()[1]
    assert (
        process.returncode == 0
        and f"{COUNT} samples down, {COUNT} up" in err
        and "Traceback" not in err
    )
    replayed = gbsm.Cell(urban(), {"ue1": {}}, RATE, replay=bench.path.with_name("run.log"))
    assert error_db(ue.samples, replayed.downlink(base.signal)["ue1"]) < -90


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("23.04e6", "23.04", "sample_rate: .*unit missing"),
        ("2101", "2000", r"ues\[0\]\.tx: tcp://127.0.0.1:2000 is given twice"),
        ("tcp://127.0.0.1:2001", "2001", r"base\.rx\[0\]: expected an address"),
        ("127.0.0.1:2001", "*:2001", r"base\.rx: .*insecure: true"),
        ("name: ue2", "name: ue1", r"ues\[1\]\.name: two UEs"),
        ("waypoints:", "waypionts:", r"ues\[1\]\.waypionts: unknown key; did you mean 'waypoints'"),
        ("city.yaml", "urban-drive", r"base\.tx: 1 port\(s\) .* 2 antenna"),
        (', rx: ["tcp://127.0.0.1:2001"]', "", r"ues\[0\]\.tx: the base station has no rx"),
    ],
)
def test_a_bad_configuration_is_named(tmp_path, cli, old, new, message):
    for name in ("city.yaml", "route.csv", "bridge.yaml"):
        (tmp_path / name).write_text((ROOT / "examples" / name).read_text())
    path = tmp_path / "bridge.yaml"
    assert cli("bridge", "--check", path)[0] == 0
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(gbsm.ScenarioError, match=rf"bridge\.yaml: {message}"):
        load_config(path)


def test_a_health_check_of_a_port_is_no_radio_leaving(bench, caplog):
    bench.configure(scenario())
    for name in ("bridge", "base", "ue1"):
        bench.start(name)
    bench.run(lambda: bench.radios["ue1"].count > 0)
    port = int(bench.ports["ue1"]["rx"][0].rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port)) as probe:
        assert probe.recv(1)  # the start of a greeting, so it has been accepted
    bench.finish()
    assert "has gone" not in caplog.text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"commands": [{"cmd": "set_mix", "mix": 2}]}, "mix"),
        ({"control": "tcp://*:5555"}, "other machines"),
        ({"replay": "missing.jsonl"}, "missing.jsonl"),
        ({"control": "tcp://127.0.0.1:5555", "keys": "none"}, "server.key_secret is missing"),
        ({"control": "tcp://127.0.0.1:5555", "keys": "bad"}, "does not hold its keys"),
        ({"control": "tcp://127.0.0.1:5555", "telemetry": "tcp://localhost:5555"}, "given twice"),
        ({"control": "tcp://no-such-interface:5555", "insecure": True}, "no address or interface"),
        ({"control": "ipc:///no/such/folder/port"}, "/no/such/folder is missing"),
        ({"control": "ipc://" + 200 * "x"}, "at most 107 bytes"),
        ({"log": "no/such/folder/run.jsonl"}, "cannot be written"),
        ({"base": {"tx": "tcp://?:2000", "rx": "tcp://127.0.0.1:2001"}}, "no name or address"),
        ({"base": {"tx": "tcp://127.0.0..1:2000", "rx": "tcp://127.0.0.1:2001"}}, "no name or"),
        ({"uplink": {"noise": {"figure_db": 5, "tx_power_dbm": 23}}}, "uplink.noise.figure_db"),
    ],
)
def test_a_check_finds_what_would_stop_a_start(bench, cli, keys, cause):
    bench.configure(scenario(), **({"log": "run.jsonl"} | keys))
    (folder := bench.path.with_name("bad")).mkdir()
    (folder / "server.key_secret").write_text('curve\n    public-key = "short"\n')
    status, _, error = cli("bridge", "--check", bench.path)
    assert status == 2 and cause in error
    assert not (bench.path.parent / "run.jsonl").exists()


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "localhost"])
def test_a_transmit_port_may_be_written_as_the_radio_binds_it(bench, host):
    bench.configure(scenario())
    written = bench.ports["base"]["tx"][0].replace("127.0.0.1", host)
    bench.edit(base=bench.ports["base"] | {"tx": written})
    base, ue = bench.start_all()
    bench.finish()
    assert error_db(ue.samples, gbsm.Channel(scenario(), RATE).process(base.signal)) < -90


def test_a_check_gives_the_gain_the_doppler_shift_and_the_noise(bench, cli):
    moving = scenario(rx={"velocity": [-30, 0, 0]}, gain_db=-6, noise={"snr_db": 15})
    bench.configure(moving, uplink={"noise": "off", "gain_db": -10})
    out = cli("bridge", "--check", bench.path)[1]
    assert "base has no noise, and hears ue1 (gain -16.0 dB, Doppler up to 300 Hz)" in out
    assert "ue1 has an SNR of 15 dB for an input power of 1, and hears base (gain -6.0 dB" in out


def test_radios_that_wait_for_the_bridge_before_are_told_to_restart(bench):
    bench.configure(scenario())
    base, ue = bench.start_all(COUNT)
    bench.finish()  # so each radio's last request is with this bridge
    bench.bridge.close()
    bridge, out = bench.start("bridge"), io.StringIO()
    bench.run(lambda: not bridge.awaited(False))
    bench.idle()
    status = StatusLine(bridge, out, 0.0)
    status.update(1.0, False)
    assert "has asked for nothing" in out.getvalue() and "restart them" not in out.getvalue()
    status.update(2.0, False)
    assert "restart them all" in out.getvalue() and "--reload" in out.getvalue()
    assert base.count == ue.count == COUNT

    for name in ("base", "ue1"):
        bench.kill(name)
    bench.run(lambda: len(bridge.awaited(False)) == 4)
    for name in ("base", "ue1"):
        bench.start(name, 3 * COUNT)  # the later one misses the other's first samples
    bench.finish()


@pytest.mark.parametrize(
    ("length", "request_byte", "rate"),
    [
        (5760, b"\xff", "5.76e6"),
        (1920, b"\xff", "1.92e6"),  # half of a subframe, which srsRAN 4G never sends
        (7680, b"\0", "7.68e6"),
        (3840, b"\xff", None),
        (1920, b"\0", None),  # an NR slot at 30 kHz
        (4096, b"\xff", None),  # GNU Radio's
    ],
)
def test_the_frames_give_a_wrong_sample_rate_away(bench, caplog, length, request_byte, rate):
    bench.configure(scenario(), sample_rate=3.84e6)
    bench.start_all(30 * length, sizes=[length], request=request_byte)
    bench.finish(30 * length)
    assert (f"which are 1 ms at {rate}" in caplog.text) == ("looks wrong" in caplog.text)
    assert ("looks wrong" in caplog.text) == bool(rate)


def test_the_silence_of_a_ue_that_searches_says_nothing_of_the_rate(bench, caplog):
    bench.configure(scenario())
    bench.start("bridge")
    bench.start("base", count := 200_000, sizes=[1920])
    bench.start("ue1", signal=np.zeros((1, count), np.complex64), sizes=[5 * 1920])
    bench.finish(count)
    assert "looks wrong" not in caplog.text


def test_the_others_go_on_while_a_radios_name_is_looked_up(bench, monkeypatch):
    known, real = threading.Event(), socket.getaddrinfo

    def look_up(host, *arguments, flags=0):
        if host == "ue.example" and not flags:
            assert known.wait(30)
            host = "127.0.0.1"
        return real(host, *arguments, flags=socket.AI_NUMERICHOST)

    monkeypatch.setattr("socket.getaddrinfo", look_up)
    bench.configure(scenario(), absent="silent")
    named = bench.ports["ue1"]["tx"][0].replace("127.0.0.1", "ue.example")
    bench.edit(ues=[bench.config["ues"][0] | {"tx": named}])
    base, _ = bench.start_all()
    bench.run(lambda: base.count == COUNT)
    assert bench.bridge.silent == ["ue1"]
    known.set()
    bench.run(lambda: not bench.bridge.silent)
