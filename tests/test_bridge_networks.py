"""The bridge with `radios`: several cells, peers, reloads and the status."""

import io
import json
import signal
import subprocess
import sys
import weakref

import numpy as np
import pytest

import gbsm
from gbsm.bridge.config import load_config
from gbsm.bridge.planning import plan_for
from gbsm.bridge.status import StatusLine
from gbsm.parsing.pacing import without_collections
from support import ROOT, WAVELENGTH, C, error_db, free_addresses, scenario, wait_until
from support.bridges import COUNT, LATENCY, RATE


def network(nodes, environment="3gpp/uma-nlos", **keys):
    return {"carrier_frequency": C / WAVELENGTH, "environment": environment, "nodes": nodes} | keys


def two_cells(environment="3gpp/uma-nlos", speed=20, **keys):
    nodes = {
        "north": {"role": "base", "position": [0, 200, 25]},
        "south": {"role": "base", "position": [0, -200, 25]},
        "car": {"position": [50, 20, 1.5], "velocity": [0, speed, 0]},
        "van": {"position": [-80, -90, 1.5], "velocity": [speed, 0, 0]},
    }
    return network(nodes, environment, **keys)


MIMO_FDD = two_cells(gain="path-loss", noise={"snr_db": 20, "input_power": "auto"})
MIMO_FDD["nodes"]["north"]["array"] = {"elements": 2}
for _ue in ("car", "van"):
    MIMO_FDD["nodes"][_ue]["carrier_frequency"] = 2.8e9
PEERS = {
    name: {"position": [60 * i, 9 * i * i, 2], "velocity": [i, 9, 0]}
    for i, name in enumerate("abcd")
}
CHAIN = network(PEERS, "3gpp/umi-nlos", links=[["a", "b"], ["b", "c"]], noise={"snr_db": 10})


@pytest.mark.parametrize(
    "description",
    [MIMO_FDD, network(PEERS, "3gpp/umi-nlos"), CHAIN, scenario("EVA70")],
    ids=["cells", "mesh", "chain", "link"],
)
def test_the_output_is_network_process(bench, description):
    bench.configure_network(description, seed=3, headroom_db=10)
    bench.start("bridge")
    for index, name in enumerate(bench.ports):
        bench.start(name, sizes=(1920, 5 + index, 3333 - 900 * index), ahead=2500 * index)
        bench.idle(5)  # so each is later than the one before
    bench.finish()
    sent = {name: radio.signal for name, radio in bench.radios.items()}
    expected = gbsm.Network(description, RATE, 3, headroom_db=10).process(sent)
    for name, radio in bench.radios.items():
        assert error_db(radio.samples, expected[name]) < -90


def test_a_node_with_no_radio_or_no_transmit_port_is_silent(bench):
    bench.configure_network(description := two_cells(), ["north", "car", "van"])
    bench.ports["van"]["tx"] = []
    bench.edit(radios=bench.ports)
    north, car, van = bench.start_all()
    bench.finish()
    expected = gbsm.Network(description, RATE).process({"north": north.signal, "car": car.signal})
    for name, radio in (("north", north), ("car", car), ("van", van)):
        assert error_db(radio.samples, expected[name]) < -90


def test_a_peer_that_only_repeats_what_it_has_received_holds_nothing_up(bench):
    """Such a radio is behind its own receiver, so one clock for all would never tick."""
    links = [["a", "b"], ["b", "c"], ["a", "c"]]
    bench.configure_network(
        network({name: PEERS[name] for name in "abc"}, "free-space", links=links)
    )
    bench.start("bridge")
    bench.start("a", ahead=COUNT)
    bench.start("c", ahead=COUNT)
    bench.start("b", ahead=-1, sizes=[500])
    bench.finish()
    assert bench.radios["b"].sent[0] == COUNT


