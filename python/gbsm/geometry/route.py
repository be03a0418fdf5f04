"""Motion through waypoints: a road, the pace along it, and the heading."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common.arrays import Floats
from gbsm.geometry.heading import Heading
from gbsm.geometry.road import Road
from gbsm.geometry.vectors import dot
from gbsm.parsing.pacing import give_way

_LONGEST_CHANGE = 0.5  # s on each side of a point, in which the speed changes
_TOLERANCE = 0.025  # the share by which the steady speed may differ from the leg's own
# A leg is a receiver's jitter, and gives no heading, if it is slow, brief and at a sharp corner.
_JITTER_SPEED = 0.5  # m/s
_JITTER_TIME = 2.0  # s
_JITTER_TURN = math.cos(math.radians(45))
_VERTICAL = 1e-6  # the least level part of a direction that has an azimuth
_SETTLING = (0.5, 1.0, 4.0)  # s from a corner, at which the heading may be back on a long leg


class Route:
    """A motion that passes each of `points` (N, 3) at its time, and ends at rest.

    Each leg is driven at a steady speed, which changes only near the points. The velocities at
    the ends may be given, if they lead forwards along the first and the last leg. With
    `first_halt`, the terminal stops for an instant at the end of the first leg.
    """

    def __init__(
        self,
        times: Floats,
        points: Floats,
        first_velocity: Floats | None = None,
        last_velocity: Floats | None = None,
        first_heading: ArrayLike | None = None,
        first_halt: bool = False,
    ) -> None:
        durations = times[1:] - times[:-1]
        ends = _direction(first_velocity), _direction(last_velocity)
        self._road = road = Road(points.T, durations, *ends, first_halt)
        speeds = _speeds_at_points(road, durations)
        if first_velocity is not None:
            speeds[0] = math.hypot(*first_velocity) if road.lengths[0] else 0.0
        if last_velocity is not None:
            speeds[-1] = math.hypot(*last_velocity)
        give_way()
        self._starts, self._phases = _phases(road, times, speeds)
        give_way()
        self.facing = Heading(*_directions_of_travel(road, times), first_heading)

    @property
    def peak_speed(self) -> float:
        return float(self._phases[1].max())

    def position(self, t: Floats) -> Floats:
        return self._road.position(self.travelled(t))

    def velocity(self, t: Floats) -> Floats:
        (_, speed, acceleration), since = self._phase(t)
        return (speed + acceleration * since) * self._road.direction(self.travelled(t)) + 0.0

    def travelled(self, t: Floats) -> Floats:
        (distance, speed, acceleration), since = self._phase(t)
        return distance + since * (speed + since * acceleration / 2)

    def heading(self, t: Floats) -> Floats:
        return self.facing.at(t)

    def _phase(self, t: Floats) -> tuple[Floats, Floats]:
        index = np.maximum(self._starts.searchsorted(t, side="right") - 1, 0)
        return self._phases[:, index], t - self._starts[index]


def _direction(velocity: Floats | None) -> Floats | None:
    speed = 0.0 if velocity is None else math.hypot(*velocity)
    return velocity / speed if velocity is not None and speed else None


def _speeds_at_points(road: Road, durations: Floats) -> Floats:
    """The speed at each waypoint.

    It lies between those of the legs on either side, as a steady acceleration would have it, but is
    at most twice the slower. The route starts at its first leg's speed.
    """
    legs = road.lengths / durations
    spans = np.minimum(durations, 2 * _LONGEST_CHANGE)
    between = (legs[:-1] * spans[1:] + legs[1:] * spans[:-1]) / (spans[:-1] + spans[1:])
    inner = np.minimum(between, 2 * np.minimum(legs[:-1], legs[1:]))
    return np.concatenate([legs[:1], np.where(road.is_halt, 0.0, inner), [0.0]])


def _phases(road: Road, times: Floats, speeds: Floats) -> tuple[Floats, Floats]:
    """When each phase of constant acceleration starts, and its distance, speed and acceleration
    then. A leg has three: the change to its steady speed, that speed, and the change to the next.

    The steady speed makes up for what the changes gain or lose, so that the leg takes its time.
    Where that would put it outside the tolerance, the changes are made quicker.
    """
    durations = times[1:] - times[:-1]
    mean = road.lengths / durations
    ends = np.array([speeds[:-1], speeds[1:]])
    # The distance that each change loses against the mean speed, for each second that it lasts.
    loss = (mean - ends) / 2
    changes = np.minimum(durations / 2, _LONGEST_CHANGE) * np.ones((2, 1))
    lost, changing = dot(loss, changes), changes.sum(axis=0)
    # The steady speed is mean + lost / (durations - changing / 2), and may be `allowed` off.
    nominal = road.chord_lengths / durations
    allowed = _TOLERANCE * nominal - np.sign(lost) * (mean - nominal)
    allowed = np.maximum(allowed, _TOLERANCE * nominal / 5)
    needed = np.abs(lost) + allowed * changing / 2
    changes *= np.minimum(allowed * durations / np.where(needed > 0, needed, 1), 1)
    steady = mean + dot(loss, changes) / (durations - changes.sum(axis=0) / 2)

    accelerations = (steady - ends) / np.where(changes > 0, changes, np.inf)
    covered = (steady + ends) / 2 * changes
    here, there = road.distances[:-1], road.distances[1:]
    legs = np.array(
        [
            [times[:-1], times[:-1] + changes[0], times[1:] - changes[1]],
            [here, here + covered[0], there - covered[1]],
            [ends[0], steady, steady],
            [accelerations[0], np.zeros_like(steady), -accelerations[1]],
        ]
    )
    at_rest = [[times[-1]], [there[-1]], [0.0], [0.0]]
    table = np.concatenate([legs.transpose(0, 2, 1).reshape(4, -1), at_rest], axis=1)
    return np.maximum.accumulate(table[0]), table[1:]


def _directions_of_travel(road: Road, times: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """Times, the directions then, and whether each gives an azimuth and an elevation.

    They are those at the points and on the straight parts. The swing in between is left out, so
    that a terminal turns only one way at a corner.
    """
    durations = times[1:] - times[:-1]
    along, is_moving = road.directions, road.chord_lengths > 0
    rounding = np.where(
        is_moving,
        road.reaches * durations / np.where(is_moving, road.chord_lengths, 1),
        np.minimum(durations / 2, _LONGEST_CHANGE),
    )
    is_straight = ~(road.is_curve & is_moving)
    # (instants, legs): the leg's start, then some after its first corner and before its last.
    settling = np.array([0, *_SETTLING])[:, None]
    after, before = rounding[0] + settling, rounding[1] + settling[::-1]
    instants = np.concatenate([times[None, :-1], times[:-1] + after, times[1:] - before])
    fits = is_straight & (after + before[::-1] < 0.99 * durations)
    is_used = np.concatenate([np.ones((1, len(durations)), bool), fits, fits[::-1]])
    is_used[1] = is_straight
    leg, instant = np.nonzero(is_used.T)
    when = np.append(instants[instant, leg], times[-1])
    directions = np.where(instant == 0, road.tangents[:, 0, leg], along[:, leg])
    directions = np.column_stack([directions, road.tangents[:, 1, -1]])
    leg = np.append(leg, leg[-1])
    give_way()

    speeds = road.chord_lengths / durations
    level = np.hypot(along[0], along[1])
    is_known = np.array(
        [
            (level > _VERTICAL) & ~_is_jitter(along[:2], speeds * level, durations),
            is_moving & ~_is_jitter(along, speeds, durations),
        ]
    )
    is_later = np.append(True, when[1:] > np.maximum.accumulate(when)[:-1])
    return when[is_later], directions[:, is_later], is_known[:, leg[is_later]]


def _is_jitter(along: Floats, speeds: Floats, durations: Floats) -> np.ndarray:
    before, after = along[:, :-1], along[:, 1:]
    sizes = np.sqrt(dot(before, before) * dot(after, after))
    is_sharp = np.concatenate([[False], dot(before, after) < _JITTER_TURN * sizes, [False]])
    is_slight = (speeds < _JITTER_SPEED) & (durations <= _JITTER_TIME)
    return is_slight & (is_sharp[:-1] | is_sharp[1:])
