"""One drop: the delays, powers and angles of a whole set of clusters.

The steps are those of 3GPP TR 38.901, clause 7.5, and have its numbers. ITU-R M.2135-1, Annex 1,
has the same steps without elevation. Steps 1 to 4 give the large-scale parameters, and are in
large_scale.py. Steps 8 to 10 couple and polarise each cluster's rays, in rays.py and cluster.py.

Angles are in radians. Where four share an axis, they are the azimuths at the base station and at
the user, and then the elevations. The standard calls the base station's those of departure.
"""

import math
from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.standards.environments import ASD, DS, ESA, WIDEST_SPREADS, EnvironmentTable, K

BASE_AZIMUTH, USER_AZIMUTH, BASE_ELEVATION, USER_ELEVATION = range(4)
SPLIT_CLUSTERS = 2  # the strongest, which step 11 splits into sub-clusters

_WEAKEST_CLUSTER = 10 ** (-25 / 10)  # of the strongest
_WIDEST_SPREADS = np.array(WIDEST_SPREADS)[:, None]

# With a line of sight, the delays and angles are divided by polynomials in the Rice factor in dB.
# These are their coefficients, in rising order.
_DELAY_CORRECTION = (0.7705, -0.0433, 0.0002, 0.000017)  # eq. 7.5-3
_AZIMUTH_CORRECTION = (1.1035, -0.028, -0.002, 0.0001)  # eq. 7.5-10
_LAPLACIAN_AZIMUTH_CORRECTION = (0.9275, 0.0439, -0.0071, 0.0002)  # M.2135-1, for InH
_ELEVATION_CORRECTION = (1.3086, 0.0339, -0.0077, 0.0002)  # eq. 7.5-15
# The polynomials are held at the ends of this range. Below it they would pass through zero, and
# above it they turn and grow without bound.
_CORRECTED_RICE_FACTORS_DB = (-5.0, 25.0)


@dataclass(frozen=True, eq=False)
class Drop:
    """The clusters of one drop, with the strongest first."""

    delays: Floats  # (N,) seconds after the earliest
    powers: Floats  # (N,) summing to one, without the direct path
    angles: Floats  # (4, N) from the direct path's, and not wrapped
    decay_time: float  # power falls by a factor e for this much delay
    rice_factor: float  # as a ratio; zero without a line of sight
    scales: Floats  # (5,) those of `spread_scales`


def draw_drop(table: EnvironmentTable, parameters: Floats, rng: np.random.Generator) -> Drop:
    """Steps 5 to 7, for one set of large-scale parameters in the tables' units."""
    rice_factor = 10 ** (parameters[K] / 10) if table.line_of_sight else 0.0
    scales = spread_scales(table, parameters[:, None])[:, 0]

    delays = cluster_delays(table, rng)
    powers = cluster_powers(table, delays, rng)
    spreads = angle_spreads(parameters[:, None])
    angles = cluster_angles(table, powers, rice_factor, scales[1:, None], spreads, rng)

    kept = strong_clusters(powers)
    return Drop(
        delays=delays[kept] * scales[0],
        powers=powers[kept] / powers[kept].sum(),
        angles=angles[:, kept],
        decay_time=decay(table) * scales[0],
        rice_factor=rice_factor,
        scales=scales,
    )


def angle_spreads(parameters: Floats) -> Floats:
    """The end of step 4: the four angle spreads (4, T), held to their limits."""
    return np.radians(np.minimum(10 ** parameters[ASD : ESA + 1], _WIDEST_SPREADS))


