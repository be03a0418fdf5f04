"""Makes the snapshots of all of a network's links, ahead of the samples where it can."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.common.cache import RecentResults
from gbsm.engine.base import Callback
from gbsm.engine.snapshot import Snapshot, fits, node_times
from gbsm.propagation.link import Link
from gbsm.runtime.spans import Spans
from gbsm.runtime.timeline import Timeline
from gbsm.runtime.world import LinkKey, World

_CACHED_SPANS = 3  # for each link: the one before, the present one and the next
# The next span's steps are paced as if they were this many times those of the present one.
_SPARE_STEPS = 1.5
_LONGEST_BACKLOG = 0.01  # s; steps that were due earlier, such as before a gap, are not made up

_Paths = Callable[[Floats], Sequence[Bundle]]


class SnapshotMaker:
    """The maker of all links' snapshots, which it fits to their paths one span of ticks at a time.

    The two directions of a link at one carrier share each fit. The next span of every link is
    prepared in short steps at an even pace, so that no single call pays for all of it.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._fits: defaultdict[object, RecentResults[_SpanFit]] = defaultdict(
            lambda: RecentResults(_CACHED_SPANS)
        )
        # A heap of the next spans: when each is due, a serial number, its link with the tick of the
        # last command on that, and its fit.
        self._ahead: list[tuple[float, int, LinkKey, int, _SpanFit]] = []
        self._serial = itertools.count()
        self._pace = _Pace()

    def snapshots(self, world: World, sender: str, receiver: str, now: Fraction) -> list[Snapshot]:
        """The snapshots of the span around a time in a closed tick. A command ends them."""
        key, direction = world.link_key(sender, receiver), world.direction(sender, receiver)
        last = world.last_commands[key.ends]
        # A link that moves fast has several ticks of its own in each of the network's.
        rate = Fraction(direction.link.recipe.tick_rate)
        own_ticks = round(rate / Fraction(self._timeline.tick_rate))
        changed = last.tick * own_ticks
        spans = Spans(direction.link, changed, len(world.plan.links))

        def fit_of(start: int, stop: int) -> tuple[_SpanFit, float | None]:
            amplitude = direction.steady_amplitude(float(start / rate))
            if amplitude is None:
                cache, paths = self._fits[sender, receiver], direction.bundles
            else:
                cache, paths = self._fits[key], direction.link.bundles
            arguments = direction.link, paths, spans, start, stop
            return cache.get((changed, start), _SpanFit, *arguments), amplitude

        with self._timeline.lock:
            direction.link.warn_if_unreliable(np.array([float(now)]))
            start, stop = spans.around(math.floor(now * rate))
            fit, amplitude = fit_of(start, stop)
            snapshots = fit.finish()
            # Commands tend to come at a steady pace, and the next would spoil the work.
            if not start < changed + last.interval * own_ticks <= stop:
                ahead, _ = fit_of(*spans.around(stop))
                if not ahead.is_queued:
                    ahead.is_queued = True
                    entry = ahead.start, next(self._serial), key, last.tick, ahead
                    heapq.heappush(self._ahead, entry)
                    steps_a_second = _SPARE_STEPS * fit.steps / (fit.stop - fit.start)
                    self._pace.add(steps_a_second, float(now), ahead.start)
        if amplitude is None:
            return list(snapshots)
        if direction.is_reversed:
            snapshots = [snapshot.reversed() for snapshot in snapshots]
        return [each if amplitude == 1 else each.scaled(amplitude) for each in snapshots]

    def work_due(self, time: float) -> Callback | None:
        """The work that is due when a receiver reaches a time, if there is any."""
        return None if time < self._pace.next_step else partial(self.work_ahead, time)

    def work_ahead(self, time: float) -> None:
        """Take short steps towards the next spans, in the hope that no command will change them."""
        with self._timeline.lock:
            steps, last_commands = self._pace.take(time), self._timeline.newest.last_commands
            while self._ahead:
                _, _, key, last_tick, fit = self._ahead[0]
                if fit.is_done or fit.stop <= time or last_commands[key.ends].tick != last_tick:
                    heapq.heappop(self._ahead)
                elif steps:
                    fit.step()
                    steps -= 1
                else:
                    return
            self._pace.next_step = math.inf


class _Pace:
    """The channel times at which steps are due. They spread the work, and change no sample."""

    def __init__(self) -> None:
        self.next_step = math.inf
        self._rate = 0.0  # steps a second
        self._parts: list[tuple[float, float]] = []  # of the rate, in a heap by when they end

    def add(self, rate: float, now: float, until: float) -> None:
        """Raise the rate until a time."""
        while self._parts and self._parts[0][0] <= now:
            self._rate -= heapq.heappop(self._parts)[1]
        heapq.heappush(self._parts, (until, rate))
        self._rate = max(self._rate, 0) + rate
        self.next_step = min(max(self.next_step, now - _LONGEST_BACKLOG), now + 1 / self._rate)

    def take(self, time: float) -> int:
        """Half of the steps that are due, so that both directions of a cell get some."""
        if time < self.next_step:
            return 0
        steps = 1 + int((time - self.next_step) * self._rate / 2)
        self.next_step += steps / self._rate
        return steps


class _SpanFit:
    """The snapshots of some `paths` between two ticks, made at once or a step at a time."""

    def __init__(self, link: Link, paths: _Paths, spans: Spans, start: int, stop: int) -> None:
        self.is_queued = self.is_done = False
        self.steps = 0  # that have been taken
        self.start, self.stop = start / link.recipe.tick_rate, stop / link.recipe.tick_rate  # s
        self._arguments = link, paths, spans, start, stop
        self._restart()

    def step(self) -> None:
        try:
            self._snapshots += next(self._remaining)
        except StopIteration:
            self.is_done = True
        except BaseException:  # such as Ctrl-C, after which the stream must be able to go on
            self._restart()
            raise
        self.steps += 1

    def finish(self) -> Sequence[Snapshot]:
        while not self.is_done:
            self.step()
        return self._snapshots

    def _restart(self) -> None:
        self._snapshots: list[Snapshot] = []
        self._remaining = _fit_steps(*self._arguments)


def _fit_steps(
    link: Link, paths: _Paths, spans: Spans, start: int, stop: int
) -> Iterator[list[Snapshot]]:
    """The work on a span. After each step it gives the snapshots that are new."""
    source, movement = link.newest.source, link.newest.movement
    for ends in spans.calls(start, stop):
        if link.is_bypassed(float(ends[0])):
            yield from fits(paths, ends)
            continue
        for own in spans.cut(ends, source.corners(movement.scene(node_times(ends)))):
            for call in source.preparation(movement.scene(node_times(own))):
                yield []
                call()
            yield []
            yield from fits(paths, own)
