"""A receiver: the sum of one node's links, with its own noise and its own sample clock."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from gbsm.engine.base import Engine, shortened_skip
from gbsm.engine.fractional_delay import TAPS
from gbsm.engine.knots import sample_range
from gbsm.engine.noise import noise_keys
from gbsm.engine.oscillator import in_cheaper_form
from gbsm.engine.snapshot import Snapshot
from gbsm.runtime.noise import NoiseSource
from gbsm.runtime.snapshots import SnapshotMaker
from gbsm.runtime.transmitter import Transmitter
from gbsm.runtime.world import World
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

    To give out samples, have the engine process its `bank`. First `prepare` it if they go beyond
    `ready_until`, or if they have another `world`.

    `warned` holds the warnings that have been given, and a network's receivers share it.
    """

    def __init__(
        self,
        name: str,
        transmitters: Sequence[Transmitter],
        world: World,
        maker: SnapshotMaker,
        engine: Engine,
        sample_rate: float,
        warned: set[str],
    ) -> None:
        self.name = name
        self.transmitters = transmitters
        self.ready_until: float = 0  # in samples
        self.world = world  # the one that it is ready for
        self._maker = maker
        self._sample_rate = sample_rate
        self._exact_rate = Fraction(sample_rate)
        self._warned = warned
        self._inputs = [_Input(each, world.plan.link_of(each.name, name)) for each in transmitters]

        self.ports, lines = world.nodes[name].ports, [each.line for each in transmitters]
        keys = noise_keys(self.ports, world.plan.nodes[name].noise_stream)
        self.bank = engine.filter_bank(lines, keys)
        self.noise = NoiseSource(self.bank, lines, sample_rate, warned)
        self.noise.set_level(world.nodes[name].noise)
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

    def prepare(self, world: World, first: int, count: int) -> None:
        """Get ready for some samples that have been sent, of which `first` is the next."""
        if world is not self.world:
            self._follow_commands(world)
        if first + count > self._loaded_until:
            for index in self.bank.links_to_load(count):
                self._load(index, first, first + count)
            self._loaded_until = min((each.stop for each in self._inputs), default=math.inf)
        noise_until = min(self.noise.prepare(first, count), self.noise.check_at)
        self.ready_until = min(self._loaded_until, noise_until)

    def skip(self, count: int) -> None:
        if count:
            self.bank.skip(shortened := shortened_skip(count))
            self._left_out += count - shortened
            self.noise.restart()
            self.ready_until = 0

    def _follow_commands(self, world: World) -> None:
        self.noise.set_level(world.nodes[self.name].noise)
        for index, each in enumerate(self._inputs):
            if (last_command := world.last_commands[each.ends].tick) != each.last_command:
                self.bank.unload(index)
                each.snapshots.clear()
                each.last_command, each.stop, self._loaded_until = last_command, 0, 0
        self.world = world

    def _load(self, index: int, first: int, stop: int) -> None:
        """Give a filter its snapshots for the samples from `first`, the next, until `stop`."""
        link = self._inputs[index]
        snapshots, sender = link.snapshots, link.transmitter.name
        while (sample := max(link.stop, first)) < stop:
            if not snapshots:
                time = sample / self._exact_rate
                self._check_drift(sender, time)
                snapshots.extend(self._maker.snapshots(self.world, sender, self.name, time))
            if sample_range(snapshots[0], self._exact_rate).stop > sample:
                self._load_snapshot(index, snapshots[0], first)
            snapshots.popleft()

    def _check_drift(self, sender: str, time: Fraction) -> None:
        drift = self.world.drifts.get((sender, self.name))
        if drift and drift.is_held(float(time)) and "drift" not in self._warned:
            self._warned.add("drift")
            logging.getLogger("gbsm").warning(
                "at %.1f s the sample clock of %s has run ahead of that of %s by all of its "
                "buffer, so they drift no further apart; give one of them a longer clock.buffer",
                *(time, sender, self.name),
            )

    def _load_snapshot(self, index: int, snapshot: Snapshot, first: int) -> None:
        link = self._inputs[index]
        snapshot, knots = in_cheaper_form(snapshot, self._exact_rate)
        longest, limit = sum(snapshot.delay_swing), link.transmitter.capacity / self._sample_rate
        if longest > limit:
            snapshot, longest = snapshot.with_delays_up_to(limit), limit
            if "delay" not in self._warned:
                self._warned.add("delay")
                logging.getLogger("gbsm").warning(
                    "a path from %s to %s has outgrown the delay line, so delays are held at their "
                    "limit of %g s; give delay: relative, or lower the sample rate",
                    *(link.transmitter.name, self.name, limit),
                )
        history = math.ceil((longest + _SPARE_DELAY) * self._sample_rate) + 2 * TAPS
        self.bank.load(index, snapshot, knots, first - knots.first, history)
        link.stop = knots.stop
