"""One drop: the delays, powers and angles of a whole set of clusters.

The steps are those of 3GPP TR 38.901, clause 7.5, and have its numbers. ITU-R M.2135-1, Annex 1,
has the same steps without elevation. Steps 1 to 4 give the large-scale parameters, and are in
large_scale.py. Steps 8 to 10 couple and polarise each cluster's rays, in rays.py and cluster.py.

Angles are in radians. Where four share an axis, they are the azimuths at the base station and at
the user, and then the elevations. The standard calls the base station's those of departure.

The shapes are those of one drop. With `Generators`, many are drawn at once, and every array has one
more axis in front.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.common.randomness import Generators
from gbsm.standards.environments import ASD, DS, ESA, WIDEST_SPREADS, EnvironmentTable, K

BASE_ELEVATION, USER_ELEVATION = 2, 3  # rows among the four angles
SPLIT_CLUSTERS = 2  # the strongest, which step 11 splits into sub-clusters

_WEAKEST_CLUSTER = 10 ** (-25 / 10)  # of the strongest
_WIDEST_SPREADS = np.array(WIDEST_SPREADS)[:, None]

# With a line of sight, the delays and angles are divided by polynomials in the K-factor in dB.
# These are their coefficients, in rising order.
_DELAY_CORRECTION = (0.7705, -0.0433, 0.0002, 0.000017)  # eq. 7.5-3
_AZIMUTH_CORRECTION = (1.1035, -0.028, -0.002, 0.0001)  # eq. 7.5-10
_LAPLACIAN_AZIMUTH_CORRECTION = (0.9275, 0.0439, -0.0071, 0.0002)  # M.2135-1, for InH
_ELEVATION_CORRECTION = (1.3086, 0.0339, -0.0077, 0.0002)  # eq. 7.5-15
# The polynomials are held at the ends of this range. Below it they would pass through zero, and
# above it they turn and grow without bound.
_CORRECTED_K_FACTORS_DB = (-5.0, 25.0)


Random = np.random.Generator | Generators


@dataclass(frozen=True, eq=False)
class Drop:
    """The clusters of one drop, with the strongest first. Those that it removes have no power."""

    delays: Floats  # (N,) seconds after the earliest
    powers: Floats  # (N,) summing to one, without the direct path
    angles: Floats  # (4, N) from the direct path's, and not wrapped
    decay_time: Floats  # power falls by a factor e for this much delay
    k_factor: Floats  # as a ratio; zero without a line of sight
    scales: Floats  # (5,) those of `spread_scales`

    @classmethod
    def stacked(cls, drops: Sequence["Drop"]) -> "Drop":
        """Single drops as one of many."""
        return cls(*(np.array([getattr(one, f.name) for one in drops]) for f in fields(cls)))

    @property
    def count(self) -> Integers:
        """The number of clusters that it keeps."""
        return (self.powers > 0).sum(axis=-1)


def draw_drop(table: EnvironmentTable, parameters: Floats, rng: Random) -> Drop:
    """Steps 5 to 7, for large-scale parameters (parameters,) in the tables' units."""
    drops, columns = parameters.shape[:-1], np.atleast_2d(parameters).T
    k_factor: Floats = 10.0 ** (parameters[..., K] / 10) if table.line_of_sight else np.zeros(drops)
    scales = spread_scales(table, columns).T.reshape(*drops, 5)
    spreads = angle_spreads(columns).T.reshape(*drops, 4, 1)

    delays = cluster_delays(table, rng)
    powers = cluster_powers(table, delays, rng)
    angles = cluster_angles(table, powers, k_factor, scales[..., 1:, None], spreads, rng)

    order = np.argsort(-powers)
    return Drop(
        delays=np.take_along_axis(delays, order, axis=-1) * scales[..., :1],
        powers=strong_clusters(np.take_along_axis(powers, order, axis=-1)),
        angles=np.take_along_axis(angles, order[..., None, :], axis=-1),
        decay_time=decay(table) * scales[..., 0],
        k_factor=k_factor,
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
        k_db = parameters[K].clip(*_CORRECTED_K_FACTORS_DB)
        constants = constants * (polynomials @ k_db ** np.arange(4)[:, None])
    return np.concatenate([10 ** parameters[DS : DS + 1], angle_spreads(parameters)]) / constants


def cluster_delays(table: EnvironmentTable, rng: Random) -> Floats:
    """Step 5, eq. 7.5-1 and 7.5-2: (N,) delays that rise from zero, in delay spreads."""
    delays = np.sort(table.delay_scaling * rng.standard_exponential(table.clusters))
    return delays - delays[..., :1]


def cluster_powers(table: EnvironmentTable, delays: Floats, rng: Random) -> Floats:
    """Step 6, eq. 7.5-5 and 7.5-6: (N,) powers that fall with delay, each with its shadowing."""
    shadowing_db = table.cluster_shadowing_db * rng.standard_normal(table.clusters)
    powers = np.exp(-delays / decay(table)) * 10 ** (-shadowing_db / 10)
    return powers / powers.sum(axis=-1, keepdims=True)


def strong_clusters(powers: Floats) -> Floats:
    """The end of step 6: falling powers (N,), with zero for those over 25 dB below the first."""
    kept = np.where(powers >= _WEAKEST_CLUSTER * powers[..., :1], powers, 0)
    return kept / kept.sum(axis=-1, keepdims=True)


def cluster_angles(
    table: EnvironmentTable,
    powers: Floats,
    k_factor: Floats,
    scales: Floats,
    spreads: Floats,
    rng: Random,
) -> Floats:
    """Step 7, eq. 7.5-9 to 7.5-19: (4, N) angles from the direct path's.

    The weaker a cluster, the further out it lies. `scales` and `spreads` are (4, 1).
    """
    powers = powers.copy()
    powers[..., 0] += k_factor  # eq. 7.5-8: the direct path counts towards the earliest cluster
    laplacian = np.log(powers.max(axis=-1, keepdims=True) / powers)  # eq. 7.5-14
    gaussian = 2 / 1.4 * np.sqrt(laplacian)  # eq. 7.5-9
    azimuth = laplacian if table.laplacian_azimuth else gaussian
    distances = scales * np.array([azimuth, azimuth, laplacian, laplacian]).swapaxes(0, -2)

    shape = 4, table.clusters
    sides = np.where(rng.random(shape) < 0.5, -1, 1)
    angles = sides * distances + spreads / 7 * rng.standard_normal(shape)  # eq. 7.5-11
    # Eq. 7.5-12 and 7.5-17: with a line of sight, the earliest cluster lies along it.
    return angles - angles[..., :1] if table.line_of_sight else angles


def cluster_spreads(table: EnvironmentTable, mean_log_esd: Floats | float) -> Floats:
    """Step 7, eq. 7.5-13, 7.5-18 and 7.5-20: (4,) the rms spreads of the rays within a cluster."""
    spreads = np.empty((*np.shape(mean_log_esd), 4))
    spreads[...] = [spread or 0.0 for spread in table.cluster_spreads]
    if table.cluster_spreads[BASE_ELEVATION] is None:
        spreads[..., BASE_ELEVATION] = 3 / 8 * 10**mean_log_esd
    return np.radians(spreads)


def rms_delay(delays: Floats, powers: Floats, k_factor: Floats) -> Floats:
    """The delay spread of some paths, whose powers sum to one, and of a direct path at zero."""
    weighted = powers * delays
    mean, square = weighted.sum(axis=-1), (weighted * delays).sum(axis=-1)
    return np.sqrt(np.maximum(square / (1 + k_factor) - (mean / (1 + k_factor)) ** 2, 0))


def decay(table: EnvironmentTable) -> float:
    """The delay, in delay spreads, over which a cluster's power falls by a factor e."""
    return table.delay_scaling / (table.delay_scaling - 1)
