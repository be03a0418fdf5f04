"""A scenario's delay and angle spreads over time, and what its table asks for."""

import numpy as np
from numpy.typing import ArrayLike

from gbsm.analysis.estimators import angle_spread, delay_spread
from gbsm.analysis.tracing import walk
from gbsm.arrays import Floats, listed
from gbsm.model import ids
from gbsm.model.geometry import angles
from gbsm.model.world import World
from gbsm.scenario import Scenario, ScenarioLike, load_scenario
from gbsm.standards import elevation
from gbsm.standards.environments import DS, ESA, ESD
from gbsm.standards.profiles import profile

NAMES = (
    "Delay spread",
    "Azimuth spread of departure",
    "Azimuth spread of arrival",
    "Elevation spread of departure",
    "Elevation spread of arrival",
)


def spreads(scenario: ScenarioLike, times: ArrayLike, seed: int = 0) -> Floats:
    """(T, 5): the rms delay spread in seconds, then in degrees the azimuth spreads of departure and
    arrival, and the same in elevation. They include the direct path, and no antenna pattern."""
    return spreads_and_count(scenario, times, seed)[:, : len(NAMES)]


def spreads_and_count(scenario: ScenarioLike, times: ArrayLike, seed: int = 0) -> Floats:
    """(T, 6): the five `spreads`, and then the effective number of clusters.

    That is the square of the sum of the clusters' powers over the sum of their squares.
    """
    return np.array(
        [
            _at(world, time)
            for world, block in walk(load_scenario(scenario), times, seed)
            for time in block
        ]
    )


def _at(world: World, time: float) -> list[float]:
    now, link = np.array([time]), world.link
    scene = link.movement.scene(now)
    clusters = {cluster.id: cluster for cluster in link.clusters()}
    stationary = link.scenario.evolution.frozen or link.scenario.environment.kind == "cdl"
    delays, powers, ray_powers, departures, arrivals = [], [], [], [], []
    cluster_powers = []
    for bundle in world.bundles(now):
        for path, delay, amplitude in zip(
            bundle.ids, bundle.delays[0], bundle.amplitudes[0], strict=True
        ):
            delays.append(delay)
            powers.append(amplitude**2)
            if path >= ids.ENVIRONMENT:
                cluster_powers.append(amplitude**2)
            cluster = clusters.get(path)
            if cluster is None:
                ray_powers.append([amplitude**2])
                departures.append(scene.rx_site - scene.tx_site)
                arrivals.append(scene.tx_site - scene.rx_site)
                continue
            ray_powers.append(amplitude**2 * np.abs(cluster.scattering[0, 0]) ** 2)
            for legs, bounce, site in (
                (departures, cluster.first_bounce, scene.tx_site),
                (arrivals, cluster.last_bounce, scene.rx_site),
            ):
                origin = (
                    bounce.terminal[:, None]
                    if stationary
                    else site - bounce.velocity[:, None] * (time - cluster.born_at)
                )
                legs.append(bounce.points[:, 1:] - origin)
    if not delays:
        return [0.0] * (len(NAMES) + 1)
    (tx_azimuth, tx_elevation), (rx_azimuth, rx_elevation) = (
        np.degrees(angles(np.hstack(legs))) for legs in (departures, arrivals)
    )
    weights = np.concatenate(ray_powers)
    angular = [
        angle_spread(each, weights) for each in (tx_azimuth, rx_azimuth, tx_elevation, rx_elevation)
    ]
    count = sum(cluster_powers) ** 2 / (np.square(cluster_powers).sum() or 1)
    return [float(each) for each in (delay_spread(delays, powers), *angular, count)]


def target_spreads(scenario: Scenario, tx: Floats, rx: Floats) -> list[float | None]:
    """The standard's medians, where it has them, for terminals at (T, 3) positions."""
    environment, table = scenario.environment, scenario.table
    if environment.kind in ("cdl", "tdl"):
        rows = profile(environment.name, environment.delay_spread)
        return [float(delay_spread(rows.delays, rows.powers)), None, None, None, None]
    if table is None:
        return [None] * len(NAMES)
    medians = 10 ** table.means[: ESA + 1]
    medians[DS] = environment.delay_spread or medians[DS]
    if law := table.departure_elevation:
        user, base = sorted(float(np.median(end[:, 2])) for end in (tx, rx))
        medians[ESD] *= 10 ** elevation.mean_log_spread(
            law, float(np.median(np.hypot(*(rx - tx).T[:2]))), base, user
        )
    return listed(medians)
