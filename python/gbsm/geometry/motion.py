"""Motion with steady rates of change, in closed form, so that it stays exact after days."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common import limits
from gbsm.common.arrays import Complexes, Floats
from gbsm.geometry.vectors import angles, direction


class Motion(Protocol):
    """The protocol of a terminal's motion. Each method takes (T,) seconds since it began."""

    def position(self, t: Floats) -> Floats:
        """The position (3, T) in metres."""

    def velocity(self, t: Floats) -> Floats:
        """The velocity (3, T) in metres a second."""

    def travelled(self, t: Floats) -> Floats:
        """The distance (T,) along the track, in metres."""

    def heading(self, t: Floats) -> Floats:
        """(2, T) azimuth and elevation, without jumps. At rest it is the last one."""


class Manoeuvre:
    """A motion whose speed, azimuth and elevation change at constant rates (Zhu et al., Section
    IV).

    Braking ends at a halt, where the terminal stays. Speeding up ends at the top speed.
    """

    def __init__(
        self,
        origin: ArrayLike,
        speed: float,
        heading: ArrayLike,
        acceleration: float = 0.0,
        turn_rates: ArrayLike = (0.0, 0.0),
        top_speed: float | None = None,
    ) -> None:
        self._origin = np.array(origin, dtype=float)[:, None]
        self._speed = speed
        self._acceleration = acceleration
        self._heading = np.array(heading, dtype=float)[:, None]
        self._turn_rates = np.array(turn_rates, dtype=float)[:, None]
        self._straight = None if self._turn_rates.any() else direction(*self._heading)

        top_speed = max(limits.SPEED if top_speed is None else top_speed, speed)
        self._final_speed = speed
        if acceleration > 0:
            self._final_speed = top_speed
        elif acceleration < 0:
            self._final_speed = 0.0
        self._settles_at = (self._final_speed - speed) / acceleration if acceleration else 0.0

    @classmethod
    def steady(
        cls, origin: ArrayLike, velocity: ArrayLike, heading_at_rest: ArrayLike
    ) -> "Manoeuvre":
        velocity = np.asarray(velocity, dtype=float)
        heading = np.array(angles(velocity) if velocity.any() else heading_at_rest)
        if not velocity[:2].any():
            heading[0] = np.asarray(heading_at_rest)[0]
        return cls(origin, math.hypot(*velocity), heading)

    def position(self, t: Floats) -> Floats:
        if self._straight is not None:
            return self._origin + self._straight * self.travelled(t)
        azimuth, elevation = self._heading[:, 0]
        azimuth_rate, elevation_rate = self._turn_rates[:, 0]
        # cos(elevation) exp(j azimuth) is the mean of two steadily turning phasors.
        level = (
            self._displacement(azimuth + elevation, azimuth_rate + elevation_rate, t)
            + self._displacement(azimuth - elevation, azimuth_rate - elevation_rate, t)
        ) / 2
        height = self._displacement(elevation, elevation_rate, t).imag
        return self._origin + np.array([level.real, level.imag, height])

    def velocity(self, t: Floats) -> Floats:
        speed = self._speed + self._acceleration * np.minimum(t, self._settles_at)
        return np.where(t < self._settles_at, speed, self._final_speed) * direction(
            *self.heading(t)
        )

    def travelled(self, t: Floats) -> Floats:
        if not self._settles_at:
            return self._final_speed * t
        changing = np.minimum(t, self._settles_at)
        mean_speed = self._speed + self._acceleration * changing / 2
        return mean_speed * changing + self._final_speed * (t - changing)

    def heading(self, t: Floats) -> Floats:
        moving = t if self._final_speed else np.minimum(t, self._settles_at)
        return self._heading + self._turn_rates * moving

    def _displacement(self, angle: float, rate: float, t: Floats) -> Complexes:
        """The integral from 0 to t of speed(s) exp(j (angle + rate s)) ds."""
        changing = np.minimum(t, self._settles_at)
        steady = _turning_integral(
            self._final_speed, 0, angle + rate * changing, rate, t - changing
        )
        if not self._settles_at:
            return steady
        return steady + _turning_integral(self._speed, self._acceleration, angle, rate, changing)


def _turning_integral(
    speed: float, acceleration: float, angle: Floats | float, rate: float, t: Floats
) -> Complexes:
    """Taken about the middle of the interval, it is two spherical Bessel functions."""
    half = rate * t / 2
    j0 = np.sinc(half / np.pi)
    integral = (speed + acceleration * t / 2) * j0 + 0j
    if acceleration:
        small = np.abs(half) < 1e-2
        series = half / 3 - half**3 / 30 + half**5 / 840
        j1 = np.where(small, series, (j0 - np.cos(half)) / np.where(small, 1, half))
        integral += 0.5j * acceleration * t * j1
    return t * np.exp(1j * (angle + half)) * integral
