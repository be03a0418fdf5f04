"""Ghazal et al.: the stationary interval of a train's channel."""

import functools
from typing import Any

import numpy as np

from gbsm.analysis import estimators, trace
from gbsm.analysis.figures import new_figure
from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.propagation.ids import cluster_of
from gbsm.scenario import Scenario, load_scenario
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import Runner

_CARRIER = 930e6
_WAVELENGTH = SPEED_OF_LIGHT / _CARRIER
_SHARES = (80, 60)  # per cent of the intervals that exceed a quoted figure
_MEASURED = (9.0, 20.0)  # ms
_SIMULATED = {"evolving": (12.5, 20.0), "frozen": (22.5, 38.3)}  # by the paper
_SWEEP = np.array([1, 2, 3, 4, 6])  # eighths of a wavelength between snapshots
# This model's own figures in a full run: for the whole channel by spacing, and for the first
# cluster.
_OWN_WHOLE, _OWN_FACTOR = {2: (8.1, 20.6), 4: (12.5, 26.9)}, 1.4
_OWN_FIRST = {"evolving": (1.8, 5.4), "frozen": (3.6, 5.4)}
_STARTS, _SNAPSHOTS = 80, 160
_NOISE = (
    "For one Rayleigh cluster this metric measures the noise of a mean of 15 snapshots, "
    "and not any change in the channel."
)


def _scenario(speed: float, environment: str, **keys: Any) -> Scenario:
    common = {"carrier_frequency": _CARRIER, "environment": environment}
    return load_scenario(common | {"rx": {"velocity": [speed, 0, 0]}} | keys)


def _papers_scenario(speed: float, frozen: bool = False, **keys: Any) -> Scenario:
    return _scenario(
        speed,
        "imt-a/uma-nlos",
        scattering={"tx_distance": 100, "rx_distance": 70},
        evolution={"frozen": frozen, "birth_death": False},
        **keys,
    )


def _intervals(power: Floats, step: float) -> Floats:
    """The stationary intervals in ms from the first instants, cut short at the trace's end."""
    found = estimators.stationary_intervals(power[:_SNAPSHOTS, None], step)[:_STARTS]
    return 1e3 * np.nan_to_num(found, nan=(_SNAPSHOTS - _STARTS - 15) * step)


def _of_whole_channel(scenario: Scenario, seed: int) -> Floats:
    """The whole channel's stationary intervals, as (sweep, starts)."""
    step = _WAVELENGTH / 8 / scenario.rx.speed
    gains = trace(scenario, np.arange(_SNAPSHOTS * _SWEEP[-1]) * step, seed).gains[:, 0, 0]
    power = np.abs(gains.sum(axis=1)) ** 2
    return np.array([_intervals(power[::eighths], eighths * step) for eighths in _SWEEP])


def _of_first_cluster(scenario: Scenario, seed: int) -> Floats:
    """The first cluster's stationary intervals (2, starts), at half a wavelength.

    They are those of the cluster as it is, and with its mean power held constant. Both are NaN once
    it has faded out.
    """
    step = _WAVELENGTH / 2 / scenario.rx.speed
    traced = trace(scenario, np.arange(_SNAPSHOTS) * step, seed)
    clusters = cluster_of(traced.ids)
    first = clusters[0, np.where(traced.powers[0] > 0, traced.delays[0], np.inf).argmin()]
    own = clusters == first
    power, mean = (
        np.abs((traced.gains[:, 0, 0] * own).sum(axis=1)) ** 2,
        (traced.powers * own).sum(axis=1),
    )
    both = [_intervals(each, step) for each in (power, power / np.where(mean > 0, mean, 1))]
    return np.where(mean[:_STARTS] > 0, both, np.nan)


def _exceeded(intervals: Floats) -> Floats:
    return np.nanpercentile(intervals, 100 - np.array(_SHARES))


def _plot_shares(axes: Any, intervals: Floats, label: str, style: str) -> None:
    ordered = np.sort(intervals[np.isfinite(intervals)])
    axes.plot(ordered, np.linspace(1, 0, len(ordered)), style, drawstyle="steps-post", label=label)
    axes.set(xlabel="Stationary interval (ms)", ylabel="Share that exceeds it")


def train(runner: Runner) -> Result:
    """Ghazal et al., Fig. 9: the stationary interval at 930 MHz and 90 m/s. That is how long the
    power, averaged over 15 snapshots, stays within a factor of 0.8. On a real train, 80 % of the
    intervals exceeded 9 ms, and 60 % exceeded 20 ms.

    The interval depends on the spacing of the snapshots, which the paper does not give. So the
    first plot sweeps it, for the whole channel of TR 38.901's RMa LOS. The measured figures lie
    within the sweep, which makes the model consistent with them and no more. The second plot is the
    paper's own simulation, of the first cluster of UMa NLOS alone, at half a wavelength.
    """
    figure, (sweep, single) = new_figure(1, 2, (5.2, 3.6))
    checks = [*_sweep(runner, sweep), *_first_cluster(runner, single)]
    sweep.legend(fontsize="small")
    single.legend(fontsize="small")
    return Result(figure, checks)


