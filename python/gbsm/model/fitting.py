"""The snapshots of a span of ticks, made at once or a step at a time."""

import itertools
import math
from fractions import Fraction

from gbsm.model.steps import Steps
from gbsm.model.world import World
from gbsm.snapshot import Snapshot, fits, node_times

_MOST_PIECES = 32
_MOST_AT_ONCE = 4


class Fitting:
    """Any command that acts on the world spoils it."""

    def __init__(self, world: World, start: int, stop: int) -> None:
        self.start = start
        self.snapshots: list[Snapshot] = []
        self._is_done = False
        rate = Fraction(world.tick_rate)
        self._steps = self._fit(world, start / rate, stop / rate)

    def take(self, steps: int) -> None:
        for _ in range(steps):
            next(self._steps, None)

    def finish(self) -> bool:
        """False if an earlier step was interrupted."""
        for _ in self._steps:
            pass
        return self._is_done

    def _fit(self, world: World, start: Fraction, stop: Fraction) -> Steps[None]:
        # A fit that fails is work lost, so a span starts out in pieces that are likely to fit. The
        # model's cost is mostly for each call, so several are sampled at once.
        link = world.link
        needed = min(max(math.ceil((stop - start) / link.smooth_time), 1), _MOST_PIECES)
        calls = math.ceil(needed / (_MOST_AT_ONCE if link.is_small else 1))
        pieces = math.ceil(needed / calls)
        bounds = [start + (stop - start) * call / calls for call in range(calls + 1)]
        for first, last in itertools.pairwise(bounds):
            if not world.is_bypassed(float(first)):
                yield from link.prepare(node_times(first, last, pieces))
                yield
            for snapshot in fits(world.bundles, first, last, pieces):
                if snapshot:
                    self.snapshots.append(snapshot)
                yield
        self._is_done = True
