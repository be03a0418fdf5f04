"""Clusters that come and go, and the power that each has meanwhile."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.common.cache import RecentResults
from gbsm.geometry.vectors import ramp
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic.birth_death import BirthDeathProcess, Life
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.cluster_set import PARTS
from gbsm.propagation.stochastic.living_clusters import LivingClusters, smooth_time
from gbsm.propagation.stochastic.power_tilt import PowerTilt

# A stream works ahead of a caller who asks for the paths now, and each direction has its own time.
_CACHED_SETS = 4
_CACHED_SCENES = 2

Member = tuple[Life, TwinCluster]


class ClusterGenerator(Protocol):
    """The maker of a population's clusters."""

    def initial(self, scene: Scene) -> list[TwinCluster]:
        """The first clusters, around the terminals of a one-instant scene."""

    def newborn(
        self, lives: Sequence[Life], births: Scene, movement: Movement
    ) -> list[TwinCluster | None]:
        """A cluster or none for each life. `births` has an instant for each."""

    def tilt(self, clusters: Sequence[TwinCluster]) -> PowerTilt | None:
        """What adjusts the powers of a mix of these clusters, if anything does."""


class Population(PathSource):
    """Clusters that are born and die as the link's ends move. Their powers sum to one.

    It starts with the clusters that are alive at `movement.since`. Each later one follows from its
    life and from where the ends were at its birth. Without `lives`, the first ones stay for ever.
    """

    def __init__(
        self,
        config: LinkConfig,
        movement: Movement,
        generator: ClusterGenerator,
        lives: BirthDeathProcess | None,
    ) -> None:
        self._config = config
        self._generator = generator
        self._lives = lives
        self._sets: RecentResults[LivingClusters] = RecentResults(_CACHED_SETS)
        clusters = generator.initial(movement.start)
        if lives:
            first_lives = lives.initial(len(clusters))
        else:
            first_lives = [Life(serial, -math.inf, math.inf) for serial in range(len(clusters))]
        self._cached_births = 64 + 4 * len(clusters)
        self._start(movement, 0.0, list(zip(first_lives, clusters, strict=True)))
        self.smooth_time = smooth_time(config, movement.cluster_speed)

    def bundles(self, scene: Scene) -> list[Bundle]:
        living = self._living(scene)
        return [living.bundle(scene)] if living else []

    def steered(self, movement: Movement) -> "Population":
        scene = self._movement.scene(np.array([movement.since]))
        steered = copy.copy(self)
        steered._start(movement, float(scene.odometer[0]), self.members(scene))
        return steered

    def clusters(self, scene: Scene) -> list[TwinCluster]:
        return [cluster for _, cluster in self.members(scene)]

    def preparation(self, scene: Scene) -> list[Callable[[], object]]:
        parts = [partial(self._prepare, scene, part) for part in range(PARTS)]
        return [partial(self.members, scene), partial(self._living, scene), *parts]

    def members(self, scene: Scene) -> list[Member]:
        """The clusters that are alive at any of the scene's instants, with their lives."""
        return self._scenes.get(scene, self._find_members, scene)

    def _start(self, movement: Movement, reading: float, members: list[Member]) -> None:
        self._movement = movement
        self._first_reading = reading
        self._first_members = members
        self._births: RecentResults[TwinCluster | None] = RecentResults(self._cached_births)
        self._scenes: RecentResults[list[Member]] = RecentResults(_CACHED_SCENES)

    def _find_members(self, scene: Scene) -> list[Member]:
        first, last = float(scene.odometer[0]), float(scene.odometer[-1])
        members = [member for member in self._first_members if member[0].death > first]
        if self._lives:
            lives = self._lives.born_between(self._first_reading, last, alive_at=first)
            born = zip(lives, self._births.get_all(lives, partial(self._draw, scene)), strict=True)
            members += [(life, cluster) for life, cluster in born if cluster]
        return members

    def _draw(self, scene: Scene, lives: Sequence[Life]) -> list[TwinCluster | None]:
        """The clusters of lives that begin before the end of a scene."""
        movement, readings = self._movement, np.array([life.birth for life in lives])
        after = np.where(readings >= scene.odometer[0], scene.times[0], movement.since)
        births = movement.scene_at_readings(readings, after, float(scene.times[-1]))
        return self._generator.newborn(lives, births, movement)

    def _prepare(self, scene: Scene, part: int) -> None:
        if living := self._living(scene):
            living.prepare(scene, part)

    def _living(self, scene: Scene) -> LivingClusters | None:
        members = self.members(scene)
        clusters = tuple(cluster for _, cluster in members)
        return self._sets.get(clusters, self._gather, members) if members else None

    def _gather(self, members: list[Member]) -> LivingClusters:
        clusters = [cluster for _, cluster in members]
        births, deaths = np.array([(life.birth, life.death) for life, _ in members]).T
        fades = partial(_fades, births, deaths, self._config.fade_length)
        tilt = self._generator.tilt(clusters) if self._lives else None
        return LivingClusters(self._config, clusters, fades, tilt)


def _fades(births: Floats, deaths: Floats, fade_length: float, scene: Scene) -> Floats:
    reading = scene.odometer[:, None]
    return ramp((reading - births) / fade_length) * ramp((deaths - reading) / fade_length)
