"""The keys that say how to read a log of positions, where the file itself leaves it open."""

import numbers
from dataclasses import dataclass

from gbsm.common import limits
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.readers import Choice, Count, Flag, Quantity, Schema, Section, key
from gbsm.parsing.track_logs.column_titles import ANGLE_UNITS, LENGTH_UNITS, TIME_UNITS
from gbsm.parsing.units import SPEED


class NameOrNumber:
    """A reader of text or of a whole number."""

    def read(self, value: object) -> str | int:
        if isinstance(value, str):
            return value.strip()
        if isinstance(value, numbers.Integral) and not isinstance(value, bool):
            return Count(0, 2**63).read(value)
        raise Invalid(f"expected text in quotes or a whole number, got {shown(value)}")

    def schema(self) -> Schema:
        return {"type": ["string", "integer"]}


class _VehicleId(NameOrNumber):
    """A reader of a vehicle's id.

    An id such as 0.10 needs its quotes, since as a number it would be the vehicle 0.1.
    """

    def read(self, value: object) -> str:
        return str(super().read(value))


class _Unit(Choice):
    """A reader of a unit's name. It takes every spelling, but offers only the short ones."""

    def __init__(self, known: dict[str, float], *others: str) -> None:
        shortest = {scale: name for name, scale in reversed(known.items())}
        names = [name for name in known if name in shortest.values()]
        aliases = {name: shortest[scale] for name, scale in known.items() if name not in names}
        super().__init__(*names, *others, aliases=aliases | {"µs": "us"})

    def schema(self) -> Schema:
        return {"enum": list(self.names)}


_COLUMN = NameOrNumber()
_LENGTH = _Unit(LENGTH_UNITS)
_ANGLE = _Unit(ANGLE_UNITS, "ddmm")


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The `columns` key: which column has what.

    Attributes:
        time: the title, or the number from 1, of the column with the times.
        date: the title, or the number from 1, of the column with the dates.
        latitude: the title, or the number from 1, of the column with the latitudes.
        longitude: the title, or the number from 1, of the column with the longitudes.
        altitude: the title, or the number from 1, of the column with the altitudes.
        x: the title, or the number from 1, of the column with x, which points east.
        y: the title, or the number from 1, of the column with y, which points north.
        z: the title, or the number from 1, of the column with z, which points up.
        down: the title, or the number from 1, of the column with a coordinate that points down.
        vehicle: the title, or the number from 1, of the column with the vehicles' ids.
    """

    time: str | int | None = key(_COLUMN, None)
    date: str | int | None = key(_COLUMN, None)
    latitude: str | int | None = key(_COLUMN, None)
    longitude: str | int | None = key(_COLUMN, None)
    altitude: str | int | None = key(_COLUMN, None)
    x: str | int | None = key(_COLUMN, None)
    y: str | int | None = key(_COLUMN, None)
    z: str | int | None = key(_COLUMN, None)
    down: str | int | None = key(_COLUMN, None)
    vehicle: str | int | None = key(_COLUMN, None)

    def __post_init__(self) -> None:
        for group in (("latitude", "x"), ("longitude", "y"), ("altitude", "z", "down")):
            given = [name for name in group if getattr(self, name) is not None]
            if len(given) > 1:
                raise Invalid(f"give either {given[0]} or {given[1]}", given[1])


@dataclass(frozen=True, kw_only=True)
class Units:
    """The `units` key: the unit of each column, where its title does not say.

    Attributes:
        time: the unit of the file's time column.
        latitude: the unit of the file's latitude column.
        longitude: the unit of the file's longitude column.
        altitude: the unit of the file's altitude column.
        x: the unit of the file's x column.
        y: the unit of the file's y column.
        z: the unit of the file's z column.
        down: the unit of the file's down column.
    """

    time: str | None = key(_Unit(TIME_UNITS, "hhmmss", "h:mm", "m:ss"), None)
    latitude: str | None = key(_ANGLE, None)
    longitude: str | None = key(_ANGLE, None)
    altitude: str | None = key(_LENGTH, None)
    x: str | None = key(_LENGTH, None)
    y: str | None = key(_LENGTH, None)
    z: str | None = key(_LENGTH, None)
    down: str | None = key(_LENGTH, None)


@dataclass(frozen=True, kw_only=True)
class LogKeys:
    """The keys of a trajectory file that say how its log is read.

    Attributes:
        columns: which column of a CSV file has what, where its titles do not tell.
        units: the units of a CSV file's columns, where its titles do not tell.
        vehicle: the id of one vehicle or person, in a file with several.
        track: the number of one track in a GPX file, counted from 1.
        day_first: whether a date such as 01/02/2024 has the day before the month.
        decimal: the decimal mark, for a number such as 1,234 that could have either.
        max_speed: the speed above which a step between two GPS fixes counts as an outlier.
    """

    columns: Columns = key(Section(Columns), Columns())
    units: Units = key(Section(Units), Units())
    vehicle: str | None = key(_VehicleId(), None)
    track: int | None = key(Count(1, limits.WAYPOINTS), None)
    day_first: bool | None = key(Flag(), None)
    decimal: str | None = key(Choice("point", "comma"), None)
    max_speed: float | None = key(Quantity(SPEED, 1e-3, limits.SPEED), None)
