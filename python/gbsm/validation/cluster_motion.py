"""How the clusters that an environment draws move, last and change in power."""

import functools
import math
from typing import Any

import numpy as np

from gbsm.analysis import theory
from gbsm.analysis.figures import decibels, new_figure
from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.validation.checks import STANDARD_ERRORS, Check, Result
from gbsm.validation.probe import MeasuredRays, find_rays
from gbsm.validation.shared import Runner, plot_pair

_CARRIER, _TOP_SPEED, _MOVING, _SINGLE = 2e9, 5.0, 0.6, 0.4
_TX, _RX = np.array([0, 0, 25.0]), np.array([160, 120, 1.5])
_SPREAD, _DELAY_SCALING = 400e-9, 2.3  # the second is UMa NLOS's, from M.2135-1 Table A1-7
_SPEED, _DEATH_RATE, _LATER = 10.0, 0.05, 1.5


def _scenario(name: str, velocity: float = 0.0, **keys: Any) -> dict[str, Any]:
    return {
        "carrier_frequency": _CARRIER,
        "environment": name,
        "tx": {"position": _TX},
        "rx": {"position": _RX, "velocity": [0, velocity, 0]},
    } | keys


def drawn_clusters(runner: Runner) -> Result:
    """How the clusters that an environment places at random move, last and change in power. Each
    has two ends: the scatterers of its first bounce, near the transmitter, and those of its last,
    near the receiver. With both terminals parked, the velocities of those ends follow from the
    rays' Doppler shifts. Bian et al. and Zhu et al. draw speeds up to 5 m/s, and azimuths and
    elevations of travel, all uniformly.

    On a drive, as in Ghazal et al., clusters survive by the terminals' and their own movement
    (eq. 15), their delays drift with their lengths (eq. 17), and their powers fall with their
    delays (eq. 20). A single-bounce cluster is one whose departing and arriving rays meet.
    """
    figure, panels = new_figure(1, 3, (4.0, 3.2))
    seeds = runner.realisations // 80
    velocities = np.concatenate(runner.over_seeds(_velocities, seeds))
    velocities = velocities[np.isfinite(velocities[:, 0, 0])]
    moves = np.linalg.norm(velocities, axis=2).max(axis=1) > 0.01
    checks = [_share("Share of the clusters that move", _MOVING, moves)]
    x, y, z = velocities[moves].reshape(-1, 3).T
    laws = {
        "Speed (m/s)": (np.sqrt(x**2 + y**2 + z**2), 0, _TOP_SPEED),
        "Azimuth of travel (°)": (np.degrees(np.arctan2(y, x)), -180, 180),
        "Elevation of travel (°)": (np.degrees(np.arctan2(z, np.hypot(x, y))), -90, 90),
    }
    for axes, (label, (values, lowest, highest)) in zip(panels, laws.items(), strict=True):
        uniform, edges = np.linspace(0, 1, 13), np.linspace(lowest, highest, 13)
        found = np.searchsorted(np.sort(values), edges) / max(len(values), 1)
        plot_pair(axes, edges, uniform, found, 0, "")
        axes.set(xlabel=label, ylabel="Distribution")
        name = f"Distribution of {label.partition(' (')[0].lower()}: largest difference"
        tolerance = STANDARD_ERRORS * 0.5 / math.sqrt(2 * _MOVING * len(moves))
        checks.append(Check(name, 0, np.abs(found - uniform).max(), tolerance))
    figure.suptitle(
        "The ends of moving clusters: theory (lines) and simulation (circles)", size="medium"
    )

    survives, meets = (
        np.concatenate(runner.over_seeds(function, seeds)) for function in (_survives, _meets)
    )
    movement = (_SPEED + _MOVING * _TOP_SPEED) * _LATER
    checks += [
        _share(
            f"Share of the clusters that survive {movement:g} m of movement",
            float(theory.survival(movement, _DEATH_RATE)),
            survives,
        ),
        _share("Share of the clusters with a single bounce", _SINGLE, meets),
    ]
    drift, decay = np.median(runner.over_seeds(_drift_and_decay, 8), axis=0)
    exponent = (_DELAY_SCALING - 1) / (_DELAY_SCALING * _SPREAD)
    checks += [
        Check("Drift of delay over that which the Doppler shift implies", 1, drift, 0.01),
        Check("Fall of power in dB for 1 µs of delay", 1e-5 * exponent / math.log(10), decay, 0.1),
    ]
    return Result(figure, checks)


