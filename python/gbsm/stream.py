"""Runs samples through a timeline's snapshots: one direction of one link."""

import logging
import math
from collections.abc import Callable
from fractions import Fraction
from threading import RLock
from time import perf_counter
from typing import Any

import numpy as np

from gbsm import limits
from gbsm.arrays import Floats, Rows
from gbsm.constants import SPEED_OF_LIGHT
from gbsm.control.gaps import Gaps
from gbsm.control.state import describe_state
from gbsm.control.timeline import Timeline
from gbsm.engine.fractional_delay import LATENCY, TAPS
from gbsm.engine.knots import Knots
from gbsm.engine.noise import noise_keys
from gbsm.engine.selection import create_engine
from gbsm.model.world import View, World
from gbsm.randomness import Stream, Topic
from gbsm.receiver_noise import ReceiverNoise
from gbsm.scenario import Scenario, ScenarioError
from gbsm.snapshot import Snapshot

# The delay line keeps this much more than the longest delay, in seconds, for paths not yet born.
_HEADROOM = 110e-6
# Load is averaged over about this much channel time, in seconds.
_LOAD_MEMORY = 0.5
# The pace of the model's work on the next span. It keeps up with six births in a span.
_STEPS_IN_A_TICK = 4
_NO_KNOTS = Knots(0, 0, 1, 0, 0)

# Called just before a sample is filtered. Returns the sample before which to call it again.
Observer = Callable[[], int]