def spread_scales(table: EnvironmentTable, parameters: Floats) -> Floats:
    """What steps 5 and 7 multiply the delays and the four angles by, as (5, T).

    Each is a large-scale spread over a constant of the standard: D of eq. 7.5-3 for the delays, and
    C of eq. 7.5-10 and 7.5-15 for the angles.
    """
    azimuth, elevation = table.angle_scaling
    constants = np.array([[1], [azimuth], [azimuth], [elevation], [elevation]])
    if table.line_of_sight:
        laplacian = table.laplacian_azimuth
        of_azimuth = _LAPLACIAN_AZIMUTH_CORRECTION if laplacian else _AZIMUTH_CORRECTION
        polynomials = np.array([_DELAY_CORRECTION, *[of_azimuth] * 2, *[_ELEVATION_CORRECTION] * 2])
        k_db = parameters[K].clip(*_CORRECTED_RICE_FACTORS_DB)
        constants = constants * (polynomials @ k_db ** np.arange(4)[:, None])
    return np.concatenate([10 ** parameters[DS : DS + 1], angle_spreads(parameters)]) / constants


def cluster_delays(table: EnvironmentTable, rng: np.random.Generator) -> Floats:
    """Step 5, eq. 7.5-1 and 7.5-2: (N,) delays that rise from zero, in delay spreads."""
    delays = np.sort(rng.exponential(table.delay_scaling, table.clusters))
    return delays - delays[0]


def cluster_powers(table: EnvironmentTable, delays: Floats, rng: np.random.Generator) -> Floats:
    """Step 6, eq. 7.5-5 and 7.5-6: (N,) powers that fall with delay, each with its shadowing."""
    shadowing_db = rng.normal(0, table.cluster_shadowing_db, len(delays))
    powers = np.exp(-delays / decay(table)) * 10 ** (-shadowing_db / 10)
    return powers / powers.sum()


def strong_clusters(powers: Floats) -> Integers:
    """The end of step 6: the clusters within 25 dB of the strongest, in order of falling power."""
    order = np.argsort(-powers)
    return order[powers[order] >= _WEAKEST_CLUSTER * powers[order[0]]]


def cluster_angles(
    table: EnvironmentTable,
    powers: Floats,
    rice_factor: float,
    scales: Floats,
    spreads: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Step 7, eq. 7.5-9 to 7.5-19: (4, N) angles from the direct path's.

    The weaker a cluster, the further out it lies. `scales` and `spreads` are (4, 1).
    """
    powers = powers.copy()
    powers[0] += rice_factor  # eq. 7.5-8: the direct path counts towards the earliest cluster
    laplacian = np.log(powers.max() / powers)  # eq. 7.5-14
    gaussian = 2 / 1.4 * np.sqrt(laplacian)  # eq. 7.5-9
    azimuth = laplacian if table.laplacian_azimuth else gaussian
    distances = scales * np.array([azimuth, azimuth, laplacian, laplacian])

    sides = np.where(rng.random(distances.shape) < 0.5, -1, 1)
    angles = sides * distances + spreads / 7 * rng.standard_normal(distances.shape)  # eq. 7.5-11
    # Eq. 7.5-12 and 7.5-17: with a line of sight, the earliest cluster lies along it.
    return angles - angles[:, :1] if table.line_of_sight else angles


def cluster_spreads(table: EnvironmentTable, mean_log_esd: float) -> Floats:
    """Step 7, eq. 7.5-13, 7.5-18 and 7.5-20: (4,) the rms spreads of the rays within a cluster."""
    base_azimuth, user_azimuth, base_elevation, user_elevation = table.cluster_spreads
    if base_elevation is None:
        base_elevation = 3 / 8 * 10**mean_log_esd
    return np.radians([base_azimuth, user_azimuth, base_elevation, user_elevation])


def rms_delay(delays: Floats, powers: Floats, rice_factor: float) -> float:
    """The delay spread of some paths, whose powers sum to one, and of a direct path at zero."""
    shares = powers / (1 + rice_factor)
    return math.sqrt(max(shares @ delays**2 - (shares @ delays) ** 2, 0))


def decay(table: EnvironmentTable) -> float:
    """The delay, in delay spreads, over which a cluster's power falls by a factor e."""
    return table.delay_scaling / (table.delay_scaling - 1)
