"""The probability of a line of sight: TR 38.901 Table 7.4.2-1 and ITU-R M.2135-1 Table A1-3.

Where a law's branches meet with a small step, it is the larger of them, so that it is continuous.
"""

import numpy as np

from gbsm.common.arrays import Floats

# Of the state, in metres (TR 38.901 Table 7.6.3.1-2). M.2135-1 has none, and borrows these.
CORRELATION_DISTANCES = {"inh": 10.0, "umi": 50.0, "uma": 50.0, "sma": 50.0, "rma": 60.0}
OFFICES = ("open", "mixed")


def los_probability(
    family: str, site: str, distance: Floats, user: Floats, office: str | None = None
) -> Floats:
    """The probability of a line of sight.

    `distance` is the outdoor part of the distance along the ground, and `user` is the UE's height.
    Both are in metres.
    """

    def decay(start: float, length: float) -> Floats:
        return np.exp((start - distance) / length)

    def urban(length: float) -> Floats:
        near = 18 / np.maximum(distance, 18)
        return near + (1 - near) * decay(0, length)

    match family, site:
        case "imt-a", "inh":
            probability = np.maximum(decay(18, 27), 0.5)
        case "3gpp", "inh" if office == "mixed":
            probability = np.maximum(decay(1.2, 4.7), 0.32 * decay(6.5, 32.6))
        case "3gpp", "inh":
            probability = np.maximum(decay(5, 70.8), 0.54 * decay(49, 211.7))
        case "3gpp", "uma":
            probability = urban(63) * (1 + high_floor_term(distance, user))
        case "imt-a", "uma":
            probability = urban(63)
        case _, "umi":
            probability = urban(36)
        case "imt-a", "sma":
            probability = decay(10, 200)
        case _, "rma":
            probability = decay(10, 1000)
        case _:
            raise ValueError(f"{family}/{site} has no probability of a line of sight")
    return np.minimum(probability, 1)


def high_floor_term(distance: Floats, user: Floats) -> Floats:
    """TR 38.901's C(d, h) for UMa, by which a user above 13 m sees over more of the roofs."""
    of_height = (np.clip(user - 13, 0, 10) / 10) ** 1.5
    return of_height * 1.25 * (distance / 100) ** 3 * np.exp(-distance / 150)
