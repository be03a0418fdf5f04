"""A terminal's place and attitude over time."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.geometry.heading import FASTEST_TURN
from gbsm.geometry.motion import Manoeuvre, Motion
from gbsm.geometry.orbit import OrbitMotion
from gbsm.geometry.pointing import attitude_towards
from gbsm.geometry.route import Route
from gbsm.geometry.vectors import rotation, wrap
from gbsm.orbits.earth import Earth
from gbsm.scenario import terminal as described
from gbsm.scenario.antennas import Orientation
from gbsm.scenario.values import ZERO, Vector
from gbsm.scenario.waypoints import Timetable

_ZENITH = np.array([0.0, 0.0, 1.0])
_routes: WeakKeyDictionary[Timetable, Route] = WeakKeyDictionary()


@dataclass(eq=False)
class Pose:
    """A terminal's position and attitude at some instants."""

    position: Floats  # (3, T) metres
    travelled: Floats  # (T,) metres since time zero
    find_attitude: Callable[[], Floats]  # a single isotropic element never asks
    earth: Earth | None = None  # the one that it orbits, if it is a satellite

    @cached_property
    def attitude(self) -> Floats:
        """(3, T) azimuth, elevation and roll."""
        return self.find_attitude()

    @cached_property
    def axes(self) -> Floats:
        """(T, 3, 3), with the terminal's own x, y and z axes as columns."""
        return rotation(*self.attitude)

    def as_still(self) -> "Pose | None":
        """The first instant alone, if the terminal neither moves nor turns."""
        if _varies(self.position) or _varies(self.attitude):
            return None
        position, travelled = self.position[:, :1], self.travelled[:1]
        return Pose(position, travelled, lambda: self.attitude[:, :1], self.earth)


@dataclass(frozen=True, eq=False)
class Platform:
    """The vehicle or mast that bears a node's antennas: its position and attitude from the time
    `since` on.

    It is immutable, so steering a node gives it a new platform.
    """

    motion: Motion
    orientation: Floats | None  # (3,) azimuth, elevation and roll; None follows the heading
    since: float = 0.0
    travelled_before: float = 0.0
    # What was left to turn at `slew_since`, which is made up smoothly so that no array jumps.
    slew: Floats | None = None
    slew_since: float = 0.0
    shift: Floats | float = 0.0  # (3, 1) by which jumps have moved it off its motion
    # The name of the node that it keeps facing, and that node's platform, which the world supplies.
    tracks: str | None = None
    target: "Platform | None" = None

    @classmethod
    def of(cls, terminal: described.Terminal, start: Vector, since: float = 0.0) -> "Platform":
        """The platform of a scenario's terminal, which is at `start` at the time `since`."""
        orientation = terminal.orientation
        tracks = orientation.track if orientation else None
        return cls(_motion(terminal, start), radians(orientation), since, tracks=tracks)

    @property
    def earth(self) -> Earth | None:
        """The Earth that it orbits, or None if it is no satellite."""
        return self.motion.earth if isinstance(self.motion, OrbitMotion) else None

    def position(self, times: Floats) -> Floats:
        return self.motion.position(times - self.since) + self.shift

    def velocity(self, times: Floats) -> Floats:
        return self.motion.velocity(times - self.since)

    def heading(self, times: Floats) -> Floats:
        return self.motion.heading(times - self.since)

    def travelled(self, times: Floats) -> Floats:
        return self.travelled_before + self.motion.travelled(times - self.since)

    def attitude(self, times: Floats) -> Floats:
        """(3, T) azimuth, elevation and roll."""
        attitude = np.zeros((3, len(times)))
        if self.target is not None:
            attitude = self._towards(self.target, times)
        if self.orientation is None and isinstance(self.motion, OrbitMotion):
            attitude = self.motion.attitude(times - self.since)
        elif self.orientation is None:
            attitude[:2] = self.heading(times)
        else:  # one that tracks has only a roll of its own
            attitude += self.orientation[:, None]
        if self.slew is not None:
            # It starts at full rate, so that a stream of commands cannot keep it from turning.
            duration = max(2 * np.abs(self.slew).max() / FASTEST_TURN, 0.05)
            left = np.maximum(1 - (times - self.slew_since) / duration, 0)
            attitude += self.slew[:, None] * left**2
        return attitude

    def pose(self, times: Floats) -> Pose:
        position, travelled = self.position(times), self.travelled(times)
        return Pose(position, travelled, lambda: self.attitude(times), self.earth)

    def moving(self, time: float, motion: Motion) -> "Platform":
        """On a new motion from that time, which starts where the terminal is then."""
        travelled = float(self.travelled(np.array([time]))[0])
        moving = Platform(
            motion, self.orientation, time, travelled, tracks=self.tracks, target=self.target
        )
        return self._with_slew(moving, time)

    def tracking(self, name: str, target: "Platform") -> "Platform":
        """Facing the node of that name, which is on the target, at once."""
        # Only the target's place counts. Two that track each other must not keep their past alive.
        target = dataclasses.replace(target, target=None)
        return dataclasses.replace(self, tracks=name, target=target)

    def turning_into(self, other: "Platform", time: float) -> "Platform":
        """The other platform, which starts with this one's attitude at that time."""
        return self._with_slew(dataclasses.replace(other, slew=None), time)

    def moved_to(self, time: float, position: Vector) -> "Platform":
        jump = np.array(position)[:, None] - self.position(np.array([time]))
        return dataclasses.replace(self, shift=self.shift + jump)

    def _towards(self, target: "Platform", times: Floats) -> Floats:
        leg, rest = target.position(times) - self.position(times), None
        if self.earth or target.earth:
            rest = -_ZENITH if self.earth else _ZENITH
        return attitude_towards(leg, rest)

    def _with_slew(self, new: "Platform", time: float) -> "Platform":
        if time == 0:  # no sample has passed yet, so there is nothing to keep smooth
            return new
        now = np.array([time])
        slew = wrap(self.attitude(now) - new.attitude(now))[:, 0]
        return dataclasses.replace(new, slew=slew, slew_since=time)


def _varies(values: Floats) -> bool:
    return bool((values != values[:, :1]).any())


def radians(orientation: Orientation | None) -> Floats | None:
    if orientation is None:
        return None
    return np.radians([orientation.azimuth, orientation.elevation, orientation.roll])


def route_of(terminal: described.Terminal) -> Route | None:
    """Its route through its waypoints, if it has one.

    A route is built once and then kept with the description. So the links of a cell share it, and
    a command can build it before the stream needs it.
    """
    stops = terminal.timetable
    if stops is None or len(stops.times) < 2:
        return None
    if stops not in _routes:
        _routes[stops] = Route(stops.times, stops.points)
    return _routes[stops]


def _motion(terminal: described.Terminal, start: Vector) -> Motion:
    if orbit := terminal.orbit:
        return OrbitMotion(orbit.ephemeris, orbit.earth)
    if route := route_of(terminal):
        return route
    if trajectory := terminal.trajectory:
        moves = trajectory.speed > 0 or trajectory.acceleration > 0
        return Manoeuvre(
            start,
            trajectory.speed,
            np.radians([trajectory.azimuth, trajectory.elevation]) if moves else np.zeros(2),
            trajectory.acceleration,
            np.radians([trajectory.azimuth_rate, trajectory.elevation_rate]),
            trajectory.top_speed,
        )
    return Manoeuvre.steady(start, terminal.velocity or ZERO, (0.0, 0.0))
