"""Places the scatterers of clusters around the terminals, for K clusters at once."""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Booleans, Complexes, Floats
from gbsm.common.randomness import Generators
from gbsm.geometry.vectors import direction
from gbsm.propagation.stochastic.cluster import STRAIGHT_THROUGH, Scatterers
from gbsm.propagation.stochastic.rays import Lobes, couple, draw_rays
from gbsm.scenario.propagation import Scattering

Placed = tuple[Scatterers, Scatterers, Complexes]  # the first and last bounce, and the scattering


@dataclass(frozen=True, eq=False)
class ClusterEnds:
    """One end of each cluster, as it is chosen before the rays are drawn."""

    lobes: Lobes
    distances: Floats  # (K,) from the terminal
    velocities: Floats  # (K, 3)
    terminals: Floats  # (3, K)


def place(
    options: Scattering,
    ends: list[ClusterEnds],
    sites_at_birth: tuple[Floats, Floats],
    xpr_db: tuple[float, float],
    rng: Generators,
    split: Booleans | None = None,
) -> list[Placed]:
    """Each cluster's scatterers, and what they do to each ray.

    `ends` are those at tx and at rx. With one alone, both bounces are the same scatterers. The
    sites (3, K) are those of tx and rx. `split` says which clusters have sub-clusters.
    """
    split = np.zeros(len(rng.each), dtype=bool) if split is None else split
    concentrated = any(end.lobes.concentration is not None for end in ends)
    method = options.rays or ("vmf" if concentrated else "offsets")
    rays = [draw_rays(end.lobes, method, options, rng, split) for end in ends]
    *directions, powers = couple(*rays) if len(rays) == 2 else (rays[0].directions, rays[0].powers)
    count = powers.shape[1]

    points = []
    for end, towards in zip(ends, directions, strict=True):
        # Bian et al. spread the rays' distances normally. None may come out behind the terminal.
        mean = end.distances[:, None]
        distances = np.maximum(
            mean + options.distance_spread * rng.standard_normal(count), mean / 10
        )
        centres = end.distances * direction(*end.lobes.angles)
        legs = np.concatenate([centres[..., None], distances * towards], axis=-1)
        points.append((end.terminals[..., None] + legs).swapaxes(0, 1))

    scattering = np.sqrt(powers)[:, None, None] * polarization_matrices(xpr_db, count, rng)
    first = map(Scatterers, points[0], ends[0].velocities, sites_at_birth[0].T)
    last = map(Scatterers, points[-1], ends[-1].velocities, sites_at_birth[1].T)
    return list(zip(first, last, scattering, strict=True))


def polarization_matrices(xpr_db: tuple[float, float], rays: int, rng: Generators) -> Complexes:
    """Steps 9 and 10 of TR 38.901, clause 7.5: (K, 2, 2, rays), each term with a random phase.

    A ray's cross terms are down by its own XPR, which is normal in dB with that mean and deviation.
    """
    leakage = 10 ** (-(xpr_db[0] + xpr_db[1] * rng.standard_normal(rays)) / 20)
    magnitudes = np.where(STRAIGHT_THROUGH != 0, 1, leakage[:, None, None])
    return magnitudes * np.exp(2j * np.pi * rng.random((2, 2, rays)))