@pytest.mark.parametrize(
    ("victim", "absent"),
    [("van", "silent"), ("van", "wait"), ("south", "silent"), ("south", "wait")],
)
def test_a_restart_keeps_the_others_whole_and_rejoins_in_step(bench, victim, absent):
    description, count = two_cells(), 150_000
    bench.configure_network(description, own={victim: {"absent": absent}})
    bridge = bench.start("bridge")
    quiet = bench.start(victim, signal=np.zeros((1, count), np.complex64), ahead=3000)
    bench.run(lambda: not bridge.silent)
    for name in bench.ports.keys() - {victim}:
        bench.start(name, count)
    bench.run(lambda: quiet.count > 9000)
    bench.kill(victim)
    bench.run(lambda: not bridge.radios[victim].is_connected)
    bench.idle(10)
    again = bench.start(victim, count)
    others = {name: radio for name, radio in bench.radios.items() if name != victim}
    bench.run(lambda: all(radio.count == count for radio in others.values()))
    bench.run(lambda: not bridge.radios[victim].rx_ports[0].queue)
    bench.idle()

    # The stream that the new radio received tells at which sample it joined.
    start = count - again.count
    sent = {name: radio.signal for name, radio in others.items()}
    sent[victim] = np.pad(again.signal, ((0, 0), (start, 0)))[:, :count]
    expected = gbsm.Network(description, RATE).process(sent)
    assert (
        start > 9000 and error_db(again.samples[:, 999:], expected[victim][:, start + 999 :]) < -90
    )
    whole = np.r_[
        :start, start + 8000 : count
    ]  # what it had sent ahead stands for its first samples
    for name, radio in others.items():
        assert error_db(radio.samples[:, whole], expected[name][:, whole]) < -90


def test_those_that_do_not_hear_a_late_radio_get_their_first_samples(bench):
    bench.configure_network(CHAIN, "abc")
    bench.start("bridge")
    a, b = bench.start("a", ahead=COUNT), bench.start("b", ahead=COUNT)
    bench.run(lambda: a.count == COUNT)
    assert b.count == 0 and [line[:4] for line in bench.bridge.awaited(True)] == ["c tx", "c rx"]


def test_a_reload_fades_to_the_edited_channel_and_loses_no_sample(bench):
    count, fade = 200_000, round(0.02 * RATE)
    bench.configure_network(before := two_cells())
    north, _, car, _ = radios = bench.start_all(count)
    bench.run(lambda: car.count > 30_000)
    bench.edit(scenario=(after := two_cells("imt-a/uma-los", 50, gain_db=-3)), seed=8)
    assert bench.bridge.command({"cmd": "reload"}) == {"ok": True}
    bench.finish(count)

    start, sent = bench.bridge.run.start, dict(zip(bench.ports, radios, strict=True))
    old = gbsm.Network(before, RATE).process({name: r.signal for name, r in sent.items()})
    new = gbsm.Network(after, RATE, 8).process(
        {name: r.signal[:, start:] for name, r in sent.items()}
    )
    share = np.clip(np.arange(count - start) / fade, 0, 1)
    angle = np.pi / 2 * (3 * share**2 - 2 * share**3)
    for name, radio in (("north", north), ("car", car)):
        old[name][:, start:] = np.cos(angle) * old[name][:, start:] + np.sin(angle) * new[name]
        assert start > 30_000 and error_db(radio.samples, old[name]) < -90
    assert bench.bridge.command({"cmd": "get_state"})["time"] == (count - start) / RATE


def test_reloads_in_quick_succession_make_no_step(bench):
    bench.configure(scenario())
    bridge, tone = bench.start("bridge"), np.ones((1, count := 250_000), np.complex64)
    ue = bench.start("ue1", count)
    bench.start("base", signal=tone)
    starts = []
    for gain_db, samples in ((-3, 0), (-10, 9000), (-6, 18_000), (5, 20_000), (-20, 21_000)):
        bench.run(lambda: ue.count >= samples)  # noqa: B023
        bench.edit(scenario=scenario(gain_db=gain_db))
        assert bridge.command({"cmd": "reload"})["ok"]
        bridge.step(0)
        starts.append(bridge.run.start)
    # Each cross-fade ends before the next begins, and a run that has not begun is replaced.
    assert starts[0] == 0 and starts[2:] == 3 * [starts[1] + round(0.02 * RATE)]
    bench.finish(count)
    y = ue.samples[0, 3 * LATENCY :]
    assert np.abs(np.diff(y)).max() < 2e-4 and y[0] == pytest.approx(10 ** (-3 / 20), 1e-3)
    assert y[-1] == pytest.approx(0.1, 1e-3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"scenario": two_cells("3gpp/umma")}, "environment"),
        ({"commands": [{"cmd": "set_gain"}]}, "gain_db"),
        ({"absent": "silent"}, "`absent` for north cannot change"),
        ({"control": "tcp://127.0.0.1:9"}, "`control` cannot change"),
        ({"radios": {"car": {"rx": "tcp://127.0.0.1:9"}}}, "the list of radios cannot change"),
    ],
)
def test_a_bad_reload_leaves_the_channel_and_its_log(bench, keys, cause):
    bench.configure_network(two_cells(), log="run.jsonl")
    bridge = bench.start("bridge")
    running = bridge.run
    bench.edit(**keys)
    reply = bridge.command({"cmd": "reload"})
    bridge.step(0)
    assert not reply["ok"] and cause in reply["error"] and bridge.run is running
    assert [path.name for path in bench.path.parent.glob("run.*")] == ["run.jsonl"]


