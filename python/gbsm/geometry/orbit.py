"""A satellite's motion and attitude."""

import math

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.geometry.vectors import angles, dot, rotation
from gbsm.orbits.earth import Earth
from gbsm.orbits.ephemerides import Ephemeris

# SGP4's iterations leave some micrometres of noise, which no polynomial in a snapshot could fit at
# Ka band. So a position is that of the polynomial through the eight nearest points of a grid.
_STEP = 16.0  # s
_NODES = np.arange(-3, 5)
_POWERS = np.arange(len(_NODES))[:, None]
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES.astype(float), increasing=True)).T
_CACHED_STEPS = 16


class OrbitMotion:
    """The motion of a satellite over the Earth, in the scenario's axes.

    It counts no distance travelled, since a satellite passes no scatterers and so ages no clusters.
    """

    def __init__(self, ephemeris: Ephemeris, earth: Earth) -> None:
        self.earth = earth
        self._ephemeris = ephemeris
        self._polynomials: dict[int, Floats] = {}

    def position(self, t: Floats) -> Floats:
        coefficients, u = self._polynomial_at(t)
        return coefficients[..., 0] + _sum(coefficients[..., 1:], u ** _POWERS[1:])

    def velocity(self, t: Floats) -> Floats:
        coefficients, u = self._polynomial_at(t)
        return _sum(coefficients[..., 1:], _POWERS[1:] * u ** _POWERS[:-1]) / _STEP

    def travelled(self, t: Floats) -> Floats:
        return np.zeros(len(t))

    def heading(self, t: Floats) -> Floats:
        """(2, T) azimuth and elevation of its velocity."""
        return np.array(angles(self.velocity(t)))

    def attitude(self, t: Floats) -> Floats:
        """(3, T) azimuth, elevation and roll of a body that faces the Earth's centre.

        Its z axis lies along the track, or to the north if it stands still. The three angles swing
        round as it passes overhead, but the axes that they give turn smoothly.
        """
        down = self.earth.centre - self.position(t)
        is_still = math.isinf(self._ephemeris.period)
        along = self.earth.axes[:, 2:] if is_still else self.velocity(t)
        azimuth, elevation = angles(down)
        _, left, up = rotation(azimuth, elevation).T
        return np.array([azimuth, elevation, np.arctan2(-dot(along, left), dot(along, up))])

    def _polynomial_at(self, t: Floats) -> tuple[Floats, Floats]:
        """Coefficients (3, T or 1, powers), and (T,) shares of a step that have passed."""
        steps, share = np.divmod(t / _STEP, 1)
        if len(t) and (steps == steps[0]).all():
            if (known := self._polynomials.get(step := int(steps[0]))) is None:
                if len(self._polynomials) >= _CACHED_STEPS:
                    self._polynomials = {}
                known = self._polynomials[step] = self._fitted(steps[:1])
            return known, share
        distinct, index = np.unique(steps, return_inverse=True)
        return self._fitted(distinct)[:, index], share

    def _fitted(self, steps: Floats) -> Floats:
        nodes, index = np.unique((steps[:, None] + _NODES).ravel(), return_inverse=True)
        points = self._ephemeris.position(_STEP * nodes)[:, index.reshape(len(steps), len(_NODES))]
        first = points[..., _NODES == 0]
        coefficients = ((points - first)[..., None] * _TO_COEFFICIENTS).sum(axis=2)
        coefficients[..., :1] = first
        return coefficients


def _sum(coefficients: Floats, terms: Floats) -> Floats:
    return (coefficients * terms.T).sum(axis=2)
