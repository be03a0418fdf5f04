"""A plain reference of the standards' drop: ITU-R M.2135-1, Annex 1, and TR 38.901, clause 7.5.

It makes many drops at once, in the standards' own units and zenith angles, with no geometry and no
motion. From the product it takes only an environment's table. It leaves out the sub-clusters.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from gbsm.standards import elevation

# M.2135-1 Table A1-7. The mean and deviation of lg DS, lg ASD, lg ASA and K; then the number of
# clusters, the delay scaling, the cluster shadowing, the cluster ASD and ASA, and the XPR.
M2135 = {
    "imt-a/inh-los": (-7.7, 0.18, 1.6, 0.18, 1.62, 0.22, 7, 4, 15, 3.6, 6, 5, 8, 11),
    "imt-a/inh-nlos": (-7.41, 0.14, 1.62, 0.25, 1.77, 0.16, None, None, 19, 3, 3, 5, 11, 10),
    "imt-a/umi-los": (-7.19, 0.4, 1.2, 0.43, 1.75, 0.19, 9, 5, 12, 3.2, 3, 3, 17, 9),
    "imt-a/umi-nlos": (-6.89, 0.54, 1.41, 0.17, 1.84, 0.15, None, None, 19, 3, 3, 10, 22, 8),
    "imt-a/uma-los": (-7.03, 0.66, 1.15, 0.28, 1.81, 0.2, 9, 3.5, 12, 2.5, 3, 5, 11, 8),
    "imt-a/uma-nlos": (-6.44, 0.39, 1.41, 0.28, 1.87, 0.11, None, None, 20, 2.3, 3, 2, 15, 7),
    "imt-a/sma-los": (-7.23, 0.38, 0.78, 0.12, 1.48, 0.2, 9, 7, 15, 2.4, 3, 5, 5, 8),
    "imt-a/sma-nlos": (-7.12, 0.33, 0.9, 0.36, 1.65, 0.25, None, None, 14, 1.5, 3, 2, 10, 4),
    "imt-a/rma-los": (-7.49, 0.55, 0.9, 0.38, 1.52, 0.24, 7, 4, 11, 3.8, 3, 2, 3, 12),
    "imt-a/rma-nlos": (-7.43, 0.48, 0.95, 0.45, 1.52, 0.13, None, None, 10, 1.7, 3, 2, 3, 7),
}

C_GAUSSIAN = {10: 1.090, 11: 1.123, 12: 1.146, 14: 1.190, 15: 1.211, 19: 1.273, 20: 1.289}
C_LAPLACIAN = {15: 1.434, 19: 1.501}
C_ZENITH = {10: 0.957, 11: 1.031, 12: 1.104, 14: 1.1072, 15: 1.1088, 19: 1.184, 20: 1.178}
HALF_OF_THE_RAYS = [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551]
RAYS = np.array([*HALF_OF_THE_RAYS, *np.negative(HALF_OF_THE_RAYS)])


def mean_lg_zsd(table, height, distance):
    law = table.departure_elevation
    return elevation.mean_log_spread(law, distance, height, 1.5) if law else table.means[3]


def large_scale_parameters(table, height, distance, count, rng):
    """Step 4: (count, parameters), in the table's order and units."""
    means = table.means.copy()
    means[3] = mean_lg_zsd(table, height, distance)
    normal = rng.standard_normal((count, len(means)))
    return means + table.deviations * (normal @ np.linalg.cholesky(table.correlations).T)


def realised(table, parameters, height, distance, rng):
    """For each row of parameters, one drop's five spreads and its effective number of clusters."""
    count, n, r, los = len(parameters), table.clusters, table.delay_scaling, table.line_of_sight
    ds, asd, asa, zsd, zsa = (10 ** parameters[:, [column]] for column in range(5))
    k_db = parameters[:, [6]].clip(-5, 25) if los else None
    k = 10 ** (parameters[:, [6]] / 10) if los else np.zeros((count, 1))

    def corrected(*polynomial):
        return polyval(k_db, polynomial) if los else 1

    # Step 5
    delays = np.sort(-r * ds * np.log(rng.random((count, n))))
    delays -= delays[:, :1]
    # Step 6
    powers = np.exp(-delays * (r - 1) / (r * ds))
    powers *= 10 ** (-rng.normal(0, table.cluster_shadowing_db, (count, n)) / 10)
    powers /= powers.sum(axis=1, keepdims=True)
    delays /= corrected(0.7705, -0.0433, 0.0002, 0.000017)
    with_direct = (powers + k * (np.arange(n) == 0)) / (k + 1)
    ratio = with_direct / with_direct.max(axis=1, keepdims=True)
    powers[powers < powers.max(axis=1, keepdims=True) / 10**2.5] = 0
    powers /= powers.sum(axis=1, keepdims=True)

    # Step 7
    def rays(spread, distances, within):
        centres = rng.choice([-1, 1], (count, n)) * distances + rng.normal(
            0, spread / 7, (count, n)
        )
        centres -= los * centres[:, :1]
        return (centres[..., None] + within * RAYS).reshape(count, -1)

    def azimuths(spread, within):
        spread = np.minimum(spread, 104)
        if table.family == "imt-a" and table.site == "inh":
            c = C_LAPLACIAN[n] * corrected(0.9275, 0.0439, -0.0071, 0.0002)
            return rays(spread, -spread * np.log(ratio) / c, within), 0
        c = C_GAUSSIAN[n] * corrected(1.1035, -0.028, -0.002, 0.0001)
        return rays(spread, 2 * spread / 1.4 * np.sqrt(-np.log(ratio)) / c, within), 0

    def zeniths(spread, within, direct):
        spread = np.minimum(spread, 52)
        c = C_ZENITH[n] * corrected(1.3086, 0.0339, -0.0077, 0.0002)
        angles = (direct + rays(spread, -spread * np.log(ratio) / c, within)) % 360
        return np.where(angles > 180, 360 - angles, angles), direct

    c_asd, c_asa, c_zsd, c_zsa = table.cluster_spreads
    c_zsd = c_zsd or 3 / 8 * 10 ** mean_lg_zsd(table, height, distance)
    down = np.degrees(np.arctan2(height - 1.5, distance))
    angles = (
        azimuths(asd, c_asd),
        azimuths(asa, c_asa),
        zeniths(zsd, c_zsd, 90 + down),
        zeniths(zsa, c_zsa, 90 - down),
    )

    shares = powers / (k + 1)
    spreads = [np.sqrt((shares * delays**2).sum(axis=1) - (shares * delays).sum(axis=1) ** 2)]
    weights = np.hstack([np.repeat(shares / 20, 20, axis=1), k / (k + 1)])
    for scattered, direct in angles:
        every = np.radians(np.hstack([scattered, np.full((count, 1), direct)]), dtype=np.float32)
        mean = np.arctan2(*((weights * part(every)).sum(axis=1) for part in (np.sin, np.cos)))
        apart = every - mean[:, None]
        apart -= 2 * np.pi * np.rint(apart / (2 * np.pi))
        spreads.append(np.degrees(np.sqrt((weights * apart**2).sum(axis=1))))
    return np.array([*spreads, 1 / (powers**2).sum(axis=1)]).T
