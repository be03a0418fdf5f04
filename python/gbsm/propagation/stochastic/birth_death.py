"""When clusters are born and die, as readings of the odometer.

The odometer is the distance that a link's two ends and its clusters have moved, in metres.
`BirthDeathProcess` is the Markov process of the papers, and `Slots` is the variant of it that keeps
a table's number of clusters. Both are drawn ahead, instead of by a trial at every snapshot.
"""

import math
from typing import NamedTuple

import numpy as np

from gbsm.common.arrays import listed
from gbsm.common.cache import RecentResults
from gbsm.common.randomness import RandomStream, Topic
from gbsm.scenario import Scenario

# The odometer is cut into cells of one mean lifetime, each with its own random numbers. No
# cluster outlives this many, so skipping any time costs the same.
_LONGEST_LIFE = 25
_CACHED_CELLS = 4 * _LONGEST_LIFE
IDS_IN_A_CELL = 10_000


class Life(NamedTuple):
    """One cluster's number, and the readings of the odometer at which it is born and dies."""

    serial: int
    birth: float
    death: float
    slot: int | None = None


class BirthDeathProcess:
    """Births that are a Poisson process, with exponential lifetimes.

    A cluster survives a movement d with probability exp(-d / lifetime), and the count is Poisson
    with a mean of the birth rate times the lifetime.
    """

    def __init__(self, mean_count: float, lifetime: float, stream: RandomStream) -> None:
        self._mean_count = mean_count
        self._lifetime = lifetime
        self._stream = stream.child(Topic.LIVES)
        self._lives: RecentResults[list[Life]] = RecentResults(_CACHED_CELLS)

    def initial(self, count: int) -> list[Life]:
        """The lives of the first clusters. The process has no memory, so age does not count."""
        spans = self._spans(self._stream.child(0).generator(), count)
        return [Life(serial, -math.inf, span) for serial, span in enumerate(spans)]

    def born_between(self, start: float, stop: float, alive_at: float) -> list[Life]:
        """The lives that begin from `start` until before `stop`, and last beyond `alive_at`."""
        first = max(start / self._lifetime, alive_at / self._lifetime - _LONGEST_LIFE)
        return [
            life
            for cell in range(math.floor(first), math.floor(stop / self._lifetime) + 1)
            for life in self._lives.get(cell, self._draw, cell)
            if life.death > alive_at and start <= life.birth < stop
        ]

    def _draw(self, cell: int) -> list[Life]:
        rng = self._stream.child(1 + cell).generator()
        births = self._births(cell, rng)
        spans = self._spans(rng, len(births))
        return [
            Life(_serial(cell, index), birth, birth + span)
            for index, (birth, span) in enumerate(zip(births, spans, strict=True))
        ]

    def _births(self, cell: int, rng: np.random.Generator) -> list[float]:
        return listed((cell + np.sort(rng.random(rng.poisson(self._mean_count)))) * self._lifetime)

    def _spans(self, rng: np.random.Generator, count: int) -> list[float]:
        return listed(self._lifetime * np.minimum(rng.exponential(size=count), _LONGEST_LIFE))


class Slots(BirthDeathProcess):
    """A birth-death process in which each birth takes the place of one cluster, picked at random.

    There are `count` slots, and each holds one cluster at any time. A cluster still keeps its slot
    over a movement d with probability exp(-d / lifetime). It then lives on for `overlap` metres, to
    fade out while its successor fades in. So the set never thins out, and fades cost it no power.
    """

    def __init__(self, count: int, lifetime: float, overlap: float, stream: RandomStream) -> None:
        super().__init__(count, lifetime, stream)
        self._count = count
        self._overlap = overlap
        self._cells: RecentResults[list[tuple[float, int]]] = RecentResults(_CACHED_CELLS)

    def initial(self, count: int) -> list[Life]:
        deaths = self._first_births(0, set(range(count)))
        return [Life(slot, -math.inf, self._death(0, deaths[slot]), slot) for slot in range(count)]

    def _draw(self, cell: int) -> list[Life]:
        births = self._slot_births(cell)
        successors = self._first_births(cell + 1, {slot for _, slot in births})
        lives = []
        for index, (birth, slot) in reversed(list(enumerate(births))):
            lives.append(
                Life(_serial(cell, index), birth, self._death(birth, successors[slot]), slot)
            )
            successors[slot] = birth
        return lives[::-1]

    def _death(self, birth: float, successor: float) -> float:
        return min(successor + self._overlap, birth + _LONGEST_LIFE * self._lifetime)

    def _first_births(self, first_cell: int, slots: set[int]) -> dict[int, float]:
        """The next birth in each of some slots, from the start of a cell on."""
        found: dict[int, float] = {}
        for cell in range(first_cell, first_cell + _LONGEST_LIFE):
            if slots <= found.keys():
                break
            for birth, slot in self._slot_births(cell):
                found.setdefault(slot, birth)
        return {slot: found.get(slot, math.inf) for slot in slots}

    def _slot_births(self, cell: int) -> list[tuple[float, int]]:
        """The readings of a cell's births in rising order, each with its slot."""
        return self._cells.get(cell, self._draw_slot_births, cell)

    def _draw_slot_births(self, cell: int) -> list[tuple[float, int]]:
        rng = self._stream.child(1 + cell).generator()
        births = self._births(cell, rng)
        slots = listed(rng.integers(self._count, size=len(births)))
        return list(zip(births, slots, strict=True))


def environment_lives(
    scenario: Scenario, fade_length: float, stream: RandomStream
) -> BirthDeathProcess | None:
    """The lives of an environment's own clusters, or None if the first ones stay for ever.

    A rate that the scenario gives has the papers' meaning. With a death rate alone, the birth rate
    is the one at which the table's number of clusters are alive and older than a fade.
    """
    evolution, lifetime = scenario.evolution, scenario.cluster_lifetime
    if evolution.birth_death is False or evolution.frozen:
        return None
    count, overlap = scenario.mean_cluster_count, min(fade_length, lifetime)
    if evolution.birth_rate is not None:
        return BirthDeathProcess(count, lifetime, stream)
    if evolution.death_rate is not None:
        return BirthDeathProcess(count * math.exp(overlap / lifetime), lifetime, stream)
    return Slots(round(count), lifetime, overlap, stream)


def _serial(cell: int, index: int) -> int:
    return (1 + cell) * IDS_IN_A_CELL + index
