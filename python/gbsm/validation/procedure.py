"""The standards' procedure for independent drops, as plainly as it can be written.

The steps are those of TR 38.901 clause 7.5. ITU-R M.2135-1, Annex 1, has the same ones without
elevation, which is added to it as TR 38.901 does. This shares no code and no table with the model,
so that it can judge it. For TR 38.901, a test holds it to the spreads that Sionna realises.
"""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from gbsm.common.arrays import Floats
from gbsm.validation.drops import SPREADS, DropRays
from gbsm.validation.expected import USER_HEIGHT

# Table 7.5-3, and from Table 7.5-5 each ray's extra delay in a split cluster.
_OFFSETS = np.outer(
    [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551], [1, -1]
).ravel()
_SPLIT = 1.28 * np.array([0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 1, 1, 0, 0])
# With a line of sight, delays and angles are divided by a polynomial in the K-factor in dB.
_FOR_DELAY = (0.7705, -0.0433, 0.0002, 0.000017)
_FOR_AZIMUTH = (1.1035, -0.028, -0.002, 0.0001)
_FOR_LAPLACIAN_AZIMUTH = (0.9275, 0.0439, -0.0071, 0.0002)
_FOR_ELEVATION = (1.3086, 0.0339, -0.0077, 0.0002)


def draw_drops(table: dict[str, Any], count: int, seed: int) -> DropRays:
    """Drops for an entry of data/environments.yaml, with the UE on the x axis.

    Another seed gives other clusters for the same large-scale parameters.
    """
    drawn = _large_scale(table, count, np.random.default_rng(0))
    rng = np.random.default_rng([1, seed])
    k_db = drawn.get("K")
    direct = np.zeros((count, 1)) if k_db is None else 1 / (1 + 10 ** (-k_db / 10))
    delays, powers = _delays_and_powers(table, 1e9 * 10 ** drawn["DS"], rng)

    height, distance = table["site"]
    slope = np.degrees(np.arctan2(height - USER_HEIGHT, distance))
    line_of_sight = np.array([0, 180, -slope, slope])
    with_direct = (1 - direct) * powers + direct * (np.arange(table["clusters"]) == 0)
    angles = np.array([_angles(table, drawn, with_direct, row, rng) for row in range(4)])
    angles += line_of_sight[:, None, None, None]
    angles[2] += table.get("elevation_offset", 0)
    if table.get("inside"):  # indoors, waves arrive about the horizon
        angles[3] -= slope
    angles[2:] = np.degrees(np.arcsin(np.sin(np.radians(angles[2:]))))  # back from beyond a pole

    # Step 11: the two strongest clusters are split in delay.
    is_split = powers >= np.sort(powers)[:, -2:-1]
    delays = delays if k_db is None else delays / polyval(k_db, _FOR_DELAY)
    delays = delays[..., None] + is_split[..., None] * table["cluster_delay_spread_ns"] * _SPLIT
    # Step 6 removes the clusters that are over 25 dB below the strongest.
    powers = np.where(powers >= powers.max(axis=1, keepdims=True) / 10**2.5, powers, 0)
    powers = np.concatenate([direct, (1 - direct) * powers], axis=1) * 10 ** (drawn["SF"] / 10)

    first = np.broadcast_to(line_of_sight[:, None, None, None], (4, count, 1, len(_OFFSETS)))
    return DropRays(
        np.repeat(powers[..., None], len(_OFFSETS), axis=2) / len(_OFFSETS),
        np.pad(delays, ((0, 0), (1, 0), (0, 0))),
        np.concatenate([first, angles], axis=2),
    )


def _large_scale(table: dict[str, Any], count: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Step 4: correlated normal variables (drops, 1), by name."""
    names = [*SPREADS, "SF", "K"][: len(table["means"])]
    correlations = np.eye(len(names))
    for pair, value in table["correlations"].items():
        first, second = map(names.index, pair.split("-"))
        correlations[first, second] = correlations[second, first] = value
    normal = rng.standard_normal((count, len(names))) @ np.linalg.cholesky(correlations).T
    return dict(
        zip(names, (table["means"] + table["deviations"] * normal).T[..., None], strict=True)
    )


def _delays_and_powers(
    table: dict[str, Any], spread: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Steps 5 and 6, as (drops, clusters)."""
    shape, scaling = (len(spread), table["clusters"]), table["delay_scaling"]
    delays = np.sort(-scaling * spread * np.log(rng.random(shape)))
    delays -= delays[:, :1]
    powers = np.exp(-delays * (scaling - 1) / (scaling * spread))
    powers *= 10 ** (-rng.normal(0, table["cluster_shadowing_db"], shape) / 10)
    return delays, powers / powers.sum(axis=1, keepdims=True)


def _angles(
    table: dict[str, Any],
    drawn: dict[str, Floats],
    powers: Floats,
    row: int,
    rng: np.random.Generator,
) -> Floats:
    """Step 7: one of the four angles of every ray, about the direct path's."""
    is_elevation = row >= 2
    spread = np.minimum(10 ** drawn[SPREADS[1 + row]], 52 if is_elevation else 104)
    weakness = -np.log(powers / powers.max(axis=1, keepdims=True))
    if is_elevation:
        centres, correction = spread * weakness, _FOR_ELEVATION
    elif table.get("laplacian_azimuth"):
        centres, correction = spread * weakness, _FOR_LAPLACIAN_AZIMUTH
    else:
        centres, correction = 2 * spread / 1.4 * np.sqrt(weakness), _FOR_AZIMUTH
    centres /= table["angle_scaling"][is_elevation]
    if "K" in drawn:
        centres /= polyval(drawn["K"], correction)
    centres = centres * rng.choice([-1, 1], powers.shape) + rng.normal(0, spread / 7, powers.shape)
    if "K" in drawn:
        centres -= centres[:, :1].copy()
    return centres[..., None] + table["cluster_spreads"][row] * _OFFSETS
