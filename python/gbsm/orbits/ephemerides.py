"""Ephemerides, which each give a satellite's position at any time."""

import logging
import math
import threading
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import cache, lru_cache
from typing import Any, Protocol

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import EARTH_RADIUS
from gbsm.common.extras import MissingExtra, require
from gbsm.orbits.earth import GRAVITATIONAL_PARAMETER, ROTATION_RATE, Earth
from gbsm.orbits.rotation import sidereal_angle
from gbsm.parsing.errors import Invalid
from gbsm.parsing.time_stamps import DAY

GEOSTATIONARY_RADIUS = (GRAVITATIONAL_PARAMETER / ROTATION_RATE**2) ** (1 / 3)  # m
_JULIAN_1970 = 2440587.5
_DECAYED = 6  # SGP4's code for it
_sgp4_lock = threading.Lock()  # its pure Python form keeps its working values in the shared record


class Ephemeris(Protocol):
    """The protocol of an ephemeris."""

    @property
    def period(self) -> float:
        """The seconds of one revolution. It is infinite for a satellite that stands still."""

    def position(self, times: Floats) -> Floats:
        """(3, T) metres in the scenario's axes, at (T,) seconds of channel time."""


@dataclass(frozen=True)
class Propagated:
    """The orbit that SGP4 works out from a TLE. Channel time zero is the date `start`."""

    lines: tuple[str, str]
    earth: Earth
    start: float

    @property
    def period(self) -> float:
        return 2 * math.pi / _satellite(self.lines).no_kozai * 60

    def position(self, times: Floats) -> Floats:
        """Where SGP4 finds that the satellite has come down, it is put inside the Earth."""
        errors, (x, y, z) = self._inertial(times)
        angle = sidereal_angle(self.start, times)
        cos, sin = np.cos(angle), np.sin(angle)
        fixed = np.array([cos * x + sin * y, cos * y - sin * x, z])
        if errors.any():
            _warn_of_decay(self.lines[0].split()[1][:-1])
            fixed[:, errors > 0] = 0.0
        return self.earth.from_fixed(fixed)

    def check(self) -> None:
        """Raise Invalid if SGP4 has no position at the start."""
        if error := self._inertial(np.zeros(1))[0][0]:
            from sgp4.api import SGP4_ERRORS

            cause = "it has come down by then" if error == _DECAYED else SGP4_ERRORS[error]
            raise Invalid(f"this TLE gives no orbit at {date_text(self.start)}: {cause}")

    def _inertial(self, times: Floats) -> tuple[Any, Floats]:
        """SGP4's error codes, and positions in its frame (true equator, mean equinox)."""
        days, seconds = divmod(self.start, DAY)
        more_days, rest = np.divmod(times, DAY)
        with _sgp4_lock:
            errors, kilometres, _ = _satellite(self.lines).sgp4_array(
                _JULIAN_1970 + days + more_days, (seconds + rest) / DAY
            )
        return errors, 1e3 * kilometres.T


@dataclass(frozen=True)
class Circular:
    """A circular orbit over a sphere that does not turn, so that every pass is the same.

    At the time `highest_at` it is at `max_elevation` over (0, 0, 0), and flies towards the azimuth
    `heading`. The origin is then to the left of its track.
    """

    altitude: float
    max_elevation: float
    heading: float
    highest_at: float = 0.0

    @property
    def period(self) -> float:
        return (
            2 * math.pi * math.sqrt((EARTH_RADIUS + self.altitude) ** 3 / GRAVITATIONAL_PARAMETER)
        )

    def position(self, times: Floats) -> Floats:
        aside = self._angle_at_centre(self.max_elevation)
        east, north = math.cos(self.heading), math.sin(self.heading)
        highest = [north * math.sin(aside), -east * math.sin(aside), math.cos(aside)]
        along = 2 * np.pi * ((times - self.highest_at) % self.period) / self.period
        unit = np.outer(highest, np.cos(along)) + np.outer([east, north, 0], np.sin(along))
        return (EARTH_RADIUS + self.altitude) * unit - [[0], [0], [EARTH_RADIUS]]

    def time_to_highest(self, elevation: float) -> float:
        """The seconds from the rise through an elevation to the highest point."""
        own, least = map(self._angle_at_centre, (elevation, self.max_elevation))
        return math.acos(min(math.cos(own) / math.cos(least), 1)) / (2 * math.pi) * self.period

    def _angle_at_centre(self, elevation: float) -> float:
        """The angle at the Earth's centre between the origin and a satellite at an elevation."""
        share = EARTH_RADIUS / (EARTH_RADIUS + self.altitude)
        return math.acos(share * math.cos(elevation)) - elevation


@dataclass(frozen=True)
class Geostationary:
    """A satellite that stands still over the equator."""

    earth: Earth
    longitude: float

    @property
    def period(self) -> float:
        return math.inf

    def position(self, times: Floats) -> Floats:
        unit = [math.cos(self.longitude), math.sin(self.longitude), 0]
        return self.earth.from_fixed(GEOSTATIONARY_RADIUS * np.outer(unit, np.ones(len(times))))


def date_text(date: float) -> str:
    """A date to the nearest second, as in 2024-03-12T16:29:59Z."""
    return f"{datetime.fromtimestamp(round(date), timezone.utc):%Y-%m-%dT%H:%M:%SZ}"


@lru_cache(maxsize=256)
def _satellite(lines: tuple[str, str]) -> Any:
    try:
        require("orbits", "a TLE")
    except MissingExtra as error:
        raise Invalid(f"{error}. A circular or geostationary orbit does without it") from None
    from sgp4.api import SGP4_ERRORS, Satrec

    try:
        satellite = Satrec.twoline2rv(*lines)
        # sgp4 2.15 leaves rubbish in `satellite.error`, so propagate to the epoch instead.
        fault = satellite.sgp4(satellite.jdsatepoch, satellite.jdsatepochF)[0]
    except (ValueError, ZeroDivisionError):
        raise Invalid("these elements describe no orbit: SGP4 cannot use them") from None
    if fault or not satellite.no_kozai > 0:
        cause = SGP4_ERRORS.get(fault, "the mean motion is zero")
        raise Invalid(f"these elements describe no orbit: {cause}")
    return satellite


@cache
def _warn_of_decay(number: str) -> None:
    logging.getLogger("gbsm").warning(
        "by its TLE, satellite %s comes down; from then on it has no signal", number
    )
