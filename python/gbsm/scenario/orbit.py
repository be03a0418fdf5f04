"""The `orbit` key of a terminal, as in docs/satellites.md. Angles are in degrees."""

import logging
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timezone
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from gbsm.common.arrays import Floats, listed
from gbsm.orbits import tle
from gbsm.orbits.earth import Earth
from gbsm.orbits.ephemerides import Circular, Ephemeris, Geostationary, Propagated, date_text
from gbsm.orbits.passes import passes
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import Choice, ListOf, Quantity, Schema, Section, Text, key, required_key
from gbsm.parsing.time_stamps import DAY, iso_seconds, time_stamps
from gbsm.scenario import places, values
from gbsm.scenario.values import Vector

_USUAL_ELEVATION = 10.0  # at which a pass starts; the lowest in the tables of TR 38.811
_SEARCH = 14 * DAY
# A low orbit's TLE is off by some kilometres more with each day from its epoch.
_AGEING, _STALE = 14 * DAY, 90 * DAY
_LAST_DATE = datetime(2100, 1, 1, tzinfo=timezone.utc).timestamp()
_ABOVE_HORIZON = Quantity(units.ANGLE, 0, 90)
_KEYS_OF_TYPES = {
    "tle": ("tle", "satellite"),
    "circular": ("altitude", "max_elevation", "heading"),
    "geostationary": ("longitude",),
}
_ZONE_NAME = re.compile(r"\d\s*(?:[AP]M\s*)?(?!UTC?\b|GMT|Z|[AP]M)([A-Z]{2,5})\s*$", re.IGNORECASE)


class DateReader:
    """A reader of a date and time, which it gives as ISO 8601 text in UTC."""

    def read(self, value: object) -> str:
        text = value.isoformat() if isinstance(value, date) else value
        if isinstance(text, str):
            if text.strip().lower() == "now":
                now = date_text(datetime.now(timezone.utc).timestamp())
                raise Invalid(
                    "`now` would give another channel in every run, so write the time out, as in "
                    f"{now}"
                )
            if zone := _ZONE_NAME.search(text):
                raise Invalid(
                    f"give the time in UTC, or with an offset such as +02:00 for {zone[1]}"
                )
            try:
                stamps = time_stamps([text.strip()])
                day_first = time_stamps([text.strip()], day_first=True).seconds[0]
            except Invalid:
                pass  # its advice is for the columns of a log
            else:
                if abs(day_first - stamps.seconds[0]) > 0:
                    raise Invalid(
                        f"the day could come first or second in {shown(text)}; write the year "
                        f"first, as in {date_text(day_first)}"
                    )
                if stamps.has_dates and -_LAST_DATE < stamps.seconds[0] < _LAST_DATE:
                    return as_start(float(stamps.seconds[0]))
        raise Invalid(f"expected a date and time such as 2024-03-12T16:29:59Z, got {shown(value)}")

    def schema(self) -> Schema:
        return {"type": "string"}


@dataclass(frozen=True, kw_only=True)
class PassStart:
    """A `start` within a pass: `offset` seconds after the satellite rises through `elevation`.

    Attributes:
        pass_after: the date and time after which the pass begins. The default is the TLE's epoch.
        reaching: the elevation that the pass must reach. Lower passes are skipped.
        elevation: the elevation through which the satellite rises as the run starts. The default is
            10 degrees.
        offset: how much later than that the run starts, or earlier if it is negative.
    """

    pass_after: str | None = key(DateReader(), None)
    reaching: float | None = key(_ABOVE_HORIZON, None)
    elevation: float | None = key(_ABOVE_HORIZON, None)
    offset: float = key(Quantity(units.TIME, -DAY, DAY), 0.0)


class _StartReader:
    """A reader of a date and time, or of a PassStart."""

    def read(self, value: object) -> str | PassStart:
        if isinstance(value, Mapping | PassStart):
            return Section(PassStart).read(value)
        if isinstance(value, str) and re.fullmatch(r"next[ _-]pass", value.strip().lower()):
            return PassStart()
        return DateReader().read(value)

    def schema(self) -> Schema:
        return {"anyOf": [DateReader().schema(), Section(PassStart).schema()]}


class _LinesReader:
    """A reader of a TLE's lines, as a list or as one text. A file has been read in by now."""

    _LINES = ListOf(Text(), 1, 1000, one_alone=True)

    def read(self, value: object) -> tuple[str, ...]:
        if names_a_file(value):
            raise Invalid("commands read no files; give the TLE's two lines as a list")
        return self._LINES.read(value)

    def schema(self) -> Schema:
        return self._LINES.schema()


class _SatelliteReader:
    """A reader of a satellite's name or catalogue number."""

    def read(self, value: object) -> str:
        return str(value) if type(value) is int and 0 <= value < 10**9 else Text().read(value)

    def schema(self) -> Schema:
        return {"type": ["string", "integer"]}


