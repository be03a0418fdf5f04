"""The directions and powers of a cluster's rays, at its two ends."""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Booleans, Floats
from gbsm.common.randomness import Generators
from gbsm.geometry.vectors import direction, rotation
from gbsm.scenario.propagation import Scattering
from gbsm.standards.environments import RAY_OFFSETS, SUB_CLUSTER_OF_RAY

# A Riemann grid reaches this many standard deviations to each side of the cluster's centre.
_GRID_REACH = 4.0
# (3, 20): which rays of a split cluster each of its sub-clusters has.
SUB_CLUSTER_RAYS = np.sort(SUB_CLUSTER_OF_RAY) == np.arange(3)[:, None]


@dataclass(frozen=True, eq=False)
class Lobes:
    """The directions in which one terminal sees K clusters, and their widths, in radians."""

    angles: Floats  # (2, K) azimuths and elevations
    spreads: Floats  # (2, K) the rms spreads of the rays about those
    concentration: float | None = None

    @classmethod
    def concentrated(cls, angles: Floats, concentration: float) -> "Lobes":
        spread = 1 / np.sqrt(max(concentration, 1.0))
        return cls(angles, np.full(angles.shape, spread), concentration)

    @property
    def kappas(self) -> Floats:
        """(K,) von Mises-Fisher concentrations. Unless given, they keep the total spreads."""
        if self.concentration is not None:
            return np.full(self.angles.shape[1], self.concentration)
        return 2 / np.maximum((self.spreads**2).sum(axis=0), 1e-12)


@dataclass(frozen=True, eq=False)
class RaySet:
    """The directions and powers of the rays at one end of a cluster, or of each of K clusters."""

    directions: Floats  # (3, M) or (3, K, M) unit vectors
    powers: Floats  # (M,) or (K, M), summing to one


def draw_rays(
    lobes: Lobes, method: str, scattering: Scattering, rng: Generators, split: Booleans
) -> RaySet:
    """The rays at one end of K clusters, in random order."""
    if method == "offsets":
        return standard_rays(lobes, split, rng)
    directions, powers = [], []
    for turn, kappa, own in zip(rotation(*lobes.angles), lobes.kappas, rng.each, strict=True):
        if method == "vmf":
            about_x = von_mises_fisher(kappa, scattering.count, own)
        else:
            about_x = riemann_grid(kappa, *scattering.grid)
        order = own.permutation(scattering.count)
        directions.append(turn @ about_x.directions[:, order])
        powers.append(about_x.powers[order])
    return RaySet(np.stack(directions, axis=1), np.array(powers))


def standard_rays(lobes: Lobes, split: Booleans, rng: Generators) -> RaySet:
    """Steps 7 and 8 of TR 38.901, clause 7.5: 20 rays at fixed offsets, coupled at random.

    In a cluster that is `split`, rays are coupled only within a sub-cluster, and come in the order
    of `SUB_CLUSTER_RAYS`.
    """
    count = len(RAY_OFFSETS)
    groups = np.where(split[:, None], SUB_CLUSTER_OF_RAY, 0)
    offsets = RAY_OFFSETS[(groups + rng.random((2, count)).swapaxes(0, 1)).argsort()]
    azimuths, elevations = lobes.angles[..., None] + lobes.spreads[..., None] * offsets
    # A ray that would pass a pole turns back, and keeps its azimuth.
    directions = direction(azimuths, np.arcsin(np.sin(elevations)))
    return RaySet(directions, np.full(azimuths.shape, 1 / count))


def von_mises_fisher(kappa: float, count: int, rng: np.random.Generator) -> RaySet:
    """Independent draws about the x axis, by inverting the distribution of their cosine."""
    uniform = rng.random(count)
    cosine = 1 + np.log1p(uniform * np.expm1(-2 * kappa)) / kappa if kappa else 1 - 2 * uniform
    sine = np.sqrt(np.maximum(1 - cosine**2, 0))
    around = rng.uniform(0, 2 * np.pi, count)
    directions = np.array([cosine, sine * np.cos(around), sine * np.sin(around)])
    return RaySet(directions, np.full(count, 1 / count))


def riemann_grid(kappa: float, rows: int, columns: int) -> RaySet:
    """Midpoints of a grid about the x axis, weighted by the density (López and Wang, eq. 58)."""
    reach = _GRID_REACH / np.sqrt(max(kappa, 1e-9))
    elevation, azimuth = np.meshgrid(
        min(reach, np.pi / 2) * ((2 * np.arange(rows) + 1) / rows - 1),
        min(reach, np.pi) * ((2 * np.arange(columns) + 1) / columns - 1),
    )
    directions = direction(azimuth.ravel(), elevation.ravel())
    density = np.cos(elevation.ravel()) * np.exp(kappa * (directions[0] - directions[0].max()))
    return RaySet(directions, density / density.sum())


def couple(departing: RaySet, arriving: RaySet) -> tuple[Floats, Floats, Floats]:
    """Join the rays at the two ends of K clusters. Returns both ends' directions, and the powers.

    Rays of equal power pair off. Otherwise both lists are laid along one line by power and cut at
    every boundary of either, which keeps each end's angular spectrum exactly, with 2M - 1 rays.
    """
    if all((end.powers == end.powers[:, :1]).all() for end in (departing, arriving)):
        return departing.directions, arriving.directions, departing.powers
    bounds = [np.cumsum(end.powers, axis=1)[:, :-1] for end in (departing, arriving)]
    inner = np.sort(np.clip(np.hstack(bounds), 0, 1))
    cuts = np.pad(inner, ((0, 0), (1, 1)), constant_values=(0, 1))
    middles = (cuts[:, :-1] + cuts[:, 1:]) / 2
    joined = []
    for end, own in zip((departing, arriving), bounds, strict=True):
        rays = np.array([row.searchsorted(at) for row, at in zip(own, middles, strict=True)])
        joined.append(np.take_along_axis(end.directions, rays[None], axis=-1))
    return joined[0], joined[1], np.diff(cuts)
