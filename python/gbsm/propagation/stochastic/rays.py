"""The directions and powers of a cluster's rays, at its two ends."""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.geometry.vectors import direction, rotation
from gbsm.scenario.propagation import Scattering
from gbsm.standards.environments import RAY_OFFSETS, SUB_CLUSTER_OF_RAY

# A Riemann grid reaches this many standard deviations to each side of the cluster's centre.
_GRID_REACH = 4.0
# (3, 20): which rays of a split cluster each of its sub-clusters has.
SUB_CLUSTER_RAYS = np.sort(SUB_CLUSTER_OF_RAY) == np.arange(3)[:, None]


@dataclass(frozen=True)
class Lobe:
    """A cluster as one terminal sees it."""

    azimuth: float
    elevation: float
    azimuth_spread: float
    elevation_spread: float
    concentration: float | None = None

    @classmethod
    def concentrated(cls, azimuth: float, elevation: float, concentration: float) -> "Lobe":
        spread = 1 / np.sqrt(max(concentration, 1.0))
        return cls(azimuth, elevation, spread, spread, concentration)

    @property
    def kappa(self) -> float:
        """The von Mises-Fisher concentration. Unless given, it keeps the lobe's total spread."""
        if self.concentration is not None:
            return self.concentration
        return 2 / max(self.azimuth_spread**2 + self.elevation_spread**2, 1e-12)


@dataclass(frozen=True, eq=False)
class Fan:
    """The directions and powers of the rays at one end of a cluster."""

    directions: Floats  # (3, M) unit vectors
    powers: Floats  # (M,) summing to one


def fan(
    lobe: Lobe, method: str, scattering: Scattering, rng: np.random.Generator, split: bool = False
) -> Fan:
    """The rays at one end, in random order."""
    if method == "offsets":
        return standard_rays(lobe, split, rng)
    if method == "vmf":
        about_x = von_mises_fisher(lobe.kappa, scattering.count, rng)
    else:
        about_x = riemann_grid(lobe.kappa, *scattering.grid)
    order = rng.permutation(scattering.count)
    turned = rotation(lobe.azimuth, lobe.elevation) @ about_x.directions
    return Fan(turned[:, order], about_x.powers[order])


def standard_rays(lobe: Lobe, split: bool, rng: np.random.Generator) -> Fan:
    """Steps 7 and 8 of TR 38.901, clause 7.5: 20 rays at fixed offsets, coupled at random.

    In a cluster that is `split`, rays are coupled only within a sub-cluster, and come in the order
    of `SUB_CLUSTER_RAYS`.
    """
    count = len(RAY_OFFSETS)
    offsets = RAY_OFFSETS[(split * SUB_CLUSTER_OF_RAY + rng.random((2, count))).argsort()]
    azimuths = lobe.azimuth + lobe.azimuth_spread * offsets[0]
    # A ray that would pass a pole turns back, and keeps its azimuth.
    elevations = np.arcsin(np.sin(lobe.elevation + lobe.elevation_spread * offsets[1]))
    return Fan(direction(azimuths, elevations), np.full(count, 1 / count))


def von_mises_fisher(kappa: float, count: int, rng: np.random.Generator) -> Fan:
    """Independent draws about the x axis, by inverting the distribution of their cosine."""
    uniform = rng.random(count)
    cosine = 1 + np.log1p(uniform * np.expm1(-2 * kappa)) / kappa if kappa else 1 - 2 * uniform
    sine = np.sqrt(np.maximum(1 - cosine**2, 0))
    around = rng.uniform(0, 2 * np.pi, count)
    directions = np.array([cosine, sine * np.cos(around), sine * np.sin(around)])
    return Fan(directions, np.full(count, 1 / count))


def riemann_grid(kappa: float, rows: int, columns: int) -> Fan:
    """Midpoints of a grid about the x axis, weighted by the density (López and Wang, eq. 58)."""
    reach = _GRID_REACH / np.sqrt(max(kappa, 1e-9))
    elevation, azimuth = np.meshgrid(
        min(reach, np.pi / 2) * ((2 * np.arange(rows) + 1) / rows - 1),
        min(reach, np.pi) * ((2 * np.arange(columns) + 1) / columns - 1),
    )
    directions = direction(azimuth.ravel(), elevation.ravel())
    density = np.cos(elevation.ravel()) * np.exp(kappa * (directions[0] - directions[0].max()))
    return Fan(directions, density / density.sum())


def couple(departing: Fan, arriving: Fan) -> tuple[Floats, Floats, Floats]:
    """Join the rays of two ends. Returns both ends' directions, and the powers.

    Rays of equal power pair off. Otherwise both lists are laid along one line by power and cut at
    every boundary of either, which keeps each end's angular spectrum exactly, with 2M - 1 rays.
    """
    if all((end.powers == end.powers[0]).all() for end in (departing, arriving)):
        return departing.directions, arriving.directions, departing.powers
    bounds = [np.cumsum(end.powers)[:-1] for end in (departing, arriving)]
    cuts = np.sort(np.clip(np.concatenate([[0], *bounds, [1]]), 0, 1))
    first, last = (np.searchsorted(bound, (cuts[:-1] + cuts[1:]) / 2) for bound in bounds)
    return departing.directions[:, first], arriving.directions[:, last], np.diff(cuts)
