"""Clusters that never come, go or change in power."""

from collections.abc import Sequence

import numpy as np

from gbsm.arrays import Floats
from gbsm.model.cluster import Cluster
from gbsm.model.cluster_set import ClusterSet
from gbsm.model.scene import Scene, Setup
from gbsm.scenario.propagation import Wavefront
from gbsm.snapshot import Bundle


class FixedClusters:
    def __init__(
        self, setup: Setup, clusters: Sequence[Cluster], wavefront: Wavefront, stationary: bool
    ) -> None:
        self.clusters = clusters
        self._set = ClusterSet(setup, clusters, wavefront, stationary)
        powers = np.array([cluster.power for cluster in clusters])
        self._amplitudes = np.sqrt(powers / powers.sum())

    def bundle(self, scene: Scene) -> Bundle:
        return self._set.bundle(scene, self._power_law)

    def _power_law(self, scene: Scene, excess: Floats, _legs: object) -> tuple[Floats, Floats]:
        return excess, np.tile(self._amplitudes, (len(scene.times), 1))
