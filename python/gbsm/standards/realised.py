"""The spreads that TR 38.901's procedure realises, as an independent implementation gives them.

These differ from the tables' own medians. With a line of sight, for example, the procedure gives
only 0.54 to 0.89 of the azimuth spread of arrival that was drawn. data/sionna.yaml has the source.
"""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.standards.tables import read_table

# The five spreads in the order of `gbsm.analysis.spreads`, then the effective number of clusters.
QUANTITIES = ("ds", "asd", "asa", "esd", "esa", "clusters")
PERCENTILES = (10, 50, 90)
USER_HEIGHT = 1.5


@dataclass(frozen=True, eq=False)
class ReferenceSpreads:
    """Sionna's figures for one environment, and the set-up at which they were taken."""

    carrier_frequency: float  # Hz
    base_height: float  # metres
    distance: float  # metres along the ground
    drops: int
    percentiles: Floats  # (PERCENTILES, QUANTITIES) in seconds, degrees and clusters
    median_errors: Floats  # (5,) the standard deviation of ln(a spread's median over 200 drops)


def reference_names() -> list[str]:
    """The environments that have reference figures."""
    return list(read_table("sionna")["environments"])


def reference_spreads(name: str) -> ReferenceSpreads:
    """The figures for an environment such as `3gpp/uma-los`."""
    data = read_table("sionna")
    if name not in data["environments"]:
        raise ValueError(
            f"{name} has no reference spreads; these do: {', '.join(reference_names())}"
        )
    rows = [data["environments"][name][quantity] for quantity in QUANTITIES]
    percentiles = np.array([row["points"] for row in rows]).T
    percentiles[:, 0] *= 1e-9
    site = data["sites"][name.partition("/")[2].partition("-")[0]]
    return ReferenceSpreads(
        carrier_frequency=data["carrier_frequency"],
        base_height=site["height"],
        distance=site["distance"],
        drops=data["drops"],
        percentiles=percentiles,
        median_errors=np.array([row["median_error"] for row in rows[:5]]),
    )
