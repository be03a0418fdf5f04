"""Whatever a run accepted and logged can be replayed."""

import json

import numpy as np
import pytest

import gbsm
from support import ROOT, accept, error_db, noise, scenario, urban


def replays(path, live):
    x = noise(1, 2000)
    return error_db(gbsm.Channel(scenario(), 1e4, replay=path).process(x), live.process(x)) < -90


def test_a_command_that_suits_only_a_loaded_scenario(tmp_path):
    live = gbsm.Channel(scenario(), 1e4, log=tmp_path / "log")
    accept(live, "load_scenario", scenario=scenario(gain="path-loss"))
    accept(live, "set_noise", noise={"figure_db": 5, "tx_power_dbm": -30})
    assert replays(tmp_path / "log", live)


def test_a_command_that_is_too_long_for_a_socket(tmp_path):
    live = gbsm.Channel(scenario(), 1e4, log=tmp_path / "log")
    route = [{"time": t / 7, "position": [200 + t / 3, t / 9, 0]} for t in range(16_000)]
    accept(live, "follow_waypoints", node="rx", waypoints=route)
    assert (tmp_path / "log").stat().st_size > 2**20
    assert replays(tmp_path / "log", live)


def test_a_log_stays_whole_when_another_run_takes_its_name(tmp_path):
    live = gbsm.Channel(scenario(), 1e4, log=tmp_path / "log")
    accept(live, "set_gain", gain_db=-3, at=0.05)
    gbsm.Channel(scenario(), 1e4, log=tmp_path / "log")
    accept(live, "set_gain", gain_db=-9, at=0.1)
    assert replays(tmp_path / "log.1", live)


def test_a_command_that_suits_no_scenario_is_refused(tmp_path):
    live = gbsm.Channel(scenario(gain="path-loss"), 1e4, log=tmp_path / "log")
    accept(live, "set_noise", noise={"figure_db": 5, "tx_power_dbm": -30})
    with pytest.raises(ValueError, match="line 2"):
        gbsm.Channel(scenario(), 1e4, replay=tmp_path / "log")


NOISY = urban(noise={"snr_db": 20})
X = noise(1, 3000)


def with_gaps(channel):
    """The stream starts late, and a command falls inside a gap that is made in two steps."""
    channel.advance(0.25)
    first = channel.process(X[:, :1001])
    channel.advance(0.1)
    channel.advance(1 / 3)
    return np.hstack([first, channel.process(X[:, 1001:])])


@pytest.fixture
def logged(tmp_path):
    live = gbsm.Channel(NOISY, 1.92e6, log=tmp_path / "log")
    accept(live, "set_trajectory", node="rx", azimuth=10, at=0.3)
    return with_gaps(live)


def test_gaps_replay_whether_or_not_the_program_makes_them_again(tmp_path, logged, caplog):
    def replaying(name, **keys):
        return gbsm.Channel(NOISY, 1.92e6, replay=tmp_path / name, **keys)

    assert error_db(replaying("log", log=tmp_path / "again").process(X), logged) < -90
    assert error_db(replaying("again").process(X), logged) < -90
    assert error_db(with_gaps(replaying("log")), logged) < -90
    assert not caplog.messages


