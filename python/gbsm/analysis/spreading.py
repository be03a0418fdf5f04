"""A scenario's delay and angle spreads over time, and what its standard gives."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.analysis.estimators import angle_spread, delay_spread
from gbsm.analysis.tracing import Replay, walk
from gbsm.common.arrays import Floats, listed
from gbsm.geometry.vectors import angles
from gbsm.propagation import ids
from gbsm.propagation.stochastic.drop import (
    BASE_ELEVATION,
    Drop,
    cluster_spreads,
    draw_drop,
    rms_delay,
)
from gbsm.propagation.stochastic.large_scale import fixed_by
from gbsm.propagation.stochastic.sub_clusters import ray_shares
from gbsm.runtime.direction import Direction
from gbsm.scenario import Scenario, ScenarioLike, load_scenario
from gbsm.scenario.loading import one_link
from gbsm.scenario.nodes import Pair
from gbsm.standards import elevation
from gbsm.standards.environments import DS, ESD, RAY_OFFSETS

NAMES = (
    "Delay spread",
    "Azimuth spread of departure",
    "Azimuth spread of arrival",
    "Elevation spread of departure",
    "Elevation spread of arrival",
)
_DROPS = 600  # for a median that is good to about 3 %


def spreads(
    scenario: ScenarioLike,
    times: ArrayLike,
    seed: int = 0,
    link: Pair | None = None,
    *,
    replay: Replay | None = None,
    **changes: Any,
) -> Floats:
    """The rms delay spread and the four rms angle spreads, at many instants.

    They include the line of sight, and leave out the antennas' patterns.

    Args:
        scenario: a file, a dictionary, a `Scenario` or a name, as for `Channel`.
        times: (T,) rising channel times, in seconds.
        seed: as for `Channel`, which has the same paths for the same seed.
        link: in a network, the names of a sender and its receiver.
        replay: a command log, whose commands act at their times.
        changes: keys of the scenario to replace, as for `Channel`.

    Returns:
        (T, 5) The delay spread (DS) in seconds. Then, in degrees, the azimuth spreads of departure
        and of arrival (ASD and ASA), and the same in elevation (ZSD and ZSA in TR 38.901).
    """
    scenario = load_scenario(scenario, **changes)
    return spreads_and_count(scenario, times, seed, link, replay)[:, : len(NAMES)]


def spreads_and_count(
    scenario: ScenarioLike,
    times: ArrayLike,
    seed: int = 0,
    link: Pair | None = None,
    replay: Replay | None = None,
) -> Floats:
    """(T, 6): the five `spreads`, and then the effective number of clusters.

    That is the square of the sum of the clusters' powers over the sum of their squares.
    """
    return np.array(
        [
            spreads_now(direction, time)
            for direction, block in walk(load_scenario(scenario), times, seed, replay, link)
            for time in block
        ]
    )


def spreads_now(direction: Direction, time: float) -> list[float]:
    """One row of `spreads_and_count`, for a link at one time."""
    now, link = np.array([time]), direction.link
    scene = link.scene(time)
    clusters = {cluster.id: cluster for cluster in link.clusters(time)}
    stationary = link.scenario.evolution.frozen or link.scenario.environment.kind == "cdl"
    delays, powers, ray_powers, departures, arrivals = [], [], [], [], []
    cluster_powers = []
    for bundle in direction.bundles(now):
        owners = ids.cluster_of(bundle.ids)
        for index, (path, owner, delay, amplitude) in enumerate(
            zip(bundle.ids, owners, bundle.delays[0], bundle.amplitudes[0], strict=True)
        ):
            if path == owner >= ids.ENVIRONMENT:
                cluster_powers.append(amplitude**2)
            cluster = clusters.get(owner)
            if cluster is None and link.scenario.environment.site_file and path != ids.BYPASS:
                shares = np.ones(1)
                own = bundle.reversed() if direction.is_reversed else bundle
                assert own.departures is not None and own.arrivals is not None
                departures.append(own.departures[:, :1, index])
                arrivals.append(own.arrivals[:, :1, index])
            elif cluster is None:
                shares = np.ones(1)
                departures.append(scene.rx_site - scene.tx_site)
                arrivals.append(scene.tx_site - scene.rx_site)
            else:
                shares = ray_shares(cluster, path)
                for legs, bounce, site in (
                    (departures, cluster.first_bounce, scene.tx_site),
                    (arrivals, cluster.last_bounce, scene.rx_site),
                ):
                    moved = bounce.velocity[:, None] * (time - cluster.born_at)
                    origin = bounce.terminal[:, None] if stationary else site - moved
                    legs.append(bounce.points[:, 1:] - origin)
            delays.append(delay)
            ray_powers.append(amplitude**2 * shares)
            powers.append(ray_powers[-1].sum())
    if not delays:
        return [0.0] * (len(NAMES) + 1)
    if direction.is_reversed:
        departures, arrivals = arrivals, departures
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
    """The standard's medians, where it has them, for terminals at (T, 3) positions.

    An environment's delay spread is the table's. Its angle spreads are what the standard's
    procedure realises, which can be as little as half of the table's figure. Where the place
    decides the state, give one of the scenario's `state_scenarios`.
    """
    one_link(scenario, "give one of its `link_scenarios`")
    if len(scenario.state_scenarios) > 1:
        raise ValueError("LOS and NLOS have their own medians; give one of its `state_scenarios`")
    environment, table = scenario.environment, scenario.table
    if environment.kind in ("cdl", "tdl"):
        return [float(environment.profile.delay_spread), None, None, None, None]
    if table is None:
        return [None] * len(NAMES)

    heights = [float(np.median(end[:, 2])) for end in (tx, rx)]
    tx_is_base = scenario.base_end == "tx" if scenario.base_end else heights[0] >= heights[1]
    base, user = heights if tx_is_base else heights[::-1]
    distance = float(np.median(np.hypot(*(rx - tx).T[:2])))
    means, deviations = fixed_by(environment, table)
    if law := table.departure_elevation:
        means[ESD] += elevation.mean_log_spread(law, distance, base, user)
    rng = np.random.default_rng(0)
    mixing = deviations[:, None] * np.linalg.cholesky(table.correlations)
    draws = rng.standard_normal((_DROPS // 2, len(means))) @ mixing.T
    within = cluster_spreads(table, means[ESD])
    # Opposite pairs of draws make the medians steadier.
    drops = [draw_drop(table, means + draw, rng) for draw in (*draws, *-draws)]
    medians = np.median([drop_spreads(drop, within)[: len(NAMES)] for drop in drops], axis=0)
    medians[DS] = 10 ** means[DS]
    return listed(medians if tx_is_base else medians[[0, 2, 1, 4, 3]])


def drop_spreads(drop: Drop, within: Floats) -> list[float]:
    """A drop's five spreads and its effective count, with the direct path level.

    `within` are the spreads of the rays within a cluster.
    """
    rays = (drop.angles[..., None] + within[:, None, None] * RAY_OFFSETS).reshape(4, -1)
    rays[BASE_ELEVATION:] = np.arcsin(np.sin(rays[BASE_ELEVATION:]))
    powers = np.repeat(drop.powers / len(RAY_OFFSETS), len(RAY_OFFSETS))
    angular = angle_spread(
        np.degrees(np.pad(rays, ((0, 0), (0, 1)))), np.append(powers, drop.k_factor)
    )
    delay = rms_delay(drop.delays, drop.powers, drop.k_factor)
    return [float(delay), *angular, float(1 / (drop.powers @ drop.powers))]
