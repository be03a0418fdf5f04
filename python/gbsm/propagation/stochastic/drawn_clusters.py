"""Clusters drawn from an environment's table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import RandomStream, Topic
from gbsm.geometry.vectors import angles, direction
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.stochastic.birth_death import Life
from gbsm.propagation.stochastic.cluster import End, PlaceInDrop, TwinCluster, place
from gbsm.propagation.stochastic.drop import (
    BASE_ELEVATION,
    SPLIT_CLUSTERS,
    USER_ELEVATION,
    Drop,
    cluster_spreads,
    draw_drop,
    rms_delay,
)
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.propagation.stochastic.obstruction import Obstruction
from gbsm.propagation.stochastic.power_tilt import PowerTilt
from gbsm.propagation.stochastic.rays import Lobe
from gbsm.propagation.stochastic.shared_tilt import SharedPowerTilt
from gbsm.standards.environments import SUB_CLUSTER_DELAYS, SUB_CLUSTER_OF_RAY
from gbsm.standards.lifetimes import fade_length, typical_scales

_DISTANCE_SIGMA = 0.3  # of the natural logarithm of a scatterer's distance
_NEAREST_IN_LIVES = 2
_LONGEST_EXCESS = 100e-6 * SPEED_OF_LIGHT
_RAY_DELAYS = SUB_CLUSTER_DELAYS[SUB_CLUSTER_OF_RAY]  # in cluster delay spreads
_MEAN_RAY_DELAY, _RAY_DELAY_SPREAD = _RAY_DELAYS.mean(), _RAY_DELAYS.std()
# The rows of a drop's delay and angles in the order of tx and rx, if tx is the base station or not.
_ROWS = {True: np.array([0, 1, 2, 3, 4]), False: np.array([0, 2, 1, 4, 3])}


@dataclass(frozen=True, eq=False)
class _LocalDrop:
    """A drop around the terminals of a one-instant scene. Angles are at tx and rx in turn."""

    scene: Scene
    drop: Drop
    rows: Integers
    angles: Floats  # (4, N) in the scenario's axes
    cluster_spreads: Floats  # (4,)
    stretch: float  # metres of excess length for each second of the drop's delays


class DrawnClusters:
    """The source of an environment's clusters.

    The first clusters are one drop. Each later one is taken from a drop of its own, made for the
    place where the terminals are expected to be in the middle of its life. Its drift is then as
    much towards its drawn delay and angles as away from them, whichever way the terminals go.
    """

    def __init__(self, config: LinkConfig, large_scale: LargeScale, stream: RandomStream) -> None:
        scenario = config.scenario
        self._config = config
        self._table = table = large_scale.table
        self._large_scale = large_scale
        self._stream = stream
        scales = typical_scales(table)
        self._typical_distance = scales.scatterer_distance
        self._guard_length = fade_length(scales.lifetime, scenario.wavelength)
        xpr_db = scenario.environment.xpr_db
        self._xpr_db = table.xpr_db if xpr_db is None else (xpr_db, 0.0)

        options = scenario.scattering
        # A distance that the scenario gives holds at birth.
        is_given = options.tx_distance or options.rx_distance
        self._furthest_ahead = 0.0 if is_given else self._typical_distance

        # Table 7.5-5 says how to split the standard's own 20 rays, and no others. A birth rate is
        # the papers' number of paths, so it splits none. Sub-clusters must also leave room for a
        # delay spread that the scenario fixes.
        self._delay_spread = scenario.environment.delay_spread
        cluster_delay_spread = min(table.cluster_delay_spread, (self._delay_spread or math.inf) / 2)
        usual = "offsets" if options.concentration is None else "vmf"
        splits = (options.rays or usual) == "offsets" and scenario.evolution.birth_rate is None
        self._split_length = SPEED_OF_LIGHT * cluster_delay_spread if splits else 0.0

    def initial(self, scene: Scene) -> list[TwinCluster]:
        """One drop; or, for the count that a birth rate gives, picks from as many as that takes."""
        rng, scenario = self._stream.generator(), self._config.scenario
        if scenario.evolution.birth_rate is None:
            local = self._drop(scene, rng)
            picks = [(local, rank) for rank in range(len(local.drop.powers))]
        else:
            count, picks = round(scenario.mean_cluster_count), []
            while len(picks) < count:
                local = self._drop(scene, rng)
                picks += [(local, rank) for rank in rng.permutation(len(local.drop.powers))]
            del picks[count:]
        return [
            self._cluster(serial, scene, local, rank, self._own(serial).generator())
            for serial, (local, rank) in enumerate(picks)
        ]

    def newborn(self, life: Life, scene: Scene, movement: Movement) -> TwinCluster | None:
        """None if the life's slot gets a cluster so weak that the standard removes it."""
        rng = self._own(life.serial).generator()
        ahead = min((life.death - life.birth) / 2, self._furthest_ahead)
        middle = movement.extrapolated(scene, ahead)
        local = self._drop(middle, rng)
        count = len(local.drop.powers)
        rank = int(rng.integers(count)) if life.slot is None else life.slot
        if rank >= count:
            return None
        return self._cluster(life.serial, scene, local, rank, rng)

    def of_region(self, number: int, rank: int | None, middle: Scene) -> TwinCluster | None:
        """The cluster of a visibility region, from its random `number` and the scene in its middle.

        It has that rank in a drop of its own, or else a random one. None if it is too weak.
        """
        rng = self._own(number).generator()
        local = self._drop(middle, rng)
        count = len(local.drop.powers)
        rank = int(rng.integers(count)) if rank is None else rank
        return self._cluster(number, middle, local, rank, rng) if rank < count else None

    def tilt(self, clusters: Sequence[TwinCluster]) -> PowerTilt:
        if self._config.scenario.is_spatially_consistent:
            has_ranks = self._config.scenario.evolution.birth_rate is None
            return SharedPowerTilt(clusters, self._large_scale, self._delay_spread, has_ranks)
        return PowerTilt(clusters, self._large_scale, self._delay_spread)

    def _own(self, serial: int) -> RandomStream:
        return self._stream.child(Topic.CLUSTER, serial)

    def _drop(self, scene: Scene, rng: np.random.Generator) -> _LocalDrop:
        drop = draw_drop(self._table, self._large_scale.for_drop(scene)[:, 0], rng)
        within = cluster_spreads(self._table, self._large_scale.mean_log_esd(scene)[0])
        offsets = drop.angles.copy()
        offsets[BASE_ELEVATION] += self._large_scale.elevation_offset(scene)
        offsets[USER_ELEVATION] += self._large_scale.user_elevation_offset(scene)

        rows = _ROWS[bool(scene.tx_is_base[0])]
        order = rows[1:] - 1
        azimuth, elevation = angles((scene.rx_site - scene.tx_site)[:, 0])
        sight = np.array([[azimuth], [azimuth + np.pi], [elevation], [-elevation]])
        stretch = SPEED_OF_LIGHT if self._delay_spread is None else self._exact_stretch(drop)
        return _LocalDrop(scene, drop, rows, sight + offsets[order], within[order], stretch)

    def _excess(self, lengths: Floats) -> Floats:
        """How much longer than the direct path the clusters are, for their delays as lengths.

        None may start within the guard. Without a direct path, all move back by twice its length,
        which leaves the earliest some room to drift.
        """
        guard = self._guard_length
        excess = np.maximum(lengths, guard) if self._table.line_of_sight else lengths + 2 * guard
        return np.minimum(excess, _LONGEST_EXCESS)

    def _exact_stretch(self, drop: Drop) -> float:
        """The stretch that gives a drop's rays exactly the delay spread that the scenario fixes."""
        assert self._delay_spread is not None
        split = np.arange(len(drop.powers))[:, None] < SPLIT_CLUSTERS
        lags = split * self._split_length * _RAY_DELAYS
        powers = np.repeat(drop.powers / len(_RAY_DELAYS), len(_RAY_DELAYS))
        stretch = SPEED_OF_LIGHT
        for _ in range(4):  # the guard and the split do not stretch, so one round is not enough
            lengths = self._excess(stretch * drop.delays)[:, None] + lags
            if spread := rms_delay(lengths.ravel(), powers, drop.rice_factor):
                stretch *= SPEED_OF_LIGHT * self._delay_spread / spread
        return stretch

    def _cluster(
        self, serial: int, birth: Scene, local: _LocalDrop, rank: int, rng: np.random.Generator
    ) -> TwinCluster:
        options, scene = self._config.scenario.scattering, local.scene
        lobes = [self._lobe(local.angles[:, rank], local.cluster_spreads, end) for end in (0, 1)]
        excess = float(self._excess(local.stretch * local.drop.delays[rank]))
        path_length = scene.distance[0] + excess
        velocities = self._velocities(rng)

        ends: list[End | None] = [None, None]
        split_length = 0.0
        if rng.random() < options.single_bounce_share:
            end = int(rng.integers(2))
            direct = (scene.rx_site - scene.tx_site)[:, 0]
            reach = _on_ellipse(path_length, direct * (1 - 2 * end), lobes[end])
            ends[end] = End(lobes[end], reach, velocities[end])
        else:
            distances = self._distances(path_length, rng)
            ends = [End(*end) for end in zip(lobes, distances, velocities, strict=True)]
            split_length = self._split_length if rank < SPLIT_CLUSTERS else 0.0

        first, last, scattering = place(
            self._config, scene, (ends[0], ends[1]), self._xpr_db, rng, bool(split_length)
        )
        return TwinCluster(
            id=ids.ENVIRONMENT + serial,
            born_at=birth.times[0],
            first_bounce=first.seen_from(birth.tx_site[:, 0]),
            last_bounce=last.seen_from(birth.rx_site[:, 0]),
            virtual_link=path_length - first.distance - last.distance,
            scattering=scattering,
            power=local.drop.powers[rank],
            nominal_excess=excess,
            # A steeper decay would act as a fade that is shorter than the guard's.
            decay_length=max(local.stretch * local.drop.decay_time, self._guard_length),
            guard_length=self._guard_length,
            split_length=split_length,
            drift_key=int(rng.integers(2**63)),
            obstruction=Obstruction.draw(self._config, "clusters", self._own(serial)),
            origin=_origin(local, rank, lobes, split_length),
        )

    def _distances(self, path_length: float, rng: np.random.Generator) -> Floats:
        """(2,) from tx to a twin cluster's first bounce, and from rx to its last."""
        scenario = self._config.scenario
        given = scenario.scattering.tx_distance, scenario.scattering.rx_distance
        if scenario.is_spatially_consistent:
            # Each end sees the cluster a path's length away, as it would a mirror image of the
            # other. So angles turn as in TR 38.901, clause 7.6.3.2, and stay useful over a long
            # life. The virtual link is then negative. No end should come close to a bounce.
            far = max(path_length, _NEAREST_IN_LIVES * scenario.cluster_lifetime)
            return np.array([given[0] or far, given[1] or far])
        drawn = self._typical_distance * rng.lognormal(0, _DISTANCE_SIGMA, 2)
        distances = np.array([given[0] or drawn[0], given[1] or drawn[1]])
        # The virtual link takes up the rest of the path.
        return distances * min(1, path_length / distances.sum())

    def _lobe(self, four_angles: Floats, four_spreads: Floats, end: int) -> Lobe:
        azimuth, elevation = four_angles[end::2]
        elevation = math.asin(math.sin(elevation))  # step 7 folds it back at the poles
        concentration = self._config.scenario.scattering.concentration
        if concentration is not None:
            return Lobe.concentrated(azimuth, elevation, concentration)
        return Lobe(azimuth, elevation, *four_spreads[end::2])

    def _velocities(self, rng: np.random.Generator) -> Floats:
        """(2, 3). Each end of a moving cluster has a uniform speed, azimuth and elevation, as in
        Bian et al."""
        evolution = self._config.scenario.evolution
        chance, speeds, azimuths, elevations = rng.random((4, 2))
        if not (evolution.max_speed and chance[0] < evolution.moving_share):
            return np.zeros((2, 3))
        headings = direction(2 * np.pi * azimuths, np.pi * (elevations - 0.5))
        return (evolution.max_speed * speeds * headings).T


