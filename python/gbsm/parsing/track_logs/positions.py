"""Finds the columns of a log that give its places, and reads them."""

import dataclasses
import re

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.track_logs.column_titles import Column
from gbsm.parsing.track_logs.fixes import is_tolerable, on_a_sphere, step_lengths
from gbsm.parsing.track_logs.log_table import LogTable

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}
# Between these altitudes in metres, nothing stays over one place.
_SPACE, _GEOSTATIONARY = 1e5, 3e7
_OFTEN_IN_FEET = ("alt_baro", "alt_geom")
_SAME_PLACE = {"latitude": 1e-3, "longitude": 1e-3, "x": 1.0, "y": 1.0}  # degrees and metres


@dataclasses.dataclass(frozen=True)
class Horizontal:
    """A log's horizontal coordinates: latitudes and longitudes, or x and y.

    `faults` are the errors of unreadable cells, by row.
    """

    columns: tuple[Column, Column]
    values: Floats  # (rows, 2); NaN where there is none
    faults: dict[int, Invalid]

    @property
    def is_geographic(self) -> bool:
        return self.columns[0].role == "latitude"

    @property
    def extent(self) -> float:
        """How far apart most of its places are, in metres."""
        known = self.values[~np.isnan(self.values).any(axis=1)]
        if self.is_geographic:
            known = on_a_sphere(known[known.any(axis=1)])
        if not len(known):
            return 0.0
        return float(np.percentile(np.linalg.norm(known - np.median(known, axis=0), axis=1), 90))


def read_horizontal(table: LogTable, prefer_degrees: bool, notes: list[str]) -> Horizontal:
    """Read the horizontal coordinates.

    With both kinds of place, x and y are taken if they show the same movement.
    """
    has_metres = bool(table.columns("x") and table.columns("y"))
    if not (table.columns("latitude") and table.columns("longitude")):
        if not has_metres:
            raise Invalid("the file has no points")
        return _in_degrees_if_so(table, _pair(table, "x", "y"), notes)
    # With a unit that is no length, x and y are those of an accelerometer or the like.
    if not has_metres or any(each.unit and not each.scale for each in table.columns("x")[:1]):
        return _pair(table, "latitude", "longitude")
    metres = _pair(table, "x", "y")
    try:
        degrees = _pair(table, "latitude", "longitude")
    except Invalid:
        return metres
    if degrees.extent == 0:
        return metres
    if abs(metres.extent - degrees.extent) <= 0.1 * degrees.extent + 1:
        return degrees if prefer_degrees else metres
    notes.append(
        "took the latitudes and longitudes, since x and y show another movement; "
        "`columns` can name either"
    )
    return degrees


def read_vertical(
    table: LogTable, horizontal: Horizontal, prefer_altitude: bool, notes: list[str]
) -> tuple[Floats, str]:
    """Read the vertical coordinate in metres, and its kind, as `Fixes.vertical_kind` has it."""
    roles = ["z", "down", "above ground", "altitude"]
    if horizontal.is_geographic:
        # Beside degrees, a column titled z is an altitude, unless a key names it.
        roles = ["altitude", "above ground"] if prefer_altitude else ["above ground", "altitude"]
        roles += ["z", "down"]
    columns = [column for role in roles for column in table.columns(role)]
    for column in columns:
        if column.role == "z" and horizontal.is_geographic and column.unit and not column.scale:
            continue
        values, faults = table.numbers(column, _scale(column))
        values[np.abs(values) > limits.COORDINATE / 2] = np.nan
        if not is_tolerable(len(faults), len(values)) and (~np.isnan(values)).any():
            first, last = np.flatnonzero(~np.isnan(values))[[0, -1]]
            if inner := [fault for row, fault in faults.items() if first < row < last]:
                raise _with_advice(inner[0])
        if np.isnan(values).all():
            if faults and column is columns[-1]:
                raise _with_advice(next(iter(faults.values())))
            continue
        if not column.unit and column.title in _OFTEN_IN_FEET:
            notes.append(
                f"took the column {shown(column.title)} as metres; if it is in feet, as ADS-B "
                "decoders write it, set `units.altitude` to ft"
            )
        if table.is_sumo:
            return values, "road"
        if column.role == "down":
            return -values, "height"
        if not horizontal.is_geographic:
            is_altitude = column.role == "altitude" and "height" not in column.title.lower()
            return values, "altitude" if is_altitude else "height"
        if column.role == "above ground" or table.keys.columns.z is not None:
            return values, "height"
        if np.nan_to_num(values).any():  # a logger without altitudes may write zeros
            _check_altitudes(column, values, horizontal)
            return values, "altitude"
    return np.full(len(table.lines), np.nan), "height"


def _with_advice(fault: Invalid) -> Invalid:
    return Invalid(f"{fault.cause}; `columns` can name another column", fault.key)


def _check_altitudes(column: Column, values: Floats, horizontal: Horizontal) -> None:
    """Refuse altitudes without a unit that may not be in metres.

    Autopilots write millimetres beside their whole numbers for degrees.
    """
    usual = float(np.nanmedian(values))
    is_in_space = _SPACE < usual < _GEOSTATIONARY and horizontal.extent < usual / 100
    if not column.unit and (is_in_space or horizontal.columns[0].unit == "dege7"):
        raise Invalid(
            f"the column {shown(column.title)} has no unit, and {usual:.0f} may not be in metres; "
            "give its unit, such as m or mm, with `units.altitude`"
        )


