"""A route is the one that its waypoints ask for, in a scenario and in a command."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
import pytest

import gbsm
from gbsm.common import limits
from gbsm.control import playback, requests
from gbsm.geometry import joining, route
from gbsm.parsing import pacing
from gbsm.runtime.steering import Steering
from support import WAVELENGTH, accept, direction_of, frequency, scenario, tone, urban

# Long and short legs, with corners from 20 to 150 degrees.
CORNERS = np.array(
    [[0, 0, 0], [900, 0, 0], [900, 60, 0], [920, 115, 0], [300, 400, 9], [700, 440, 9]], dtype=float
)


def at_speed(points, speed):
    return [{"position": list(point), "speed": speed} for point in np.array(points, dtype=float)]


def timed(times, points):
    return [{"time": float(t), "position": list(p)} for t, p in zip(times, points, strict=True)]


def terminal_on(waypoints):
    description = scenario(rx={"position": None, "waypoints": waypoints})
    return direction_of(gbsm.Channel(description, 1e4)).terminals["rx"]


def arrivals(points, speed):
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))) / speed


def speeds_from_positions(terminal, times):
    return np.linalg.norm(np.diff(terminal.position(times)), axis=0) / np.diff(times)


def off_the_lines(positions, points):
    distances = []
    for start, leg in zip(points[:-1], np.diff(points, axis=0), strict=True):
        share = np.clip((positions.T - start) @ leg / (leg @ leg), 0, 1)
        distances.append(np.linalg.norm(positions.T - start - np.outer(share, leg), axis=1))
    return np.min(distances, axis=0)


def test_the_doppler_shift_of_a_leg_is_that_of_its_speed_and_check_has_its_peak(cli, tmp_path):
    description = scenario(rx={"waypoints": at_speed([[500, 0, 0]], 30)})
    speeds = -frequency(tone(gbsm.Channel(description, 2e3), 11)[50:], 2e3) * WAVELENGTH
    assert speeds[: 2000 * 19 // 2 - 50] == pytest.approx(30, rel=0.03)
    assert speeds[2000 * 10 :] == pytest.approx(0, abs=0.01)

    (tmp_path / "s.json").write_text(requests.encode(description))
    said = cli("check", tmp_path / "s.json")[1]
    assert float(re.search(r"rx (\S+) m/s", said)[1]) == pytest.approx(speeds.max(), abs=0.02)
    highest = float(re.search(r"Doppler: +(\S+) Hz", said)[1])
    assert highest == pytest.approx(speeds.max() / WAVELENGTH, abs=0.2)
    assert "2 points over 300.0 m in 10 s" in said


def test_check_counts_the_swing_of_a_long_array_at_a_corner(cli, tmp_path):
    rx = {"position": None, "array": {"elements": 2, "spacing": 40}}
    rx["waypoints"] = at_speed([[200, 0, 0], [202, 0, 0], [202, 2, 0]], 1)
    description = scenario(rx=rx, tx={"position": [-300, -500, 0]})
    y = tone(gbsm.Channel(description, 2e3), 4)[:, 50:]
    seen = max(np.abs(frequency(port, 2e3)).max() for port in y)
    (tmp_path / "s.json").write_text(requests.encode(description))
    highest = float(re.search(r"Doppler: +(\S+) Hz", cli("check", tmp_path / "s.json")[1])[1])
    assert 3 / WAVELENGTH < seen <= highest < 1.25 * seen


@pytest.mark.parametrize("speed", [1.4, 30, 100])
def test_sparse_points_are_joined_by_straight_lines_at_a_steady_speed(speed):
    terminal, passes = terminal_on(at_speed(CORNERS, speed)), arrivals(CORNERS, speed)
    times = np.linspace(0, passes[-1] - 0.5, 40_000)
    assert speeds_from_positions(terminal, times) == pytest.approx(speed, rel=0.03)
    assert pytest.approx(CORNERS) == terminal.position(passes).T

    positions = terminal.position(times)
    off = off_the_lines(positions, CORNERS)
    from_a_corner = np.linalg.norm(positions.T[:, None] - CORNERS, axis=2).min(axis=1)
    assert 0.1 < off.max() < 1 and off[from_a_corner > 15].max() < 1e-9


def test_a_right_angle_is_rounded_over_a_few_metres_and_the_heading_turns_one_way():
    terminal = terminal_on(at_speed([[0, 0, 0], [100, 0, 0], [100, 100, 0]], 2))
    times = np.arange(0, 99, 0.01)
    x, y, _ = terminal.velocity(times)
    is_turning = (np.abs(x) > 1e-9) & (np.abs(y) > 1e-9)
    assert 4 < 2 * 0.01 * is_turning.sum() < 8
    azimuth = np.degrees(terminal.heading(times)[0])
    assert azimuth[[0, 5000, -1]] == pytest.approx([0, 45, 90])
    assert np.diff(azimuth).min() > -1e-9


def test_each_leg_has_its_own_speed_and_a_wait_is_at_rest():
    times, xs = [0, 10, 30, 40, 42, 45], [0, 300, 400, 400, 440, 410]
    terminal = terminal_on(timed(times, [[x, 0, 0] for x in xs]))
    for start, stop, speed in zip(times[:-1], times[1:], [30, 5, 0, 20, -10], strict=True):
        inside = np.linspace(start + 0.5, stop - 0.5, 50)
        assert terminal.velocity(inside)[0] == pytest.approx(speed, rel=0.03)
    assert not terminal.position(np.arange(0, 50, 0.01))[1:].any()


def test_fixes_a_second_apart_give_a_steady_acceleration_and_a_steady_turn():
    t, fine = np.arange(12.0), np.arange(2, 9, 0.01)
    speeding_up = terminal_on(timed(t, np.outer(5 * t + t**2, [1, 0, 0])))
    assert speeding_up.velocity(fine)[0] == pytest.approx(5 + 2 * fine)
    circle = 200 * np.column_stack([np.sin(t / 10), 1 - np.cos(t / 10), 0 * t])
    turning = terminal_on(timed(t, circle))
    assert turning.velocity(fine)[1] == pytest.approx(20 * np.sin(fine / 10), abs=1e-3)


def test_the_jitter_of_a_parked_receiver_does_not_spin_its_array():
    jitter = np.random.default_rng(0).normal(0, 0.05, (60, 3))
    jitter[:, 0] = 0.1 * (np.arange(60) % 2)
    points = np.vstack([[[0, -20, 0], [0, -10, 0]], jitter])
    headings = terminal_on(timed(range(62), points)).heading(np.arange(0, 62, 0.1))
    assert np.degrees(headings[0]) == pytest.approx(90, abs=2)


def test_points_that_hardly_move_are_taken_at_any_speed():
    points = [[0, 0, 0], [1e-9, 0, 0], [1e-3, 0, 0], [1e-3, 0, 0], [300, 0, 0]]
    terminal = terminal_on(at_speed(points, 30))
    assert terminal.position(np.array([10.0]))[0] == pytest.approx(300)
    assert speeds_from_positions(terminal, np.linspace(0, 9.5, 999)) == pytest.approx(30, rel=0.03)


def test_one_wild_fix_does_not_set_the_snapshot_rate_but_a_fast_stretch_does():
    def rate(xs):
        waypoints = timed(range(len(xs)), [[x, 0, 0] for x in xs])
        return gbsm.load_scenario(scenario(rx={"position": None, "waypoints": waypoints})).tick_rate

    xs = 20.0 * np.arange(30)
    for wild in (0, 1, 15, 29):
        assert rate(xs + 5000 * (np.arange(30) == wild)) == 200
    assert rate(np.append(xs, xs[-1] + 250 * np.arange(1, 6))) == 600


@pytest.mark.parametrize("velocity", [[0, 0, 0], [0, 25, 0], [-25, 0, 0]])
@pytest.mark.parametrize("first_timed", [0, 1, 3, 5, 6])
def test_a_command_takes_up_a_route_from_any_motion(velocity, first_timed):
    """Waypoints have speeds up to one that has a time, so those before it wait for the terminal."""
    channel = gbsm.Channel(scenario(rx={"position": [-300, 0, 0], "velocity": velocity}), 1e4)
    points = np.vstack([np.add([-300, 0, 0], velocity), CORNERS])
    passes = arrivals(points, 30)
    waypoints = at_speed(CORNERS, 30)[:first_timed] + timed(passes[1:], CORNERS)[first_timed:]
    accept(channel, "follow_waypoints", node="rx", waypoints=waypoints, at=1)
    channel.advance(1)
    assert accept(channel, "get_state")["nodes"]["rx"]["velocity"] == pytest.approx(velocity)

    terminal = direction_of(channel).terminals["rx"]
    assert pytest.approx(points, abs=1e-6) == terminal.position(1 + passes).T
    times = 1 + np.linspace(0.6, passes[-1] - 0.5, 20_000)
    speeds = speeds_from_positions(terminal, times)
    assert speeds == pytest.approx(30, rel=0.03)
    assert np.diff(terminal.travelled(times)) / np.diff(times) == pytest.approx(speeds, rel=0.01)
    assert np.abs(np.diff(terminal.attitude(times)) / np.diff(times)).max() < 2 * np.pi


def test_a_first_point_that_cannot_be_reached_in_time_is_a_jump():
    channel = gbsm.Channel(scenario(), 1e4)
    late = [{"position": [900, 0, 0], "speed": 10}, {"position": [900, 50, 0], "time": 5}]
    accept(channel, "follow_waypoints", node="rx", waypoints=late, at=1)
    channel.advance(3.5)
    assert accept(channel, "get_state")["nodes"]["rx"]["position"] == pytest.approx(
        [900, 25, 0], abs=1
    )


@pytest.mark.parametrize("name", ["follow_waypoints", "load_scenario"])
def test_a_long_route_is_built_before_the_lock_is_taken(name, monkeypatch):
    channel, built = gbsm.Channel(scenario(), 1e4), []
    build = route.Route.__init__

    def counting(self, times, *arguments, **keys):
        built.append((len(times), channel._network._runtime.timeline.lock._is_owned()))
        build(self, times, *arguments, **keys)

    monkeypatch.setattr(joining.Route, "__init__", counting)
    waypoints = timed(range(1, 2001), np.outer(np.arange(1, 2001), [3, 4, 0]))
    keys = {"node": "rx", "waypoints": waypoints}
    if name == "load_scenario":
        keys = {"scenario": scenario(rx={"position": [0, 0, 0], "waypoints": waypoints})}
    accept(channel, name, at=1, **keys)
    channel.advance(1001)
    assert accept(channel, "get_state")["nodes"]["rx"]["position"] == [3000, 4000, 0]
    assert (2001, False) in built
    assert all(points <= 4 for points, is_locked in built if is_locked)


def test_a_thread_gives_way_only_to_another_that_filters(monkeypatch):
    pauses = []
    monkeypatch.setattr(pacing.time, "sleep", pauses.append)
    monkeypatch.setattr(pacing, "_RECENT", 1e3)
    monkeypatch.setattr(pacing, "_WORK", -1.0)
    channel = gbsm.Channel(scenario(), 1e4)
    request = {"cmd": "follow_waypoints", "node": "rx", "waypoints": at_speed(CORNERS, 30) * 500}
    tone(channel, 0.01)
    assert channel.command(request)["ok"] and not pauses
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(channel.command, request).result()["ok"]
    assert len(pauses) > 100


@pytest.mark.parametrize(
    ("index", "keys", "message"),
    [
        (250, {"time": True}, r"\[250\]\.time: expected a time"),
        (250, {"position": [0, float("nan"), 0]}, r"\[250\]\.position\[1\]: expected a finite"),
        (250, {"position": [0, 1e9, 0]}, r"\[250\]\.position\[1\]: .*above the highest"),
        (250, {"time": 3}, r"\[250\]\.time: 3 s is not after the point before, at 249 s"),
        (250, {"position": [0, 1e5, 0]}, r"\[250\]: getting here takes"),
        (1, {"time": None}, r"\[1\]: a waypoint needs a time"),
    ],
)
def test_a_bad_waypoint_among_many_is_named(index, keys, message):
    waypoints = [{"time": t, "position": [t, 0, 0]} for t in range(300)]
    waypoints[index] |= keys
    with pytest.raises(gbsm.ScenarioError, match=rf"rx\.waypoints{message}"):
        gbsm.load_scenario(scenario(rx={"position": None, "waypoints": waypoints}))


def test_waypoints_compare_and_read_as_a_sequence():
    def load(speed, count=1):
        return gbsm.load_scenario(scenario(rx={"waypoints": at_speed(CORNERS, speed) * count}))

    assert load(10) == load("36 km/h") != load(11)
    assert hash(load(10)) == hash(load("36 km/h")) and repr(load(10)) != repr(load(11))
    assert json.loads(json.dumps(asdict(load(10))))["rx"]["waypoints"][1]["speed"] == 10
    last = load(10).rx.waypoints[-1]
    assert (last.position, last.time, last.speed) == ((700, 440, 9), None, 10)
    with pytest.raises(gbsm.ScenarioError, match=f"1 to {limits.WAYPOINTS}"):
        load(10, limits.WAYPOINTS // 6 + 1)


def test_of_many_jumps_at_one_snapshot_only_the_last_draws_clusters(monkeypatch):
    many, one = (gbsm.Channel(urban(), 1e4) for _ in range(2))
    jumps = [{"cmd": "set_position", "node": "rx", "position": [x, 9, 1.5]} for x in range(50, 99)]
    accept(one, "batch", commands=jumps[-1:], at=0.1)
    expected = tone(one, 0.15)
    drawn, jump = [], Steering.jump
    monkeypatch.setattr(Steering, "jump", lambda *given: drawn.append(jump(*given)))
    accept(many, "batch", commands=jumps, at=0.1)
    assert np.array_equal(tone(many, 0.15), expected) and len(drawn) == 1


def test_a_command_is_checked_again_if_a_scenario_is_loaded_while_it_is_read(monkeypatch):
    channel = gbsm.Channel(scenario(gain="path-loss"), 1e4)
    accept(channel, "load_scenario", scenario=scenario(), at=1)

    def meanwhile():
        channel.advance(2)
        channel.paths()

    monkeypatch.setattr("gbsm.control.controller.give_way", meanwhile)
    reply = channel.command({"cmd": "set_noise", "noise": {"figure_db": 3, "tx_power_dbm": 0}})
    assert "needs gain: path-loss" in reply["error"]


@pytest.mark.parametrize("turn", [80, 91, 120, 165, 175])
@pytest.mark.parametrize(("speed", "length"), [(30, 300), (2, 20), (15, 5000)])
def test_a_command_turns_a_moving_terminal_as_a_corner_of_a_route_does(turn, speed, length):
    start = np.array([200.0, 0, 0])
    channel = gbsm.Channel(scenario(rx={"position": list(start), "velocity": [speed, 0, 0]}), 1e4)
    corner = start + np.array([speed, 0, 0])
    end = corner + length * np.array([np.cos(np.radians(turn)), np.sin(np.radians(turn)), 0])
    accept(channel, "follow_waypoints", node="rx", waypoints=at_speed([end], speed), at=1)
    channel.advance(1)
    accept(channel, "get_state")
    terminal, times = direction_of(channel).terminals["rx"], 1 + np.linspace(0, 2, 20_001)
    speeds = np.linalg.norm(terminal.velocity(times), axis=0)
    if turn > 170:
        assert speeds.min() < 0.02 * speed
    else:
        assert np.abs(speeds / speed - 1).max() < 0.03
        assert np.abs(speeds_from_positions(terminal, times) / speed - 1).max() < 0.03
        assert off_the_lines(terminal.position(times), np.array([corner, end])).max() < 3.5
    assert terminal.velocity(times[:1])[:, 0] == pytest.approx([speed, 0, 0])
    assert terminal.position(np.array([1 + length / speed]))[:, 0] == pytest.approx(end)


@pytest.mark.parametrize("interval", [0.01, 1])
def test_each_part_of_a_played_route_runs_on_well_past_the_next(interval):
    """Else the model, which works ahead, would fit a stop at the end of every part."""
    parts = []

    class Recorder:
        def state(self):
            return {"pending_commands": 0, "snapshot_rate": 200}

        def command(self, name, node, waypoints, at):
            parts.append((at or 0, (at or 0) + waypoints[-2]["time"]))
            return {"applied_at": at or 0}

    times = interval * np.arange(3500)
    playback.play_waypoints(Recorder(), "rx", timed(times, np.outer(times, [20, 0, 0])))
    starts, brakes = np.transpose(parts)
    assert len(parts) == 4 and (brakes[:-1] > starts[1:] + 0.5).all()
    assert brakes[-1] == pytest.approx(times[-2])
