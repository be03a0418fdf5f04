"""Clusters that come and go, and the power that each has meanwhile."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from gbsm.arrays import Floats
from gbsm.model.birth_death import Life, Lives
from gbsm.model.cluster import Cluster
from gbsm.model.cluster_set import ClusterSet
from gbsm.model.geometry import ramp
from gbsm.model.link_drift import drift
from gbsm.model.power_tilt import PowerTilt
from gbsm.model.scene import Movement, Scene, Setup
from gbsm.model.steps import Steps, finish
from gbsm.snapshot import Bundle


class Nursery(Protocol):
    """Makes clusters around the terminals of a one-instant scene."""

    def initial(self, scene: Scene) -> list[Cluster]: ...

    def newborn(self, life: Life, scene: Scene) -> Steps[Cluster | None]: ...

    def tilt(self, clusters: Sequence[Cluster]) -> PowerTilt | None:
        """What adjusts the powers of a mix of these clusters, if anything does."""


class Population:
    """Without `lives`, the first clusters stay for ever."""

    def __init__(
        self, setup: Setup, movement: Movement, nursery: Nursery, lives: Lives | None
    ) -> None:
        self._setup = setup
        self._movement = movement
        self._nursery = nursery
        self._lives = lives
        clusters = nursery.initial(movement.start)
        for_ever = [Life(serial, -math.inf, math.inf) for serial in range(len(clusters))]
        self.members = list(
            zip(lives.initial(len(clusters)) if lives else for_ever, clusters, strict=True)
        )
        # Births are known up to this time and reading, and nothing before `_past` is wanted.
        self._known_time = float(movement.start.times[0])
        self._known_reading = self._past = 0.0
        self._early: dict[Life, Cluster | None] = {}
        # The stream works up to two spans ahead of a caller who asks for the paths now.
        self._recent: deque[_Generation] = deque(maxlen=3)

    @property
    def clusters(self) -> list[Cluster]:
        return [cluster for _, cluster in self.members]

    def forget(self, odometer: float) -> None:
        self._past = odometer
        self.members = [member for member in self.members if member[0].death > odometer]

    def bundle(self, scene: Scene) -> Bundle | None:
        generation = self._generation(scene)
        return generation.bundle(scene) if generation else None

    def prepare(self, scene: Scene) -> Steps[None]:
        """Do ahead of time most of the work of a `bundle` of the same scene."""
        after, until = self._known_time, float(scene.times[-1])
        for life in self._due(scene):
            yield
            self._early[life] = yield from self._bear(life, after, until)
        yield
        if generation := self._generation(scene):
            yield from generation.prepare(scene)

    def rewind(self, scene: Scene) -> None:
        """Undo the births after a one-instant scene, since the terminals will move otherwise."""
        self._early = {}
        if scene.times[0] < self._known_time:
            self._known_time, self._known_reading = float(scene.times[0]), float(scene.odometer[0])
            self.members = [each for each in self.members if each[0].birth < self._known_reading]

    def catch_up(self, scene: Scene) -> None:
        """Bear the clusters that are due by the end of the scene, each where it was born."""
        after, until = self._known_time, float(scene.times[-1])
        if until <= after:
            return
        born = [
            (
                life,
                self._early[life]
                if life in self._early
                else finish(self._bear(life, after, until)),
            )
            for life in self._due(scene)
        ]
        self.members += [(life, cluster) for life, cluster in born if cluster]
        self._known_time = until
        self._known_reading = max(float(scene.odometer[-1]), self._known_reading)
        self._early = {}

    def _generation(self, scene: Scene) -> "_Generation | None":
        self.catch_up(scene)
        first, last = float(scene.odometer[0]), float(scene.odometer[-1])
        alive = [
            member for member in self.members if member[0].birth < last and member[0].death > first
        ]
        if not alive:
            return None
        generation = next((each for each in self._recent if each.members == alive), None)
        if generation is None:
            clusters = [cluster for _, cluster in alive]
            tilt = self._nursery.tilt(clusters) if self._lives else None
            self._recent.appendleft(generation := _Generation(self._setup, alive, tilt))
        return generation

    def _due(self, scene: Scene) -> list[Life]:
        if self._lives is None:
            return []
        return self._lives.born_between(self._known_reading, float(scene.odometer[-1]), self._past)

    def _bear(self, life: Life, after: float, until: float) -> Steps[Cluster | None]:
        birthplace = self._movement.scene_at_reading(life.birth, after, until)
        return self._nursery.newborn(life, birthplace)


class _Generation:
    """The clusters that are alive together."""

    def __init__(
        self, setup: Setup, members: Sequence[tuple[Life, Cluster]], tilt: PowerTilt | None
    ) -> None:
        self.members = members
        self._tilt = tilt
        scenario = setup.scenario
        clusters = [cluster for _, cluster in members]
        self._set = ClusterSet(setup, clusters, scenario.wavefront, scenario.evolution.frozen)
        self._fade_length = setup.fade_length
        self._drift_time = scenario.evolution.link_drift
        self._drift_keys = np.array([cluster.drift_key for cluster in clusters])
        self._births, self._deaths = np.array([(life.birth, life.death) for life, _ in members]).T
        self._decay_lengths = np.array([cluster.decay_length for cluster in clusters])
        self._guard_length = clusters[0].guard_length
        powers = np.array([cluster.power for cluster in clusters])
        self._nominal_excess = np.array([cluster.nominal_excess for cluster in clusters])
        self._log_powers = np.log(powers) + self._nominal_excess / self._decay_lengths

    def prepare(self, scene: Scene) -> Steps[None]:
        return self._set.prepare(scene, self._power_law)

    def bundle(self, scene: Scene) -> Bundle:
        return self._set.bundle(scene, self._power_law)

    def _power_law(
        self, scene: Scene, excess: Floats, legs: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        if self._drift_time:
            age = (scene.times[:, None] - self._set.born_at) / self._drift_time
            excess = excess + self._nominal_excess * drift(self._drift_keys, age)

        reading = scene.odometer[:, None]
        fade = ramp((reading - self._births) / self._fade_length)
        fade *= ramp((self._deaths - reading) / self._fade_length)
        of_life = fade**2
        if self._guard_length:
            fade *= ramp(excess / self._guard_length)

        # Power falls exponentially with delay (IMT-Advanced), and the clusters share a total of
        # one. Each enters that total through its fade, so that nothing jumps.
        exponents = np.where(fade > 0, self._log_powers - excess / self._decay_lengths, -1e300)
        presence = fade**2
        powers = presence * np.exp(exponents - exponents.max(axis=1, keepdims=True))
        if self._tilt:
            powers = self._tilt.apply(scene, excess, legs, of_life, powers)
        # The total fades with the last cluster, if the set ever empties.
        total = ramp(2 * presence.sum(axis=1, keepdims=True))
        return excess, np.sqrt(powers * (total / (powers.sum(axis=1, keepdims=True) + 1e-300)))