def _origin(
    local: _LocalDrop, rank: int, lobes: Sequence[Lobe], split_length: float
) -> PlaceInDrop:
    drop = local.drop
    delay_width = rms_delay(drop.delays, drop.powers, drop.rice_factor)
    widths = np.array([delay_width, *np.sqrt(drop.angles**2 @ drop.powers)])
    # A drop of one cluster has no width.
    widths = np.maximum(widths, drop.scales / 100)
    tx, rx = lobes
    within = tx.azimuth_spread, rx.azimuth_spread, tx.elevation_spread, rx.elevation_spread
    return PlaceInDrop(
        shape=(np.array([drop.delays[rank], *drop.angles[:, rank]]) / widths)[local.rows],
        log_widths=np.log(widths / drop.scales * [SPEED_OF_LIGHT, 1, 1, 1, 1])[local.rows],
        scale_rows=local.rows,
        lags=np.array([split_length * _MEAN_RAY_DELAY, 0, 0, 0, 0]),
        variances=np.square([split_length * _RAY_DELAY_SPREAD, *within]),
        rank=rank,
    )


def _on_ellipse(path_length: float, to_other: Floats, lobe: Lobe) -> float:
    """How far along the lobe a single bounce must lie, to give a path of that length."""
    along = to_other @ direction(lobe.azimuth, lobe.elevation)
    return float((path_length**2 - to_other @ to_other) / (2 * (path_length - along)))
