"""The environments' spreads against Sionna's, at the start and after driving on three headings.

Each cell is the ratio of our median to Sionna's, with those of the 10 and 90 % points in brackets.
A star marks a median beyond 10 % (15 % for the effective number of clusters), or an outer point
beyond a factor of 1.5.

A few hundred drives are too few for the widest distributions, mostly through the luck of their
large-scale parameters. So plain drops serve as a control variate: each percentile is multiplied by
that of drops in very many places, over that of drops in the places where the drives ended.
"""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np

from gbsm.analysis.reference_drives import HEADINGS, reference_drive
from gbsm.analysis.spreading import drop_spreads, spreads_now
from gbsm.analysis.tracing import walk
from gbsm.common.arrays import Floats
from gbsm.common.randomness import RandomStream
from gbsm.propagation.mixture import Mixture
from gbsm.propagation.scene import Scene
from gbsm.propagation.stochastic.drop import cluster_spreads, draw_drop
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.standards.environments import environment_table
from gbsm.standards.realised import PERCENTILES, reference_names, reference_spreads

MEDIAN_BOUNDS = (0.1, 0.1, 0.1, 0.1, 0.1, 0.15)
OUTER_BOUND = 1.5
MANY_PLACES = 5000
DROPS_IN_A_PLACE = 8


def plain_drops(fields: LargeScale, scene: Scene, count: int, rng: np.random.Generator) -> Floats:
    parameters = fields.for_drop(scene)[:, 0]
    within = cluster_spreads(fields.table, fields.mean_log_esd(scene)[0])
    drops = (draw_drop(fields.table, parameters, rng) for _ in range(count))
    return np.array([drop_spreads(drop, within) for drop in drops])


def points(name: str, seeds: int, headings: Sequence[str], **keys: Any) -> dict[str, Floats]:
    """For each heading, the percentiles of the five spreads and of the effective count."""
    rng, found = np.random.default_rng(0), {}
    for index, heading in enumerate(headings):
        scenario, time = reference_drive(name, heading, **keys)
        driven, control = [], []
        for seed in range(index * seeds, (index + 1) * seeds):
            direction, times = next(walk(scenario, [time], seed))
            driven.append(spreads_now(direction, time))
            source, scene = direction.link.newest.source, direction.link.scene(times[0])
            assert isinstance(source, Mixture) and source.large_scale
            fields = source.large_scale
            control.append(plain_drops(fields, scene, DROPS_IN_A_PLACE, rng))
        found[heading] = percentiles(driven) / percentiles(control)

    places = (RandomStream(seed) for seed in range(MANY_PLACES))
    table = environment_table(name, scenario.carrier_frequency)
    every = (LargeScale(table, scenario.environment, stream) for stream in places)
    everywhere = percentiles([plain_drops(fields, scene, 1, rng) for fields in every])
    return {heading: ratios * everywhere for heading, ratios in found.items()}


def percentiles(rows: list) -> Floats:
    return np.percentile(np.vstack(rows), PERCENTILES, axis=0)


def cell(ratios: Floats, bound: float) -> str:
    low, median, high = ratios
    misses = abs(median - 1) > bound or np.abs(np.log([low, high])).max() > np.log(OUTER_BOUND)
    return f"{median:.2f} ({low:.2f}, {high:.2f})" + ("*" if misses else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("environments", nargs="*", default=reference_names())
    parser.add_argument("--seeds", type=int, default=150)
    parser.add_argument("--shared", action="store_true", help="with spatial consistency")
    parser.add_argument("--death-rate", type=float, help="for each metre")
    arguments = parser.parse_args()
    keys: dict[str, Any] = {"evolution": {"death_rate": arguments.death_rate}}
    keys["spatial_consistency"] = arguments.shared
    # In a shared world it makes no difference how the UE came to its place.
    headings = HEADINGS[:1] if arguments.shared else HEADINGS
    print("| Environment | Drive | Delay | ASD | ASA | ESD | ESA | Clusters |")
    print("|---" * 8 + "|")
    for name in arguments.environments:
        for heading, found in points(name, arguments.seeds, headings, **keys).items():
            ratios = found / reference_spreads(name).percentiles
            cells = map(cell, ratios.T, MEDIAN_BOUNDS)
            print(f"| `{name}` | {heading} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
