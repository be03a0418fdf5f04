"""Finds the columns of a log that give its places, and reads them."""

import dataclasses
import re

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.log_fixes import is_a_blemish, on_a_sphere, step_lengths
from gbsm.parsing.log_sheet import Sheet
from gbsm.parsing.log_titles import Column

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}
# Between these altitudes in metres, nothing stays over one place.
_SPACE, _GEOSTATIONARY = 1e5, 3e7
_OFTEN_IN_FEET = ("alt_baro", "alt_geom")
_SAME_PLACE = {"latitude": 1e-3, "longitude": 1e-3, "x": 1.0, "y": 1.0}  # degrees and metres


@dataclasses.dataclass(frozen=True)
class Level:
    """Latitudes and longitudes, or x and y. `faults` are those of unreadable cells, by row."""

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


def read_level(sheet: Sheet, prefer_degrees: bool, notes: list[str]) -> Level:
    """With both kinds of place, x and y are taken if they show the same movement."""
    has_metres = bool(sheet.columns("x") and sheet.columns("y"))
    if not (sheet.columns("latitude") and sheet.columns("longitude")):
        if not has_metres:
            raise Invalid("the file has no points")
        return _in_degrees_if_so(sheet, _pair(sheet, "x", "y"), notes)
    # With a unit that is no length, x and y are those of an accelerometer or the like.
    if not has_metres or any(each.unit and not each.scale for each in sheet.columns("x")[:1]):
        return _pair(sheet, "latitude", "longitude")
    metres = _pair(sheet, "x", "y")
    try:
        degrees = _pair(sheet, "latitude", "longitude")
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
    sheet: Sheet, level: Level, prefer_altitude: bool, notes: list[str]
) -> tuple[Floats, str]:
    """Metres, and what they are, as `Fixes.vertical_kind` says."""
    roles = ["z", "down", "above ground", "altitude"]
    if level.is_geographic:
        # Beside degrees, a column titled z is an altitude, unless a key names it.
        roles = ["altitude", "above ground"] if prefer_altitude else ["above ground", "altitude"]
        roles += ["z", "down"]
    columns = [column for role in roles for column in sheet.columns(role)]
    for column in columns:
        if column.role == "z" and level.is_geographic and column.unit and not column.scale:
            continue
        values, faults = sheet.numbers(column, _scale(column))
        values[np.abs(values) > limits.COORDINATE / 2] = np.nan
        if not is_a_blemish(len(faults), len(values)) and (~np.isnan(values)).any():
            first, last = np.flatnonzero(~np.isnan(values))[[0, -1]]
            if inner := [fault for row, fault in faults.items() if first < row < last]:
                raise _with_its_cure(inner[0])
        if np.isnan(values).all():
            if faults and column is columns[-1]:
                raise _with_its_cure(next(iter(faults.values())))
            continue
        if not column.unit and column.title in _OFTEN_IN_FEET:
            notes.append(
                f"took the column {shown(column.title)} as metres; if it is in feet, as ADS-B "
                "decoders write it, set `units.altitude` to ft"
            )
        if sheet.is_sumo:
            return values, "road"
        if column.role == "down":
            return -values, "height"
        if not level.is_geographic:
            is_altitude = column.role == "altitude" and "height" not in column.title.lower()
            return values, "altitude" if is_altitude else "height"
        if column.role == "above ground" or sheet.keys.columns.z is not None:
            return values, "height"
        if np.nan_to_num(values).any():  # a logger without altitudes may write zeros
            _check_altitudes(column, values, level)
            return values, "altitude"
    return np.full(len(sheet.lines), np.nan), "height"


def _with_its_cure(fault: Invalid) -> Invalid:
    return Invalid(f"{fault.cause}; `columns` can name another column", fault.key)


def _check_altitudes(column: Column, values: Floats, level: Level) -> None:
    """Autopilots write millimetres beside their whole numbers for degrees."""
    usual = float(np.nanmedian(values))
    is_in_space = _SPACE < usual < _GEOSTATIONARY and level.extent < usual / 100
    if not column.unit and (is_in_space or level.columns[0].unit == "dege7"):
        raise Invalid(
            f"the column {shown(column.title)} has no unit, and {usual:.0f} may not be in metres; "
            "give its unit, such as m or mm, with `units.altitude`"
        )


