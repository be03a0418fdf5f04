"""Places on Earth, and their positions in a scenario, where x is east, y north and z up."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import ListOf, Quantity, Schema, Section, key

# The latitude and longitude of (0, 0, 0) in degrees, and perhaps its altitude in metres.
Origin = tuple[float, ...]

LATITUDE = Quantity(units.ANGLE, -90, 90)
LONGITUDE = Quantity(units.ANGLE, -180, 360)
HEIGHT = Quantity(units.LENGTH, -1e5, 1e7)
ALTITUDE = Quantity(units.LENGTH, -1e5, limits.COORDINATE / 2)
USUAL_HEIGHT = 1.5  # m, of a handset or a car's antenna
# An antenna this far below the ground plane is no rounding error, nor a barometer's drift.
UNDERGROUND = -0.5  # m

_FLAT_RADIUS = 20e3  # m around a MixedOrigin; the ground is round from twice as far
_METRES = ListOf(Quantity(units.LENGTH, -limits.COORDINATE, limits.COORDINATE), 3, 3)


class RoundOrigin(tuple[float, ...]):
    """The origin of a scenario with satellites, whose ground follows the Earth's curve."""


class MixedOrigin(RoundOrigin):
    """The origin of a network that may have links along the ground as well as to satellites.

    The ground is a plane near it, as those links' models need, and joins the curve further out.
    """


@dataclass
class OriginContext:
    """The origin from which positions are being read, and what has been read from it."""

    origin: Origin | None
    lowest: float = 0.0  # the least z that an altitude has given
    is_used: bool = False


_context: ContextVar[OriginContext] = ContextVar("origin")


@contextmanager
def at_origin(origin: Origin | None) -> Iterator[OriginContext]:
    """Within this, positions that are read in latitude and longitude count from that origin."""
    context = OriginContext(origin)
    token = _context.set(context)
    try:
        yield context
    finally:
        _context.reset(token)


def origin_in_force() -> Origin | None:
    return _context.get(OriginContext(None)).origin


def above_sea(latitude: Floats, longitude: Floats, altitude: Floats, origin: Origin) -> Floats:
    """(N, 3) positions of places with altitudes, on the WGS 84 ellipsoid.

    The ground plane touches the Earth's curve at the origin, so a place at the origin's own
    altitude is 7.8 m below the plane when it is 10 km away.
    """
    # Imported here so that a flowgraph whose Python lacks it can still run all other scenarios.
    from pymap3d import geodetic2enu

    east_north_up = geodetic2enu(latitude, longitude, altitude, *origin[:2], _altitude_of(origin))
    # To a micrometre, so that the origin itself is at zero and not at a rounding error.
    return np.column_stack(east_north_up).round(6) + 0.0


def above_ground(latitude: Floats, longitude: Floats, height: Floats, origin: Origin) -> Floats:
    """(N, 3) positions of places with heights above the ground, which is the plane z = 0
    unless there are satellites."""
    flat = above_sea(latitude, longitude, np.full(len(latitude), _altitude_of(origin)), origin)
    distances = np.linalg.norm(flat, axis=1, keepdims=True)
    flat[:, 2] = height
    if not isinstance(origin, RoundOrigin):
        return flat
    curved = above_sea(latitude, longitude, _altitude_of(origin) + height, origin)
    if not isinstance(origin, MixedOrigin):
        return curved
    share = np.clip(distances / _FLAT_RADIUS - 1, 0, 1)
    return flat + share * (curved - flat)


def too_far(latitude: Floats, longitude: Floats, origin: Origin) -> str:
    """Why some of these places cannot be on the ground plane, or else nothing."""
    if isinstance(origin, RoundOrigin):
        return ""
    on_earth = above_sea(latitude, longitude, np.full(len(latitude), _altitude_of(origin)), origin)
    if (farthest := np.linalg.norm(on_earth, axis=1).max()) <= limits.FLAT_GROUND:
        return ""
    return (
        f"a place is {farthest / 1e3:.0f} km from `origin`, and the ground is taken as flat for "
        f"{limits.FLAT_GROUND / 1e3:.0f} km at most; are latitude and longitude swapped?"
    )


