"""The system-level environments of IMT-Advanced and TR 38.901.

In the data files a large-scale parameter is a normal variable with a correlation distance in
metres. The delay spread `ds` is log10 of seconds. The azimuth and elevation spreads of departure
and arrival, `asd`, `asa`, `esd` and `esa`, are log10 of degrees. Shadow fading `sf` and the
K-factor `k` are in dB. A figure `[a, b, c]` means `a log10(b + f) + c`, with the carrier f in GHz.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.standards.tables import read_table

FAMILIES = ("imt-a", "3gpp")
STATES = ("los", "nlos")  # with a line of sight, and with none
RELEASES = (16, 19)  # of TR 38.901, with the default first

# Offsets of a cluster's rays from its centre, for an rms spread of one (TR 38.901 Table 7.5-3).
RAY_OFFSETS = np.outer(
    [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551], [1, -1]
).ravel()

# The sub-cluster of each of those rays, and the sub-clusters' delays in cluster delay spreads
# (TR 38.901 Table 7.5-5). They hold 10, 6 and 4 of the 20 rays.
SUB_CLUSTER_OF_RAY = np.array([0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 1, 1, 0, 0])
SUB_CLUSTER_DELAYS = np.array([0, 1.28, 2.56])
# Where a table gives no cluster delay spread, this one gives M.2135-1's delays of 5 and 10 ns.
_USUAL_CLUSTER_DELAY_SPREAD_NS = 3.91
_LEAST_CLUSTER_DELAY_SPREAD_NS = 0.25
_AS_OUTDOORS = ("departure_elevation", "lowest_frequency_ghz")

# The order of the large-scale parameters in every array. `k` is absent without a direct path.
PARAMETERS = ("ds", "asd", "asa", "esd", "esa", "sf", "k")
DS, ASD, ASA, ESD, ESA, SF, K = range(7)
# Of asd, asa, esd and esa, in degrees (TR 38.901 clause 7.5).
WIDEST_SPREADS = (104, 104, 52, 52)


@dataclass(frozen=True, eq=False)
class EnvironmentTable:
    """One environment at one carrier frequency."""

    name: str  # such as 3gpp/uma-los; from outdoors to indoors, 3gpp/uma-los-o2i
    family: str
    site: str  # inh, umi, uma, sma or rma
    line_of_sight: bool  # whether it has a direct path, which none has from outdoors to indoors
    is_outdoor_to_indoor: bool
    table_frequency: float  # GHz: the carrier, or the lowest that the table holds for
    means: Floats  # (parameters,)
    deviations: Floats
    correlation_distances: Floats
    correlations: Floats  # (parameters, parameters), positive semi-definite
    clusters: int
    delay_scaling: float  # the spread of the clusters' delays over the delay spread
    cluster_shadowing_db: float
    cluster_spreads: tuple[float, float, float | None, float]  # degrees; None follows from esd
    cluster_delay_spread: float  # seconds, which sets the delays of sub-clusters
    angle_scaling: tuple[float, float]  # step 7's constant C without LOS: azimuth and elevation
    xpr_db: tuple[float, float]  # mean and standard deviation
    laplacian_azimuth: bool
    departure_elevation: str | None  # names a law in elevation.py, which replaces the mean of esd


def environment_names() -> list[str]:
    """The names of the environments with a fixed state, such as 3gpp/uma-los."""
    names = (f"{family}/{name}" for family in FAMILIES for name in read_table(family))
    return [name for name in names if name.endswith(STATES)]


def site_names() -> list[str]:
    """The names of the environments in which the place decides the state, such as 3gpp/uma."""
    return [name.removesuffix("-los") for name in environment_names() if name.endswith("-los")]


@lru_cache(maxsize=64)
def environment_table(
    name: str, carrier_frequency: float, release: int = RELEASES[0], indoors: bool = False
) -> EnvironmentTable:
    """The table for one of `environment_names`.

    With a user `indoors`, it is the site's outdoor-to-indoor table, if the standard has one.
    """
    family, _, variant = name.partition("/")
    site, entries = variant.partition("-")[0], read_table(family)
    if family == "3gpp" and release != RELEASES[0]:
        entries = _merged(entries, read_table(f"{family}-release-{release}"))
    entry = entries[variant]
    is_outdoor_to_indoor = indoors and f"{site}-o2i" in entries
    if is_outdoor_to_indoor:
        # What that table does not give is as outdoors: the elevation of departure.
        kept = {key: entry[key] for key in _AS_OUTDOORS if key in entry}
        kept["large_scale"] = {"esd": entry["large_scale"]["esd"]}
        entry = _merged(kept, entries[f"{site}-o2i"])
    frequency = max(carrier_frequency / 1e9, entry.get("lowest_frequency_ghz", 0))
    rows = [entry["large_scale"][key] for key in PARAMETERS if key in entry["large_scale"]]

    def column(key: str) -> Floats:
        return np.array([_at_frequency(row[key], frequency) for row in rows], dtype=float)

    correlations = np.eye(len(rows))
    for pair, value in entry["correlations"].items():
        i, j = (PARAMETERS.index(key) for key in pair.split("-"))
        correlations[i, j] = correlations[j, i] = value

    cluster_delay_spread_ns = _at_frequency(
        entry.get("cluster_delay_spread_ns", _USUAL_CLUSTER_DELAY_SPREAD_NS), frequency
    )
    return EnvironmentTable(
        name=f"{name}-o2i" if is_outdoor_to_indoor else name,
        family=family,
        site=site,
        is_outdoor_to_indoor=is_outdoor_to_indoor,
        line_of_sight="k" in entry["large_scale"],
        table_frequency=frequency,
        means=column("mean"),
        deviations=column("std"),
        correlation_distances=column("distance"),
        correlations=_shrink_until_valid(correlations),
        clusters=entry["clusters"],
        delay_scaling=entry["delay_scaling"],
        cluster_shadowing_db=entry["cluster_shadowing_db"],
        cluster_spreads=tuple(entry["cluster_spreads"]),
        cluster_delay_spread=1e-9 * max(cluster_delay_spread_ns, _LEAST_CLUSTER_DELAY_SPREAD_NS),
        angle_scaling=tuple(entry["angle_scaling"]),
        xpr_db=tuple(entry["xpr_db"]),
        laplacian_azimuth=entry.get("laplacian_azimuth", False),
        departure_elevation=entry.get("departure_elevation"),
    )


def _merged(entries: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A copy of nested mappings, with some figures added or replaced."""
    merged = dict(entries)
    for key, value in changes.items():
        merged[key] = _merged(entries.get(key, {}), value) if isinstance(value, dict) else value
    return merged


def _at_frequency(figure: float | list[float], frequency_ghz: float) -> float:
    if isinstance(figure, list):
        slope, offset, intercept = figure
        return slope * math.log10(offset + frequency_ghz) + intercept
    return figure


def _shrink_until_valid(correlations: Floats) -> Floats:
    """Weaken the elevation correlations, all by one factor, until the matrix is a valid one.

    IMT-Advanced borrows them from another source, so they give way and its own figures stay.
    """
    borrowed = np.zeros(correlations.shape, dtype=bool)
    borrowed[[ESD, ESA], :] = borrowed[:, [ESD, ESA]] = True
    np.fill_diagonal(borrowed, False)
    candidates = (
        np.where(borrowed, factor * correlations, correlations) for factor in np.linspace(1, 0, 101)
    )
    return next(matrix for matrix in candidates if _is_positive_definite(matrix))


def _is_positive_definite(matrix: Floats) -> bool:
    return all(np.linalg.det(matrix[:size, :size]) > 0 for size in range(2, len(matrix) + 1))
