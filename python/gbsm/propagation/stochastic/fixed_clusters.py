"""Clusters that never come, go or change in power."""

from collections.abc import Sequence

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.propagation.scene import LinkConfig, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.cluster_set import ClusterSet
from gbsm.scenario.propagation import Wavefront


class FixedClusters(PathSource):
    """A fixed set of clusters. With `stationary`, their delays and angles are fixed too."""

    def __init__(
        self,
        config: LinkConfig,
        clusters: Sequence[TwinCluster],
        wavefront: Wavefront,
        stationary: bool,
    ) -> None:
        self._set = ClusterSet(config, clusters, wavefront, stationary)
        powers = np.array([cluster.power for cluster in clusters])
        self._amplitudes = np.sqrt(powers / powers.sum())

    def bundles(self, scene: Scene) -> list[Bundle]:
        return [self._set.bundle(scene, self._power_law)]

    def clusters(self, scene: Scene) -> Sequence[TwinCluster]:
        return self._set.clusters

    def _power_law(self, scene: Scene, excess: Floats, _legs: object) -> tuple[Floats, Floats]:
        return excess, np.tile(self._amplitudes, (len(scene.times), 1))