def _share(name: str, expected: float, outcomes: Any) -> Check:
    known = outcomes[np.isfinite(outcomes)]
    error = math.sqrt(expected * (1 - expected) / len(known))
    return Check(name, expected, float(known.mean()), STANDARD_ERRORS * error)


def _for_each_cluster(measure: Any, rays: MeasuredRays) -> Floats:
    """`measure` of each cluster's rays, filled up with NaN to a length that all seeds share."""
    clusters = rays.clusters
    values = np.array(
        [measure(rays[clusters == each]) for each in np.unique(clusters)], dtype=float
    )
    return np.concatenate([values, np.full((40 - len(values), *values.shape[1:]), np.nan)])


def _velocities(seed: int) -> Floats:
    def solve(own: MeasuredRays) -> Floats:
        # A path lengthens by each end's velocity along its ray.
        lengthening = -own.dopplers * SPEED_OF_LIGHT / _CARRIER
        directions = np.hstack([own.departures, own.arrivals])
        return np.linalg.lstsq(directions, lengthening, rcond=None)[0].reshape(2, 3)

    evolution = {"moving_share": _MOVING, "max_speed": _TOP_SPEED}
    return _for_each_cluster(
        solve, find_rays(_scenario("imt-a/umi-nlos", evolution=evolution), 0, seed)
    )


def _survives(seed: int) -> Floats:
    evolution = {
        "birth_rate": 20 * _DEATH_RATE,
        "death_rate": _DEATH_RATE,
        "moving_share": _MOVING,
        "max_speed": _TOP_SPEED,
    }
    # The UE drives at the base station, so that no path can overtake the direct one and fade.
    rx = {"position": _RX, "velocity": _SPEED * (_TX - _RX) / np.linalg.norm(_TX - _RX)}
    scenario = _scenario("imt-a/uma-nlos", evolution=evolution, rx=rx)
    later = find_rays(scenario, _LATER, seed).clusters
    return _for_each_cluster(lambda own: own.clusters[0] in later, find_rays(scenario, 0, seed))


def _meets(seed: int) -> Floats:
    def meet(own: MeasuredRays) -> bool:
        # Two lines from the terminals meet only if they lie in a plane with the direct path.
        volumes = np.cross(own.departures, own.arrivals) @ (_RX - _TX)
        return bool(np.abs(volumes).max() < 0.01)

    scenario = _scenario("imt-a/uma-nlos", scattering={"single_bounce_share": _SINGLE})
    return _for_each_cluster(meet, find_rays(scenario, 0, seed))


def _drift_and_decay(seed: int) -> tuple[float, float]:
    """Slopes over the paths of one drive, in which no cluster is born or dies."""
    environment = {"name": "imt-a/uma-nlos", "delay_spread": _SPREAD}
    keys = {
        "environment": environment,
        "evolution": {"birth_death": False},
        "delay": "absolute",
        "scattering": {"concentration": 1e4},  # so that each ray is near its cluster's centre
    }
    before, after = map(
        functools.partial(find_rays, _scenario("", _SPEED) | keys, seed=seed), (0, 0.5)
    )
    drift = np.polyfit(-before.dopplers / _CARRIER, before.delay_rates, 1)[0]
    _, *shared = np.intersect1d(before.paths, after.paths, return_indices=True)
    before, after = before[shared[0]], after[shared[1]]
    # Paths that are close behind the direct one are faded as well.
    late = before.delays > before.delays.min() + 100e-9
    delayed, weakened = after.delays - before.delays, decibels(before.powers / after.powers)
    return drift, np.polyfit(1e6 * delayed[late], weakened[late], 1)[0]
