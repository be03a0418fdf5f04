"""The clusters of a spatially consistent world, as one link sees them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.common.bundle import Bundle
from gbsm.common.cache import RecentResults
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import RandomStream, Topic
from gbsm.geometry.vectors import length
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.cluster_set import PARTS
from gbsm.propagation.stochastic.drawn_clusters import DrawnClusters
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.propagation.stochastic.living_clusters import LivingClusters, smooth_time
from gbsm.propagation.stochastic.regions import (
    Extent,
    Regions,
    Sighting,
    clusters_in_a_slot,
    presence,
)
from gbsm.standards.environments import DS, EnvironmentTable
from gbsm.standards.lifetimes import FLOOR_HEIGHT, USER_HEIGHT, usual_base_height

_CACHED_SETS = 4
_CACHED_SCENES = 2
_CACHED_IN_A_SLOT = 12  # clusters

Member = tuple[Extent, TwinCluster]


class SharedClusters(PathSource):
    """The clusters whose visibility regions hold a link's two ends. Their powers sum to one.

    Each is drawn from `stream` for the middle of its region, so every link that has it finds it the
    same. Nothing here depends on how the nodes came to their places.
    """

    def __init__(
        self, config: LinkConfig, movement: Movement, large_scale: LargeScale, stream: RandomStream
    ) -> None:
        scenario = config.scenario
        self._config = config
        self._stream = stream
        self._start = movement.start
        self._cluster_speed = movement.cluster_speed
        self._generator = DrawnClusters(config, large_scale, stream)
        self._table = table = large_scale.table
        self._slots = _slot_count(config, table)
        # The standard has no correlation between the floors of a building.
        self._floor = 0
        if table.is_outdoor_to_indoor:
            self._floor = round((float(self._start.heights[1][0]) - USER_HEIGHT) / FLOOR_HEIGHT)
        self._heights = usual_base_height(table), USER_HEIGHT + FLOOR_HEIGHT * self._floor
        # Without birth and death, a link keeps the clusters of the place where it starts.
        evolution = scenario.evolution
        self._evolves = evolution.birth_death is not False and not evolution.frozen
        self._drawn: RecentResults[Member | None] = RecentResults(_CACHED_IN_A_SLOT * self._slots)
        self._sets: RecentResults[LivingClusters] = RecentResults(_CACHED_SETS)
        self._scenes: RecentResults[list[Sighting]] = RecentResults(_CACHED_SCENES)
        self.smooth_time = smooth_time(config, movement.cluster_speed)

    def bundles(self, scene: Scene) -> list[Bundle]:
        living = self._living(scene)
        return [living.bundle(scene)] if living else []

    def clusters(self, scene: Scene) -> list[TwinCluster]:
        return [cluster for _, cluster in self._members(scene)]

    def preparation(self, scene: Scene) -> list[Callable[[], object]]:
        due = [each for each in self._sightings(scene) if each not in self._drawn]
        births = [partial(self._member, each) for each in due]
        return [*births, *(partial(self._prepare, scene, part) for part in range(PARTS))]

    @cached_property
    def _regions(self) -> Regions:
        lifetime, fade_length = self._config.scenario.cluster_lifetime, self._config.fade_length
        stream = self._stream.child(Topic.LIVES, abs(self._floor))
        return Regions(self._slots, lifetime, fade_length, self._cluster_speed, stream)

    def _sightings(self, scene: Scene) -> list[Sighting]:
        scene = scene if self._evolves else self._start
        return self._scenes.get(scene, self._find, scene) if self._slots else []

    def _find(self, scene: Scene) -> list[Sighting]:
        return self._regions.sightings(self._regions.coordinates(scene))

    def _members(self, scene: Scene) -> list[Member]:
        return [member for each in self._sightings(scene) if (member := self._member(each))]

    def _member(self, sighting: Sighting) -> Member | None:
        return self._drawn.get(sighting, self._draw, sighting)

    def _draw(self, sighting: Sighting) -> Member | None:
        """None if the slot gets a cluster so weak that the standard removes it."""
        extent = self._regions.extent(sighting, self._heights)
        base, user = extent.base_site[:, None], extent.user_site[:, None]
        middle = replace(
            self._start,
            times=np.array([extent.middle_time]),
            tx_site=base,
            rx_site=user,
            distance=length(user - base),
            base_end="tx",
        )
        slot, base_box, user_box, period, is_level = sighting.region
        number = self._stream.number(slot, *base_box, *user_box, period, is_level, self._floor)
        has_rank = self._config.scenario.evolution.birth_rate is None
        rank = slot % self._table.clusters if has_rank else None
        cluster = self._generator.of_region(number, rank, middle)
        if cluster is None:
            return None
        sharing = 1 if rank is None else len(range(rank, self._slots, self._table.clusters))
        path_id = ids.of_region(number + sighting.is_second_way, slot)
        cluster = replace(cluster, id=path_id, power=cluster.power / sharing)
        return extent, cluster if sighting.tx_is_base else cluster.reversed()

    def _prepare(self, scene: Scene, part: int) -> None:
        if living := self._living(scene):
            living.prepare(scene, part)

    def _living(self, scene: Scene) -> LivingClusters | None:
        members = self._members(scene)
        clusters = tuple(cluster for _, cluster in members)
        return self._sets.get(clusters, self._gather, members) if members else None

    def _gather(self, members: Sequence[Member]) -> LivingClusters:
        clusters = [cluster for _, cluster in members]
        slots = np.array([extent.slot for extent, _ in members])
        bounds = np.stack([extent.bounds for extent, _ in members], axis=1)[..., None]
        held = None if self._evolves else self._start
        fades = partial(_fades, self._regions, slots, bounds, held)
        return LivingClusters(self._config, clusters, fades, self._generator.tilt(clusters))


def _slot_count(config: LinkConfig, table: EnvironmentTable) -> int:
    """The number of slots. With a birth rate, it is the one that gives that rate's mean count.

    Otherwise each rank of a drop has a slot. Some clusters drift out of use, so the strongest third
    share their power with a second slot. Where delays drift by more than the delay spread, all do.
    """
    scenario, lifetime = config.scenario, config.scenario.cluster_lifetime
    if scenario.evolution.birth_rate is not None:
        count = scenario.mean_cluster_count / clusters_in_a_slot(lifetime, config.fade_length)
        return math.ceil(count)
    delay_spread = scenario.environment.delay_spread or 10 ** table.means[DS]
    if lifetime > SPEED_OF_LIGHT * delay_spread:
        return 2 * table.clusters
    return table.clusters + table.clusters // 3


def _fades(
    regions: Regions, slots: Integers, bounds: Floats, held: Scene | None, scene: Scene
) -> Floats:
    """(T, P) at the scene's instants, or else as they were in the scene `held`."""
    if held is None:
        return presence(regions.coordinates(scene), slots, bounds)
    return presence(regions.coordinates(held), slots, bounds).repeat(len(scene.times), axis=0)
