"""What the experiments share: ensembles of clusters, and ways to plot them."""

import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.analysis import ensemble, theory, trace
from gbsm.common.arrays import Complexes, Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.scenario import Scenario, load_scenario
from gbsm.validation.checks import Check

REALISATIONS = 20_000
CORRELATION_TOLERANCE = 0.03
# Each seed has this many copies of the cluster. They are independent, so each is a realisation.
COPIES = 50
# Elements far apart at the far end of a twin cluster fade independently, but share its 20 rays.
# With eight, a fifth of the clusters gives less noise: (1/8 + 1/20) * 5 is under 1.
_LOOKS, _SHARE = 8, 0.2
FAR = theory.Cluster(0, 0, 1000, 65)


@dataclass(frozen=True)
class Runner:
    """Runs the experiments' ensembles on an executor, and says how large they are."""

    executor: Executor
    realisations: int

    @property
    def noise(self) -> float:
        """How much larger the noise of an ensemble is than that of a full one."""
        return math.sqrt(REALISATIONS / self.realisations)

    def over_seeds(self, function: Callable[[int], Any], seeds: int) -> Any:
        return ensemble(function, seeds, self.executor)

    def gains(self, scenario: dict[str, Any], times: ArrayLike, share: float = 1.0) -> Complexes:
        """The gains (realisations, T, rx, tx) of a scenario's `copies`, each of unit power."""
        run = functools.partial(_gains, load_scenario(scenario), np.asarray(times, dtype=float))
        return np.concatenate(self.over_seeds(run, round(share * self.realisations / COPIES)))

    def fading(self, scenario: dict[str, Any], times: ArrayLike, node: str) -> Complexes:
        """The gains (realisations, T, ports) at the array of one end, in a scenario of `copies`.

        The other end must be far from its scatterers. Its realisations come from elements far
        apart.
        """
        other = "tx" if node == "rx" else "rx"
        far_end = scenario[other] | {"array": {"elements": _LOOKS, "spacing": 5}}
        gains = self.gains(scenario | {other: far_end}, times, _SHARE)
        looks = np.moveaxis(gains, 3 if node == "rx" else 2, 1)
        return looks.reshape(-1, *looks.shape[2:])

    def agreement(self, name: str, expected: ArrayLike, measured: ArrayLike) -> Check:
        """The check of the largest difference between two correlations, or two distributions."""
        difference = np.abs(np.asarray(measured) - np.asarray(expected)).max()
        return Check(
            f"{name}: largest difference", 0, float(difference), CORRELATION_TOLERANCE * self.noise
        )


def _gains(scenario: Scenario, times: Floats, seed: int) -> Complexes:
    """The clusters that were there at first. One that has died has no gain."""
    traced = trace(scenario, times, seed)
    gains = np.zeros((COPIES, *traced.gains.shape[:3]), dtype=np.complex64)
    first = np.flatnonzero(traced.ids[0] != traced.EMPTY)
    lasting = (traced.ids[:, first] == traced.ids[0, first])[:, None, None]
    gains[: len(first)] = np.moveaxis(traced.gains[..., first] * lasting, -1, 0) * math.sqrt(COPIES)
    return gains


def bounce(end: theory.Cluster) -> dict[str, Any]:
    """A scenario's keys for one end of a cluster."""
    names = ("azimuth", "elevation", "distance", "concentration", "velocity")
    return {name: getattr(end, name) for name in names}


def twin(departure: theory.Cluster | None, arrival: theory.Cluster | None) -> dict[str, Any]:
    """A scenario's keys for a twin cluster. An end that is not given is far off and still."""
    return {"departure": bounce(departure or FAR), "arrival": bounce(arrival or FAR)}


def copies(
    wavelength: float, departure: theory.Cluster | None, arrival: theory.Cluster | None, **keys: Any
) -> dict[str, Any]:
    """A scenario of many like twin clusters."""
    return {
        "carrier_frequency": SPEED_OF_LIGHT / wavelength,
        "environment": "empty",
        "clusters": [twin(departure, arrival)] * COPIES,
        "tx": {"position": [0, 0, 0]} | keys.pop("tx", {}),
        "rx": {"position": [0, 0, 0]} | keys.pop("rx", {}),
    } | keys


def in_line(spacings: Floats) -> dict[str, Any]:
    """An array with an element at each of these wavelengths along its y axis."""
    return {"type": "custom", "positions": [[0, spacing, 0] for spacing in spacings]}


def plot_pair(
    axes: Any, x: ArrayLike, expected: ArrayLike, measured: ArrayLike, index: int, label: str
) -> None:
    """Theory as a line and simulation as dots, in magnitude."""
    axes.plot(x, np.abs(expected), f"C{index}-", lw=1.2, label=label)
    axes.plot(x, np.abs(measured), f"C{index}o", ms=3.5, mfc="none")


def plot_by_name(axes: Any, checks: Sequence[Check], label: str) -> None:
    """Expected values as bars and measured ones as circles, on a line for each name that the
    checks begin with."""
    names = [check.name.split(":")[0].split(",")[0] for check in checks]
    axes.plot([check.expected for check in checks], names, "|", color="0.3", ms=11, mew=1.5)
    axes.plot([check.measured for check in checks], names, "C0o", ms=5, mfc="none")
    axes.invert_yaxis()
    axes.set(xlabel=label)


def spread_lines(shifts: Floats, powers: Floats, frequencies: Floats, sample_rate: float) -> Floats:
    """Spectral lines as a Hann-windowed periodogram of that many bins shows them, summing to
    one."""
    from scipy.signal import get_window

    n = np.arange(len(frequencies))
    window = get_window("hann", len(n))
    lags = np.arange(1 - len(n), len(n)) / sample_rate
    correlation = (
        np.exp(2j * np.pi * np.outer(lags, shifts)) @ powers * np.correlate(window, window, "full")
    )
    spectrum = (np.exp(-2j * np.pi * np.outer(frequencies, lags)) @ correlation).real
    return spectrum / spectrum.sum()
