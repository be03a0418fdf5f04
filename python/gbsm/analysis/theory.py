"""The correlations and spectra that theory expects of a channel.

It shares no code with the model, so that it can judge it.

Vectors have their coordinates on the last axis, and angles are in degrees. A correlation is
E[conj(h_a) h_b].
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common.arrays import Complexes, Floats

_ORDER = 96  # of the quadrature; enough while a phase varies by less than about 60 radians


def unit_vector(azimuth: ArrayLike, elevation: ArrayLike = 0.0) -> Floats:
    """The unit vectors (..., 3) of some azimuths and elevations, in degrees."""
    a, e = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
    return np.stack([np.cos(e) * np.cos(a), np.cos(e) * np.sin(a), np.sin(e)], axis=-1)


@cache
def _gauss_legendre(order: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(order)


def vmf_quadrature(
    concentration: float, mean: ArrayLike, order: int = _ORDER
) -> tuple[Floats, Floats]:
    """Directions (N, 3) and weights (N,) that integrate over a von Mises-Fisher density.

    N is the square of `order`.
    """
    nodes, weights = _gauss_legendre(order)
    polar = (nodes + 1) / 2 * min(np.pi, 8 / np.sqrt(max(concentration, 1e-9)))
    weights = weights * np.sin(polar) * np.exp(concentration * (np.cos(polar) - 1))
    around = 2 * np.pi * np.arange(order) / order
    _, first, second = np.linalg.svd(np.array([mean]))[2]
    ring = np.outer(np.cos(around), first) + np.outer(np.sin(around), second)
    directions = (
        np.cos(polar)[:, None, None] * np.asarray(mean) + np.sin(polar)[:, None, None] * ring
    )
    return directions.reshape(-1, 3), np.repeat(weights / weights.sum() / order, order)


def vmf_correlation(
    concentration: float, mean: ArrayLike, w: ArrayLike, method: str = "exact"
) -> Complexes:
    """The spatial correlation between two points, for plane waves from one cluster.

    Their directions have a von Mises-Fisher density about the unit vector `mean`.

    `w` (..., 3) is the wavenumber times the step from the first point to the second.

    - "exact": (k / sinh k) sinh(z) / z, with z^2 = k^2 - |w|^2 + 2j k mean.w
    - "integral": by quadrature.
    - "approximate": the small-angle form of Zhu et al., eq. 14, in which the density is a Gaussian
      across the mean: exp(j mean.w - |w across the mean|^2 / (2 k)).
    """
    k, w = concentration, np.asarray(w, dtype=float)
    along, squared = w @ np.asarray(mean), (w**2).sum(axis=-1)
    if method == "integral":
        directions, weights = vmf_quadrature(k, mean)
        return np.exp(1j * (w @ directions.T)) @ weights
    if method == "approximate":
        return np.exp(1j * along - (squared - along**2) / (2 * k))
    if method != "exact":
        raise ValueError(f"method must be exact, integral or approximate, not {method!r}")
    z = np.sqrt(k**2 - squared + 2j * k * along)
    return np.exp(z - k) * _scaled_sinhc(z) / _scaled_sinhc(np.asarray(k))


def _scaled_sinhc(z: Complexes | Floats) -> Complexes:
    """exp(-z) sinh(z) / z, which does not overflow."""
    safe = np.where(z == 0, 1, z) + 0j
    return np.where(z == 0, 1, -np.expm1(-2 * safe) / (2 * safe))


@dataclass(frozen=True)
class Cluster:
    """One end of a cluster: scatterers at one distance from `origin` at time zero, moving together.

    For a twin cluster, the correlation is the product of those of its two ends. `order` is that of
    `vmf_quadrature`; a lower one is faster, and enough for shorter steps.
    """

    azimuth: float
    elevation: float
    distance: float
    concentration: float
    velocity: tuple[float, float, float] = (0.0, 0.0, 0.0)
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    order: int = _ORDER

    def correlation(
        self,
        wavelength: float,
        place_a: ArrayLike,
        time_a: ArrayLike,
        place_b: ArrayLike,
        time_b: ArrayLike,
    ) -> Complexes:
        """The correlation between an antenna at one place (..., 3) and time (...), and at another.

        With one time it is the spatial correlation there and then, and with one antenna's track it
        is the autocorrelation. The waves are spherical.
        """
        lengths = [
            np.linalg.norm(self._legs(place, time), axis=-1)
            for place, time in ((place_a, time_a), (place_b, time_b))
        ]
        return np.exp(2j * np.pi * (lengths[0] - lengths[1]) / wavelength) @ self._quadrature()[1]

    def covariance(
        self,
        wavelength: float,
        places: ArrayLike,
        times: ArrayLike,
        others: ArrayLike | None = None,
    ) -> Complexes:
        """(K, K): the correlation between every two of K antennas, at places (K, 3) and times (K,).

        With `others` (K, 3), the cluster is a single bounce on K links, which have their other
        antennas there. Its correlation is then no product of one for each end.
        """
        lengths = np.linalg.norm(self._legs(places, times), axis=-1)
        if others is not None:
            lengths = lengths + np.linalg.norm(self._legs(others, times), axis=-1)
        rays = np.exp(-2j * np.pi * lengths / wavelength)
        return rays.conj() * self._quadrature()[1] @ rays.T

    def doppler_shifts(
        self, wavelength: float, place: ArrayLike, velocity: ArrayLike, time: float
    ) -> tuple[Floats, Floats]:
        """The Doppler spectrum at a moving antenna, as many lines: their shifts and their
        powers."""
        legs = self._legs(place, time)
        closing = np.asarray(velocity) - np.array(self.velocity)
        return legs @ closing / np.linalg.norm(legs, axis=-1) / wavelength, self._quadrature()[1]

    def seen_from(self, place: ArrayLike, time: float) -> tuple[float, Floats]:
        """The concentration and mean direction for `vmf_correlation`, while the cluster is far."""
        centre = np.array(self.origin) + self.distance * unit_vector(self.azimuth, self.elevation)
        leg = centre + np.multiply(self.velocity, time) - np.asarray(place)
        distance = float(np.linalg.norm(leg))
        return self.concentration * (distance / self.distance) ** 2, leg / distance

    def _quadrature(self) -> tuple[Floats, Floats]:
        mean = unit_vector(self.azimuth, self.elevation)
        return vmf_quadrature(self.concentration, mean, self.order)

    def _legs(self, place: ArrayLike, time: ArrayLike) -> Floats:
        shift = np.array(self.origin) + np.multiply.outer(time, self.velocity) - np.asarray(place)
        return self.distance * self._quadrature()[0] + shift[..., None, :]


def survival(movement: ArrayLike, death_rate: float) -> Floats:
    """The factor that birth and death put on a cluster's autocorrelation, for metres moved."""
    return np.exp(-death_rate * np.abs(movement))


def visibility_correlation(distance: ArrayLike, visible: float, hidden: float) -> Floats:
    """The probability that a path is visible at both of two places (López and Wang, eq. 45)."""
    share = visible / (visible + hidden)
    return share * (share + (1 - share) * np.exp(-np.abs(distance) * (1 / visible + 1 / hidden)))


def shadowing_correlation(
    distance: ArrayLike, correlation_distance: float, sigma_db: float | None = None
) -> Floats:
    """The correlation of the shadowing in dB between two places (López and Wang, eq. 48).

    With `sigma_db`, it is the mean product of two powers over their squared mean (eq. 47).
    """
    in_db = np.exp(-((np.asarray(distance) / correlation_distance) ** 2))
    return in_db if sigma_db is None else np.exp((sigma_db * np.log(10) / 10) ** 2 * in_db)
