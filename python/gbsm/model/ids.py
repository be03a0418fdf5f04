"""Where each kind of path starts in the numbering of `Channel.paths().ids`."""

import numpy as np

from gbsm.arrays import Integers
from gbsm.model.birth_death import IDS_IN_A_CELL

NONE = -2
BYPASS = -1
DIRECT = 0
SCATTERERS = 1
ENVIRONMENT = IDS_IN_A_CELL
# These two sources number their clusters cell by cell, and never fill half of a cell.
GIVEN = ENVIRONMENT + IDS_IN_A_CELL // 2

# A jump or a new scenario starts a generation, whose numbers are this much higher.
GENERATION = 10**12


def first_of(generation: int) -> int:
    """Generations repeat in the end, so that an id stays exact as a number in JSON."""
    return generation % 9000 * GENERATION


def count_clusters(path_ids: Integers) -> Integers:
    """How many clusters some paths belong to, along the last axis."""
    return np.sum((path_ids >= 0) & (path_ids % GENERATION >= ENVIRONMENT), axis=-1)