@dataclass(frozen=True, kw_only=True)
class Compensation:
    """The point on the ground whose Doppler shift and delay the satellite takes out.

    Terminals within `radius` of it keep a delay that is not negative.

    Attributes:
        position: the point on the ground whose Doppler shift and delay are taken out.
        radius: the distance from that point within which all terminals stay.
    """

    position: Vector = key(values.POSITION, values.ZERO)
    radius: float = key(Quantity(units.LENGTH, 0, 1e7), 1000.0)


class _CompensationReader(Section[Compensation]):
    """A reader of a Compensation, for which `true` gives the defaults and `false` none."""

    def read(self, value: object) -> Any:
        if isinstance(value, bool):
            return Compensation() if value else None
        return super().read(value)

    def schema(self) -> Schema:
        return {"anyOf": [{"type": "boolean"}, super().schema()]}


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """A satellite's orbit: that of a TLE, a circular one, or a geostationary one.

    Attributes:
        type: the kind of orbit, which the other keys imply.
        tle: the two-line element set (TLE), as its two lines or as the name of a file.
        satellite: the name or catalogue number of one satellite in a TLE file.
        altitude: the height of a circular orbit above the ground.
        max_elevation: the highest elevation that a circular orbit reaches over (0, 0, 0).
        heading: the direction of flight at that highest point, from x (east) towards y (north).
        longitude: the longitude of a geostationary satellite. The default is the origin's.
        start: the moment that becomes time zero: a date and time, or a point within a pass.
        compensation: the point on the ground whose Doppler shift and delay the satellite takes out,
            or `true` for (0, 0, 0).
    """

    ADVICE: ClassVar[dict[str, str]] = {
        "file": "a TLE file's name goes under `tle`",
        "name": "a satellite of a TLE file is chosen by `satellite`",
        "height": "a circular orbit's height is its `altitude`",
        "inclination": "a circular orbit is given by its pass: `max_elevation` and `heading`",
    }

    type: str = key(Choice(*_KEYS_OF_TYPES, aliases={"geo": "geostationary"}), None)
    tle: tuple[str, ...] | None = key(_LinesReader(), None)  # once checked, the two lines
    # It only picks the lines, and names them in reports.
    satellite: str | None = field(
        default=None, compare=False, metadata={"reader": _SatelliteReader()}
    )
    altitude: float | None = key(Quantity(units.LENGTH, 1e5, 5e7, "600 km"), None)
    max_elevation: float | None = key(_ABOVE_HORIZON, None)
    heading: float | None = key(values.AZIMUTH, None)
    longitude: float | None = key(places.LONGITUDE, None)
    start: str | PassStart | None = key(_StartReader(), None)
    compensation: Compensation | None = key(_CompensationReader(Compensation), None)
    origin: places.Origin | None = field(default_factory=places.origin_in_force)
    shared_start: str | None = None  # that of another satellite, for a TLE with none of its own

    def __post_init__(self) -> None:
        self._settle_type()
        if self.type != "circular" and self.origin is None:
            raise Invalid(
                "this orbit needs the scenario's `origin`, which is the latitude and longitude of "
                "(0, 0, 0)"
            )
        if self.tle:
            self._settle_elements(self.tle)
        if self.start or not self.tle:  # otherwise the scenario has yet to say when it starts
            _ = self.ephemeris  # working it out checks it

    @cached_property
    def earth(self) -> Earth:
        return Earth(self.origin and tuple(self.origin))

    @cached_property
    def ephemeris(self) -> Ephemeris:
        if self.tle:
            return self._propagated((self.tle[0], self.tle[1]))
        if self.type == "circular":
            return self._circular()
        assert self.origin
        longitude = self.origin[1] if self.longitude is None else self.longitude
        return Geostationary(self.earth, math.radians(longitude))

    @property
    def start_date(self) -> float | None:
        """For a TLE, channel time zero as seconds since 1970."""
        return self.ephemeris.start if isinstance(self.ephemeris, Propagated) else None

    @property
    def start_position(self) -> Vector:
        x, y, z = listed(self.ephemeris.position(np.zeros(1))[:, 0])
        return x, y, z

    def _settle_type(self) -> None:
        given = {
            name: kind
            for kind, names in _KEYS_OF_TYPES.items()
            for name in names
            if getattr(self, name) is not None
        }
        if not (kind := self.type or next(iter(given.values()), None)):
            raise Invalid("give a `tle`, an `altitude`, or `type: geostationary`")
        object.__setattr__(self, "type", kind)
        for name, own in given.items():
            if own != kind:
                raise Invalid(f"this key is for an orbit of type {own}, and this is {kind}", name)
        if kind == "geostationary" and self.start:
            raise Invalid("a geostationary satellite stands still, so it has no start", "start")
        if kind != "geostationary" and (needed := _KEYS_OF_TYPES[kind][0]) not in given:
            raise Invalid(required_key(Orbit, needed), needed)

    def _settle_elements(self, lines: tuple[str, ...]) -> None:
        with inside("tle"):
            sets = tle.element_sets("\n".join(lines))
        # With one unnamed set there is nothing to choose, so `satellite` is its name.
        is_alone = len(sets) == 1 and not sets[0].name
        own = chosen_set(sets, None if is_alone else self.satellite, self.start)
        with inside("tle"):
            object.__setattr__(self, "tle", own.lines())
        object.__setattr__(self, "satellite", own.name or self.satellite or own.number)

    def _propagated(self, lines: tuple[str, str]) -> Propagated:
        epoch = tle.ElementSet("", *lines).epoch
        start = self.start or self.shared_start or PassStart()
        stated = _stated_date(start)
        ephemeris = Propagated(lines, self.earth, epoch if stated is None else stated)
        with inside("tle"):
            _check_age(str(self.satellite), epoch, ephemeris.start)
            ephemeris.check()
        if isinstance(start, str):
            return ephemeris
        with inside("start"):
            return _from_next_pass(ephemeris, start)

    def _circular(self) -> Circular:
        start = self.start or PassStart()
        if isinstance(start, str) or start.pass_after or start.reaching is not None:
            raise Invalid(
                "a circular orbit has no dates, and all its passes are alike; give `elevation` "
                "or `offset`, as in `start: {elevation: 30}`",
                "start",
            )
        assert self.altitude
        highest = 90.0 if self.max_elevation is None else self.max_elevation
        if start.elevation is not None and start.elevation > highest:
            raise Invalid(
                f"this is above the max_elevation of {highest:g} degrees, so the satellite never "
                "rises through it",
                "start.elevation",
            )
        orbit = Circular(self.altitude, math.radians(highest), math.radians(self.heading or 0.0))
        usual = _USUAL_ELEVATION if highest > _USUAL_ELEVATION else 0.0
        first = math.radians(usual if start.elevation is None else start.elevation)
        return replace(orbit, highest_at=orbit.time_to_highest(first) - start.offset)


