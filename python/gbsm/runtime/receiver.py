"""A receiver: the sum of one node's links, with its own noise and its own sample clock."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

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


@dataclass
class _Input:
    """What a receiver keeps about one of its links."""

    transmitter: Transmitter
    ends: Pair
    last_command: int = 0  # the tick of the last command that its snapshots take in
    snapshots: deque[Snapshot] = field(default_factory=deque)  # those that are not yet loaded
    stop: int = 0  # the first sample after those that are


class Receiver:
    """One node's output. It loads its links' snapshots and its noise level into a filter bank.

    To give out samples, `prepare` it if they go beyond `ready_until`, and have the engine process
    its `bank`.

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
        self.ready_until: float = 0  # in samples
        self._timeline = timeline
        self._maker = maker
        self._world = world = timeline.newest
        self._sample_rate = sample_rate
        self._exact_rate = Fraction(sample_rate)
        self._warned = warned
        self._inputs = [_Input(each, world.plan.link_of(each.name, name)) for each in transmitters]

        self.ports, lines = world.nodes[name].ports, [each.line for each in transmitters]
        keys = noise_keys(self.ports, world.plan.nodes[name].noise_stream)
        self.bank = engine.filter_bank(lines, keys)
        self.noise = NoiseSource(self.bank, lines, sample_rate, warned)

        ticks_per_sample = Fraction(timeline.tick_rate) / self._exact_rate
        self._ticks_per_sample = ticks_per_sample.as_integer_ratio()
        self._tick_stop = 0  # in samples
        self._loaded_until: float = 0  # the first sample for which any link lacks a snapshot
        self._left_out = 0  # the samples by which the bank's skips were shortened

    @property
    def count(self) -> int:
        """The samples of channel time that it has given out or skipped."""
        return self._left_out + self.bank.count()

    @property
    def clipped(self) -> int:
        return self.bank.clipped()

    @property
    def now(self) -> Fraction:
        return self.count / self._exact_rate

    def prepare(self, first: int, count: int) -> int:
        """Get ready for some samples that have been sent, of which `first` is the next.

        Returns how many it is ready for. That is fewer only if their tick ends sooner.
        """
        self.close_tick()
        count = min(count, self._tick_stop - first)
        if first + count > self._loaded_until:
            for index in self.bank.links_to_load(count):
                self._load(index, first, first + count)
            self._loaded_until = min((each.stop for each in self._inputs), default=math.inf)
        noise_until = min(self.noise.prepare(first, count), self.noise.check_at)
        self.ready_until = min(self._tick_stop, self._loaded_until, noise_until)
        return count

    def skip(self, count: int) -> None:
        if count:
            self.bank.skip(shortened := shortened_skip(count))
            self._left_out += count - shortened
            self.noise.restart()
            self.ready_until = 0

    def close_tick(self) -> None:
        """Close the tick of the next sample, so that no more commands can act on that sample."""
        if (count := self.count) < self._tick_stop:
            return
        ticks, samples = self._ticks_per_sample
        tick = count * ticks // samples
        world = self._timeline.close(tick)
        self.noise.set_level(world.nodes[self.name].noise)
        if world is not self._world:
            for index, each in enumerate(self._inputs):
                if (last_command := world.last_commands[each.ends].tick) != each.last_command:
                    self.bank.unload(index)
                    each.snapshots.clear()
                    each.last_command, each.stop, self._loaded_until = last_command, 0, 0
            self._world = world
        self._tick_stop = ((tick + 1) * samples + ticks - 1) // ticks

    def _load(self, index: int, first: int, stop: int) -> None:
        """Give a filter its snapshots for the samples from `first`, the next, until `stop`."""
        link = self._inputs[index]
        snapshots, sender = link.snapshots, link.transmitter.name
        while (sample := max(link.stop, first)) < stop:
            time = sample / self._exact_rate
            while snapshots and snapshots[0].stop <= time:
                snapshots.popleft()
            if snapshots:
                self._load_snapshot(index, snapshots[0], first)
            else:
                snapshots.extend(self._maker.snapshots(self._world, sender, self.name, time))

    def _load_snapshot(self, index: int, snapshot: Snapshot, first: int) -> None:
        link, knots = self._inputs[index], Knots.of(snapshot, self._exact_rate)
        longest, limit = snapshot.delay_swing.sum(), link.transmitter.capacity / self._sample_rate
        if longest > limit:
            snapshot, longest = snapshot.with_delays_up_to(limit), limit
            if "delay" not in self._warned:
                self._warned.add("delay")
                logging.getLogger("gbsm").warning("delays are held at their limit of %g s", limit)
        history = math.ceil((longest + _SPARE_DELAY) * self._sample_rate) + 2 * TAPS
        self.bank.load(index, snapshot, knots, first - knots.first, history)
        link.stop = knots.stop