def _pair(table: LogTable, *roles: str) -> Horizontal:
    (first, a, faults), (second, b, more) = (_coordinate(table, role) for role in roles)
    for row in np.flatnonzero(np.isnan(a) != np.isnan(b)):
        column = first if np.isnan(a[row]) else second
        if row not in faults and row not in more:
            faults[row] = Invalid(
                "the cell is empty, or stands for no value", table.place(row, column)
            )
    return Horizontal((first, second), np.column_stack([a, b]), more | faults)


def _coordinate(table: LogTable, role: str) -> tuple[Column, Floats, dict[int, Invalid]]:
    """The column of one horizontal coordinate, with its values and its faults.

    Of several columns that are as likely, those that stay put are of a home or a target.
    """
    columns = table.columns(role)
    read = [(each, *_values(table, each)) for each in columns if each.rank == columns[0].rank]
    moving = [each for each in read if len(np.unique(each[1][np.nan_to_num(each[1]) != 0])) > 1]
    chosen, *others = moving or read[:1]
    for other, values, _ in others:
        apart = np.abs(values - chosen[1])
        if np.mean(apart > _SAME_PLACE[role]) > 0.5:
            raise Invalid(
                f"the columns {shown(chosen[0].title)} and {shown(other.title)} could both give "
                f"{role}; name one with `columns.{role}`"
            )
    return chosen


def _values(table: LogTable, column: Column) -> tuple[Floats, dict[int, Invalid]]:
    role = column.role
    if column.unit == "ddmm" or (role in _RANGES and not column.unit and _is_nmea(table)):
        # Degrees and minutes run together, as in NMEA sentences.
        values, faults = table.numbers(column)
        values = np.trunc(values / 100) + np.fmod(values, 100) / 60
    else:
        values, faults = table.numbers(column, _scale(column))
    side = {"latitude": "north or south", "longitude": "east or west"}.get(role, "")
    for letters in table.columns(side)[:1]:
        is_negative = [text[:1].upper() in ("S", "W") for text in table.texts(letters)]
        values = np.where(is_negative, -np.abs(values), values)

    lowest, highest = _RANGES.get(role, (-limits.COORDINATE, limits.COORDINATE))
    unit = "deg" if role in _RANGES else "m"
    for row in np.flatnonzero((values < lowest) | (values > highest)):
        bound = f"above {highest:g}" if values[row] > highest else f"below {lowest:g}"
        advice = ", such as dege7 or ddmm" if role in _RANGES else ""
        cause = f"{values[row]:g} {unit} is {bound}; `units.{role}` can give another unit{advice}"
        faults[row], values[row] = Invalid(cause, table.place(row, column)), np.nan
    return values, faults


def _is_nmea(table: LogTable) -> bool:
    """Whether the latitudes are too large for degrees, and no minutes would be 60 or more."""
    first = table.columns("latitude")[0]
    if not any(re.match(r"\D*\d{3}", text) for text in table.cells(first)[::10]):
        return False
    latitude, longitude = (
        np.abs(np.nan_to_num(table.numbers(table.columns(role)[0])[0])) for role in _RANGES
    )
    known = latitude[latitude > 0]
    if not (len(known) and 90 < np.median(known) <= 9000 and (known % 1).any()):
        return False
    return is_tolerable(
        10 * int(((latitude % 100 >= 60) | (longitude % 100 >= 60)).sum()), len(known)
    )


def _scale(column: Column) -> float:
    if column.unit and not column.scale:
        name = "z" if column.role == "above ground" else column.role
        raise Invalid(
            f"the unit of the column {shown(column.title)} is not known; give it with "
            f"`units.{name}`, or name another column with `columns.{name}`"
        )
    return column.scale or 1.0


def _in_degrees_if_so(table: LogTable, horizontal: Horizontal, notes: list[str]) -> Horizontal:
    """Take x and y as longitude and latitude, if that is what they hold.

    SUMO with --fcd-output.geo, and map programs, title longitude x and latitude y.
    """
    x, y = horizontal.columns
    known = horizontal.values[~np.isnan(horizontal.values).any(axis=1)]
    could_be = len(known) > 1 and (np.abs(known) <= [180, 90]).all() and not (x.unit or y.unit)
    is_fine = could_be and 0 < np.median(step_lengths(known)) < 0.002 and horizontal.extent < 0.5
    if not is_fine or np.abs(known).min() < 0.5 or table.keys.columns.x is not None:
        return horizontal
    speeds = [np.nan_to_num(table.numbers(each)[0]).max() for each in table.columns("speed")]
    if not (table.is_sumo and max(speeds, default=0) > 0.5):
        notes.append(
            "x and y hardly change, and are taken as metres; if they are degrees, set `columns` "
            f"to {{longitude: {shown(x.title)}, latitude: {shown(y.title)}}}"
        )
        return horizontal
    columns = dataclasses.replace(y, role="latitude"), dataclasses.replace(x, role="longitude")
    return Horizontal(columns, horizontal.values[:, ::-1], horizontal.faults)
