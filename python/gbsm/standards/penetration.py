"""The loss on the way into a building or a car: TR 38.901 clause 7.4.3, and M.2135-1 Table A1-2."""

import math
from dataclasses import dataclass

BUILDINGS = ("building", "high-loss-building")
CARS = ("car", "metallized-car")

INDOOR_LOSS = 0.5  # dB for each metre from the outer wall
# Correlation distances in metres (TR 38.901 clause 7.6.3.3).
DEPTH_CORRELATION_DISTANCE = 25.0
SPREAD_CORRELATION_DISTANCE = 10.0


@dataclass(frozen=True)
class Enclosure:
    """The standard's figures for one kind of building or car."""

    loss_db: float  # the mean, through the outer wall
    deviation_db: float
    # The distance from that wall is the least of `depth_draws` uniform draws up to `deepest` m.
    deepest: float = 0.0
    depth_draws: int = 2


def enclosure(kind: str, family: str, site: str, release: int, frequency_ghz: float) -> Enclosure:
    """The figures for a `kind` among BUILDINGS or CARS. All but `imt-a` have TR 38.901's."""
    if kind in CARS:
        return Enclosure(9.0 if kind == "car" else 20.0, 5.0)
    if kind == "building" and family == "imt-a":
        return Enclosure(20.0, 0.0, 25.0 if site == "umi" else 0.0, depth_draws=1)

    # Tables 7.4.3-1 and 7.4.3-2
    f, deepest = frequency_ghz, 10.0 if site == "rma" else 25.0
    concrete = 5 + 4 * f
    if kind == "building":
        return Enclosure(_wall_db(2 + 0.2 * f, concrete, glass_share=0.3), 4.4, deepest)
    coated_glass = 25.4 + 0.11 * f if release >= 19 else 23 + 0.3 * f
    return Enclosure(_wall_db(coated_glass, concrete, glass_share=0.7), 6.5, deepest)


def _wall_db(glass_db: float, concrete_db: float, glass_share: float) -> float:
    """5 dB of it is for waves that do not meet the wall square on."""
    passed = glass_share * 10 ** (-glass_db / 10) + (1 - glass_share) * 10 ** (-concrete_db / 10)
    return 5 - 10 * math.log10(passed)
