"""TR 38.901's calibration, beside the curves of the companies that took part in it."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gbsm.analysis.figures import new_figure
from gbsm.common.arrays import Floats
from gbsm.validation.checks import STANDARD_ERRORS, Check, Result
from gbsm.validation.deployments import DEPLOYMENTS, Deployment, drop_users, serving_spreads
from gbsm.validation.drops import SPREADS
from gbsm.validation.expected import figures
from gbsm.validation.shared import Runner

_CARRIERS = (6, 30)  # GHz
_PERCENTS = np.arange(5, 100, 5)  # of the companies' curves
_LEVELS = {"coupling gain": "Coupling gain (dB)", "SIR": "SIR (dB)"}
# How far the model may be from the companies, beyond sampling error.
_LEVEL_SLACK_DB = 1.5
_SPREAD_SLACK = 1.15
_MOST_IN_A_WORLD = 5000  # realisations for each seed
# Clusters are slow to draw, so this share of the realisations are users whose spreads are taken.
_SHARES_WITH_SPREADS = {"umi": 0.025, "uma": 0.0125, "inh": 0.005}
_PANEL = (4, 4)

_CHOSEN_FOR_SHADOWING = (
    "The strongest sector tends to have favourable shadow fading, which the tables tie to a short "
    "delay spread. Sionna has the same shortfall in UMi."
)
_TABLES_CHANGED = "The companies used the office's tables of 2016, which were changed afterwards."


@dataclass(frozen=True)
class _Case:
    """A deployment at one carrier."""

    deployment: Deployment
    ghz: int

    @property
    def label(self) -> str:
        return f"{self.deployment.label} at {self.ghz} GHz"

    def published(self, quantity: str) -> Floats:
        return np.array(figures("calibration")[self.deployment.site][self.ghz][quantity])


_CASES = [_Case(deployment, ghz) for deployment in DEPLOYMENTS for ghz in _CARRIERS]


def levels(runner: Runner) -> Result:
    """The large-scale calibration of TR 38.901, clause 7.8.1. UMi and UMa are networks of 19 masts
    with three sectors each, 200 m and 500 m apart. Four users in five are indoors, on up to eight
    floors, and half of those behind high-loss walls. The open office has 12 masts. A sector is a
    column of ten elements, tilted down.

    The coupling gain is that from a user's strongest sector, with its antenna, path loss, shadow
    fading and walls. The SIR is that sector's power over the sum of all the others'. The expected
    values are the median of the companies' results of 2016. The model may be 1.5 dB from them,
    beyond sampling error.
    """
    found = _over_worlds(runner, _levels)
    figure, panels = new_figure(len(_LEVELS), len(DEPLOYMENTS), (3.7, 3.0))
    checks = []
    for row, (quantity, label) in enumerate(_LEVELS.items()):
        for case, users in zip(_CASES, found, strict=True):
            published, measured = case.published(quantity), users[:, row]
            axes = panels[row * len(DEPLOYMENTS) + DEPLOYMENTS.index(case.deployment)]
            _plot(axes, case, published, measured, label)
            for percent in (10, 50, 90):
                expected, error = _point(published, percent, len(measured))
                name = f"{case.label}: {percent} % point of the {quantity} in dB"
                tolerance = _LEVEL_SLACK_DB + STANDARD_ERRORS * error
                checks.append(Check(name, expected, np.percentile(measured, percent), tolerance))
    return Result(_titled(figure, panels), checks)


def spreads(runner: Runner) -> Result:
    """The spreads of the full calibration, clause 7.8.2, in the same networks. They are those of
    the paths from each user's strongest sector, without antenna patterns: the delay spread DS in
    ns, and in degrees the azimuth and elevation spreads of departure and arrival. A median may be
    15 % from the companies', beyond sampling error.

    A sector's port is here a panel of 4 x 4 elements. The strongest is found from its gain along
    the direct path, which spares the clusters of all the other links.
    """
    found = _over_worlds(runner, _spreads)
    figure, panels = new_figure(len(DEPLOYMENTS), len(SPREADS), (2.3, 2.5))
    checks = []
    for case, users in zip(_CASES, found, strict=True):
        for column, (spread, measured) in enumerate(zip(SPREADS, users.T, strict=True)):
            axes = panels[DEPLOYMENTS.index(case.deployment) * len(SPREADS) + column]
            unit = "ns" if spread == "DS" else "°"
            _plot(axes, case, case.published(spread), measured, f"{spread} ({unit})")
            checks.append(_median_check(case, spread, measured))
    return Result(_titled(figure, panels), checks)


def _median_check(case: _Case, spread: str, measured: Floats) -> Check:
    published, error = _point(np.log(case.published(spread)), 50, len(measured))
    factor = _SPREAD_SLACK * math.exp(STANDARD_ERRORS * error)
    name, median = f"{case.label}: median {spread}", float(np.median(measured))
    site, companies = case.deployment.site, math.exp(published)
    if own := figures("calibration")["not_reproduced"][site].get(spread):
        reason = _TABLES_CHANGED if site == "inh" else _CHOSEN_FOR_SHADOWING
        if (site, spread) == ("inh", "DS"):
            reason += " On such short links the model's delay spread is also above the procedure's."
        return Check(name, own[case.ghz], median, factor, "factor", f"{companies:.3g}", reason)
    return Check(name, companies, median, factor, "factor")


def _point(curve: Floats, percent: int, count: int) -> tuple[float, float]:
    """A point of a published curve, and its standard error for that many users.

    The error follows from that curve's slope, so a faulty model cannot widen its own tolerance.
    """
    slope = np.interp(percent, _PERCENTS, np.gradient(curve, _PERCENTS))
    error = slope * math.sqrt(percent * (100 - percent) / count)
    return float(np.interp(percent, _PERCENTS, curve)), float(error)


def _over_worlds(runner: Runner, measure: Callable[[int, int], Floats]) -> list[Floats]:
    """The figures (users, figures) of each case, over seeds of its own."""
    worlds = math.ceil(runner.realisations / _MOST_IN_A_WORLD)
    in_one_world = functools.partial(measure, runner.realisations // worlds)
    found = runner.over_seeds(in_one_world, worlds * len(_CASES))
    return [np.concatenate(found[index :: len(_CASES)]) for index in range(len(_CASES))]


def _levels(count: int, seed: int) -> Floats:
    case = _CASES[seed % len(_CASES)]
    users = drop_users(case.deployment, case.ghz, count, seed)
    return np.column_stack([users.coupling_gains, users.sirs])


def _spreads(count: int, seed: int) -> Floats:
    case = _CASES[seed % len(_CASES)]
    deployment = replace(case.deployment, antenna=_PANEL)
    count = max(round(count * _SHARES_WITH_SPREADS[deployment.site]), 5)
    users = drop_users(deployment, case.ghz, count, seed).served
    found = [serving_spreads(deployment, case.ghz, user) for user in users]
    return np.array(found) * [1e9, 1, 1, 1, 1]


def _plot(axes: Any, case: _Case, published: Floats, measured: Floats, label: str) -> None:
    colour, percents = f"C{_CARRIERS.index(case.ghz)}", np.arange(2, 98)
    axes.plot(np.percentile(measured, percents), percents, colour, lw=1.3, label=f"{case.ghz} GHz")
    axes.plot(published, _PERCENTS, f"{colour}o", ms=3.5, mfc="none")
    axes.set(xlabel=label, ylim=(0, 100))
    axes.set_title(f"{case.deployment.label}, {len(measured):,} users", size="medium")
    if axes.get_subplotspec().is_first_col():
        axes.set(ylabel="Share of users (%)")


def _titled(figure: Any, panels: Sequence[Any]) -> Any:
    panels[0].legend(fontsize="small", frameon=False)
    figure.suptitle("The model (lines) and the companies' median (circles)", size="medium")
    return figure
