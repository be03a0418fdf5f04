"""Several sources of paths as one, with path loss and the share of the power that each gets."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.propagation.mean_gain import MeanGain
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic import obstruction
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.large_scale import LargeScale, direct_share
from gbsm.standards.environments import SF, K


@dataclass(frozen=True)
class Part:
    """A source whose paths have a total power of one, and the power that it is given."""

    source: PathSource
    role: str  # direct, clusters or scatterers
    # Relative to the environment's total. None is this role's share by the Rice factor.
    power: float | None


class Mixture(PathSource):
    """The sum of some parts, such as a direct path and clusters, under the scenario's path loss."""

    def __init__(
        self, config: LinkConfig, parts: Sequence[Part], large_scale: LargeScale | None
    ) -> None:
        scenario = config.scenario
        self.parts = parts
        self.large_scale = large_scale
        self.path_loss = MeanGain(scenario, SPEED_OF_LIGHT / config.wavelength)
        self.smooth_time = min([self.smooth_time, *(part.source.smooth_time for part in parts)])
        self._is_normalized = scenario.gain == "normalized"
        self._obstructed = {
            role: obstruction.mean_power(scenario, role) for role in ("direct", "clusters")
        }

    def bundles(self, scene: Scene) -> list[Bundle]:
        return [
            replace(bundle, amplitudes=bundle.amplitudes * np.sqrt(power)[:, None])
            for part, power in zip(self.parts, self._powers(scene), strict=True)
            for bundle in part.source.bundles(scene)
        ]

    def mean_gain(self, scene: Scene, with_shadowing: bool) -> Floats:
        return self._environment_gain(scene)[0] if with_shadowing else self.path_loss.at(scene)

    def steered(self, movement: Movement) -> "Mixture":
        steered = copy.copy(self)
        steered.parts = [replace(part, source=part.source.steered(movement)) for part in self.parts]
        return steered

    def clusters(self, scene: Scene) -> list[TwinCluster]:
        return [cluster for part in self.parts for cluster in part.source.clusters(scene)]

    def preparation(self, scene: Scene) -> list[Callable[[], object]]:
        return [call for part in self.parts for call in part.source.preparation(scene)]

    def _environment_gain(self, scene: Scene) -> tuple[Floats, Floats]:
        """The environment's total power (T,), and the direct path's share by the Rice factor."""
        direct: Floats = np.zeros(len(scene.times))
        shadowing_db = direct
        if self.large_scale and (self.large_scale.table.line_of_sight or not self._is_normalized):
            parameters = self.large_scale.at(scene.tx_site, scene.rx_site)
            shadowing_db = parameters[SF]
            direct = direct_share(parameters[K]) if len(parameters) > K else direct
        return self.path_loss.at(scene, shadowing_db), direct

    def _powers(self, scene: Scene) -> list[Floats]:
        """(T,) for each part."""
        gain, direct = self._environment_gain(scene)
        shares = {"direct": direct, "clusters": 1 - direct}
        powers = [shares[part.role] if part.power is None else part.power for part in self.parts]
        if self._is_normalized and self.parts:
            pairs = zip(self.parts, powers, strict=True)
            gain = gain / sum(power * self._obstructed.get(part.role, 1) for part, power in pairs)
        return [gain * power for power in powers]