class SampleStream:
    """One direction of one link, from samples in to samples out.

    Streams that are commanded together share one `lock`, and one record of what they have `warned`
    of.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        sample_rate: float,
        engine: str | None,
        view: View,
        lock: "RLock",
        warned: set[str],
    ) -> None:
        stream = Stream(seed)
        world = World(scenario, stream, sample_rate, view)
        self.timeline = Timeline(world, lock)
        self.engine = create_engine(engine, world.num_tx, world.num_rx, sample_rate)
        self.sample_rate = sample_rate
        self.is_reversed = view.reverse
        self.gaps = Gaps(sample_rate)
        self.count = 0
        self.non_finite = 0
        self.clipped = 0
        self.observer: Observer | None = None
        self.observe_at = 0
        self.longest_delay = limits.DELAY_SAMPLES / world.num_tx / sample_rate
        self._exact_rate = Fraction(sample_rate)
        keys = noise_keys(world.num_rx, stream.child(Topic.NOISE, view.reverse))
        self.noise = ReceiverNoise(world, self.engine, keys, sample_rate, warned)
        self._ticks_per_sample = (Fraction(world.tick_rate) / self._exact_rate).as_integer_ratio()
        self._tick = self._tick_stop = self._next_event = self._changed = 0
        self._steps_per_sample = _STEPS_IN_A_TICK * world.tick_rate / sample_rate
        self._steps_due = 0.0
        self._upcoming: list[Snapshot] = []
        self._knots = _NO_KNOTS
        self._busy = RLock()  # an observer may skip
        self._is_observing = False
        self._worked = self._streamed = 0.0  # seconds and samples, which fade at each tick
        self._load_kept = math.exp(-1 / world.tick_rate / _LOAD_MEMORY)
        self._has_warned = False

        delay = max((rays.bundle.delays.max() for rays in self.timeline.rays(self.now)), default=0)
        if delay > self.longest_delay:
            cause = (
                f"a path is delayed by {delay:g} s, but with {world.num_tx} transmit ports at this "
                f"sample rate the limit is {self.longest_delay:g} s"
            )
            raise ScenarioError(scenario.source, "delay", cause)

    @property
    def now(self) -> Fraction:
        return self.count / self._exact_rate

    @property
    def load(self) -> float:
        """Seconds of work for each recent second of channel time."""
        return self._worked * self.sample_rate / self._streamed if self._streamed else 0.0

    @property
    def direct_delay(self) -> float:
        """The seconds that `delay: absolute` adds to every path now. In bypass it adds none."""
        world = self.timeline.world
        with self.timeline.lock:
            self.timeline.reach(self.now)
            time = self.count / self.sample_rate
            if world.link.scenario.delay != "absolute" or world.mix.value(time) < 0.5:
                return 0.0
            distance = world.link.movement.scene(np.array([time])).distance[0]
            return min(float(distance) / SPEED_OF_LIGHT, self.longest_delay)

    def state(self) -> dict[str, Any]:
        world = self.timeline.world
        with self.timeline.lock:
            now = self.now
            self.timeline.reach(now)
            origin = world.link.scenario.origin
            return describe_state(world, float(now), self.engine.input_power()[0]) | {
                "origin": list(origin) if origin else None,
                "num_tx": world.num_tx,
                "num_rx": world.num_rx,
                "sample_rate": self.sample_rate,
                "snapshot_rate": world.tick_rate,
                "latency": LATENCY,
                "load": self.load,
                "non_finite_samples": self.non_finite,
                "clipped_samples": self.clipped,
                "pending_commands": self.timeline.pending,
            }

    def process(self, x: Rows, y: Rows, n: int, peak_power: Floats | None = None) -> None:
        """Filter the n samples of each row of x into y.

        Streams that share a receiver pass one `peak_power` (n,) along. Each raises it to its own
        measured input power, and the last one's noise follows it.
        """
        with self._busy:
            if self._is_observing:
                raise RuntimeError("a watch callback cannot process samples on its own channel")
            began = perf_counter()
            start, world, gaps = 0, self.timeline.world, self.gaps
            while start < n:
                if self.observer and self.count >= self.observe_at:
                    self._observe()
                if self.count >= gaps.next_start:
                    self.skip(gaps.take_next(self.count))
                    continue
                gaps.close(self.count)
                if self.count >= self._next_event:
                    self._meet_events()
                count = int(min(self._next_event, gaps.next_start)) - self.count
                if count > n - start:
                    count = n - start
                if self.observer:
                    count = min(count, max(self.observe_at - self.count, 1))
                stop, position = start + count, self.count - self._knots.first

                self._steps_due += count * self._steps_per_sample
                chore = self._work_ahead if self._steps_due >= 1 else None
                non_finite, clipped = self.engine.process(x, y, start, stop, position, chore)
                if (peak := None if peak_power is None else peak_power[start:stop]) is not None:
                    np.maximum(peak, self.engine.input_powers(count), out=peak)
                if world.has_noise():
                    clipped = self.noise.add(y, start, stop, self.count, peak)
                self.non_finite += non_finite
                self.clipped += clipped
                self.count += count
                start = stop
            self._worked += perf_counter() - began
            self._streamed += n

    def advance(self, seconds: float) -> None:
        """Skip the nearest whole number of samples."""
        self.skip(math.floor(Fraction(seconds) * self._exact_rate + Fraction(1, 2)))

    def skip(self, count: int) -> None:
        with self._busy:
            self.gaps.open(self.count)
            self.engine.skip(count)
            self.count += count

    def _work_ahead(self) -> None:
        steps, self._steps_due = divmod(self._steps_due, 1)
        self.timeline.work_ahead(int(steps))

    def _observe(self) -> None:
        """The sample's tick is closed first, so that a command from the observer comes after it."""
        if self.count >= self._next_event:
            self._meet_events()
        self._is_observing = True
        try:
            if observer := self.observer:
                self.observe_at = observer()
        finally:
            self._is_observing = False

    def _meet_events(self) -> None:
        if self.count >= self._tick_stop:
            self._enter_tick()
        if self.count >= self._knots.stop:
            self._load_next()
        self._next_event = min(self._tick_stop, self._knots.stop)

    def _enter_tick(self) -> None:
        self.noise.renew()
        self._worked *= self._load_kept
        self._streamed *= self._load_kept
        ticks, samples = self._ticks_per_sample
        self._tick = self.count * ticks // samples
        self._tick_stop = -(-(self._tick + 1) * samples // ticks)
        if (changed := self.timeline.close(self._tick)) != self._changed:
            self._changed, self._upcoming, self._knots = changed, [], _NO_KNOTS

    def _load_next(self) -> None:
        """Load the snapshot that holds the next sample."""
        now = self.now
        if not self._upcoming or self._upcoming[-1].stop <= now:
            self._upcoming = self.timeline.snapshots(self._tick)
        while self._upcoming[0].stop <= now:
            del self._upcoming[0]
        snapshot = self._upcoming[0]
        self._knots = Knots.of(snapshot, self._exact_rate)

        longest = snapshot.delay_swing.sum()
        if longest > self.longest_delay:
            longest = self._hold_delays(snapshot)
        self.engine.load(
            snapshot, self._knots, math.ceil((longest + _HEADROOM) * self.sample_rate) + 2 * TAPS
        )

    def _hold_delays(self, snapshot: Snapshot) -> float:
        """A terminal has gone so far that the delay line would outgrow its limit."""
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("gbsm").warning(
                "delays are held at their limit of %g s", self.longest_delay
            )
        for bundle in snapshot.bundles:
            too_long = np.abs(bundle.delays).sum(axis=0) > self.longest_delay
            bundle.delays[:, too_long] = 0
            bundle.delays[0, too_long] = self.longest_delay
        return self.longest_delay
