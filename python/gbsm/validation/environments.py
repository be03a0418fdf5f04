"""The environments of IMT-Advanced and TR 38.901, beside what the standards' procedure realises."""

import dataclasses
import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gbsm.analysis.figures import new_figure
from gbsm.analysis.reference_drives import reference_drive
from gbsm.common.arrays import Floats
from gbsm.scenario import Scenario, load_scenario
from gbsm.scenario.propagation import Evolution
from gbsm.standards.realised import PERCENTILES, reference_names, reference_spreads
from gbsm.validation.checks import STANDARD_ERRORS, Check, Result
from gbsm.validation.comparisons import (
    Comparison,
    Statistic,
    compare,
    mean_angle,
    percentile,
    rank_correlation,
)
from gbsm.validation.drops import (
    CLUSTER_SPREADS,
    COUNT,
    FEATURES,
    MEAN_ANGLES,
    SCATTER,
    SPLIT,
    SPREADS,
    DropRays,
)
from gbsm.validation.expected import CARRIER, USER_HEIGHT, figures
from gbsm.validation.probe import find_rays
from gbsm.validation.procedure import draw_drops
from gbsm.validation.shared import Runner

# The UE's azimuth at the start. It is on no axis, so that a mirrored angle shows.
_BEARING = 40.0
_HEADINGS = ("towards", "around", "away")
_MEDIANS = [percentile(feature, 50) for feature in (*SPREADS, COUNT)]
_TAILS = [percentile(spread, share) for spread in SPREADS for share in (10, 90)]
_WITHIN_CLUSTERS = [percentile(feature, 50) for feature in (*CLUSTER_SPREADS, SPLIT)]


