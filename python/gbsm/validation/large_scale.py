"""The environments' path loss, shadow fading, K-factor and cross-polarisation."""

import functools
import math
from typing import Any

import numpy as np

from gbsm.analysis.figures import decibels, new_figure
from gbsm.common.arrays import Floats
from gbsm.scenario import load_scenario
from gbsm.validation import probe
from gbsm.validation.checks import STANDARD_ERRORS, Check, Result
from gbsm.validation.expected import CARRIER, USER_HEIGHT, figures
from gbsm.validation.shared import Runner, plot_by_name

_SPEED, _DURATION = 1000.0, 1e5  # so that the places lie many correlation distances apart
_RADIUS = 3000.0
# Large-scale fading needs no new clusters and only one ray.
_BARE = {
    "gain": "path-loss",
    "evolution": {"birth_death": False},
    "scattering": {"rays": "vmf", "ray_count": 1},
}


def path_loss(runner: Runner) -> Result:
    """Path loss, shadow fading (SF) and the K-factor (K) of every environment, from the paths'
    powers. Both ends are carried along together, so that the distance stays and the place changes.
    Each environment is tried with three sets of carrier, distance and heights, on both sides of any
    breakpoint. The expected values are worked out from the standards' formulas.

    The correlation of SF is taken on a circle about the base station, at the table's correlation
    distance. It is somewhat off 1/e wherever SF is mixed with parameters of other distances.
    """
    figure, (losses, deviations, factors) = new_figure(1, 3, (4.0, 4.6))
    tables, places = figures("environments"), runner.realisations // 2
    circles = max(runner.realisations // 600, 2)
    levels = runner.over_seeds(functools.partial(_carried_along, places), 3 * len(tables))
    alike = runner.over_seeds(functools.partial(_on_circle, circles), circles * len(tables))
    error = STANDARD_ERRORS / math.sqrt(places)
    loss_rows, deviation_rows, factor_rows, others = [], [], [], []
    for index, (name, table) in enumerate(tables.items()):
        own = levels[3 * index : 3 * index + 3]
        for (ghz, distance, *_, loss, sigma), (gain, _) in zip(
            table["path_loss"], own, strict=True
        ):
            label = f"{name}, {distance:g} m at {ghz:g} GHz"
            loss_rows.append(Check(f"{label}: path loss in dB", loss, -gain.mean(), sigma * error))
            deviation_rows.append(
                Check(f"{label}: deviation of SF in dB", sigma, gain.std(), sigma * error / 2**0.5)
            )
        if name.endswith("-los"):
            mean, sigma, k_db = table["means"][-1], table["deviations"][-1], own[:, 1]
            factor_rows.append(Check(f"{name}: mean K in dB", mean, k_db.mean(), sigma * error))
            others += [
                Check(f"{name}: deviation of K in dB", sigma, k_db.std(), sigma * error / 2**0.5),
                Check(
                    f"{name}: correlation SF-K",
                    table["correlations"].get("SF-K", 0),
                    np.corrcoef(own[0])[0, 1],
                    error,
                ),
            ]
        # One seed's correlation strays by about 0.07, since its field has few sinusoids.
        others.append(
            Check(
                f"{name}: correlation of SF over {table['sf_distance']} m",
                1 / math.e,
                alike[circles * index : circles * (index + 1)].mean(),
                0.1 + STANDARD_ERRORS * 0.07 / math.sqrt(circles),
            )
        )
    pooled = 0.1 + STANDARD_ERRORS * 0.07 / math.sqrt(len(alike))
    others.append(
        Check(
            "All environments: correlation of SF over its distance",
            1 / math.e,
            alike.mean(),
            pooled,
        )
    )
    plot_by_name(losses, loss_rows, "Path loss (dB)")
    plot_by_name(deviations, deviation_rows, "Deviation of shadow fading (dB)")
    plot_by_name(factors, factor_rows, "Mean K-factor (dB)")
    factors.set(xlim=(0, 12))
    figure.suptitle("The standards (bars) and simulation (circles)", size="medium")
    return Result(figure, [*loss_rows, *deviation_rows, *factor_rows, *others])


def _carried_along(places: int, seed: int) -> Floats:
    """(2, places): the gain and K in dB, for one row of one environment's `path_loss`."""
    name, table = list(figures("environments").items())[seed // 3]
    ghz, distance, base, user, *_ = table["path_loss"][seed % 3]
    # The way is one wide circle, since a field may have a part that is constant along a line.
    ends = [
        {"position": position, "trajectory": {"speed": _SPEED, "azimuth_rate": 360 / _DURATION}}
        for position in ([0, 0, base], [distance, 0, user])
    ]
    tx, rx = ends[::-1] if seed % 2 else ends
    times = np.sort(np.random.default_rng(seed).uniform(1, _DURATION, places))
    scenario = {"carrier_frequency": 1e9 * ghz, "environment": name, "tx": tx, "rx": rx}
    direct, scattered = _powers(scenario, times, seed)
    return decibels(np.array([direct + scattered, direct / scattered]))


def _on_circle(circles: int, seed: int) -> float:
    name, table = list(figures("environments").items())[seed // circles]
    turning = {"speed": _SPEED, "azimuth": 90, "azimuth_rate": math.degrees(_SPEED / _RADIUS)}
    scenario = {
        "carrier_frequency": CARRIER,
        "environment": name,
        "tx": {"position": [0, 0, table["site"][0]]},
        "rx": {"position": [_RADIUS, 0, USER_HEIGHT], "trajectory": turning},
    }
    steps = 1 + np.arange(1000) * table["sf_distance"] / _SPEED
    gain = decibels(_powers(scenario, steps, seed).sum(axis=0))
    return float(np.corrcoef(gain[:-1], gain[1:])[0, 1])


def _powers(scenario: dict[str, Any], times: Floats, seed: int) -> Floats:
    """(2, T): of the direct path, and of all others."""
    powers = np.zeros((2, len(times)))
    for bundle in probe.bundles(load_scenario(scenario | _BARE), times, seed):
        by_path, is_direct = bundle.ray_powers().sum(axis=2), bundle.ids == probe.DIRECT
        powers += [by_path @ is_direct, by_path @ ~is_direct]
    return powers


def cross_polarization(runner: Runner) -> Result:
    """The cross-polarisation ratio (XPR) of every environment's rays: the power that a vertical
    antenna receives from a vertical one, over that from a horizontal one. TR 38.901 draws it for
    each ray, and IMT-Advanced has one value.
    """
    figure, (means, deviations) = new_figure(1, 2, (4.6, 4.6))
    mean_rows, deviation_rows = [], []
    for name, table in figures("environments").items():
        scenario = load_scenario({"carrier_frequency": CARRIER, "environment": name})
        seeds = range(max(runner.realisations // 1000, 1))
        ratios = np.concatenate([probe.cross_polarization_db(scenario, seed) for seed in seeds])
        mean, sigma = table["xpr_db"]
        tolerance = 0.01 + STANDARD_ERRORS * sigma / math.sqrt(len(ratios))
        mean_rows.append(Check(f"{name}: mean XPR in dB", mean, float(ratios.mean()), tolerance))
        deviation_rows.append(
            Check(f"{name}: deviation of XPR in dB", sigma, float(ratios.std()), tolerance / 2**0.5)
        )
    plot_by_name(means, mean_rows, "Mean XPR (dB)")
    plot_by_name(deviations, deviation_rows, "Deviation of XPR (dB)")
    figure.suptitle("The standards (bars) and simulation (circles)", size="medium")
    return Result(figure, mean_rows + deviation_rows)
