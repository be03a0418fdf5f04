"""Where the terminals are and how they face."""

import numpy as np
import pytest
from scipy.integrate import quad_vec

import gbsm
from support import WAVELENGTH, accept, direction_of, scenario


def state_at(rx, *times):
    channel, states = (
        gbsm.Channel(scenario(rx={"position": [0, 0, 0]} | rx, tx={"position": [-500, 0, 0]}), 1e4),
        [],
    )
    for time in times:
        channel.advance(time - channel.time)
        states.append(accept(channel, "get_state")["nodes"]["rx"])
    return states


@pytest.mark.parametrize(
    ("keys", "end"),
    [
        ({}, [100, 0, 0]),
        ({"acceleration": 0.065, "azimuth": 25, "azimuth_rate": -5}, [100.005, -0.464, 0]),
        (
            {
                "acceleration": 0.045,
                "azimuth": 15,
                "azimuth_rate": -3,
                "elevation": 15,
                "elevation_rate": -3,
            },
            [99.946, -0.191, -0.195],
        ),
    ],
)
def test_the_trajectories_of_zhu_et_al(keys, end):
    assert state_at({"trajectory": {"speed": 10} | keys}, 10)[0]["position"] == pytest.approx(
        end, abs=5e-4
    )


@pytest.mark.parametrize("rate", [1e-7, 0.1, 40])
def test_position_is_the_integral_of_velocity(rate):
    keys = {
        "speed": 3,
        "acceleration": 2,
        "top_speed": 11,
        "azimuth": 10,
        "azimuth_rate": rate,
        "elevation_rate": -rate,
    }

    def velocity(t):
        a, e = np.radians([10 + rate * t, -rate * t])
        return min(3 + 2 * t, 11) * np.array(
            [np.cos(e) * np.cos(a), np.cos(e) * np.sin(a), np.sin(e)]
        )

    for time, state in zip((2, 9), state_at({"trajectory": keys}, 2, 9), strict=True):
        assert state["position"] == pytest.approx(
            quad_vec(velocity, 0, time, points=[4])[0], abs=1e-8
        )
        assert state["velocity"] == pytest.approx(velocity(time))


def test_a_terminal_that_brakes_stays_and_keeps_its_heading():
    halted, later = state_at(
        {"trajectory": {"speed": 10, "acceleration": -2, "azimuth_rate": 6}}, 5, 500
    )
    assert halted == later
    assert later["velocity"] == [0, 0, 0] and later["orientation"]["azimuth"] == pytest.approx(30)
    assert np.linalg.norm(later["position"]) == pytest.approx(25, abs=0.25)


def test_one_that_never_moved_faces_along_x():
    assert (
        state_at({"trajectory": {"azimuth": 70, "azimuth_rate": 5}}, 3)[0]["orientation"]["azimuth"]
        == 0
    )


def test_waypoints_give_the_sine_shaped_path():
    route = [
        {"time": t, "position": [t, 2 * np.sin(np.pi * t / 4), 0]} for t in np.arange(0, 16, 0.25)
    ]
    times = np.arange(1, 14, 0.37)
    for time, state in zip(times, state_at({"waypoints": route}, *times), strict=True):
        slope = np.pi / 2 * np.cos(np.pi * time / 4)
        assert state["position"] == pytest.approx([time, 2 * np.sin(np.pi * time / 4), 0], abs=1e-3)
        assert state["orientation"]["azimuth"] == pytest.approx(
            np.degrees(np.arctan(slope)), abs=0.5
        )


def test_waypoints_are_met_with_continuous_velocity_and_heading():
    stops = [(2, [20, 0, 0]), (3, [25, 9, 1]), (5, [25, 9, 1]), (8, [20, 0, 0]), (9, [25, 9, 0])]
    route = {"position": [0, 0, 0], "waypoints": [{"time": t, "position": p} for t, p in stops]}
    terminal = direction_of(gbsm.Channel(scenario(rx=route), 1e4)).terminals["rx"]
    times = np.arange(0, 11, 1e-3)
    positions = terminal.position(times)
    assert (
        pytest.approx(np.array([p for _, p in stops])[[0, 1, 1, 2, 3, 4, 4]])
        == positions[:, [2000, 3000, 4000, 5000, 8000, 9000, -1]].T
    )
    # With no step in the velocity, its change shrinks with the interval.
    fine = np.arange(0, 11, 5e-5)
    changes = [np.abs(np.diff(terminal.velocity(each))).max() for each in (fine[::4], fine)]
    assert changes[0] / changes[1] == pytest.approx(4, rel=0.05)
    assert np.abs(np.diff(terminal.attitude(times))).max() < 2 * np.pi * 1e-3
    along = np.cumsum(np.linalg.norm(np.diff(positions), axis=0))
    assert terminal.travelled(times)[1:] == pytest.approx(along, abs=0.1)


def test_waypoints_may_give_speeds():
    route = [{"position": [30, 40, 0], "speed": "36 km/h"}, {"position": [30, 140, 0]}]
    assert [state["position"] for state in state_at({"waypoints": route}, 5, 15)] == [
        [30, 40, 0],
        [30, 140, 0],
    ]


@pytest.mark.parametrize(
    ("keys", "axis"),
    [
        ({}, [0, 1, 0]),
        ({"velocity": [0, 5, 0]}, [-1, 0, 0]),
        (
            {"trajectory": {"speed": 5, "azimuth_rate": 30, "elevation": 20}},
            [-np.sin(np.pi / 3), 0.5, 0],
        ),
        ({"velocity": [0, 5, 0], "orientation": {"azimuth": 180}}, [0, -1, 0]),
        ({"orientation": {"elevation": 30, "roll": 90}}, [-0.5, 0, np.sqrt(0.75)]),
    ],
)
def test_a_linear_array_lies_along_the_terminals_y_axis(keys, axis):
    channel = gbsm.Channel(
        scenario(tx={"position": [3, -40, 20]}, rx=keys | {"array": {"elements": 4}}), 1e4
    )
    channel.advance(2)
    centre = accept(channel, "get_state")["nodes"]["rx"]["position"]
    elements = centre + np.outer([-0.75, -0.25, 0.25, 0.75], axis) * WAVELENGTH
    expected = np.exp(-2j * np.pi * np.linalg.norm(elements - [3, -40, 20], axis=1) / WAVELENGTH)
    assert channel.paths().gains[:, 0, 0] == pytest.approx(expected, abs=1e-5)