def _sweep(runner: Runner, axes: Any) -> list[Check]:
    run = functools.partial(_of_whole_channel, _scenario(90, "3gpp/rma-los"))
    whole = runner.over_seeds(run, runner.realisations // 80)
    points = np.array([_exceeded(whole[:, spacing]) for spacing in range(len(_SWEEP))])
    checks = []
    for index, (share, measured, found) in enumerate(
        zip(_SHARES, _MEASURED, points.T, strict=True)
    ):
        axes.plot(_SWEEP / 8, found, f"C{index}o-", label=f"{share} % exceed")
        axes.axhline(measured, color=f"C{index}", ls=":", label=f"measured: {measured:g} ms")
        name = f"Whole channel: ms that {share} % exceed"
        checks += [
            Check(f"{name}, at the closest spacing", measured, found[0], 0, "at most"),
            Check(f"{name}, at the widest spacing", measured, found[-1], 0, "at least"),
        ]
        checks += [
            Check(
                f"{name}, at {eighths / 8:g} wavelengths, beside this model's usual figure",
                own[index],
                found[list(_SWEEP).index(eighths)],
                _OWN_FACTOR**runner.noise,
                "factor",
            )
            for eighths, own in _OWN_WHOLE.items()
        ]
    axes.set(
        title="The whole RMa LOS channel",
        xlabel="Spacing of the snapshots (wavelengths)",
        ylabel="Stationary interval (ms)",
    )
    return checks


def _first_cluster(runner: Runner, axes: Any) -> list[Check]:
    # Intervals are whole numbers of snapshots.
    tolerance = 1e3 * _WAVELENGTH / 2 / 90 * (0.5 + round(runner.noise**0.5))
    checks = []
    for index, (kind, published) in enumerate(_SIMULATED.items()):
        run = functools.partial(_of_first_cluster, _papers_scenario(90, kind == "frozen"))
        intervals = runner.over_seeds(run, runner.realisations // 100)[:, 0]
        _plot_shares(axes, intervals, f"this model, {kind}", f"C{index}")
        shares = np.divide(_SHARES, 100)
        axes.plot(published, shares, f"C{index}s", mfc="none", label=f"the paper, {kind}")
        rows = zip(_SHARES, _OWN_FIRST[kind], _exceeded(intervals), published, strict=True)
        checks += [
            Check(
                f"First cluster, {kind}: ms that {share} % exceed",
                own,
                found,
                tolerance,
                published=f"{paper:g}",
                reason=_NOISE,
            )
            for share, own, found, paper in rows
        ]
    axes.set(title="One cluster of UMa NLOS", xlim=(0, 60))
    return checks


def time_variant_parameters(runner: Runner) -> Result:
    """Ghazal et al., Fig. 10: the first cluster's stationary interval at 60 m/s, when nothing
    varies in time, when only delays and powers do, when only angles do, and when all do. Snapshots
    are half a wavelength apart.

    The paper finds that angles shorten the interval more than delays and powers do. Here neither
    does much, since even the frozen channel, which is stationary, has intervals of a few snapshots.
    """
    figure, (axes,) = new_figure(size=(6.0, 3.8))

    def intervals(scenario: Scenario) -> Floats:
        run = functools.partial(_of_first_cluster, scenario)
        return runner.over_seeds(run, runner.realisations // 100).swapaxes(0, 1)

    everything, angles = intervals(_papers_scenario(60))
    cases = {
        "nothing": intervals(_papers_scenario(60, frozen=True))[0],
        # Plane waves in time keep every angle, and leave delays and powers to the geometry.
        "delays and powers": intervals(_papers_scenario(60, wavefront={"time": "plane"}))[0],
        "angles": angles,
        "everything": everything,
    }
    for index, (name, found) in enumerate(cases.items()):
        _plot_shares(axes, found, name, f"C{index}")
    axes.set(xlim=(0, 80))
    axes.legend(title="What varies")
    # The same instants of the same drops count in every case.
    lasting = np.isfinite(list(cases.values())).all(axis=0)
    frozen, *others = (found[lasting].mean() for found in cases.values())
    rows = {
        "delays and powers": (1, "somewhat under 1"),
        "angles": (1, "further under 1"),
        "everything": (1, "well under 1"),
    }
    return Result(
        figure,
        [
            Check(
                f"Mean interval with varying {name}, over that of the frozen channel",
                own,
                mean / frozen,
                0.1 * runner.noise,
                published=published,
                reason=_NOISE,
            )
            for (name, (own, published)), mean in zip(rows.items(), others, strict=True)
        ],
    )