def positions_of(
    latitude: Floats, longitude: Floats, vertical: Floats, is_altitude: bool
) -> Floats:
    """(N, 3) positions from the origin in force. `vertical` has altitudes, or else heights."""
    context = _context.get(OriginContext(None))
    if (origin := context.origin) is None:
        raise Invalid(
            "a latitude and longitude need the scenario's `origin`, which places (0, 0, 0) on "
            "Earth, as in `origin: [48.137, 11.575]`"
        )
    context.is_used = True
    if not is_altitude:
        if cause := too_far(latitude, longitude, origin):
            raise Invalid(cause)
        return above_ground(latitude, longitude, vertical, origin)
    if len(origin) < 3:
        raise Invalid(
            "an altitude needs one in `origin` too, as its third number; or give the `height` "
            "above the ground"
        )
    positions = above_sea(latitude, longitude, vertical, origin)
    heights = vertical - origin[2] if isinstance(origin, RoundOrigin) else positions[:, 2]
    context.lowest = min(context.lowest, float(heights.min()))
    return positions


def warn_if_underground(context: OriginContext, where: str) -> None:
    if context.lowest < UNDERGROUND:
        logging.getLogger("gbsm").warning(
            "an `altitude` in %s is %.1f m below the ground, which is level with `origin`; "
            "give `height` in its place, or lower the origin's altitude",
            where,
            -context.lowest,
        )


def _altitude_of(origin: Origin) -> float:
    return origin[2] if len(origin) > 2 else 0.0


@dataclass(frozen=True, kw_only=True)
class Place:
    """A position on Earth.

    Attributes:
        latitude: the latitude, which is negative in the south.
        longitude: the longitude, which is negative in the west.
        height: the antenna's height above the ground. The default is 1.5 m.
        altitude: the antenna's altitude above the sea, in place of `height`.
    """

    latitude: float = key(LATITUDE)
    longitude: float = key(LONGITUDE)
    height: float | None = key(HEIGHT, None)
    altitude: float | None = key(ALTITUDE, None)

    def __post_init__(self) -> None:
        if self.height is not None and self.altitude is not None:
            raise Invalid("give either height or altitude", "altitude")


class PositionReader:
    """A reader of [x, y, z], or of a Place, as metres."""

    def read(self, value: object) -> tuple[float, ...]:
        if not isinstance(value, Mapping):
            return _METRES.read(value)
        place = Section(Place).read(value)
        vertical = next(
            each for each in (place.altitude, place.height, USUAL_HEIGHT) if each is not None
        )
        columns = np.array([[place.latitude], [place.longitude], [vertical]])
        position = positions_of(columns[0], columns[1], columns[2], place.altitude is not None)
        return tuple(map(float, position[0]))

    def schema(self) -> Schema:
        return {"anyOf": [_METRES.schema(), Section(Place).schema()]}


class OriginReader:
    """A reader of [latitude, longitude] or [latitude, longitude, altitude], or those as keys."""

    _LIST = ListOf(Quantity(), 2, 3)

    @dataclass(frozen=True, kw_only=True)
    class _Keys:
        """An origin that is written as keys.

        Attributes:
            latitude: the latitude, which is negative in the south.
            longitude: the longitude, which is negative in the west.
            altitude: the altitude of the ground above the sea.
        """

        latitude: float = key(LATITUDE)
        longitude: float = key(LONGITUDE)
        altitude: float | None = key(ALTITUDE, None)

    def read(self, value: object) -> Origin:
        if isinstance(value, Mapping):
            keys = Section(self._Keys).read(value)
            value = [each for each in vars(keys).values() if each is not None]
        if not isinstance(value, list | tuple) or not 2 <= len(value) <= 3:
            value = self._LIST.read(value)
        origin = []
        for index, reader in enumerate((LATITUDE, LONGITUDE, ALTITUDE)[: len(value)]):
            with inside(index):
                origin.append(reader.read(value[index]))
        # The first conversion imports its library, which must not wait until a stream runs.
        import pymap3d  # noqa: F401

        return tuple(origin)

    def schema(self) -> Schema:
        items = {"items": {"type": ["number", "string"]}}
        return {"anyOf": [self._LIST.schema() | items, Section(self._Keys).schema()]}


ORIGIN = OriginReader()
