"""Makes the snapshots of all of a network's links, ahead of the samples where it can."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.common.cache import RecentResults
from gbsm.engine.snapshot import Snapshot, fits, node_times
from gbsm.propagation.link import Link
from gbsm.runtime.timeline import Timeline
from gbsm.runtime.world import LinkKey, World

# One polynomial covers up to this many ticks where it fits them, which spares most of the model's
# work. The fit is checked and split like any other, and ends early if a command acts.
_LONGEST_SPAN = 16
_SHORTEST_SPAN = 2
_CACHED_SPANS = 3  # for each link: the one before, the present one and the next

_MOST_PIECES = 32
# Up to this many rays times elements, more instants in one call cost little more.
_FEW_RESPONSES = 4000
_PIECES_IN_A_CALL = 4


class SnapshotMaker:
    """Fits snapshots to the links' paths, one span of ticks at a time.

    The two directions of a link at one carrier share each fit. The next span of every link is
    prepared in short steps, so that no single call to a receiver pays for all of it.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._spans: defaultdict[object, RecentResults[_SpanFit]] = defaultdict(
            lambda: RecentResults(_CACHED_SPANS)
        )
        self._ahead: deque[tuple[LinkKey, int, _SpanFit]] = deque()  # with the last command's tick

    def snapshots(self, world: World, sender: str, receiver: str, now: Fraction) -> list[Snapshot]:
        """Those of the span around a time in a closed tick. They hold until a command acts."""
        key, direction = world.link_key(sender, receiver), world.direction(sender, receiver)
        last = world.last_commands[key.ends]
        # A link that moves fast has several ticks of its own in each of the network's.
        rate = Fraction(direction.link.recipe.tick_rate)
        own_ticks = round(rate / Fraction(self._timeline.tick_rate))
        changed = last.tick * own_ticks

        def fit_of(start: int, stop: int) -> tuple[_SpanFit, float | None]:
            amplitude = direction.steady_amplitude(float(start / rate))
            if amplitude is None:
                spans, paths = self._spans[sender, receiver], direction.bundles
            else:
                spans, paths = self._spans[key], direction.link.bundles
            arguments = direction.link, paths, start / rate, stop / rate
            return spans.get((changed, start), _SpanFit, *arguments), amplitude

        with self._timeline.lock:
            start, stop = _span(math.floor(now * rate), changed)
            fit, amplitude = fit_of(start, stop)
            snapshots = fit.finish()
            # Commands tend to come at a steady pace, and the next would spoil the work.
            if not start < changed + last.interval * own_ticks <= stop:
                ahead, _ = fit_of(*_span(stop, changed))
                if not ahead.is_queued:
                    ahead.is_queued = True
                    self._ahead.append((key, last.tick, ahead))
        if amplitude is None:
            return list(snapshots)
        if direction.is_reversed:
            snapshots = [snapshot.reversed() for snapshot in snapshots]
        return [each if amplitude == 1 else each.scaled(amplitude) for each in snapshots]

    def work_ahead(self, steps: int) -> None:
        """Take short steps towards the next spans, in the hope that no command will change them."""
        with self._timeline.lock:
            last_commands = self._timeline.newest.last_commands
            while self._ahead:
                key, last_tick, fit = self._ahead[0]
                if fit.is_done or last_commands[key.ends].tick != last_tick:
                    self._ahead.popleft()
                elif steps:
                    fit.step()
                    steps -= 1
                else:
                    return


def _span(tick: int, last_command: int) -> tuple[int, int]:
    """The ticks that are fitted together with this one.

    Just after a command they are few, since more may come. Their number then doubles.
    """
    since, length = tick - last_command, _SHORTEST_SPAN
    while 2 * length <= min(since, _LONGEST_SPAN):
        length *= 2
    start = tick - since % length
    return start, start + length


class _SpanFit:
    """The snapshots of some `paths` over one span, made at once or a step at a time."""

    def __init__(
        self,
        link: Link,
        paths: Callable[[Floats], Sequence[Bundle]],
        start: Fraction,
        stop: Fraction,
    ) -> None:
        self.is_queued = self.is_done = False
        self._arguments = link, paths, start, stop
        self._restart()

    def step(self) -> None:
        try:
            snapshot = next(self._steps)
        except StopIteration:
            self.is_done = True
        except BaseException:  # such as Ctrl-C, after which the stream must be able to go on
            self._restart()
            raise
        else:
            if snapshot:
                self._snapshots.append(snapshot)

    def finish(self) -> Sequence[Snapshot]:
        while not self.is_done:
            self.step()
        return self._snapshots

    def _restart(self) -> None:
        self._snapshots: list[Snapshot] = []
        self._steps = _fit_steps(*self._arguments)


def _fit_steps(
    link: Link, paths: Callable[[Floats], Sequence[Bundle]], start: Fraction, stop: Fraction
) -> Iterator[Snapshot | None]:
    """The snapshots of a span, with a None after each other step of the work."""
    # A fit that fails is work lost, so a span starts out in pieces that are likely to fit. The
    # model's cost is mostly for each call, so several are sampled at once.
    source, movement = link.newest.source, link.newest.movement
    needed = min(max(math.ceil((stop - start) / source.smooth_time), 1), _MOST_PIECES)
    is_small = link.scenario.ray_responses <= _FEW_RESPONSES
    calls = math.ceil(needed / _PIECES_IN_A_CALL) if is_small else needed
    pieces = math.ceil(needed / calls)
    bounds = [start + (stop - start) * call / calls for call in range(calls + 1)]
    for first, last in itertools.pairwise(bounds):
        if not link.is_bypassed(float(first)):
            for call in source.preparation(movement.scene(node_times(first, last, pieces))):
                yield None
                call()
            yield None
        yield from fits(paths, first, last, pieces)
