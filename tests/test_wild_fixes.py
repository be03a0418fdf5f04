"""Wild fixes are skipped, and good ones never are. The drive goes north at 10 m/s."""

import numpy as np
import pytest

import gbsm

METRES_NORTH, METRES_EAST = 111_131.8, 78_846.8  # in a degree at 45 N


@pytest.fixture
def load(tmp_path):
    def terminal(east, north=None, altitude=None, times=None, **keys):
        times = np.arange(len(east)) if times is None else times
        north = 10 * times if north is None else north
        altitude = 0 * times + 500 if altitude is None else altitude
        rows = np.column_stack([times, 45 + north / METRES_NORTH, 7 + east / METRES_EAST, altitude])
        path = tmp_path / "log.csv"
        np.savetxt(path, rows, "%.9f", ",", header="time,lat,lon,alt", comments="")
        file = {"file": path, "origin": [45, 7], "start": 0, **keys}
        return gbsm.load_scenario("awgn", rx={"waypoints": file}).rx

    return terminal


def off(rows, metres=1500, count=60):
    east = np.zeros(count)
    east[list(rows)] = metres
    return east


def kept(terminal):
    """The seconds of its fixes. That at time zero is left out, as there always is one."""
    return [round(each.time) for each in terminal.waypoints][1:]


def all_but(rows, count=60):
    return [row for row in range(1, count) if row not in rows]


WILD = [
    (10, 12, 14),
    (10, 13, 16),
    (10, 14, 18),
    range(10, 30, 2),
    (10, 11, 13, 14, 16, 17),
    (1, 3, 5),
    (55, 57, 59),
    range(4),
    range(12),
    range(20, 35),
    range(52, 60),
    (0, 1, 2, 3, 4, 30, 56, 57, 58, 59),
]


@pytest.mark.parametrize("rows", WILD, ids=str)
@pytest.mark.parametrize("metres", [200, 1500, 50_000, "scattered"])
@pytest.mark.parametrize("keys", [{}, {"max_speed": 50}], ids=["", "max_speed"])
def test_exactly_the_wild_fixes_are_skipped(load, caplog, rows, metres, keys):
    if metres == "scattered":
        metres = np.random.default_rng(0).uniform(500, 5000, len(rows))
        metres[::2] *= -1
    terminal = load(off(rows, metres), **keys)
    assert kept(terminal) == all_but(rows)
    assert terminal.speed == pytest.approx(10, rel=0.01)
    assert f"skipped {len(rows)} points far off the track" in caplog.text


def test_a_fix_that_is_wild_along_the_road_or_after_a_pause_is_skipped(load):
    assert kept(load(off([]), 10 * np.arange(60) + off([20], 35))) == all_but([20])
    times = np.append(np.arange(30), np.arange(200, 230))
    assert kept(load(off([30, 31], 400), times=times)) == [*range(1, 30), *range(202, 230)]


@pytest.mark.parametrize("spikes", [(), (38,), (29,)])
def test_no_good_fix_is_skipped_to_bridge_a_step(load, caplog, spikes):
    east = off(range(30, 60), 200) + off(spikes, 3000)
    assert kept(load(east)) == all_but(spikes)
    assert "kept 1 point after a sudden jump (line 32); `max_speed`" in caplog.text


def test_stretches_that_are_hardly_off_or_never_come_back_are_kept(load):
    stairs = np.clip(np.arange(200) // 10, 4, 15) * 300
    for east in (off(range(50, 70), 40, 200), off(range(20), 40, 200), stairs):
        assert kept(load(east)) == all_but([], 200)


@pytest.mark.parametrize("rows", [range(120), range(280, 400), range(100, 250)], ids=str)
def test_max_speed_removes_a_long_stretch(load, caplog, rows):
    assert kept(load(off(rows, count=400))) == all_but([], 400) and "`max_speed`" in caplog.text
    assert kept(load(off(rows, count=400), max_speed=50)) == all_but(rows, 400)


def test_a_max_speed_below_the_true_speed_costs_no_good_fixes(load):
    north = np.cumsum(10 + off(range(20, 35), 4))
    assert kept(load(off([]), north, max_speed=12)) == all_but([])
    with pytest.raises(gbsm.ScenarioError, match=r"usually moves at 10 m/s.*`max_speed`"):
        load(off([]), max_speed=5)


@pytest.mark.parametrize("keys", [{}, {"max_speed": 50}])
@pytest.mark.parametrize("held", [range(21, 40), range(31, 55)], ids=str)
def test_a_terminal_drives_on_through_a_tunnel(load, caplog, held, keys):
    north = 25.0 * np.arange(60)
    north[held] = north[held[0] - 1]
    terminal = load(off([]), north, **keys)
    assert kept(terminal) == all_but(held) and "held its place" in caplog.text
    assert terminal.timetable.speeds == pytest.approx(25, rel=0.01)


def test_wild_fixes_during_a_halt_are_no_tunnel(load):
    north = 10 * (np.minimum(np.arange(99), 20) + np.maximum(np.arange(99) - 70, 0))
    wild = range(50, 55)
    terminal = load(off(wild, 300 + 10 * np.arange(5), 99), north)
    assert kept(terminal) == all_but(wild, 99)


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        (range(5), -500),
        (range(40), -500),
        (range(5), 300),
        ((10, 12, 14), 300),
        (range(54, 60), 90),
    ],
)
def test_wild_altitudes_are_replaced(load, caplog, rows, error):
    terminal = load(off([]), altitude=500 + off(rows, error), on_ground=False)
    assert terminal.timetable.points[:, 2] == pytest.approx(np.full(60, 1.5), abs=0.05)
    assert f"replaced the altitude of {len(rows)} points" in caplog.text
