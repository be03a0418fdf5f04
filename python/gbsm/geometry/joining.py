"""Puts a terminal that is under way onto a route that was built beforehand.

Where the terminal will be is known only when a command acts, on the thread that filters. So the
whole route is built when the command arrives, and only the few legs that depend on the terminal
are built when it acts.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.geometry.heading import FASTEST_TURN
from gbsm.geometry.motion import Manoeuvre, Motion
from gbsm.geometry.road import REVERSAL
from gbsm.geometry.route import Route
from gbsm.geometry.vectors import wrap
from gbsm.scenario.values import ZERO
from gbsm.scenario.waypoints import SHORTEST_LEG, Waypoint, timetable

_LEAD_IN = 2  # legs from the terminal, after which the route is as it was built
_LONGEST_BRAKING = 0.5  # s
_DETOUR_SHARE = 0.004  # by which braking or running on first may raise the first leg's speed
_RUN_ON = 3.0  # m, at most, before a sharp turn
_NO_TURN = 1e-12  # rad
_AT_ONCE = 1e-7  # s


@dataclass(frozen=True)
class _Section:
    """A route that is followed from `start` on, and whose own time zero is `delay`.

    Its heading takes over at `heading_start`, in the middle of a leg where nothing is turning.
    """

    route: Route
    start: float
    delay: float
    heading_start: float
    travelled: float = 0.0  # added to the route's own
    turns: Floats | float = 0.0  # (2, 1) whole turns, added to its heading
    # (2, 1) what else its heading differs by then. It is made up once the route has one.
    slew: Floats | None = None

    def heading(self, t: Floats) -> Floats:
        heading = self.route.heading(t - self.delay) + self.turns
        if self.slew is None:
            return heading
        since = np.maximum(self.route.facing.known_from[:, None] + self.delay, self.heading_start)
        duration = np.maximum(2 * np.abs(self.slew) / FASTEST_TURN, 0.05)
        left = 1 - np.minimum(np.maximum(t - since, 0) / duration, 1)
        return heading + self.slew * left**2


class _JoinedRoutes:
    """A motion along routes that each take over where the one before has got to."""

    def __init__(self, sections: Sequence[_Section]) -> None:
        self._sections = [sections[0]]
        for section in sections[1:]:
            last, now = self._sections[-1], np.array([section.start])
            behind = last.route.travelled(now - last.delay) + last.travelled
            midway = np.array([section.heading_start])
            gap = last.heading(midway) - section.route.heading(midway - section.delay)
            travelled = float((behind - section.route.travelled(now - section.delay))[0])
            rest = wrap(gap)
            slew = rest if np.abs(rest).max() > _NO_TURN else None
            self._sections.append(
                replace(section, travelled=travelled, turns=gap - rest, slew=slew)
            )
        self._handovers = np.array([section.start for section in sections[1:]])
        self._heading_handovers = np.array([section.heading_start for section in sections[1:]])

    def position(self, t: Floats) -> Floats:
        return self._each(t, lambda part, t: part.route.position(t - part.delay))

    def velocity(self, t: Floats) -> Floats:
        return self._each(t, lambda part, t: part.route.velocity(t - part.delay))

    def travelled(self, t: Floats) -> Floats:
        return self._each(t, lambda part, t: part.route.travelled(t - part.delay) + part.travelled)

    def heading(self, t: Floats) -> Floats:
        return self._each(t, _Section.heading, self._heading_handovers)

    def _each(
        self, t: Floats, find: Callable[[_Section, Floats], Floats], handovers: Floats | None = None
    ) -> Floats:
        index = (self._handovers if handovers is None else handovers).searchsorted(t, side="right")
        first, last = index.min(), index.max()
        result = find(self._sections[first], t)
        for later in range(first + 1, last + 1):
            result = np.where(index == later, find(self._sections[later], t), result)
        return result


class PlannedRoute:
    """A route that a command gives, built as far as it does not depend on where the terminal is."""

    def __init__(self, waypoints: Sequence[Waypoint]) -> None:
        self.first = waypoints[0]
        self._stops = stops = timetable(None, waypoints)
        self._route = Route(stops.times, stops.points) if len(stops.times) > 1 else None
        # The first point with a time of its own. Those before it wait for the terminal to arrive.
        self._timed = int(stops.is_timed.argmax()) if stops.is_timed.any() else len(stops.times)

    def from_its_start(self, heading: Floats) -> Motion:
        """The motion of a terminal that has jumped to the first waypoint."""
        if self._route is None:
            return Manoeuvre.steady(self.first.position, ZERO, heading)
        # An angle that the route does not settle at once stays as it is until then.
        own = self._route.heading(np.zeros(1))
        is_unsettled = self._route.facing.known_from[:, None] > 0
        slew = np.where(is_unsettled, wrap(heading[:, None] - own), 0.0)
        return _JoinedRoutes([_Section(self._route, 0.0, 0.0, 0.0, slew=slew)])

    def joined(self, position: Floats, velocity: Floats, heading: Floats | None) -> Motion | None:
        """The motion from a terminal's present state, or None if it cannot join in time."""
        times, points = self._stops.times, self._stops.points
        distance = math.dist(position, points[0])
        # A first waypoint with a time is the timetable's point 1, and one without is its point 0.
        if self.first.time:
            delay, first = 0.0, 1
            if distance > limits.SPEED * self.first.time:
                return None
        elif self.first.speed and distance > self.first.speed * _AT_ONCE:
            delay, first = distance / self.first.speed, 0
            if not self._can_be_late(delay):
                return None
        elif self._route and (distance == 0 or self.first.speed):
            delay, first = 0.0, 1
        else:
            return None

        # The legs around the first timed point have less time than was planned, if any is lost.
        timed, end = self._timed if delay else len(times), len(times) - 1
        last = first + _LEAD_IN - 1
        if timed <= end and timed - 2 <= last:
            last = timed + 1
        last = min(last, end)
        when, where = self._window(first, last, timed, delay)
        when, where = np.append(0.0, when), np.vstack([position, where])
        sections = [
            _Section(_route_from_motion(when, where, velocity, self._at(last), heading), 0, 0, 0)
        ]
        if self._route and last < end:
            late = delay if last < timed else 0.0
            sections.append(_Section(self._route, when[-1], late, when[-2:].mean()))
            if last < timed <= end:
                last = min(timed + 1, end)
                when, where = self._window(timed - 2, last, timed, delay)
                joint = Route(when - when[0], where, self._at(timed - 2), self._at(last))
                sections += [
                    _Section(joint, when[0], when[0], when[:2].mean()),
                    _Section(self._route, when[-1], 0.0, when[-2:].mean()),
                ]
        return _JoinedRoutes(sections) if len(sections) > 1 else sections[0].route

    def _can_be_late(self, delay: float) -> bool:
        times, points, timed = self._stops.times, self._stops.points, self._timed
        if timed == len(times):
            return True
        left = times[timed] - times[timed - 1] - delay
        length = math.dist(points[timed], points[timed - 1])
        return left >= SHORTEST_LEG and length <= limits.SPEED * left

    def _window(self, first: int, last: int, timed: int, delay: float) -> tuple[Floats, Floats]:
        """The times and places of some points, where those before `timed` are passed late."""
        index = np.arange(first, last + 1)
        times = self._stops.times[index] + np.where(index < timed, delay, 0.0)
        return times, self._stops.points[index]

    def _at(self, point: int) -> Floats | None:
        """The planned velocity at a point."""
        return self._route.velocity(self._stops.times[point, None])[:, 0] if self._route else None


def _route_from_motion(
    times: Floats, points: Floats, velocity: Floats, last: Floats | None, heading: Floats | None
) -> Route:
    """A route for a terminal with some velocity.

    A road cannot set out backwards. So a terminal that is heading away runs on a little, to a
    corner like any other of a route. It brakes there only if it has to turn back.
    """
    leg = points[1] - points[0]
    if velocity @ leg >= 0:
        return Route(times, points, velocity, last, heading)
    own_speed, length = math.hypot(*velocity), math.hypot(*leg)
    leg_speed = length / times[1]
    turns_back = bool(velocity @ leg < REVERSAL * own_speed * length)
    if turns_back:
        mean_velocity = velocity / 2
        duration = min(_DETOUR_SHARE * length / (leg_speed + own_speed / 2), _LONGEST_BRAKING)
    else:
        mean_velocity = velocity
        duration = min(_DETOUR_SHARE * length / (leg_speed + own_speed), _RUN_ON / own_speed)
        duration = min(duration, _LONGEST_BRAKING)
    times = np.insert(times, 1, duration)
    points = np.insert(points, 1, points[0] + mean_velocity * duration, axis=0)
    return Route(times, points, velocity, last, heading, first_halt=turns_back)