def _pair(sheet: Sheet, *roles: str) -> Level:
    (first, a, faults), (second, b, more) = (_coordinate(sheet, role) for role in roles)
    for row in np.flatnonzero(np.isnan(a) != np.isnan(b)):
        column = first if np.isnan(a[row]) else second
        if row not in faults and row not in more:
            faults[row] = Invalid(
                "the cell is empty, or stands for no value", sheet.place(row, column)
            )
    return Level((first, second), np.column_stack([a, b]), more | faults)


def _coordinate(sheet: Sheet, role: str) -> tuple[Column, Floats, dict[int, Invalid]]:
    """Of several columns that are as likely, those that stay put are of a home or a target."""
    columns = sheet.columns(role)
    read = [(each, *_values(sheet, each)) for each in columns if each.rank == columns[0].rank]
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


def _values(sheet: Sheet, column: Column) -> tuple[Floats, dict[int, Invalid]]:
    role = column.role
    if column.unit == "ddmm" or (role in _RANGES and not column.unit and _is_nmea(sheet)):
        # Degrees and minutes run together, as in NMEA sentences.
        values, faults = sheet.numbers(column)
        values = np.trunc(values / 100) + np.fmod(values, 100) / 60
    else:
        values, faults = sheet.numbers(column, _scale(column))
    side = {"latitude": "north or south", "longitude": "east or west"}.get(role, "")
    for letters in sheet.columns(side)[:1]:
        is_negative = [text[:1].upper() in ("S", "W") for text in sheet.texts(letters)]
        values = np.where(is_negative, -np.abs(values), values)

    lowest, highest = _RANGES.get(role, (-limits.COORDINATE, limits.COORDINATE))
    unit = "deg" if role in _RANGES else "m"
    for row in np.flatnonzero((values < lowest) | (values > highest)):
        bound = f"above {highest:g}" if values[row] > highest else f"below {lowest:g}"
        cure = ", such as dege7 or ddmm" if role in _RANGES else ""
        cause = f"{values[row]:g} {unit} is {bound}; `units.{role}` can give another unit{cure}"
        faults[row], values[row] = Invalid(cause, sheet.place(row, column)), np.nan
    return values, faults


def _is_nmea(sheet: Sheet) -> bool:
    """Whether the latitudes are too large for degrees, and no minutes would be 60 or more."""
    first = sheet.columns("latitude")[0]
    if not any(re.match(r"\D*\d{3}", text) for text in sheet.cells(first)[::10]):
        return False
    latitude, longitude = (
        np.abs(np.nan_to_num(sheet.numbers(sheet.columns(role)[0])[0])) for role in _RANGES
    )
    known = latitude[latitude > 0]
    if not (len(known) and 90 < np.median(known) <= 9000 and (known % 1).any()):
        return False
    return is_a_blemish(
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


def _in_degrees_if_so(sheet: Sheet, level: Level, notes: list[str]) -> Level:
    """SUMO with --fcd-output.geo, and map programs, title longitude x and latitude y."""
    x, y = level.columns
    known = level.values[~np.isnan(level.values).any(axis=1)]
    could_be = len(known) > 1 and (np.abs(known) <= [180, 90]).all() and not (x.unit or y.unit)
    is_fine = could_be and 0 < np.median(step_lengths(known)) < 0.002 and level.extent < 0.5
    if not is_fine or np.abs(known).min() < 0.5 or sheet.keys.columns.x is not None:
        return level
    speeds = [np.nan_to_num(sheet.numbers(each)[0]).max() for each in sheet.columns("speed")]
    if not (sheet.is_sumo and max(speeds, default=0) > 0.5):
        notes.append(
            "x and y hardly change, and are taken as metres; if they are degrees, set `columns` "
            f"to {{longitude: {shown(x.title)}, latitude: {shown(y.title)}}}"
        )
        return level
    columns = dataclasses.replace(y, role="latitude"), dataclasses.replace(x, role="longitude")
    return Level(columns, level.values[:, ::-1], level.faults)
