"""A list of waypoints, and the timetable that follows from it. Both are held as arrays."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats, listed
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.pacing import give_way
from gbsm.parsing.readers import ListOf, Quantity, Schema, Section, key
from gbsm.parsing.track_logs.fixes import local_median
from gbsm.scenario import places, values
from gbsm.scenario.values import Vector

LEG_SPEED = Quantity(units.SPEED, 1e-3, limits.SPEED)
SHORTEST_LEG = 1e-4  # s between two waypoints with times
_NO_TIME = 1e-7  # s; a waypoint that its speed reaches sooner is the point before it again
_CHUNK = 100  # waypoints that are read at once
_NUMBERS = {float, int, np.float64}
_NEIGHBOURS = 5  # legs; an outlier makes two of them fast, which is less than half


@dataclass(frozen=True, kw_only=True)
class Waypoint:
    """One point of a route, with the time at which it is reached or the speed towards it.

    Attributes:
        position: the position of this point of the route.
        time: the time at which the point is passed.
        speed: the speed on the way to this point, and on later legs that give none.
    """

    position: Vector = key(values.POSITION)
    time: float | None = key(values.TIME, None)
    speed: float | None = key(LEG_SPEED, None)

    def __post_init__(self) -> None:
        if self.time is not None and self.speed is not None:
            raise Invalid("give either time or speed, since each follows from the other", "speed")


class Waypoints(Sequence[Waypoint]):
    """An immutable sequence of Waypoint. `table` has a row of x, y, z, time and speed for each,
    with NaN for what is not given."""

    def __init__(self, table: Floats) -> None:
        self.table = table
        table.flags.writeable = False

    @classmethod
    def of(cls, waypoints: Iterable[Waypoint]) -> "Waypoints":
        if isinstance(waypoints, Waypoints):
            return waypoints
        rows = [(*each.position, each.time, each.speed) for each in waypoints]
        return cls(np.array(rows, dtype=float).reshape(-1, 5))

    def as_keys(self) -> list[dict[str, Any]]:
        """As a scenario or a command writes them."""
        keys = []
        for *position, time, speed in listed(self.table):
            when = {} if math.isnan(time) else {"time": time}
            keys.append(when | {"position": position} | ({"speed": speed} if speed > 0 else {}))
            give_way()
        return keys

    def __len__(self) -> int:
        return len(self.table)

    @overload
    def __getitem__(self, index: int) -> Waypoint: ...

    @overload
    def __getitem__(self, index: slice) -> "Waypoints": ...

    def __getitem__(self, index: int | slice) -> "Waypoint | Waypoints":
        if isinstance(index, slice):
            return Waypoints(self.table[index])
        return _waypoint(*listed(self.table[index]))

    def __iter__(self) -> Iterator[Waypoint]:
        return itertools.starmap(_waypoint, listed(self.table))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Waypoints):
            return np.array_equal(self.table, other.table, equal_nan=True)
        return isinstance(other, tuple) and tuple(self) == other

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{len(self)} waypoints, SHA-256 {self._digest}>"

    @cached_property
    def _digest(self) -> str:
        # Adding zero makes -0.0 and 0.0 alike.
        return hashlib.sha256(np.nan_to_num(self.table + 0.0, nan=-1.0).tobytes()).hexdigest()


class RecordedWaypoints(Waypoints):
    """The route that a terminal takes from a site file. Any place of its own replaces it."""


def _waypoint(x: float, y: float, z: float, time: float, speed: float) -> Waypoint:
    give_way()
    return Waypoint(
        position=(x, y, z),
        time=None if math.isnan(time) else time,
        speed=None if math.isnan(speed) else speed,
    )


class WaypointsReader:
    """A reader of a list of waypoints. Those of plain numbers are read a hundred at a time."""

    _ONE_BY_ONE = ListOf(Section(Waypoint), 1, limits.WAYPOINTS)

    def read(self, value: object) -> Waypoints:
        if isinstance(value, Waypoints):
            return value
        if not isinstance(value, list | tuple) or not 1 <= len(value) <= limits.WAYPOINTS:
            return Waypoints.of(self._ONE_BY_ONE.read(value))
        tables = []
        for first in range(0, len(value), _CHUNK):
            chunk = value[first : first + _CHUNK]
            table = _plain_table(chunk)
            tables.append(_checked_table(chunk, first) if table is None else table)
            give_way()
        return Waypoints(np.concatenate(tables))

    def schema(self) -> Schema:
        return self._ONE_BY_ONE.schema()


def _checked_table(items: Sequence[object], first: int) -> Floats:
    waypoints = []
    for index, item in enumerate(items, first):
        with inside(index):
            waypoints.append(Section(Waypoint).read(item))
        give_way()
    return Waypoints.of(waypoints).table


def _plain_table(items: Sequence[Any]) -> Floats | None:
    """The table of waypoints that need no checks one by one, or else None.

    They must all have the same keys, with bare numbers that are in range.
    """
    for name, column, reader in (("time", 3, values.TIME), ("speed", 4, LEG_SPEED), ("", 3, None)):
        if not _all_have(items, {"position", name} - {""}):
            continue
        table = np.full((len(items), 5), np.nan)
        positions = _plain_positions([item["position"] for item in items])
        numbers = _plain_numbers([item[name] for item in items], reader) if reader else np.nan
        if positions is None or numbers is None:
            return None
        table[:, :3], table[:, column] = positions, numbers
        return table
    return None


def _plain_positions(positions: list[Any]) -> Floats | None:
    for name, reader in (("height", places.HEIGHT), ("altitude", places.ALTITUDE)):
        readers = {"latitude": places.LATITUDE, "longitude": places.LONGITUDE, name: reader}
        if _all_have(positions, set(readers)):
            latitude, longitude, vertical = (
                _plain_numbers([place[part] for place in positions], readers[part])
                for part in readers
            )
            if latitude is None or longitude is None or vertical is None:
                return None
            try:
                return places.positions_of(latitude, longitude, vertical, name == "altitude")
            except Invalid:
                return None
    if not set(map(type, positions)) <= {list, tuple} or set(map(len, positions)) != {3}:
        return None
    coordinate = Quantity(units.LENGTH, -limits.COORDINATE, limits.COORDINATE)
    numbers = _plain_numbers(list(itertools.chain.from_iterable(positions)), coordinate)
    return None if numbers is None else numbers.reshape(-1, 3)


def _all_have(items: Sequence[Any], names: set[str]) -> bool:
    return all(type(item) is dict and item.keys() == names for item in items)


def _plain_numbers(items: list[Any], reader: Quantity) -> Floats | None:
    if not set(map(type, items)) <= _NUMBERS:
        return None
    try:
        numbers = np.array(items, dtype=float)
    except OverflowError:
        return None
    return numbers if reader.lowest <= numbers.min() <= numbers.max() <= reader.highest else None


@dataclass(frozen=True, eq=False)
class Timetable:
    """A route's points, with the time at which each is passed, from its start at time zero."""

    times: Floats  # (N,) seconds, rising
    points: Floats  # (N, 3) metres
    is_timed: np.ndarray  # (N,) whether a point's time was given, and not worked out from a speed

    @cached_property
    def speeds(self) -> Floats:
        """(N - 1,) of the legs, along the straight lines between the points."""
        return np.linalg.norm(np.diff(self.points, axis=0), axis=1) / np.diff(self.times)

    @cached_property
    def top_speed(self) -> float:
        return float(self.speeds.max(initial=0))

    @cached_property
    def sustained_speed(self) -> float:
        """The top speed without lone timed legs that are over twice as fast as those around them,
        as the legs to and from a GPS outlier are."""
        if len(self.speeds) < _NEIGHBOURS:
            return self.top_speed
        usual = local_median(self.speeds, _NEIGHBOURS)
        is_lone = self.is_timed[1:] & (self.speeds > 2 * usual)
        return float(np.where(is_lone, usual, self.speeds).max())