def drops(runner: Runner) -> Result:
    """Drops of every IMT-Advanced and TR 38.901 environment, at 3.5 GHz. A drop is the set of
    clusters that a link starts with, for one seed. Each ray's direction is measured from its phases
    over a small array. In half of the drops the UE transmits. Half are frozen, which means that
    delays and angles stay as they start, as in the standards' own models.

    DS is the rms delay spread in ns. ASD, ASA, ESD and ESA are the rms spreads in degrees of
    azimuth and elevation at the base station (departure) and at the UE (arrival). AOD, AOA, EOD and
    EOA are those angles themselves, whose means count from the direct path's. SF is shadow fading,
    and K the K-factor. The effective number of clusters is how many of equal power would share the
    power as evenly.

    The spreads of TR 38.901 are expected to be those that Sionna realises. All else is expected to
    be what a separate, plain program of the standards' procedure gives. The rows for all
    environments together have far less sampling error than those for one.
    """
    return _drops(runner, "environments", 4 * (runner.realisations // 200))


def variants(runner: Runner) -> Result:
    """The same drops for a UE in a building, which has the outdoor-to-indoor tables, and for the
    tables of Release 19, which are marked (19). All are set beside the plain program of the
    standards' procedure.
    """
    return _drops(runner, "variants", 4 * max(runner.realisations // 400, 2))


def _drops(runner: Runner, file: str, count: int) -> Result:
    """The experiment on first clusters, for the entries of one file of expected figures."""
    measured = _measure(runner, ["start"], count, file=file)
    angles = [mean_angle(*each) for each in zip(MEAN_ANGLES, (2, 2, 0.2, 0.2), strict=True)]
    common = [*_MEDIANS, *_TAILS, *angles, *_WITHIN_CLUSTERS]
    found, seeds = {}, np.arange(count)
    frozen = _is_frozen(seeds)
    for name, table in figures(file).items():
        strong = [pair for pair, value in table["correlations"].items() if abs(value) >= 0.4]
        found[name] = _compare(name, [*common, *map(rank_correlation, strong)], measured[name])
        # Only where no cluster is fading does the scatter of their powers show their shadowing.
        found[name] += _compare(name, [percentile(SCATTER, 50)], measured[name][frozen])
    groups = {
        "the base station transmits": ~_ue_transmits(seeds),
        "the UE transmits": _ue_transmits(seeds),
        "evolving": ~frozen,
        "frozen": frozen,
    }
    return _result(found, measured, groups, f"At the start, over {count} drops")


def drives(runner: Runner) -> Result:
    """The same environments after the UE has driven for four mean lives of a cluster, so that
    nearly all its clusters were born on the way. A third of the drives lead towards the base
    station, a third around it and a third away. All end at the distance of the drops above, and
    should have their statistics. Each drive's spreads should also be those of a fresh drop at the
    place where it ends, as nearly as two of the procedure's drops there are alike.
    """
    count = len(_HEADINGS) * max(runner.realisations // 400, 2)
    measured = _measure(runner, _HEADINGS, count)
    # Clusters were born some way back, so their mean angles lag behind the direct path's.
    angles = [mean_angle(*each) for each in zip(MEAN_ANGLES, (15, 15, 5, 5), strict=True)]
    found = {
        name: _compare(name, [*_MEDIANS, *_TAILS, *angles], features)
        for name, features in measured.items()
    }
    headings = np.resize(_HEADINGS, count)
    groups = {f"driving {heading}": headings == heading for heading in _HEADINGS}
    result = _result(found, measured, groups, f"After a drive, over {count} drives")
    result.checks[:0] = _beside_fresh_drops(
        measured, _measure(runner, _HEADINGS, count, fresh=True)
    )
    return result


def _beside_fresh_drops(driven: Mapping[str, Floats], fresh: Mapping[str, Floats]) -> list[Check]:
    """A place has one set of large-scale parameters, so their scatter drops out of these ratios."""

    def log_ratios(pairs: Iterable[tuple[Floats, Floats]]) -> Floats:
        return np.concatenate(
            [np.log(a[:, : len(SPREADS)] / b[:, : len(SPREADS)]) for a, b in pairs]
        )

    measured = log_ratios((driven[name], fresh[name]) for name in driven)
    chance = log_ratios((reference(name, 400), reference(name, 400, 1)) for name in driven).std(
        axis=0
    )
    error = STANDARD_ERRORS / math.sqrt(len(measured))
    checks = []
    for spread, ratios, deviation in zip(SPREADS, measured.T, chance, strict=True):
        name = f"All environments: {spread} over that of a fresh drop"
        checks += [
            Check(name, 1, math.exp(ratios.mean()), 1.1 * math.exp(error * deviation), "factor"),
            Check(
                f"{name}, deviation of its logarithm",
                deviation,
                ratios.std(),
                deviation * (0.1 + error),
                "at most",
            ),
        ]
    return checks


@functools.cache
def reference(name: str, count: int, seed: int = 0) -> Floats:
    """The features of the plain procedure's drops."""
    return _about_direct_path(draw_drops(_entry(name), count, seed), name, 0)


def _entry(name: str) -> dict[str, Any]:
    return figures("environments").get(name) or figures("variants")[name]


def _compare(name: str, statistics: Sequence[Statistic], measured: Floats) -> list[Comparison]:
    known = {}
    if name in reference_names():
        points = reference_spreads(name).percentiles * [1e9, 1, 1, 1, 1, 1]
        for share, row in zip(PERCENTILES, points, strict=True):
            for feature, value in zip((*SPREADS, COUNT), row, strict=True):
                known[percentile(feature, share).name] = math.log(value)
    return compare(
        statistics, measured, reference(name, 400 if len(measured) <= 50 else 2000), known
    )


def _measure(
    runner: Runner,
    headings: Sequence[str],
    count: int,
    fresh: bool = False,
    file: str = "environments",
) -> dict[str, Floats]:
    """The features of the model's drops, by environment.

    Each environment has its own seeds, so that their errors are independent. With `fresh`, the UE
    starts where its drive would end.
    """
    names = list(figures(file))
    features = runner.over_seeds(
        functools.partial(_features, names, headings, count, fresh), count * len(names)
    )
    return dict(zip(names, np.split(features, len(names)), strict=True))


def _ue_transmits(seed: Any) -> Any:
    return seed % 2 == 1


def _is_frozen(seed: Any) -> Any:
    return seed % 4 >= 2


def _features(
    names: Sequence[str], headings: Sequence[str], count: int, fresh: bool, seed: int
) -> Floats:
    name = names[seed // count]
    scenario, time, bearing = _set_up(name, headings[seed % len(headings)])
    if fresh:
        ue = dataclasses.replace(scenario.rx, position=_place(name, bearing))
        scenario, time = dataclasses.replace(scenario, rx=ue), 0.0
    elif time == 0 and _is_frozen(seed):
        scenario = dataclasses.replace(scenario, evolution=Evolution(frozen=True))
    if _ue_transmits(seed):
        rays = find_rays(dataclasses.replace(scenario, tx=scenario.rx, rx=scenario.tx), time, seed)
        rays = dataclasses.replace(rays, departures=rays.arrivals, arrivals=rays.departures)
    else:
        rays = find_rays(scenario, time, seed)
    return _about_direct_path(DropRays.of(rays), name, bearing)[0]


@functools.cache
def _set_up(name: str, heading: str) -> tuple[Scenario, float, float]:
    """A scenario, the time to measure it at, and the UE's azimuth from the base station then."""
    if heading != "start":
        scenario, time = reference_drive(name, heading)
        assert scenario.rx.trajectory is not None
        return scenario, time, scenario.rx.trajectory.azimuth_rate * time
    entry = _entry(name)
    height, _ = entry["site"]
    description = {
        "carrier_frequency": CARRIER,
        "environment": entry.get("environment", name),
        "gain": "path-loss",
        "tx": {"position": [0, 0, height]},
        "rx": {"position": _place(name, _BEARING), "inside": entry.get("inside")},
    }
    return load_scenario(description), 0.0, _BEARING


def _place(name: str, bearing: float) -> tuple[float, float, float]:
    _, distance = _entry(name)["site"]
    angle = math.radians(bearing)
    return distance * math.cos(angle), distance * math.sin(angle), USER_HEIGHT


def _about_direct_path(drawn: DropRays, name: str, bearing: float) -> Floats:
    """The features, with the direct path's angles taken off the mean angles."""
    height, distance = _entry(name)["site"]
    slope = math.degrees(math.atan2(height - USER_HEIGHT, distance))
    features = drawn.features()
    features[:, [FEATURES.index(each) for each in MEAN_ANGLES]] -= (
        bearing,
        bearing + 180,
        -slope,
        slope,
    )
    return features


def _result(
    found: Mapping[str, list[Comparison]],
    measured: Mapping[str, Floats],
    groups: Mapping[str, NDArray[np.bool_]],
    title: str,
) -> Result:
    checks = _pooled("All environments", found)
    for label, own in groups.items():
        part = {name: _compare(name, _MEDIANS, each[own]) for name, each in measured.items()}
        checks += _pooled(f"All environments, {label}", part)
    checks += [each.check(name) for name, several in found.items() for each in several]

    figure, panels = new_figure(1, len(_MEDIANS), (1.85, 5.2))
    for axes, feature in zip(panels, (*SPREADS, COUNT), strict=True):
        _plot(axes, feature, found)
    panels[0].set_yticklabels(found)
    figure.suptitle(
        f"{title} each: the medians and the 10 % and 90 % points that are expected (grey) and "
        "measured (blue)",
        size="medium",
    )
    return Result(figure, checks)


def _pooled(label: str, found: Mapping[str, list[Comparison]]) -> list[Check]:
    by_name = defaultdict(list)
    for several in found.values():
        for each in several:
            by_name[each.statistic.name].append(each)
    return [Comparison.pooled(like).check(label) for like in by_name.values() if len(like) > 1]


def _plot(axes: Any, feature: str, found: Mapping[str, list[Comparison]]) -> None:
    names = [percentile(feature, share).name for share in PERCENTILES]
    for row, several in enumerate(found.values()):
        points = {c.statistic.name: np.exp([c.expected, c.measured]) for c in several}
        expected, measured = np.transpose([points.get(name, points[names[1]]) for name in names])
        axes.plot(expected[::2], [row, row], color="0.8", lw=7, solid_capstyle="butt")
        axes.plot(expected[1], row, "|", color="0.3", ms=11, mew=1.5)
        axes.plot(measured, [row] * 3, "C0-o", lw=1.2, ms=3.5, markevery=[1])
    label = {"DS": "DS (ns)", COUNT: "Effective clusters"}.get(feature, f"{feature} (°)")
    axes.set(xlabel=label, yticks=range(len(found)), yticklabels=[], ylim=(len(found) - 0.5, -0.5))
    if feature in ("DS", "ESD"):
        axes.set_xscale("log")
    else:
        axes.set_xlim(left=0)
