"""The Earth under a scenario: its shape, the local vertical and the horizon."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import EARTH_RADIUS

EQUATORIAL_RADIUS = 6_378_137.0  # m; this and the next three are those of WGS 84
POLAR_RADIUS = 6_356_752.314245  # m
GRAVITATIONAL_PARAMETER = 3.986004418e14  # m^3/s^2
ROTATION_RATE = 7.292115e-5  # rad/s

# Up to this height above the ground, in metres, a terminal's horizon is taken as level.
_CLUTTER_HEIGHT = 100.0


@dataclass(frozen=True)
class Earth:
    """The Earth in a scenario's axes, where x is east, y north and z up at (0, 0, 0).

    With an `origin` (latitude and longitude in degrees, and perhaps altitude) it is the WGS 84
    ellipsoid. Without one it is a sphere. The ground is everywhere at the origin's altitude.
    """

    origin: tuple[float, ...] | None = None

    @cached_property
    def axes(self) -> Floats:
        """(3, 3), whose rows are east, north and up in Earth-centred, Earth-fixed axes."""
        latitude, longitude = np.radians((self.origin or (0.0, 0.0))[:2])
        up = np.array([np.cos(longitude), np.sin(longitude), 0]) * np.cos(latitude)
        up[2] = np.sin(latitude)
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        return np.array([east, np.cross(up, east), up])

    @cached_property
    def centre(self) -> Floats:
        """(3, 1) metres"""
        up = self.axes[2]
        # The point of an ellipsoid whose normal is `up`.
        ground = self._radii**2 * up / np.linalg.norm(self._radii * up)
        return -(self.axes @ ground)[:, None]

    def from_fixed(self, position: Floats) -> Floats:
        """(3, T) positions in the scenario's axes, from Earth-centred, Earth-fixed ones."""
        return self.axes @ position + self.centre

    def vertical(self, position: Floats) -> Floats:
        """(3, T) unit vectors that point straight up at some positions."""
        normal = self._to_sphere.T @ (self._to_sphere @ (position - self.centre))
        return normal / _norm(normal)

    def height(self, position: Floats) -> Floats:
        """(T,) metres above the ground. It is right to a few parts in a million."""
        outward = position - self.centre
        slant = _norm(outward) * (1 - 1 / _norm(self._to_sphere @ outward))
        return slant * (self.vertical(position) * outward).sum(axis=0) / _norm(outward)

    def at_height(self, position: Floats, height: float) -> Floats:
        """(3, T) positions with the same x and y, at a height above the ground."""
        moved = position.astype(float)
        for _ in range(3):  # Newton's method
            moved[2] += (height - self.height(moved)) / self.vertical(moved)[2]
        return moved

    def elevation(self, observer: Floats, target: Floats) -> Floats:
        """(T,) angles of a target above the plane that is level at the observer."""
        up, towards = self.vertical(observer), target - observer
        rise = (up * towards).sum(axis=0)
        return np.arctan2(rise, _norm(towards - rise * up))

    def bearing(self, observer: Floats, target: Floats) -> Floats:
        """(T,) angles of a target from the observer's north towards its east, from 0 to 2 pi."""
        up, towards = self.vertical(observer), target - observer
        east = np.cross(self.axes[:, 2], up, axis=0)
        north = np.cross(up, east, axis=0)
        return np.arctan2((east * towards).sum(axis=0), (north * towards).sum(axis=0)) % (2 * np.pi)

    def dip(self, observer: Floats) -> Floats:
        """(T,) angles by which the horizon lies below level, as it does from an aircraft."""
        radius = _norm(self._to_sphere @ (observer - self.centre))
        return np.arccos(1 / np.maximum(radius - _CLUTTER_HEIGHT / EARTH_RADIUS, 1))

    def clearance(self, lower: Floats, higher: Floats) -> Floats:
        """(T,) angles of the higher position above the horizon of the lower one."""
        return self.elevation(lower, higher) + self.dip(lower)

    @cached_property
    def _radii(self) -> Floats:
        if self.origin is None:
            return np.full(3, EARTH_RADIUS)
        altitude = math.fsum(self.origin[2:])
        return np.array([EQUATORIAL_RADIUS, EQUATORIAL_RADIUS, POLAR_RADIUS]) + altitude

    @cached_property
    def _to_sphere(self) -> Floats:
        """The matrix that turns the ground, seen from the centre, into the unit sphere."""
        return self.axes.T / self._radii[:, None]


def _norm(vectors: Floats) -> Floats:
    return np.sqrt((vectors * vectors).sum(axis=0)) + 1e-300