def timetable(start: Vector | None, waypoints: Sequence[Waypoint]) -> Timetable:
    """The timetable of a route.

    Without a start, the route starts at its first waypoint.
    """
    table = Waypoints.of(waypoints).table
    points = np.vstack([table[0, :3] if start is None else start, table[:, :3]])
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    is_timed = ~np.isnan(table[:, 3])
    index = np.arange(len(table))

    # A speed holds until the next. Times run on from the last waypoint that gave one.
    speeds = table[np.maximum.accumulate(np.where(np.isnan(table[:, 4]), 0, index)), 4]
    needs_speed = ~is_timed & (lengths > 0)
    elapsed = np.cumsum(np.where(needs_speed, np.nan_to_num(lengths / speeds), 0.0))
    anchor = np.maximum.accumulate(np.where(is_timed, index, -1))
    times = np.where(anchor < 0, elapsed, table[anchor, 3] + (elapsed - elapsed[anchor]))
    times = np.concatenate([[0.0], times])
    durations = np.diff(times)

    is_start = is_timed & (index == 0) & (times[1] == 0)
    is_leg = is_timed & ~is_start
    faults = {
        "no speed": needs_speed & np.isnan(speeds),
        "two starts": is_start & (lengths > 0),
        "too early": is_leg & (durations < SHORTEST_LEG * (1 - 1e-6)),
        "too fast": is_leg & (lengths > limits.SPEED * durations),
    }
    if (is_faulty := np.any(list(faults.values()), axis=0)).any():
        at = int(is_faulty.argmax())
        kind = next(kind for kind, is_so in faults.items() if is_so[at])
        with inside(at):
            raise _fault(kind, times[at : at + 2], points[at : at + 2])
    keep = np.concatenate([[True], is_leg | (durations >= _NO_TIME)])
    return Timetable(times[keep], points[keep], np.concatenate([[False], is_timed])[keep])


def _fault(kind: str, times: Floats, points: Floats) -> Invalid:
    """What is wrong with the leg between two points."""
    if kind == "no speed":
        return Invalid("a waypoint needs a time, or a speed on it or on an earlier one")
    if kind == "two starts":
        return Invalid(
            f"at time 0 the terminal is at {listed(points[0])}, which is its `position`; give "
            "this waypoint a later time, or leave that key out",
            "position",
        )
    if kind == "too early":
        return Invalid(f"{times[1]:g} s is not after the point before, at {times[0]:g} s", "time")
    needed = math.dist(*points) / (times[1] - times[0])
    return Invalid(
        f"getting here takes {needed:g} m/s, above the limit of {limits.SPEED:g} m/s; check its "
        "time and its position"
    )
