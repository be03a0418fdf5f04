"""A receiver: the sum of one node's links, with its own noise and its own sample clock."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from gbsm.common.arrays import Rows
from gbsm.engine.base import Engine, shortened_skip
from gbsm.engine.fractional_delay import TAPS
from gbsm.engine.knots import Knots
from gbsm.engine.noise import noise_keys
from gbsm.engine.snapshot import Snapshot
from gbsm.runtime.noise import NoiseSource
from gbsm.runtime.snapshots import SnapshotMaker
from gbsm.runtime.timeline import Timeline
from gbsm.runtime.transmitter import Transmitter
from gbsm.scenario.nodes import Pair

# The delay line keeps this much more than the longest delay, in seconds, for paths not yet born.
_SPARE_DELAY = 110e-6
# The pace of the work on each link's next span. It keeps up with twenty births in a span.
_STEPS_IN_A_TICK = 2


@dataclass
class _Input:
    """What a receiver keeps about one of its links."""

    transmitter: Transmitter
    ends: Pair
    last_command: int = 0  # the tick of the last command that its snapshots take in
    snapshots: deque[Snapshot] = field(default_factory=deque)  # from the one that is loaded on
    stop: int = 0  # the first sample after the snapshot that is loaded


class Receiver:
    """One node's output. It loads its links' snapshots into a filter bank, and adds noise.

    `warned` holds the warnings that have been given, and a network's receivers share it.
    """

    def __init__(
        self,
        name: str,
        transmitters: Sequence[Transmitter],
        timeline: Timeline,
        maker: SnapshotMaker,
        engine: Engine,
        sample_rate: float,
        warned: set[str],
    ) -> None:
        self.name = name
        self.transmitters = transmitters
        self.count = 0  # the samples of channel time that it has given out or skipped
        self.clipped = 0
        self._timeline = timeline
        self._maker = maker
        self._world = world = timeline.newest
        self._sample_rate = sample_rate
        self._exact_rate = Fraction(sample_rate)
        self._warned = warned
        self._inputs = [_Input(each, world.plan.link_of(each.name, name)) for each in transmitters]

        self.ports, lines = world.nodes[name].ports, [each.line for each in transmitters]
        self._bank = engine.filter_bank(lines, self.ports)
        keys = noise_keys(self.ports, world.plan.nodes[name].noise_stream)
        self.noise = NoiseSource(self._bank, lines, keys, sample_rate, warned)

        ticks_per_sample = Fraction(timeline.tick_rate) / self._exact_rate
        self._ticks_per_sample = ticks_per_sample.as_integer_ratio()
        self._tick_stop = self._next_event = 0  # in samples
        tick_rates = (world.plan.links[each.ends].scenario.tick_rate for each in self._inputs)
        self._steps_per_sample = _STEPS_IN_A_TICK * sum(tick_rates) / sample_rate
        self._steps_due = 0.0

    @property
    def now(self) -> Fraction:
        return self.count / self._exact_rate

    def process(self, y: Rows, start: int, stop: int) -> None:
        """Write the next samples into y from `start` until `stop`. They must have been sent."""
        while start < stop:
            if self.count >= self._next_event:
                self._load()
            count = min(self._next_event - self.count, stop - start)
            self._steps_due += count * self._steps_per_sample
            meanwhile = self._work_ahead if self._steps_due >= 1 else None
            clipped = self._bank.process(y, start, start + count, meanwhile)
            if self.noise.is_on:
                clipped = self.noise.add(y, start, start + count, self.count, clipped)
            self.clipped += clipped
            self.count += count
            start += count

    def skip(self, count: int) -> None:
        self._bank.skip(shortened_skip(count))
        self.count += count

    def close_tick(self) -> None:
        """Close the tick of the next sample, so that no more commands can act on that sample."""
        if self.count < self._tick_stop:
            return
        ticks, samples = self._ticks_per_sample
        tick = self.count * ticks // samples
        world = self._timeline.close(tick)
        self._tick_stop = ((tick + 1) * samples + ticks - 1) // ticks
        self.noise.set_level(world.nodes[self.name].noise)
        if world is not self._world:
            self._world = world
            for each in self._inputs:
                if (last_command := world.last_commands[each.ends].tick) != each.last_command:
                    each.last_command, each.stop = last_command, 0
                    each.snapshots.clear()

    def _work_ahead(self) -> None:
        steps, self._steps_due = divmod(self._steps_due, 1)
        self._maker.work_ahead(int(steps))

    def _load(self) -> None:
        """Give each filter the snapshot that holds the next sample, unless it has that one."""
        self.close_tick()
        next_event = self._tick_stop
        for index, each in enumerate(self._inputs):
            if self.count >= each.stop:
                self._load_link(index, each)
            next_event = min(next_event, each.stop)
        self._next_event = next_event

    def _load_link(self, index: int, link: _Input) -> None:
        now, snapshots, sender = self.now, link.snapshots, link.transmitter
        if not snapshots or snapshots[-1].stop <= now:
            snapshots.extend(self._maker.snapshots(self._world, sender.name, self.name, now))
        while snapshots[0].stop <= now:
            snapshots.popleft()
        snapshot = snapshots[0]
        knots = Knots.of(snapshot, self._exact_rate)

        longest, limit = snapshot.delay_swing.sum(), sender.capacity / self._sample_rate
        if longest > limit:
            snapshot, longest = snapshot.with_delays_up_to(limit), limit
            if "delay" not in self._warned:
                self._warned.add("delay")
                logging.getLogger("gbsm").warning("delays are held at their limit of %g s", limit)
        history = math.ceil((longest + _SPARE_DELAY) * self._sample_rate) + 2 * TAPS
        self._bank.load(index, snapshot, knots, self.count - knots.first, history)
        link.stop = knots.stop
