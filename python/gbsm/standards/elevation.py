"""The elevation of departure, which follows the geometry (TR 38.901 Tables 7.5-7 to 7.5-9).

`distance` is along the ground, and `base` and `user` are heights, all in metres.
"""

import numpy as np

from gbsm.common.arrays import Floats

# For each law: the least value, the value at no distance, and its fall with each km.
_MEAN_LOG_SPREADS = {
    "uma-los": (-0.5, 0.75, 2.1),
    "uma-nlos": (-0.5, 0.9, 2.1),
    "umi-los": (-0.21, 0.83, 14.8),
    "umi-nlos": (-0.5, 0.2, 3.1),
    "rma-los": (-1, 0.22, 0.17),
    "rma-nlos": (-1, 0.28, 0.19),
}


def mean_log_spread(
    law: str, distance: Floats | float, base: Floats | float, user: Floats | float
) -> Floats:
    """The mean of log10 of the elevation spread of departure in degrees."""
    least, at_the_mast, fall = _MEAN_LOG_SPREADS[law]
    user = np.minimum(np.maximum(user, 1.5), 22.5)  # the tables' range
    if law == "umi-los":
        of_height = np.abs(user - base)
    elif law == "umi-nlos":
        of_height = np.maximum(user - base, 0)
    else:
        of_height = 1.5 - user
    return np.maximum(least, at_the_mast - fall / 1000 * distance + 0.01 * of_height)


def offset(law: str, distance: Floats, user: Floats, frequency_ghz: float) -> Floats:
    """How far the clusters' mean elevation lies above the direct path's, in degrees."""
    if law == "uma-nlos":
        lg_f = np.log10(frequency_ghz)
        raised = np.clip(user, 1.5, 22.5) - 1.5
        exponent = (0.208 * lg_f - 0.782) * np.log10(np.maximum(25, distance)) - 0.13 * lg_f + 2.03
        return 10 ** (exponent - 0.07 * raised) - 7.66 * lg_f + 5.96
    if law == "umi-nlos":
        return 10 ** (3.3 - 1.5 * np.log10(np.maximum(10, distance)))
    if law == "rma-nlos":
        return np.degrees(np.arctan2(33.5, distance) - np.arctan2(31.5, distance))
    return np.zeros_like(distance)
