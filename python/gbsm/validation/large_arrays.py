"""López and Wang: visibility, shadowing and delay spread along an array of 128 elements."""

import functools
from typing import Any

import numpy as np

from gbsm.analysis import estimators, theory, trace
from gbsm.analysis.figures import decibels, new_figure
from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.scenario import Scenario, load_scenario
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import Runner, copies, plot_pair

_WAVELENGTH = SPEED_OF_LIGHT / 2.6e9
_PLACES = np.arange(128) * _WAVELENGTH / 2
_SHADOWING = {"sigma_db": 3, "distance": 1.23}  # the paper's distance; it tries several sigmas
# With one ray a cluster does not fade, so each element shows its mean power.
_ARRAY = {
    "rx": {"array": {"elements": len(_PLACES)}},
    "scattering": {"rays": "vmf", "ray_count": 1},
}


def _powers(runner: Runner, **keys: object) -> Floats:
    return (
        np.abs(runner.gains(copies(_WAVELENGTH, None, None, **_ARRAY, **keys), [0])[:, 0, :, 0])
        ** 2
    )


def _visibility(rate: float) -> dict[str, object]:
    return {"clusters": {"rx": {"visible": 1 / rate, "hidden": 1 / rate}}}


def visibility_and_shadowing(runner: Runner) -> Result:
    """López and Wang, Figs. 4 to 6: where along 128 elements a cluster is visible, how its power
    varies there, and what that does to the delay spread. The paper's text gives one figure: at a
    rate of 0.1 /m, about 30 % of the visible regions span the array.
    """
    figure, (lengths, correlations, slopes, spreads) = new_figure(2, 2)
    result = Result(figure)
    span, step = _PLACES[-1], _PLACES[1]
    for index, rate in enumerate((0.1, 0.5)):
        visible = _powers(runner, visibility=_visibility(rate)) > 0
        runs = estimators.visible_lengths(visible, step)
        # A region starts at the array's end, or within it at half the rate.
        x = _PLACES[4::6]
        longer = np.exp(-rate * x) * (1 + rate * (span - x)) / (1 + rate * span)
        measured = np.mean(runs[:, None] > x + step / 2, axis=0)
        plot_pair(lengths, x, 1 - longer, 1 - measured, index, f"rate {rate} /m")
        both = (
            theory.visibility_correlation(_PLACES, 1 / rate, 1 / rate),
            np.mean(visible[:, :1] & visible, axis=0),
        )
        plot_pair(
            correlations,
            _PLACES[::6],
            both[0][::6],
            both[1][::6],
            index,
            f"both visible, rate {rate} /m",
        )
        result.checks += [
            runner.agreement(f"Distribution of visible lengths at {rate} /m", longer, measured),
            runner.agreement(f"Correlation of visibility at {rate} /m", *both),
        ]
        if rate == 0.1:
            result.checks.append(
                Check(
                    "Share of regions that span the array at 0.1 /m",
                    0.3,
                    float(np.mean(runs > span + step / 2)),
                    0.05,
                )
            )

    shadowing = decibels(_powers(runner, shadowing={"clusters": {"rx": _SHADOWING}}))
    shadowing -= shadowing.mean()
    both = (
        theory.shadowing_correlation(_PLACES, _SHADOWING["distance"]),
        estimators.correlation(shadowing[:, :1], shadowing).real,
    )
    plot_pair(correlations, _PLACES[::6], both[0][::6], both[1][::6], 2, "shadowing in dB")
    result.checks += [
        runner.agreement("Correlation of shadowing", *both),
        _slopes(runner, shadowing, slopes),
        _delay_spreads(runner, spreads),
    ]

    lengths.set(xlabel="Visible length (m)", ylabel="Distribution")
    correlations.set(xlabel="Distance along the array (m)", ylabel="Correlation")
    for axes in (lengths, correlations, spreads):
        axes.legend(fontsize="small")
    figure.suptitle("Theory (lines) and simulation (circles and steps)", size="medium")
    return result


def _slopes(runner: Runner, shadowing_db: Floats, axes: Any) -> Check:
    """A least-squares slope is a weighted sum of normal variables, so it is normal too."""
    from scipy.stats import norm

    centred = _PLACES - _PLACES.mean()
    weights = centred / (centred @ centred)
    covariance = _SHADOWING["sigma_db"] ** 2 * theory.shadowing_correlation(
        _PLACES[:, None] - _PLACES, _SHADOWING["distance"]
    )
    x = np.linspace(-2, 2, 21)
    expected = norm.cdf(x, scale=np.sqrt(weights @ covariance @ weights))
    measured = np.mean((shadowing_db @ weights)[:, None] <= x, axis=0)
    plot_pair(axes, x, expected, measured, 0, "")
    axes.set(xlabel="Slope of a cluster's power (dB/m)", ylabel="Distribution")
    return runner.agreement("Distribution of power slopes", expected, measured)


def _delay_spreads(runner: Runner, axes: Any) -> Check:
    common = {
        "carrier_frequency": 2.6e9,
        "environment": "imt-a/umi-nlos",
        "shadowing": {"clusters": {"rx": _SHADOWING}},
    } | _ARRAY
    for name, keys in (
        ("shadowing", {}),
        ("and visibility at 0.5 /m", {"visibility": _visibility(0.5)}),
    ):
        relative = runner.over_seeds(
            functools.partial(_spread_along_array, load_scenario(common | keys)),
            runner.realisations // 100,
        )
        axes.plot(
            np.sort(relative.ravel()),
            np.linspace(0, 1, relative.size),
            drawstyle="steps-post",
            label=name,
        )
    axes.set(
        xlabel="Delay spread over its median along the array",
        ylabel="Distribution",
        xlim=(0.4, 1.6),
    )
    return Check(
        "Deviation of the delay spread along the array, over its median",
        0.26,
        float(relative.std()),
        0.04 * runner.noise,
        published="a curve that was fitted to measurements",
        reason="The paper's text gives no figures for it.",
    )


def _spread_along_array(scenario: Scenario, seed: int) -> Floats:
    traced = trace(scenario, [0], seed)
    spread = estimators.delay_spread(traced.delays[0], np.abs(traced.gains[0, :, 0]) ** 2)
    return spread / np.median(spread)
