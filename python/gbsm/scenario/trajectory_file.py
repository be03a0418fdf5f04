"""Trajectory files: a log's fixes as the waypoints of a terminal."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gbsm.common.arrays import Floats, listed
from gbsm.orbits.earth import Earth
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import Flag, Schema, Section, Text, key, key_name
from gbsm.parsing.text import relative_path
from gbsm.parsing.time_stamps import DAY, time_stamps, with_colons
from gbsm.parsing.track_logs.fixes import Fixes
from gbsm.parsing.track_logs.keys import LogKeys
from gbsm.parsing.track_logs.reading import read_fixes
from gbsm.scenario import places, values
from gbsm.scenario.places import Origin

# Above `height` by this much, an antenna has some 2 dB less path loss in a macro cell.
_HILL = 3.0  # m
_IN_ORBIT = 1e5  # m

_logger = logging.getLogger("gbsm")


class _TimeReader:
    """A reader of seconds, or of a time stamp."""

    def read(self, value: object) -> float:
        if not isinstance(value, str) or ":" not in with_colons(value.strip()):
            return units.to_number(value, units.TIME)
        if np.isnan(seconds := time_stamps([value.strip()]).seconds[0]):
            raise Invalid(f"expected a time stamp such as 2024-05-17 09:30:00, got {shown(value)}")
        return float(seconds)

    def schema(self) -> Schema:
        return {"type": ["number", "string"]}


@dataclass(frozen=True, kw_only=True)
class TrajectoryFile(LogKeys):
    """The keys of `waypoints` that name a trajectory file, as in docs/routes.md.

    Attributes:
        file: the name of a CSV, GPX or SUMO file that holds the route.
        origin: the latitude, longitude and altitude of (0, 0, 0) for this file, in place of the
            scenario's.
        height: the antenna's height above the ground, at the first point or throughout. The default
            is 1.5 m.
        on_ground: whether the file's altitudes are those of the terrain, and not of the antenna.
        speed: the speed along the route, for a file with no times or in place of them.
        start: the time in the file that becomes time zero, in seconds or as a time stamp.
    """

    file: str = key(Text())
    origin: Origin | None = key(places.ORIGIN, None)
    height: float | None = key(places.HEIGHT, None)
    on_ground: bool | None = key(Flag(), None)  # None is false, with a warning if it matters
    speed: float | None = key(values.SPEED, None)
    start: float | None = key(_TimeReader(), None)

    def __post_init__(self) -> None:
        for name in ("start", "max_speed"):
            if self.speed and getattr(self, name) is not None:
                raise Invalid(
                    "this key needs the file's times, which `speed` replaces; give only one of "
                    "the two",
                    name,
                )


class TrackLog:
    """A trajectory file that has been read. `origin` is the scenario's."""

    def __init__(self, keys: TrajectoryFile, folder: Path, origin: Origin | None) -> None:
        self.keys = keys
        self.path = relative_path(keys.file, folder)
        self._origin = keys.origin or origin
        self._height = places.USUAL_HEIGHT if keys.height is None else keys.height
        self._is_round = isinstance(self._origin, places.RoundOrigin)
        with self._named():
            self.fixes = read_fixes(
                self.path,
                keys,
                needs_times=not keys.speed,
                needs_heights=not keys.on_ground,
                prefer_degrees=origin is not None,
                prefer_altitude=len(self._origin or ()) > 2,
            )

    @property
    def lacks_an_origin(self) -> bool:
        return self.fixes.is_geographic and self._origin is None

    def waypoints(self, start: float | None = None) -> list[dict[str, Any]]:
        """As a scenario or a command takes them. `start` is the log's time at time zero, unless
        its keys give one. The default is that of its first point."""
        keys = self.keys
        with self._named():
            positions = self._positions()
            if keys.speed:
                waypoints = [{"position": each, "speed": keys.speed} for each in listed(positions)]
            else:
                starts = (keys.start, start, self.fixes.times[0])
                zero = next(each for each in starts if each is not None)
                self._warn_of_a_long_wait(self.fixes.times[0] - zero)
                times, positions = _from_time_zero(self.fixes.times, positions, zero)
                pairs = zip(listed(times), listed(positions), strict=True)
                waypoints = [{"time": time, "position": position} for time, position in pairs]
        for note in [*self.fixes.notes, *self._warnings(self._heights(positions))]:
            _logger.warning("%s: %s", shown(self.path.name), note)
        return waypoints

    def _warn_of_a_long_wait(self, wait: float) -> None:
        if DAY < wait < values.TIME.highest:
            _logger.warning(
                "%s: `start` is %.0f days before the log's first point, so the terminal stands "
                "still for that long; if the day and the month are swapped, write `start` with "
                "the year first, and set `day_first` for the log",
                shown(self.path.name),
                wait / DAY,
            )

    def _positions(self) -> Floats:
        fixes, kind = self.fixes, self.fixes.vertical_kind
        vertical = fixes.vertical + (self._height if kind == "road" else 0)
        if np.isnan(vertical).all():
            vertical, kind = np.full(len(fixes), self._height), "height"
        if not fixes.is_geographic:
            return np.column_stack([fixes.horizontal, vertical])

        latitude, longitude = fixes.horizontal.T
        origin = self._origin or (latitude[0], longitude[0])
        if kind == "height":
            return places.above_ground(latitude, longitude, vertical, origin)
        if len(origin) > 2:
            return places.above_sea(latitude, longitude, vertical, origin)
        positions = places.above_sea(latitude, longitude, vertical, (*origin, vertical[0]))
        positions[:, 2] = positions[:, 2] - self._heights(positions)[0] + self._height
        return positions

    def _heights(self, positions: Floats) -> Floats:
        """The heights above the ground, which is round under satellites."""
        return Earth(self._origin).height(positions.T) if self._is_round else positions[:, 2]

    def _warnings(self, heights: Floats) -> Iterator[str]:
        keys, fixes = self.keys, self.fixes
        if fixes.is_geographic and heights.max() < _IN_ORBIT:
            latitude, longitude = fixes.horizontal.T
            origin = self._origin or (latitude[0], longitude[0])
            if cause := places.too_far(latitude, longitude, origin):
                yield cause
        if np.isnan(fixes.vertical).all():
            if keys.on_ground is False:
                yield (
                    "`on_ground` is false, but no altitudes were found, so the antenna stays at "
                    f"{self._height:g} m; `columns.altitude` can name their column"
                )
            return
        could_be_terrain = keys.on_ground is None and fixes.vertical_kind != "height"
        if could_be_terrain and heights.max() > self._height + _HILL:
            yield (
                f"its altitudes put the antenna up to {heights.max():.1f} m above the ground, "
                "which lowers the path loss; set `on_ground` to true if they are the terrain's, "
                "or to false if it flies"
            )
        elif self._starts_at_a_guessed_height():
            yield (
                f"its first altitude, {fixes.vertical[0]:g} m, is taken as above the sea, and the "
                f"antenna starts {self._height:g} m above the ground; if it starts higher, give "
                "that as `height` or give the ground's altitude in `origin`, and if it stays on "
                "the ground, set `on_ground` to true"
            )
        if heights.min() < places.UNDERGROUND:
            yield (
                f"its altitudes put the antenna up to {-heights.min():.1f} m below the ground; "
                "set `on_ground` to true to keep it at `height`"
                + ("" if fixes.is_geographic else ", or `columns.down` if z points down")
            )

    def _starts_at_a_guessed_height(self) -> bool:
        """Whether the log's altitudes are moved to the default height, as nothing says where the
        ground is."""
        fixes = self.fixes
        if self.keys.height is not None or len(self._origin or ()) > 2:
            return False
        has_altitudes = fixes.is_geographic and fixes.vertical_kind == "altitude"
        return has_altitudes and bool(fixes.vertical[0] > self._height + _HILL)

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except Invalid as error:
            raise Invalid(f"{shown(self.keys.file)}: {error}") from None


