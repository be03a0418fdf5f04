"""The clusters of a spatially consistent world, as one link sees them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.common.bundle import Bundle
from gbsm.common.cache import RecentResults
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import RandomStream, Topic
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.cluster_set import PARTS
from gbsm.propagation.stochastic.drawn_clusters import DrawnClusters
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.propagation.stochastic.living_clusters import LivingClusters, smooth_time
from gbsm.propagation.stochastic.regions import (
    Regions,
    Sighting,
    clusters_in_a_slot,
    presence,
)
from gbsm.standards.environments import DS, EnvironmentTable
from gbsm.standards.lifetimes import usual_base_height

_CACHED_SETS = 4
_CACHED_SCENES = 2
_MOST_SLOTS_FOR_A_RANK = 4
_CACHED_IN_A_SLOT = 12  # clusters


class _Member(NamedTuple):
    """A cluster, with its slot and the bounds of its region."""

    cluster: TwinCluster
    slot: int
    bounds: Floats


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
        # Without birth and death, a link keeps the clusters of the place where it starts.
        evolution = scenario.evolution
        self._evolves = evolution.birth_death is not False and not evolution.frozen
        self._drawn: RecentResults[_Member | None] = RecentResults(_CACHED_IN_A_SLOT * self._slots)
        self._sets: RecentResults[LivingClusters] = RecentResults(_CACHED_SETS)
        self._scenes: RecentResults[list[_Member]] = RecentResults(_CACHED_SCENES)
        self.smooth_time = smooth_time(config, movement.cluster_speed)

    def bundles(self, scene: Scene) -> list[Bundle]:
        living = self._living(scene)
        return [living.bundle(scene)] if living else []

    def clusters(self, scene: Scene) -> list[TwinCluster]:
        return [member.cluster for member in self._members(scene)]

    def preparation(self, scene: Scene) -> list[Callable[[], object]]:
        parts = [partial(self._prepare, scene, part) for part in range(PARTS)]
        return [partial(self._members, scene), partial(self._living, scene), *parts]

    @cached_property
    def _regions(self) -> Regions:
        lifetime, fade_length = self._config.scenario.cluster_lifetime, self._config.fade_length
        stream, has_floors = self._stream.child(Topic.LIVES), self._table.is_outdoor_to_indoor
        return Regions(self._slots, lifetime, fade_length, self._cluster_speed, stream, has_floors)

    def _members(self, scene: Scene) -> list[_Member]:
        scene = scene if self._evolves else self._start
        return self._scenes.get(scene, self._find_members, scene) if self._slots else []

    def _find_members(self, scene: Scene) -> list[_Member]:
        sightings = self._regions.sightings(self._regions.coordinates(scene))
        return [member for member in self._drawn.get_all(sightings, self._draw) if member]

    def _draw(self, sightings: Sequence[Sighting]) -> list[_Member | None]:
        """Draw clusters, with None for any that is so weak that the standard removes it."""
        bounds, base, user, times = self._regions.extents(sightings, usual_base_height(self._table))
        middles = replace(self._start.with_sites(times, base, user), base_end="tx")
        numbers = [
            self._stream.number(slot, *base_box, *user_box, period, is_level, floor)
            for (slot, base_box, user_box, period, is_level, floor), _, _ in sightings
        ]
        ranks = [self._rank(each.region.slot) for each in sightings]
        clusters = self._generator.from_own_drops(numbers, ranks, middles, middles)
        return [
            self._member(cluster, sightings[row], numbers[row], bounds[row]) if cluster else None
            for row, cluster in enumerate(clusters)
        ]

    def _rank(self, slot: int) -> int | None:
        """The rank of a slot's clusters in their drops. With a birth rate it is left to chance."""
        has_rate = self._config.scenario.evolution.birth_rate is not None
        return None if has_rate else slot % self._table.clusters

    def _member(
        self, cluster: TwinCluster, sighting: Sighting, number: int, bounds: Floats
    ) -> _Member:
        slot, power = sighting.region.slot, cluster.power
        if (rank := self._rank(slot)) is not None:
            power /= len(range(rank, self._slots, self._table.clusters))  # the slots of that rank
        path_id = ids.of_region(number + sighting.is_second_way, slot)
        cluster = replace(cluster, id=path_id, power=power)
        return _Member(cluster if sighting.tx_is_base else cluster.reversed(), slot, bounds)

    def _prepare(self, scene: Scene, part: int) -> None:
        if living := self._living(scene):
            living.prepare(scene, part)

    def _living(self, scene: Scene) -> LivingClusters | None:
        members = self._members(scene)
        clusters = tuple(member.cluster for member in members)
        return self._sets.get(clusters, self._gather, members) if members else None

    def _gather(self, members: Sequence[_Member]) -> LivingClusters:
        clusters = [member.cluster for member in members]
        slots = np.array([member.slot for member in members])
        bounds = np.array([member.bounds for member in members]).swapaxes(0, 1)[..., None]
        held = None if self._evolves else self._start
        fades = partial(_fades, self._regions, slots, bounds, held)
        return LivingClusters(self._config, clusters, fades, self._generator.tilt(clusters))


def _slot_count(config: LinkConfig, table: EnvironmentTable) -> int:
    """The number of slots. With a birth rate, it is the one that gives that rate's mean count.

    Otherwise each rank of a drop has a slot. Some clusters drift out of use, so the strongest third
    share their power with a second slot. Where delays drift by several delay spreads in a life,
    every rank has that many slots.
    """
    scenario, lifetime = config.scenario, config.scenario.cluster_lifetime
    if scenario.evolution.birth_rate is not None:
        count = scenario.mean_cluster_count / clusters_in_a_slot(lifetime, config.fade_length)
        return math.ceil(count)
    delay_spread = scenario.environment.delay_spread or 10 ** table.means[DS]
    if (drift := lifetime / (SPEED_OF_LIGHT * delay_spread)) > 1:
        return min(math.ceil(drift), _MOST_SLOTS_FOR_A_RANK) * table.clusters
    return table.clusters + table.clusters // 3


def _fades(
    regions: Regions, slots: Integers, bounds: Floats, held: Scene | None, scene: Scene
) -> Floats:
    """The clusters' fades (T, P) at the scene's instants, or as they were in the scene `held`."""
    if held is None:
        return presence(regions.coordinates(scene), slots, bounds)
    return presence(regions.coordinates(held), slots, bounds).repeat(len(scene.times), axis=0)