def test_a_reload_frees_the_channels_that_were_replaced(bench):
    bench.configure_network(two_cells())
    bridge, channels = bench.start("bridge"), []
    with without_collections():  # Python's own may not come for dozens of reloads
        for _ in range(4):
            bridge.run.network.paths("north", "car")
            channels.append(weakref.ref(bridge.run.runtime.direction_now("north", "car")[0].link))
            assert bridge.command({"cmd": "reload"})["ok"]
            bridge.step(0)
        assert [each() for each in channels[:3]] == [None] * 3


def test_the_command_line_and_a_signal_reload_a_running_bridge(bench, cli):
    (control,) = free_addresses(1)
    bench.configure_network(two_cells("free-space"), control=control)
    command = [sys.executable, "-m", "gbsm", "bridge", bench.path.name]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, cwd=bench.path.parent
    ) as process:
        try:
            wait_until(lambda: "Ctrl-C stops" in process.stderr.readline())
            with gbsm.Client(control, 30) as client:
                bench.edit(sample_rate=5.76e6)
                assert cli("bridge", "--reload", bench.path)[0] == 0
                assert client.state()["sample_rate"] == 5.76e6
                (other := bench.path.with_name("other.yaml")).write_text(bench.path.read_text())
                assert f"runs {bench.path}" in cli("bridge", "--reload", other)[2]
                bench.edit(sample_rate=11.52e6)
                process.send_signal(signal.SIGUSR1)
                wait_until(lambda: client.state()["sample_rate"] == 11.52e6)
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]


def test_the_readings_are_those_of_the_samples(bench):
    """In free space, with Friis's law and with the powers of what the radios really got."""
    description = two_cells("free-space", 0, gain="path-loss", gain_db=20)
    description["noise"] = {"snr_db": 10, "input_power": 1e6}
    bench.configure_network(description)
    north, _, car, _ = bench.start_all()
    bench.finish()
    reading = bench.bridge.command({"cmd": "get_radios"})["radios"]["car"]
    sent_db = 10 * np.log10(np.mean(np.abs(north.signal) ** 2))
    assert list(reading["hears"]) == ["north", "south"] and reading["state"] == "running"
    for name, y in (("north", 180), ("south", 220)):
        friis_db = 20 * np.log10(WAVELENGTH / (4 * np.pi * np.linalg.norm([50, y, 23.5])))
        assert reading["hears"][name]["power_db"] == pytest.approx(sent_db + 20 + friis_db, abs=0.1)
    assert reading["hears"]["north"]["snr_db"] == pytest.approx(10 + sent_db - 60, abs=0.1)
    received_db = 10 * np.log10(np.mean(np.abs(car.samples) ** 2))
    assert reading["received_db"] == pytest.approx(received_db, abs=0.1)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("height", [24, 10])
