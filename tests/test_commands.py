"""What each command does to the stream, and replay."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gbsm
from gbsm.analysis import trace
from gbsm.common import limits
from support import (
    WAVELENGTH,
    accept,
    error_db,
    frequency,
    noise,
    outside_band_db,
    scenario,
    tone,
    urban,
)
from support.strategies import JSON, mutated

RATE = 50e3
REQUESTS = [
    {"cmd": "set_velocity", "node": "rx", "velocity": [-20, 5, 0]},
    {"cmd": "set_trajectory", "node": "tx", "speed": 3, "acceleration": 1, "azimuth_rate": 20},
    {"cmd": "set_orientation", "node": "rx", "orientation": {"azimuth": -100}},
    {"cmd": "set_position", "node": "rx", "position": [-90, 40, 1.5], "duration": 0.05},
    {
        "cmd": "report_position",
        "node": "rx",
        "position": [-91, 41, 1.5],
        "velocity": [-20, 0, 0],
        "accuracy": 2,
    },
    {
        "cmd": "follow_waypoints",
        "node": "rx",
        "waypoints": [{"time": 3, "position": [-140, 60, 1.5]}],
    },
    {"cmd": "set_gain", "gain_db": -6},
    {"cmd": "set_blockage", "loss_db": 20},
    {"cmd": "set_mix", "mix": 0.5, "duration": 0.04},
    {"cmd": "load_scenario", "scenario": urban(10, 1, 2, "cdl-d"), "keep_terminals": True},
    {"cmd": "set_noise", "noise": {"snr_db": 30}},
]


def steerable(seed=0, **keys):
    return gbsm.Channel(urban(20, 1, 2, "imt-a/uma-los"), RATE, seed, **keys)


def rx_state(channel):
    return accept(channel, "get_state")["nodes"]["rx"]


def test_the_doppler_changes_at_applied_at_with_continuous_phase():
    channel = gbsm.Channel(scenario(rx={"velocity": [10, 0, 0]}), RATE)
    before = tone(channel, 0.0123)
    applied_at = accept(channel, "set_velocity", node="rx", velocity=[-25, 0, 0])["applied_at"]
    y = np.append(before, tone(channel, 0.1))
    t = np.arange(len(y)) / RATE
    distance = 200 + 10 * np.minimum(t, applied_at) - 25 * np.maximum(t - applied_at, 0)
    assert applied_at == 0.015
    assert y[20:] == pytest.approx(np.exp(-2j * np.pi * distance / WAVELENGTH)[20:], abs=2e-3)


@pytest.mark.parametrize(
    ("now", "at", "applied_at"),
    [
        (0, None, 0),
        (0, 1.5, 1.5),
        (0, 0.035, 0.035),
        (0, 1.501, 1.505),
        (1, None, 1),
        (1.0001, 0.2, 1.005),
    ],
)
def test_a_command_acts_at_the_first_open_snapshot(now, at, applied_at):
    channel = gbsm.Channel(scenario(), RATE)
    channel.advance(now)
    assert channel.command({"cmd": "set_gain", "gain_db": 3, "at": at}) == {
        "ok": True,
        "applied_at": applied_at,
    }


def test_the_state_shows_a_command_once_it_has_acted():
    channel = gbsm.Channel(scenario(), RATE)
    accept(channel, "set_velocity", node="rx", velocity=[0, 30, 0])
    accept(channel, "set_trajectory", node="rx", acceleration=-10, at=1)
    assert rx_state(channel)["velocity"] == pytest.approx([0, 30, 0])
    assert accept(channel, "get_state")["pending_commands"] == 1
    channel.advance(9)
    assert rx_state(channel)["position"] == pytest.approx([200, 30 + 45, 0])
    assert accept(channel, "get_state")["time"] == 9


def test_a_future_command_leaves_the_past_alone():
    told, untold = steerable(), steerable()
    accept(told, "set_velocity", node="rx", velocity=[50, 0, 0], at=0.215)
    assert np.array_equal(tone(told, 0.215), tone(untold, 0.215))


def test_clusters_are_born_where_the_steered_terminal_is():
    """Streaming looks ahead and bears clusters that a command then has to take back."""
    streamed, skipped = (
        gbsm.Channel(urban(90, environment="imt-a/inh-nlos"), 1e4) for _ in range(2)
    )
    tone(streamed, 0.045)
    for channel in (streamed, skipped):
        accept(channel, "set_velocity", node="rx", velocity=[-3, 0, 0], at=0.045)
        channel.advance(0.8 - channel.time)
    assert error_db(streamed.paths().gains, skipped.paths().gains) < -120


@pytest.mark.parametrize("request_", REQUESTS[:-1], ids=lambda request: request["cmd"])
def test_nothing_clicks(request_):
    channel, untouched = steerable(), steerable()
    accept(channel, "set_position", node="rx", position=[-95, 38, 1.5])
    assert channel.command(request_ | {"at": 0.2})["ok"]
    y = tone(channel, 0.6)[:, 100:]
    assert np.abs(np.diff(y)).max() < 1.2 * 2 * np.pi * 24 / WAVELENGTH / RATE * np.abs(y).max()
    assert outside_band_db(y, RATE, 2 * 24 / WAVELENGTH) < -40
    accept(untouched, "set_position", node="rx", position=[-95, 38, 1.5])
    assert error_db(y[:, -2000:], tone(untouched, 0.6)[:, -2000:]) > -20


def test_an_array_slews_to_a_new_heading():
    channel = gbsm.Channel(scenario(rx={"velocity": [5, 0, 0]}), RATE)
    accept(channel, "set_velocity", node="rx", velocity=[0, -5, 0], at=0.1)
    azimuths = []
    for _ in range(150):
        channel.advance(0.01)
        azimuths.append(rx_state(channel)["orientation"]["azimuth"])
    assert azimuths[9] == pytest.approx(0) and azimuths[-1] == pytest.approx(-90)
    assert np.diff(azimuths).min() >= -1.8 and np.diff(azimuths).max() < 1e-9


def test_gain_blockage_and_noise_reach_their_levels():
    channel = gbsm.Channel(scenario(scatterers=[{"position": [9, 9, 0]}]), RATE)
    accept(
        channel,
        "batch",
        at=0.1,
        commands=[
            {"cmd": "set_gain", "gain_db": -10},
            {"cmd": "set_blockage", "loss_db": 20},
            {"cmd": "set_noise", "noise": {"snr_db": 10}},
        ],
    )
    assert not channel.process(np.zeros(5000)).any()
    channel.advance(0.05)
    assert channel.paths().powers == pytest.approx([0.0005, 0.05])
    assert np.var(channel.process(np.zeros(50_000))) == pytest.approx(0.01, rel=0.02)
    accept(channel, "set_noise")
    assert not channel.process(np.zeros(5000))[2000:].any()


@pytest.mark.parametrize("engine", ["native", "numpy"])
def test_bypass_is_exact(engine):
    channel = gbsm.Channel(urban(30, 2, 3, noise={"snr_db": 0}, gain_db=-9), 1e6, engine=engine)
    accept(channel, "set_mix", mix=0)
    x = noise(2, 3000)
    assert np.array_equal(
        channel.process(x)[:, channel.latency :], x[[0, 1, 0], : -channel.latency]
    )


def test_a_jump_and_a_new_scenario_end_on_the_new_channel():
    channel = gbsm.Channel(scenario(rx={"velocity": [10, 0, 0]}), RATE)
    accept(channel, "set_position", node="rx", position=[-300.025, 0, 0], at=0.1)
    accept(
        channel,
        "load_scenario",
        scenario=scenario(rx={"velocity": [-4, 0, 0]}, gain_db=-20),
        at=0.3,
    )
    y = tone(channel, 0.5)
    assert y[10_000] == pytest.approx(np.exp(-2j * np.pi * 299.025 / WAVELENGTH), abs=2e-3)
    assert frequency(y[7000:15_000], RATE) == pytest.approx(100, abs=0.2)
    assert frequency(y[17_000:], RATE) == pytest.approx(40, abs=0.2)
    assert np.abs(y[17_000:]) == pytest.approx(0.1, abs=1e-3) and len(channel.paths().ids) == 1


def test_a_stream_of_jumps_keeps_few_links():
    channel = gbsm.Channel(scenario(), 1e4)
    for step in range(100):
        accept(channel, "set_position", node="rx", position=[step, 9, 0], duration=60)
        tone(channel, 0.005)
        assert len(channel.paths().ids) <= 8


def test_waypoints_start_from_where_the_terminal_is():
    channel = gbsm.Channel(scenario(rx={"velocity": [0, 8, 0]}), RATE)
    accept(
        channel,
        "follow_waypoints",
        node="rx",
        at=1,
        waypoints=[{"time": 2, "position": [210, 20, 0]}, {"speed": 5, "position": [220, 20, 0]}],
    )
    channel.advance(1.0002)
    assert rx_state(channel)["velocity"] == pytest.approx([0, 8, 0], abs=0.02)
    for position in ([210, 20, 0], [220, 20, 0]):
        channel.advance(round(channel.time + 2) - channel.time)
        assert rx_state(channel)["position"] == pytest.approx(position)


@pytest.mark.parametrize("reports_a_second", [1, 10, 100])
def test_jittery_positions_are_followed_without_doppler_spikes(reports_a_second):
    """Half a metre of noise, and arrival times off by up to a third of the interval."""
    rng, seconds = np.random.default_rng(0), 20 if reports_a_second < 100 else 6
    channel = gbsm.Channel(scenario(rx={"velocity": [20, 0, 0]}), 5e3)
    for t in np.arange(1, seconds * reports_a_second) / reports_a_second:
        position = np.array([200 + 20 * t, 0, 0]) + rng.normal(0, 0.5, 3)
        accept(
            channel,
            "report_position",
            node="rx",
            position=position,
            at=t + rng.uniform(-1, 1) / 3 / reports_a_second,
        )
    y = tone(channel, seconds - 0.5)[100:]
    doppler = frequency(y, 5e3)
    assert np.abs(y) == pytest.approx(1, abs=0.01)
    assert np.abs(np.diff(doppler)).max() < 1
    assert doppler[len(doppler) // 2 :] == pytest.approx(
        -200, abs=40 if reports_a_second == 1 else 15
    )
    assert rx_state(channel)["position"] == pytest.approx(
        [200 + 20 * channel.time, 0, 0], abs=6 if reports_a_second == 1 else 1
    )


def test_a_far_report_is_a_jump_and_silence_ends_in_a_halt():
    channel = gbsm.Channel(scenario(), 1e4)
    for t in range(1, 4):
        accept(
            channel,
            "report_position",
            node="rx",
            position=[5000 + 10 * t, 0, 0],
            velocity=[10, 0, 0],
            at=t,
        )
    assert np.abs(frequency(tone(channel, 3)[10_300:], 1e4)).max() < 110
    channel.advance(60)
    assert rx_state(channel)["velocity"] == [0, 0, 0] and rx_state(channel)["position"][
        0
    ] == pytest.approx(5105, abs=5)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ([], "expected an object"),
        ({}, "cmd: expected one of"),
        ({"cmd": "set_velocty"}, "did you mean 'set_velocity'"),
        ({"cmd": "set_velocity", "node": "ue", "velocity": [0, 0, 0]}, "node: 'ue' is not known"),
        ({"cmd": "set_velocity", "node": "rx"}, "velocity: this key is required"),
        ({"cmd": "set_velocity", "node": "rx", "velocity": "fast"}, "velocity: expected a list"),
        (
            {"cmd": "set_velocity", "node": "rx", "velocity": [0, np.nan, 0]},
            "velocity[1]: expected a finite",
        ),
        ({"cmd": "set_velocity", "node": "rx", "velocity": [4e8, 0, 0]}, "above the highest"),
        ({"cmd": "set_gain", "gain_db": 1, "at": -1}, "at: -1 s is below"),
        (
            {"cmd": "set_noise", "noise": {"figure_db": 3, "tx_power_dbm": 0}},
            "needs gain: path-loss",
        ),
        ({"cmd": "load_scenario", "scenario": "campus"}, "16 tx and 2 rx ports"),
        ({"cmd": "load_scenario", "scenario": __file__}, "commands read no files"),
        (
            {"cmd": "load_scenario", "scenario": scenario(rx={"waypoints": __file__})},
            "waypoints: expected a list",
        ),
        (
            {"cmd": "follow_waypoints", "node": "rx", "waypoints": {"file": __file__}},
            "waypoints: expected a list",
        ),
        ({"cmd": "batch", "commands": [REQUESTS[0], {"cmd": "set_gain"}]}, "commands[1].gain_db"),
        (
            {
                "cmd": "batch",
                "commands": [REQUESTS[0], {"cmd": "load_scenario", "scenario": "campus"}],
            },
            "ports",
        ),
        (
            {"cmd": "batch", "commands": [{"cmd": "batch", "commands": []}]},
            "cannot be part of a batch",
        ),
        ({"cmd": "batch", "commands": [REQUESTS[0]] * 101}, "at one snapshot"),
        ({"cmd": "set_telemetry", "rate": 5}, "nothing receives"),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(request_, message):
    channel = steerable()
    reply = channel.command(request_)
    assert reply["ok"] is False and message in reply["error"]
    assert np.array_equal(tone(channel, 0.02), tone(steerable(), 0.02))


def test_the_queue_is_bounded():
    channel = gbsm.Channel(scenario(), RATE)
    replies = [
        channel.command(
            {
                "cmd": "batch",
                "commands": [
                    {"cmd": "set_gain", "gain_db": 0, "at": 1 + i + 1000 * k} for i in range(1000)
                ],
            }
        )
        for k in range(11)
    ]
    assert [reply["ok"] for reply in replies] == [True] * 10 + [False]
    assert accept(channel, "get_state")["pending_commands"] == limits.PENDING_COMMANDS


@settings(max_examples=300)
@given(
    JSON
    | st.sampled_from([*REQUESTS, {"cmd": "batch", "commands": REQUESTS[:3], "at": 0}]).flatmap(
        mutated
    )
)
def test_any_request_is_refused_or_leaves_a_working_stream(request_):
    channel = gbsm.Channel(scenario(rx={"array": {"elements": 2}}), 1e4)
    channel.advance(0.005)
    reply = json.loads(json.dumps(channel.command(request_), allow_nan=False))
    assert reply["ok"] or reply["error"]
    assert np.isfinite(tone(channel, 0.012)).all()
    json.dumps(accept(channel, "get_state"), allow_nan=False)


def test_a_replayed_run_matches_the_live_one(tmp_path, cli):
    live, x = steerable(7, log=tmp_path / "run.jsonl"), noise(1, 44_000)
    assert live.command(REQUESTS[6] | {"gain_db": 2, "at": 0.7})["ok"]
    outputs = []
    for request, part in zip(REQUESTS, np.split(x, np.arange(1, 11) * 3777, axis=1), strict=True):
        assert live.command(request)["ok"] and not live.command({"cmd": "nonsense"})["ok"]
        outputs.append(live.process(part))
    y = np.hstack(outputs)
    assert error_db(steerable(7).process(x), y) > -10
    assert error_db(steerable(7, replay=tmp_path / "run.jsonl").process(x), y) < -90

    (tmp_path / "s.json").write_text(json.dumps(urban(20, 1, 2, "imt-a/uma-los")))
    x.tofile(tmp_path / "in")
    assert (
        cli(
            "apply",
            *(tmp_path / name for name in ("s.json", "in", "out")),
            "--sample-rate",
            RATE,
            "--seed",
            7,
            "--replay",
            tmp_path / "run.jsonl",
        )[0]
        == 0
    )
    assert error_db(np.fromfile(tmp_path / "out", np.complex64).reshape(-1, 2).T, y) < -90
    traced = trace(tmp_path / "s.json", [0.1, 0.5, live.time], 7, tmp_path / "run.jsonl")
    assert traced.gains[-1].sum(axis=-1) == pytest.approx(live.paths().gains.sum(axis=-1))


def test_an_earlier_log_is_kept_and_a_bad_one_is_named(tmp_path):
    path = tmp_path / "run.jsonl"
    accept(steerable(log=path), "set_gain", gain_db=1)
    first = path.read_text()
    steerable(log=path)
    assert (tmp_path / "run.jsonl.1").read_text() == first
    for text, message in (
        (first[:-5], "line 2: not valid JSON"),
        (first.replace('"version":', '"version":9'), "line 1: version"),
        ("", "the file is empty"),
    ):
        path.write_text(text)
        with pytest.raises(ValueError, match=rf"run\.jsonl: {message}"):
            steerable(replay=path)


def test_telemetry_describes_the_channel():
    description = scenario(rx={"velocity": [10, 0, 0]}, scatterers=[{"position": [500, 0, 0]}])
    channel, frames = gbsm.Channel(description, RATE), []
    channel.watch(frames.append, rate=20)
    tone(channel, 0.12)
    accept(channel, "set_telemetry", matrix=True, rate=10)
    y = tone(channel, 0.1)
    assert [frame["time"] for frame in frames] == [0, 0.05, 0.1, 0.12, 0.2]
    frame = json.loads(json.dumps(frames[-1]))
    assert frame["nodes"]["rx"]["position"] == [202, 0, 0] and "matrix" not in frames[0]
    assert frame["dopplers"] == pytest.approx([-100, 100]) and frame[
        "doppler_spread"
    ] == pytest.approx(100)
    assert frame["delay_spread"] == pytest.approx(298 / 299_792_458)
    assert (frame["channel_gain_db"], frame["cluster_count"]) == (
        pytest.approx(0, abs=1e-6),
        0,
    ) and frame["load"] > 0
    assert np.sum(frame["matrix"]["real"]) + 1j * np.sum(frame["matrix"]["imag"]) == pytest.approx(
        y[4000], abs=3e-3
    )


def test_reports_ten_seconds_apart_give_a_velocity():
    channel = gbsm.Channel(scenario(), 1e4)
    for t in range(0, 150, 10):
        accept(channel, "report_position", node="rx", position=[200 + 12 * t, 0, 0], at=t)
    channel.advance(145)
    assert rx_state(channel)["velocity"] == pytest.approx([12, 0, 0], abs=0.5)
