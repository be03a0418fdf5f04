"""Random streams, each of which is found by an address under the seed.

Each thing that is drawn has its own stream, named by the seed and a few integers. So no draw
depends on which others were made before it, and time can be skipped without changing the channel.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gbsm.common.arrays import Floats, Integers


class Topic(IntEnum):
    """The named levels of an address. Changing a number changes what a seed gives."""

    LARGE_SCALE = 1
    DRAWN_CLUSTERS = 2
    GIVEN_CLUSTERS = 3
    PROFILE = 4
    DIRECT_PATH = 5
    NOISE = 6
    LIVES = 7
    CLUSTER = 8
    OBSTRUCTION = 9
    PATHS = 10
    LINK = 11
    NODE = 12
    WORLD = 13
    SURROUNDINGS = 20
    LOS_STATE = 21


@dataclass(frozen=True)
class RandomStream:
    """The random numbers at one address under a seed."""

    seed: int
    address: tuple[int, ...] = ()

    def child(self, *address: int) -> "RandomStream":
        return RandomStream(self.seed, self.address + address)

    def named(self, *names: str) -> "RandomStream":
        """The child for some names, such as those of a link's two nodes."""
        digests = (hashlib.sha256(name.encode()).digest() for name in names)
        return self.child(*(int.from_bytes(digest[:8], "little") for digest in digests))

    def number(self, *integers: int) -> int:
        """63 random bits for some integers of either sign. It is quicker than a generator."""
        text = repr((self.seed, self.address, [int(each) for each in integers]))
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") >> 1

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=self.address))


class Generators:
    """Several random generators side by side, so that many things can be drawn in one array.

    Each method gives what NumPy's would, with a row for each generator. A row does not depend on
    which other generators there are.
    """

    def __init__(self, generators: Iterable[np.random.Generator]) -> None:
        self.each = list(generators)

    def subset(self, rows: Integers) -> "Generators":
        return Generators(self.each[row] for row in rows)

    def random(self, size: int | tuple[int, ...] = ()) -> Floats:
        return np.array([each.random(size) for each in self.each])

    def standard_normal(self, size: int | tuple[int, ...]) -> Floats:
        return np.array([each.standard_normal(size) for each in self.each])

    def standard_exponential(self, size: int) -> Floats:
        return np.array([each.standard_exponential(size) for each in self.each])

    def integers(self, high: int) -> Integers:
        return np.array([each.integers(high) for each in self.each])


def hashed(keys: Integers, counters: Integers) -> Integers:
    """64 random bits for each pair, by the SplitMix64 mixing function."""
    state = keys.astype(np.uint64) + counters.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(multiplier)
    return state ^ (state >> np.uint64(31))


def hashed_uniform(keys: Integers, counters: Integers) -> Floats:
    """A uniform number in [0, 1) for each pair."""
    return hashed(keys, counters) / 2.0**64
