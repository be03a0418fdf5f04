"""What a place decides: the line of sight, the loss of walls, and that of oxygen."""

import math
from typing import Any

import numpy as np

from gbsm.analysis.figures import decibels, new_figure
from gbsm.analysis.tracing import walk
from gbsm.common.arrays import Floats
from gbsm.propagation.scene import Scene
from gbsm.propagation.source import PathSource
from gbsm.scenario import load_scenario
from gbsm.validation import probe
from gbsm.validation.checks import STANDARD_ERRORS, Check, Result
from gbsm.validation.expected import CARRIER, USER_HEIGHT, figures
from gbsm.validation.shared import Runner, plot_by_name

_MAST = [0, 0, 25]
_DISTANCE = 1000.0  # m
# A field is a sum of few waves, so its distribution is normal only to within this probability.
_FIELD_ERROR = 0.003


def sight_and_walls(runner: Runner) -> Result:
    """The line of sight (LOS), the penetration loss and the loss in oxygen, which all follow from
    the terminals' places. The share of places with LOS is taken at three distances in each
    environment. A place that is between LOS and NLOS counts as the state that has more of its
    power. The penetration loss of a building or car includes that of the way indoors. Oxygen's loss
    is that of a direct path, on top of the loss in free space.
    """
    figure, (sights, means, deviations) = new_figure(1, 3, (4.6, 4.2))
    expected, count = figures("places"), runner.realisations // 2
    sight_rows, mean_rows, deviation_rows = [], [], []
    for seed, (label, row) in enumerate(expected["line_of_sight"].items()):
        base, user = row["heights"]
        for distance, share in row["shares"].items():
            ends = {"position": [0, 0, base]}, {"position": [distance, 0, user]}
            source, scene = _everywhere(row["environment"], CARRIER, *ends, count, seed)
            los = source.los_share(scene)
            assert los is not None
            error = STANDARD_ERRORS * math.sqrt(share * (1 - share) / count)
            name = f"{label}: share of LOS at {distance} m"
            sight_rows.append(Check(name, share, float(np.mean(los > 0.5)), _FIELD_ERROR + error))
    for seed, (label, row) in enumerate(expected["penetration"].items()):
        environment, inside, ghz, mean, sigma = row
        loss_db = _penetration_db(environment, inside, 1e9 * ghz, count, seed)
        tolerance = 0.01 + STANDARD_ERRORS * sigma / math.sqrt(count)
        mean_rows.append(Check(f"{label}: mean loss in dB", mean, loss_db.mean(), tolerance))
        name = f"{label}: deviation of the loss in dB"
        deviation_rows.append(Check(name, sigma, loss_db.std(), tolerance / 2**0.5))
    oxygen_rows = [
        Check(f"Oxygen at {ghz:g} GHz: loss in dB/km", loss, _oxygen_db(1e9 * ghz), 0.001)
        for ghz, loss in expected["oxygen"].items()
    ]
    plot_by_name(sights, sight_rows, "Share of places with LOS")
    plot_by_name(means, mean_rows, "Mean penetration loss (dB)")
    plot_by_name(deviations, deviation_rows, "Its standard deviation (dB)")
    figure.suptitle("The standards (bars) and simulation (circles)", size="medium")
    return Result(figure, sight_rows + mean_rows + deviation_rows + oxygen_rows)


def _everywhere(
    environment: Any, carrier: float, tx: dict[str, Any], rx: dict[str, Any], count: int, seed: int
) -> tuple[PathSource, Scene]:
    """A link's source of paths, and a scene in which the link is in many parts of its world."""
    keys = {"carrier_frequency": carrier, "environment": environment, "gain": "path-loss"}
    scenario = load_scenario(keys | {"tx": tx, "rx": rx, "spatial_consistency": True})
    link = next(walk(scenario, [0], seed))[0].link
    start, shifts = link.scene(0.0), probe.far_apart(count, np.random.default_rng(seed))
    return link.newest.source, probe.scene_at(link, start.tx_site + shifts, start.rx_site + shifts)


def _penetration_db(environment: Any, inside: str, carrier: float, count: int, seed: int) -> Floats:
    """The gain behind walls that have no loss, less that behind the standard's."""
    lossless = {"type": inside, "loss_db": 0, "depth": 0 if "building" in inside else None}
    gains = []
    for walls in lossless, inside:
        ue = {"position": [_DISTANCE, 0, USER_HEIGHT], "inside": walls}
        source, scene = _everywhere(environment, carrier, {"position": _MAST}, ue, count, seed)
        gains.append(source.mean_gain(scene, with_shadowing=True))
    return decibels(gains[0] / gains[1])


def _oxygen_db(carrier: float) -> float:
    ends = {"tx": {"position": [0, 0, 0]}, "rx": {"position": [_DISTANCE, 0, 0]}}
    keys = {"carrier_frequency": carrier, "environment": "free-space", "gain": "path-loss"}
    scenario = load_scenario(keys | ends)
    (bundle,) = probe.bundles(scenario, [0], 0)
    free_space = (scenario.wavelength / (4 * math.pi * _DISTANCE)) ** 2
    return round(float(decibels(free_space / bundle.ray_powers().sum())), 4) + 0.0