def _from_time_zero(times: Floats, positions: Floats, zero: float) -> tuple[Floats, Floats]:
    """A log's times and positions from the time `zero` on.

    Before its first fix, a terminal waits there.
    """
    since = np.round(times - zero, 6)
    if since[-1] < 0 or (since[0] > 0 and since[-1] > values.TIME.highest):
        raise Invalid(
            f"`start` is at {zero:.12g} s, but the log runs from {times[0]:.12g} s to "
            f"{times[-1]:.12g} s; give a time within the log, with its date if the log has dates"
        )
    if since[-1] > values.TIME.highest:
        raise Invalid(f"the log lasts {since[-1]:g} s; if that is wrong, set `units.time`")
    is_later = since >= 1e-4
    first = [np.interp(0, since, coordinate) for coordinate in positions.T]
    return np.append(0.0, since[is_later]), np.vstack([first, positions[is_later]])


def read_trajectory(
    description: TrajectoryFile, folder: Path, origin: Origin | None = None
) -> list[dict[str, Any]]:
    """One file's waypoints, as a scenario or a command takes them. The first is at time zero."""
    return TrackLog(description, folder, origin).waypoints()


def with_waypoints_read(
    terminals: Mapping[str, Any], folder: Path, origin: Origin | None
) -> dict[str, Any]:
    """The keys of some terminals by their names, where `waypoints` that name a file are replaced
    by those in it. Vehicles of one file keep its time: the first to appear starts at time zero."""
    logs: dict[tuple[str, str], TrackLog] = {}
    for name, keys in terminals.items():
        for written, given in _files_in(keys):
            with inside(name), inside(written):
                logs[name, written] = TrackLog(Section(TrajectoryFile).read(given), folder, origin)

    result = dict(terminals)
    for (name, written), log in logs.items():
        on_same_clock = [each.fixes for each in logs.values() if _share_a_clock(each, log)]
        with inside(name), inside(written):
            waypoints = log.waypoints(_earliest(on_same_clock))
        result[name] = {**terminals[name], written: waypoints}
    if len(unplaced := [name for (name, _), log in logs.items() if log.lacks_an_origin]) > 1:
        _logger.warning(
            "%s each start at x = 0, y = 0; an `origin` for the scenario would place them rightly",
            " and ".join(unplaced),
        )
    return result


def with_file_in(folder: Path, terminal: object) -> object:
    """A terminal's keys, with the name of any trajectory file made to start from a folder."""
    if not isinstance(terminal, Mapping):
        return terminal
    keys = dict(terminal)
    for written, given in _files_in(terminal):
        keys[written] = {
            name: str(relative_path(value, folder))
            if key_name(name) == "file" and isinstance(value, str)
            else value
            for name, value in given.items()
        }
    return keys


def _files_in(terminal: object) -> Iterator[tuple[str, dict[str, Any]]]:
    """The key `waypoints` as it is written and the keys of its file, if it names one."""
    for written, value in terminal.items() if isinstance(terminal, Mapping) else ():
        if key_name(written) == "waypoints" and isinstance(value, str | os.PathLike | Mapping):
            given = value if isinstance(value, Mapping) else {"file": value}
            yield (
                written,
                {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in given.items()},
            )


def _share_a_clock(a: TrackLog, b: TrackLog) -> bool:
    return a.path == b.path and all(log.keys.vehicle and not log.keys.speed for log in (a, b))


def _earliest(logs: list[Fixes]) -> float | None:
    return min((float(fixes.times[0]) for fixes in logs), default=None)