ORBIT = Section(Orbit, shorthand=("type",))


def names_a_file(value: object) -> bool:
    """Whether a value of `tle` is a file's name, and not the lines themselves."""
    if isinstance(value, str):
        return "\n" not in value.strip() and not re.match(r"\s*[12] +\w+ +\S+ +\S", value)
    return isinstance(value, os.PathLike)


def chosen_set(
    sets: list[tle.ElementSet], satellite: object, start: str | PassStart | None
) -> tle.ElementSet:
    """The element set that the keys `satellite` and `start` pick out."""
    with inside("satellite"):
        name = None if satellite is None else _SatelliteReader().read(satellite)
    try:
        return tle.chosen(sets, name, _stated_date(start))
    except Invalid as error:
        raise Invalid(error.cause, error.key or "tle") from None


def _stated_date(start: str | PassStart | None) -> float | None:
    text = start.pass_after if isinstance(start, PassStart) else start
    return None if text is None else iso_seconds(text)


def as_start(seconds: float) -> str:
    """A date as the text that `start` holds."""
    return datetime.fromtimestamp(seconds, timezone.utc).isoformat().replace("+00:00", "Z")


@lru_cache(maxsize=256)  # so that it warns once
def _check_age(satellite: str, epoch: float, start: float) -> None:
    age = abs(start - epoch)
    fact = (
        f"its epoch, {date_text(epoch)}, is {age / DAY:.0f} days "
        f"{'before' if epoch < start else 'after'} the start"
    )
    advice = "get a TLE from nearer the start, or leave `start` out for the pass after the epoch"
    if age > _STALE:
        raise Invalid(f"this TLE is stale: {fact}; {advice}")
    if age > _AGEING:
        logging.getLogger("gbsm").warning(
            "the TLE of %s is getting stale: %s, so the real pass may be minutes off; %s",
            satellite,
            fact,
            advice,
        )


@lru_cache(maxsize=256)
def _from_next_pass(ephemeris: Propagated, start: PassStart) -> Propagated:
    """The ephemeris that starts in the first pass over (0, 0, 0) to begin after its own start."""
    first = _USUAL_ELEVATION if start.elevation is None else start.elevation
    needed = max(first, start.reaching or 0.0)

    def above_first(times: Floats) -> Floats:
        angles = ephemeris.earth.elevation(np.zeros((3, 1)), ephemeris.position(times))
        return np.degrees(angles) - first

    best = None
    for each in passes(above_first, 0.0, _SEARCH):
        if math.isinf(each.rises) and math.isinf(each.sets):
            return replace(ephemeris, start=ephemeris.start + start.offset)  # it never sets
        if math.isfinite(each.rises):
            if each.highest + first >= needed:
                # Whole seconds keep the start the same on every machine.
                rises = math.ceil(ephemeris.start + each.rises)
                return replace(ephemeris, start=rises + start.offset)
            best = max(best or 0.0, each.highest + first)
    advice = "lower the start's `elevation`, or check that `origin` is [latitude, longitude]"
    if best:
        advice = f"the highest reaches {best:.1f} degrees, so ask for no more than that"
    raise Invalid(
        f"no pass over `origin` reaches {needed:g} degrees in the {_SEARCH / DAY:g} days after "
        f"{date_text(ephemeris.start)}; {advice}"
    )
