"""Several sources of paths as one, with path loss and the share of the power that each gets."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic import obstruction
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.large_scale import LargeScale, direct_share
from gbsm.propagation.surroundings import Surroundings
from gbsm.standards.environments import SF, K
from gbsm.standards.oxygen import length_through_air, oxygen_loss


@dataclass(frozen=True)
class Part:
    """A source whose paths have a total power of one, and the power that it is given."""

    source: PathSource
    role: str  # direct, clusters, scatterers or recorded
    # Relative to the total of its state, or of the environment. None follows the K-factor.
    power: float | None
    state: int | None = None  # the index of the only state that has it, if not all do
    id_offset: int = 0  # added to the ids of its paths


class Loss(Protocol):
    """The protocol of a path loss: a standard's law, or what a site's paths add up to."""

    def loss_db(self, scene: Scene, shadowing_db: Floats | float = 0.0) -> Floats:
        """The path loss (T,) in dB. Positive shadowing is more power."""


@dataclass(frozen=True)
class State:
    """One propagation state, such as LOS or NLOS: its path loss and large-scale parameters."""

    path_loss: Loss
    large_scale: LargeScale | None
    # Its shadow fading in dB (T,), if it has some without large-scale parameters.
    shadowing_db: Callable[[Scene], Floats] | None = None


class Mixture(PathSource):
    """The sum of some parts, such as a direct path and clusters, under the scenario's path loss.

    It has one state, or the two states LOS and NLOS, of which the place picks one. On the way from
    one to the other, their paths share the power, and the total goes evenly in dB.
    """

    def __init__(
        self,
        config: LinkConfig,
        parts: Sequence[Part],
        states: Sequence[State],
        surroundings: Surroundings,
    ) -> None:
        scenario = config.scenario
        self.parts = parts
        self.states = states
        self.smooth_time = min([self.smooth_time, *(part.source.smooth_time for part in parts)])
        self.surroundings = surroundings
        self._is_normalized = scenario.gain == "normalized"
        self._oxygen_loss = 0.0  # dB/m
        if not self._is_normalized and not scenario.environment.file:  # a file has its own losses
            self._oxygen_loss = oxygen_loss(SPEED_OF_LIGHT / config.wavelength)
        self._obstructed = {
            role: obstruction.mean_power(scenario, role) for role in ("direct", "clusters")
        }

    @property
    def large_scale(self) -> LargeScale | None:
        """The large-scale parameters of its only state, or of NLOS if it has two."""
        return self.states[-1].large_scale

    def bundles(self, scene: Scene) -> list[Bundle]:
        return [
            self._scaled(bundle, part, power)
            for part, power in self._powers(scene)
            for bundle in part.source.bundles(scene)
        ]

    def mean_gain(self, scene: Scene, with_shadowing: bool) -> Floats:
        if self._is_normalized:
            return np.ones(len(scene.times))
        shares = self._state_shares(scene)
        shadowing_db = None
        if with_shadowing:
            shadowing_db = {state: self._fading(state, scene)[0] for state in shares}
        return self._gain(scene, shares, shadowing_db)

    def los_share(self, scene: Scene) -> Floats | None:
        step = self.surroundings.los_share(scene)
        # The states' amplitudes are then a sine and a cosine, which have no corner at either end.
        return None if step is None else np.sin(np.pi / 2 * step) ** 2

    def steered(self, movement: Movement) -> "Mixture":
        steered = copy.copy(self)
        steered.parts = [replace(part, source=part.source.steered(movement)) for part in self.parts]
        return steered

    def clusters(self, scene: Scene) -> list[TwinCluster]:
        return [
            replace(cluster, id=cluster.id + part.id_offset) if part.id_offset else cluster
            for part in self._parts_in(self._state_shares(scene))
            for cluster in part.source.clusters(scene)
        ]

    def bounces(self, scene: Scene) -> dict[int, Floats]:
        return {path: at for part in self.parts for path, at in part.source.bounces(scene).items()}

    def warn_if_unreliable(self, movement: Movement, times: Floats) -> None:
        for part in self.parts:
            part.source.warn_if_unreliable(movement, times)

    def corners(self, scene: Scene) -> Floats:
        return np.concatenate([[], *(part.source.corners(scene) for part in self.parts)])

    def preparation(self, scene: Scene) -> list[Callable[[], object]]:
        parts = self._parts_in(self._state_shares(scene))
        return [call for part in parts for call in part.source.preparation(scene)]

    def _state_shares(self, scene: Scene) -> dict[int, Floats | float]:
        """Each state's share of the power (T,), by its index. Those with none are left out."""
        los = self.los_share(scene) if len(self.states) > 1 else None
        if los is None:
            return {0: 1.0}
        return {state: share for state, share in enumerate((los, 1 - los)) if share.any()}

    def _parts_in(self, shares: dict[int, Floats | float]) -> list[Part]:
        return [part for part in self.parts if part.state is None or part.state in shares]

    def _fading(self, state: int, scene: Scene) -> tuple[Floats | float, Floats | float]:
        """A state's shadow fading in dB (T,), and the direct path's share by the K-factor."""
        large_scale, shadowing_db = self.states[state].large_scale, self.states[state].shadowing_db
        if shadowing_db and not self._is_normalized:
            return shadowing_db(scene), 0.0
        if large_scale is None or (self._is_normalized and not large_scale.table.line_of_sight):
            return 0.0, 0.0
        parameters = large_scale.at(scene.tx_site, scene.rx_site)
        return parameters[SF], direct_share(parameters[K]) if len(parameters) > K else 0.0

    def _gain(
        self,
        scene: Scene,
        shares: dict[int, Floats | float],
        shadowing_db: dict[int, Floats | float] | None,
    ) -> Floats:
        """The environment's total power (T,), with oxygen's loss over the direct distance."""
        if self._is_normalized:
            return np.ones(len(scene.times))
        loss_db = self._oxygen_loss * (_air(scene) if self._oxygen_loss else scene.distance)
        loss_db += self.surroundings.penetration_loss_db(scene, shadowing_db is not None)
        for state, share in shares.items():
            own_db = shadowing_db[state] if shadowing_db else 0.0
            loss_db += share * self.states[state].path_loss.loss_db(scene, own_db)
        return 10.0 ** (-loss_db / 10)

    def _powers(self, scene: Scene) -> list[tuple[Part, Floats]]:
        """The parts that have any power, each with that power (T,)."""
        shares = self._state_shares(scene)
        fading = {state: self._fading(state, scene) for state in shares}
        gain = self._gain(scene, shares, {state: own[0] for state, own in fading.items()})

        def relative_power(part: Part) -> Floats | float:
            if part.power is not None:
                return part.power if part.state is None else part.power * shares[part.state]
            direct = fading[part.state or 0][1]
            return shares[part.state or 0] * (direct if part.role == "direct" else 1 - direct)

        powers = [(part, relative_power(part)) for part in self._parts_in(shares)]
        if self._is_normalized and powers:
            gain = gain / sum(power * self._obstructed.get(part.role, 1) for part, power in powers)
        return [(part, gain * power) for part, power in powers]

    def _scaled(self, bundle: Bundle, part: Part, power: Floats) -> Bundle:
        amplitudes = bundle.amplitudes * np.sqrt(power)[:, None]
        if self._oxygen_loss:  # over the length by which each path exceeds the direct one
            amplitudes *= 10 ** (-self._oxygen_loss * SPEED_OF_LIGHT * bundle.delays / 20)
        return replace(bundle, ids=bundle.ids + part.id_offset, amplitudes=amplitudes)


def _air(scene: Scene) -> Floats:
    """(T,) The metres of the direct path that oxygen absorbs in. Above the atmosphere are none."""
    if scene.tx.earth and scene.rx.earth:
        return np.zeros(len(scene.times))
    return length_through_air(scene.base_elevation) if scene.has_satellite else scene.distance
