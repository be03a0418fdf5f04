"""Where each kind of path starts in the numbering of `Channel.paths().ids`."""

import numpy as np
from numpy.typing import NDArray

from gbsm.common.arrays import Integers
from gbsm.propagation.stochastic.birth_death import IDS_IN_A_CELL

NONE = -2
BYPASS = -1
DIRECT = 0
SCATTERERS = 1
ENVIRONMENT = IDS_IN_A_CELL
# These two sources number their clusters cell by cell, and never fill half of a cell.
GIVEN = ENVIRONMENT + IDS_IN_A_CELL // 2
# A split cluster is three paths. The earliest has its id, and each next one this much more.
SUB_CLUSTER = 1000

# A jump or a new scenario starts a generation, whose numbers are this much higher.
GENERATION = 10**12
# Where the place decides between LOS and NLOS, the clusters of LOS are this much higher.
LOS_STATE = GENERATION // 2


def first_of(generation: int) -> int:
    """Generations repeat in the end, so that an id stays exact as a number in JSON."""
    return generation % 9000 * GENERATION


def of_region(number: int, slot: int) -> int:
    """The id of a shared cluster, from the random number of its visibility region."""
    cells = (LOS_STATE - ENVIRONMENT) // IDS_IN_A_CELL
    return ENVIRONMENT + number % cells * IDS_IN_A_CELL + slot


def of_recorded(numbers: Integers) -> Integers:
    """The ids of a site's paths, which leave out those of sub-clusters and of given clusters."""
    return ENVIRONMENT + numbers // SUB_CLUSTER * IDS_IN_A_CELL + numbers % SUB_CLUSTER


def cluster_of(path_ids: Integers) -> Integers:
    """The id of each path's cluster. Only a later sub-cluster's differs from the path's own."""
    sub_cluster = path_ids % (GIVEN - ENVIRONMENT) // SUB_CLUSTER
    return np.where(_is_clustered(path_ids), path_ids - sub_cluster * SUB_CLUSTER, path_ids)


def count_clusters(path_ids: Integers) -> Integers:
    """How many clusters some paths belong to, along the last axis."""
    return np.sum(_is_clustered(path_ids) & (cluster_of(path_ids) == path_ids), axis=-1)


def _is_clustered(path_ids: Integers) -> NDArray[np.bool_]:
    return (path_ids >= 0) & (path_ids % GENERATION >= ENVIRONMENT)
