"""Points that lie along endless lines as Poisson processes, and that can be found at any place.

They are the walls between visibility regions. A line is cut into blocks, and a block's walls follow
from a hash of its number. So finding them costs the same however far a node has gone.
"""

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.common.cache import RecentResults
from gbsm.common.randomness import hashed_uniform

# A block has one wall at its start and the others at uniform places. With this many, the chance of
# no wall within any distance differs from a Poisson process's by less than 0.005.
_IN_A_BLOCK = 64
_CACHED_TABLES = 4


class Walls:
    """The walls along some lines, which are a mean of one apart.

    Interval n of a line lies between its walls n and n + 1.
    """

    def __init__(self, lines: int, rng: np.random.Generator) -> None:
        self._keys = rng.integers(2**63, size=lines)
        self._shifts = _IN_A_BLOCK * rng.random(lines)
        self._tables: RecentResults[Floats] = RecentResults(_CACHED_TABLES)

    def intervals(self, places: Floats) -> Integers:
        """The intervals in which some places lie. Both are (lines, K)."""
        shifted = places + self._shifts[:, None]
        first = (shifted.min(axis=1, keepdims=True) // _IN_A_BLOCK).astype(np.int64)
        within = shifted - _IN_A_BLOCK * first
        blocks = int(within.max() // _IN_A_BLOCK) + 1
        table = self._tables.get((first.tobytes(), blocks), self._table, first, blocks)
        # The lines are laid end to end, so that one search serves them all.
        starts = blocks * _IN_A_BLOCK * np.arange(len(places))[:, None]
        found = table.searchsorted(within + starts, side="right") - 1
        return found - starts + _IN_A_BLOCK * first

    def places(self, lines: Integers, walls: Integers) -> Floats:
        """Where some walls lie, given by their lines and their numbers."""
        blocks, numbers = np.divmod(walls, _IN_A_BLOCK)
        within = np.take_along_axis(self._in_blocks(lines, blocks), numbers[..., None], axis=-1)
        return _IN_A_BLOCK * blocks + within[..., 0] - self._shifts[lines]

    def _table(self, first: Integers, count: int) -> Floats:
        """The walls of `count` blocks of each line, with the blocks laid end to end."""
        within = self._in_blocks(np.arange(len(first))[:, None], first + np.arange(count))
        within = within.reshape(-1, _IN_A_BLOCK)
        return (within + _IN_A_BLOCK * np.arange(len(within))[:, None]).ravel()

    def _in_blocks(self, lines: Integers, blocks: Integers) -> Floats:
        """(..., _IN_A_BLOCK) the walls' rising distances from the start of their block."""
        counters = _IN_A_BLOCK * blocks[..., None] + np.arange(_IN_A_BLOCK)
        within = _IN_A_BLOCK * hashed_uniform(self._keys[lines][..., None], counters)
        within[..., 0] = 0
        return np.sort(within, axis=-1)
