"""The split of a drop's two strongest clusters into three paths each.

This is step 11 of TR 38.901, clause 7.5. The paths, called sub-clusters, share out the cluster's
rays and lie a few nanoseconds apart.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.propagation import ids
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.rays import SUB_CLUSTER_RAYS
from gbsm.standards.environments import SUB_CLUSTER_DELAYS


def path_ids(cluster: TwinCluster) -> range:
    count = len(SUB_CLUSTER_DELAYS) if cluster.split_length else 1
    return range(cluster.id, cluster.id + count * ids.SUB_CLUSTER, ids.SUB_CLUSTER)


def ray_shares(cluster: TwinCluster, path_id: int) -> Floats:
    """The share of a cluster's power that each of its rays gives to one of its paths."""
    shares = np.abs(cluster.scattering[0, 0]) ** 2
    if cluster.split_length:
        shares *= SUB_CLUSTER_RAYS[path_ids(cluster).index(path_id)]
    return shares


class ClusterPaths:
    """The paths of some clusters, each of which has room for that many rays."""

    def __init__(self, clusters: Sequence[TwinCluster], rays: int) -> None:
        self.cluster_ids = np.array([cluster.id for cluster in clusters])
        paths = [
            (path, row, part)
            for row, cluster in enumerate(clusters)
            for part, path in enumerate(path_ids(cluster))
        ]
        self._is_split = len(paths) > len(clusters)
        if self._is_split:
            self._ids, self._rows, parts = np.array(paths).T.copy()
            lengths = np.array([cluster.split_length for cluster in clusters])[self._rows]
            self._delays = lengths / SPEED_OF_LIGHT * SUB_CLUSTER_DELAYS[parts]
            self._own_rays = np.ones((len(paths), rays), dtype=np.float32)
            self._own_rays[lengths > 0] = SUB_CLUSTER_RAYS[parts[lengths > 0]]

    def split(self, whole: Bundle) -> Bundle:
        """Turn a bundle with one path for each cluster into one with its sub-clusters."""
        if not self._is_split:
            return whole

        def rows(values: Any, axis: int) -> Any:
            return values.take(self._rows, axis)

        tx = rows(whole.tx, 2)
        # A polarised link has each ray twice, one set after the other.
        by_polarization = tx.reshape(*tx.shape[:3], -1, self._own_rays.shape[1])
        by_polarization *= self._own_rays[:, None]
        return replace(
            whole,
            ids=self._ids,
            delays=rows(whole.delays, 1) + self._delays,
            amplitudes=rows(whole.amplitudes, 1),
            cycles=rows(whole.cycles, 1),
            tx=tx,
            rx=rows(whole.rx, 2),
            departures=rows(whole.departures, 2),
            arrivals=rows(whole.arrivals, 2),
        )