def test_gaps_replay_through_apply(tmp_path, logged, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.tofile("in")
    (tmp_path / "s.json").write_text(json.dumps(NOISY))
    result = cli("apply", "s.json", "in", "out", "--sample-rate", 1.92e6, "--replay", "log")
    assert result == (0, "", "") and error_db(np.fromfile("out", np.complex64), logged[0]) < -90


def test_a_trace_takes_a_log_with_gaps(tmp_path, logged):
    places = gbsm.analysis.trace(NOISY, [0.3, 1.3], replay=tmp_path / "log").rx_positions
    assert places[1, 0] > places[0, 0] + 15


def test_a_gap_that_a_callback_makes_replays_once(tmp_path):
    def run(**logs):
        channel = gbsm.Channel(NOISY, 1e4, **logs)
        channel.watch(lambda _: channel.advance(0.0123), rate=10)
        return channel.process(X)

    live = run(log=tmp_path / "log")
    assert error_db(run(replay=tmp_path / "log"), live) < -90
    assert error_db(gbsm.Channel(NOISY, 1e4, replay=tmp_path / "log").process(X), live) < -90


def test_a_log_that_was_made_without_samples_has_no_gaps(tmp_path):
    script = gbsm.Channel(scenario(), 1e4, log=tmp_path / "log")
    script.advance(0.1)
    accept(script, "set_gain", gain_db=-20)
    script.advance(5)
    y = gbsm.Channel(scenario(), 1e4, replay=tmp_path / "log").process(np.ones(3000))
    assert np.abs(y[[500, -1]]) == pytest.approx([1, 0.1], rel=1e-3)


def test_each_direction_of_a_cell_replays_its_own_gaps(tmp_path):
    ues = {"a": {}, "b": {"position": [90, 9, 1.5]}}
    live = gbsm.Cell(NOISY, ues, 1e5, log=tmp_path / "log")
    down, up = [], []
    for part, direction in zip(np.split(X, 3, axis=1), ["uplink", None, None], strict=True):
        down.append(live.downlink(part)["b"])
        up.append(live.uplink({"a": part}))
        live.advance(0.05, direction)
    replay = gbsm.Cell(NOISY, ues, 1e5, replay=tmp_path / "log")
    assert error_db(replay.downlink(X)["b"], np.hstack(down)) < -90 and replay.time == 0.08
    assert error_db(replay.uplink({"a": X}), np.hstack(up)) < -90 and replay.time == 0.13


@pytest.mark.parametrize(
    ("other", "is_other"),
    [
        (urban(), False),
        (urban(description="the same", gain_db="0 dB"), False),
        (urban(31), True),
        (urban(num_rx=2), True),
        ("urban-drive", True),
    ],
    ids=range(5),
)
def test_a_replay_against_another_scenario_warns(tmp_path, caplog, other, is_other):
    (tmp_path / "s.json").write_text(json.dumps(urban()))
    gbsm.Channel(tmp_path / "s.json", 1e4, log=tmp_path / "log")
    gbsm.Channel(other, 1e4, replay=tmp_path / "log")
    assert ("another scenario" in caplog.text) == is_other


@pytest.mark.parametrize(("name", "is_other"), [("C:\\runs\\campus.yaml", False), ("a.yaml", True)])
def test_a_log_of_version_1_is_judged_by_its_scenarios_name(tmp_path, caplog, name, is_other):
    header = {"format": "gbsm-commands", "version": 1, "scenario": name, "seed": 0}
    (tmp_path / "log").write_text(json.dumps(header))
    gbsm.Channel("campus", 1e4, replay=tmp_path / "log")
    assert ("another scenario" in caplog.text) == is_other


def test_a_stored_log_of_version_2_opens_whole_and_knows_its_scenario(caplog):
    stored = ROOT / "tests/stored"
    channel = gbsm.Channel(stored / "scenario-1.yaml", 1e4, 3, replay=stored / "commands-2.jsonl")
    channel.process(np.zeros((2, 200)))
    assert (channel.time, accept(channel, "get_state")["gain_db"]) == (1.52, -3)
    assert "another scenario" not in caplog.text


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_a_log_that_was_saved_on_windows(tmp_path, encoding):
    live = gbsm.Channel(scenario(), 1e4, log=tmp_path / "log")
    accept(live, "set_gain", gain_db=-9, at=0.1)
    (tmp_path / "copy").write_text((tmp_path / "log").read_text(), encoding, newline="\r\n")
    assert replays(tmp_path / "copy", live)


def test_gaps_that_are_replayed_at_another_sample_rate_give_a_warning(tmp_path, caplog):
    live = gbsm.Channel("EVA70", 1e4, log=tmp_path / "log")
    for _ in range(2):
        live.process(np.ones(100))
        live.advance(1)
    gbsm.Channel("EVA70", 1e4, replay=tmp_path / "log")
    assert not caplog.messages
    gbsm.Channel("EVA70", 2e4, replay=tmp_path / "log")
    assert "sample rate of 10000" in caplog.text
