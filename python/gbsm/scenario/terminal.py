"""The `tx` and `rx` sections: where a terminal is and how it moves. Angles are in degrees."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import Choice, Quantity, Schema, Section, key
from gbsm.scenario import values
from gbsm.scenario.antennas import Array, Orientation
from gbsm.scenario.clock import Clock
from gbsm.scenario.orbit import ORBIT, Orbit
from gbsm.scenario.trajectory_file import TrajectoryFile
from gbsm.scenario.values import Vector
from gbsm.scenario.waypoints import (
    RecordedWaypoints,
    Timetable,
    Waypoint,
    WaypointsReader,
    timetable,
)
from gbsm.standards.penetration import BUILDINGS, CARS


@dataclass(frozen=True, kw_only=True)
class Trajectory:
    """A motion whose speed and direction change at steady rates.

    Attributes:
        speed: the speed at the start.
        acceleration: the gain in speed each second. A negative one brakes to a halt.
        azimuth: the direction of travel at the start, from the x axis towards the y axis.
        azimuth_rate: how fast the direction of travel turns to the left.
        elevation: the angle of climb at the start.
        elevation_rate: how fast the direction of travel turns upwards.
        top_speed: the speed at which the acceleration ends.
    """

    speed: float = key(values.SPEED, 0.0)
    acceleration: float = key(values.ACCELERATION, 0.0)
    azimuth: float = key(values.AZIMUTH, 0.0)
    azimuth_rate: float = key(values.TURN_RATE, 0.0)
    elevation: float = key(values.ELEVATION, 0.0)
    elevation_rate: float = key(values.TURN_RATE, 0.0)
    top_speed: float | None = key(values.SPEED, None)

    def __post_init__(self) -> None:
        if self.top_speed is not None and self.top_speed < self.speed:
            raise Invalid(
                f"this is below the starting speed of {self.speed:g} m/s; to slow down, give a "
                "negative acceleration and no top_speed",
                "top_speed",
            )


_ENCLOSURE = Choice(
    *BUILDINGS,
    *CARS,
    "none",
    aliases={"low-loss-building": "building", "metallised-car": "metallized-car"},
)


@dataclass(frozen=True, kw_only=True)
class Inside:
    """The building or car that a terminal is in, and the figures that replace the standard's.

    Attributes:
        type: the kind of building or car.
        loss_db: the penetration loss of the outer wall or the car's body, in place of the
            standard's.
        depth: the terminal's distance behind the building's outer wall.
    """

    type: str = key(_ENCLOSURE)
    loss_db: float | None = key(Quantity(units.DECIBELS, 0, 200), None)  # of the outer wall
    depth: float | None = key(Quantity(units.LENGTH, 0, 200), None)  # from that wall

    def __post_init__(self) -> None:
        if self.depth is not None and self.type not in BUILDINGS:
            raise Invalid(f"this key is for a building, and the type is {self.type}", "depth")
        if self.loss_db is not None and self.type == "none":
            raise Invalid("this key is for a building or a car, and the type is none", "loss_db")


class _WaypointsOrFile(WaypointsReader):
    """Reads waypoints. A file that a scenario names has been read in by now."""

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), Section(TrajectoryFile, ("file",)).schema()]}


WAYPOINTS = _WaypointsOrFile()


@dataclass(frozen=True, kw_only=True)
class Terminal:
    """One end of a link: its place, its motion and its antennas.

    Attributes:
        position: the position at time zero, as [x, y, z] in metres or as a latitude and longitude.
        velocity: a constant velocity, as [x, y, z].
        trajectory: a motion that speeds up or turns at steady rates.
        waypoints: a route, as a list of points or as a file such as a GPS log.
        orbit: the orbit of a terminal that is a satellite, in place of a position.
        orientation: the way that the terminal faces, if that is not the way that it moves.
        array: the terminal's antennas: their number, layout, pattern and polarisation.
        inside: the building or car that the terminal is in.
        clock: the offsets of the terminal's carrier and sample clock.
    """

    position: Vector | None = key(values.POSITION, None)
    velocity: Vector | None = key(values.VELOCITY, None)
    trajectory: Trajectory | None = key(Section(Trajectory), None)
    waypoints: Sequence[Waypoint] | None = key(WAYPOINTS, None)
    orbit: Orbit | None = key(ORBIT, None)
    orientation: Orientation | None = key(Section(Orientation), None)
    array: Array = key(Section(Array), Array())
    inside: Inside | None = key(Section(Inside, shorthand=("type",)), None)
    clock: Clock = key(Section(Clock), Clock())

    ADVICE: ClassVar[dict[str, str]] = dict.fromkeys(
        ("indoor", "indoors", "in_car", "o2i"), "write `inside: building` or `inside: car`"
    )

    def __post_init__(self) -> None:
        has_own = self.position or self.velocity or self.trajectory or self.orbit
        if has_own and isinstance(self.waypoints, RecordedWaypoints):
            object.__setattr__(self, "waypoints", None)
        motions = [name for name in ("velocity", "trajectory", "waypoints") if getattr(self, name)]
        if len(motions) > 1:
            raise Invalid(
                f"give either {motions[0]} or {motions[1]}, since each sets the whole motion",
                motions[1],
            )
        for name in ("position", *motions, "inside") if self.orbit else ():
            if getattr(self, name):
                raise Invalid("a satellite is wherever its `orbit` takes it; leave this out", name)
        with inside("waypoints"):
            _ = self.timetable  # working it out checks it

    @cached_property
    def timetable(self) -> Timetable | None:
        return timetable(self.position, self.waypoints) if self.waypoints else None

    @property
    def speed(self) -> float:
        """The speed to plan for: the fastest leg, the top speed if given, or else the first.

        It is the speed past scatterers, so an orbit has none.
        """
        if self.timetable:
            return self.timetable.top_speed
        if self.trajectory:
            speeding_up = self.trajectory.acceleration > 0
            return (speeding_up and self.trajectory.top_speed) or self.trajectory.speed
        return math.hypot(*(self.velocity or values.ZERO))

    @property
    def sustained_speed(self) -> float:
        """As `speed`, but without the legs to and from an outlier in a log."""
        return self.timetable.sustained_speed if self.timetable else self.speed