def test_the_status_of_twenty_radios_fits_a_terminal(bench, monkeypatch, height):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", str(height))
    nodes = {f"radio-{i}": {"position": [30 * i, 0, 2]} for i in range(20)}
    noise = {"snr_db": 30, "input_power": "auto"}
    bench.configure_network(network(nodes, "free-space", gain="path-loss", noise=noise))
    bench.start_all(3000)
    bench.finish(3000)
    bench.kill("radio-17")
    bench.run(lambda: bench.bridge.awaited(False))
    status = StatusLine(bench.bridge, out := Terminal(), 0.0)
    status.update(1.0, True)
    out.truncate(out.seek(0))
    status.update(2.0, True)
    erase, _, text = out.getvalue().rpartition("\x1b[J")
    lines = text.splitlines()
    assert len(lines) == min(22, height - 1) and max(map(len, lines)) < 80
    assert erase.startswith(f"\r\x1b[{len(lines)}A") and lines[-1].endswith("waiting for radio-17")
    assert any(line.startswith("radio-17  awaited") for line in lines)
    (first,) = (line for line in lines if line.startswith("radio-0 "))
    assert first.endswith("radio-1 30, radio-2 24, +17")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radios": {"nort": {"rx": "ipc://a"}}}, r"radios\.nort: .*did you mean 'north'"),
        ({"radios": {"car": {"rx": ["ipc://a", "ipc://b"]}}}, r"radios\.car\.rx: 2 port"),
        ({"radios": {"car": {"tx": "ipc://a"}}}, "no radio has rx ports"),
        ({"radios": {"car": None}}, r"radios\.car: give the radio tx ports"),
        ({"radios": [{"name": "car"}]}, "each node's name with its ports"),
        ({"radios": {"car": {"rx": "ipc://a", "input_power": 9}}}, "this is for output_level_db"),
        ({"base": {"tx": "ipc://a"}}, "base: give either `radios`"),
        ({"uplink_frequency": 2e9}, "give each UE its carrier_frequency"),
        ({"radios": None}, "give `radios` for a network"),
    ],
)
def test_a_bad_network_configuration_is_named(tmp_path, keys, message):
    config = {"scenario": "two-cells", "sample_rate": RATE, "radios": {"car": {"rx": "ipc://a"}}}
    (path := tmp_path / "bridge.json").write_text(json.dumps(config | keys))
    with pytest.raises(gbsm.ScenarioError, match=message):
        load_config(path)


def test_the_examples_pass_their_checks(cli):
    paths = sorted((ROOT / "examples").rglob("bridge*.yaml"))
    assert len(paths) >= 3 and all(cli("bridge", "--check", path)[0] == 0 for path in paths)


def test_the_handover_example_says_what_it_lacks():
    run = [sys.executable, ROOT / "examples/handover/run.py"]
    done = subprocess.run(run, env={"PATH": ""}, capture_output=True, text=True)
    assert done.returncode == 1 and "not on the PATH: srsepc, srsenb, srsue" in done.stderr


@pytest.mark.parametrize("name", ["traced-street", "satellite-pass"])
def test_a_site_and_a_satellite_pass_through_the_bridge(bench, name):
    bench.configure_network(name)
    tx, rx = bench.start_all()
    bench.finish()
    expected = gbsm.Network(name, RATE).process({"tx": tx.signal, "rx": rx.signal})
    assert error_db(rx.samples, expected["rx"]) < -90 and error_db(tx.samples, expected["tx"]) < -90


def test_a_reload_reads_a_recording_that_has_changed(bench):
    def record(tap):
        np.savez(bench.path.with_name("cir.npz"), taps=[[tap + 0j]], sample_rate=RATE)

    record(0.5)
    ports = {end: {side: free_addresses(1) for side in ("tx", "rx")} for end in ("tx", "rx")}
    played = {"environment": {"name": "recorded", "file": "cir.npz"}, "gain": "path-loss"}
    bench.config = {"scenario": played, "sample_rate": RATE, "radios": ports}
    bench.edit()
    bridge = bench.start("bridge")
    record(0.25)
    assert bridge.command({"cmd": "reload"})["ok"]
    bridge.step(0)
    assert bridge.run.network.paths("tx", "rx").powers.sum() == pytest.approx(0.25**2)


def test_a_bridge_with_a_log_builds_its_network_once(bench, monkeypatch):
    plans = []
    monkeypatch.setattr(
        "gbsm.bridge.run.plan_for", lambda config: plans.append(plan_for(config)) or plans[-1]
    )
    command = {"cmd": "set_gain", "gain_db": -3}
    bench.configure_network(two_cells(), log="run.jsonl", commands=[command])
    assert bench.start("bridge").command(command | {"at": 1})["ok"] and len(plans) == 1
    header, *lines = map(json.loads, bench.path.with_name("run.jsonl").read_text().splitlines())
    assert header["format"] == "gbsm-commands"
    assert lines == [command | {"at": 0}, command | {"at": 1}]


def test_a_scenario_within_the_configuration_gets_its_warnings(bench, caplog):
    nodes = {name: {"position": [x, 0, 2]} for x, name in enumerate("abc")}
    bench.configure_network(network(nodes, "free-space", links=[["a", "b"]]))
    caplog.clear()
    load_config(bench.path)
    assert "no link reaches c" in caplog.text
