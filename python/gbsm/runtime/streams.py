"""Moves samples from transmitters to the receivers that hear them."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from threading import RLock
from time import perf_counter

from gbsm.common.arrays import Rows
from gbsm.engine.base import Engine, FilterBank
from gbsm.runtime.gaps import Gaps
from gbsm.runtime.receiver import Receiver
from gbsm.runtime.snapshots import SnapshotMaker
from gbsm.runtime.timeline import Timeline
from gbsm.runtime.transmitter import Transmitter

# A long call is cut into blocks. That keeps the delay lines short, and keeps the receivers close
# enough in time to share their links' snapshots.
_BLOCK_SAMPLES = 1 << 16
_BLOCK_SECONDS = 0.05
_LOAD_MEMORY = 0.5  # s of channel time over which the load is averaged

# Called just before a sample is filtered. Returns the sample before which to call it again.
Observer = Callable[[], int]


class StreamGroup:
    """Some receivers and the transmitters that they hear.

    `process` and `advance` move them all on together. `send` and `receive` move one at a time.
    A cell has a group for each direction, and any other network has one group.
    """

    def __init__(
        self,
        transmitters: Sequence[Transmitter],
        receivers: Sequence[Receiver],
        timeline: Timeline,
        engine: Engine,
        maker: SnapshotMaker,
        sample_rate: float,
    ) -> None:
        self.transmitters = transmitters
        self.receivers = receivers
        self.sample_rate = sample_rate
        self.gaps = Gaps(sample_rate)
        self.count = 0  # the samples of the receiver that is furthest on
        self.observer: Observer | None = None
        self.observe_at = 0
        self._timeline = timeline
        self._ticks_per_sample = Fraction(timeline.tick_rate) / Fraction(sample_rate)
        self._tick_start = self._tick_stop = 0  # the samples of the tick that it closed last
        self._world = timeline.newest  # of that tick
        self._engine = engine
        self._maker = maker
        self._lines = [each.line for each in transmitters]
        self._banks = [each.bank for each in receivers]
        self._block = min(_BLOCK_SAMPLES, math.ceil(_BLOCK_SECONDS * sample_rate))
        self._busy = RLock()  # an observer may call `advance`
        self._is_observing = False
        self._is_in_step = True
        self._worked = self._streamed = 0.0  # seconds and samples, which fade with channel time

    @property
    def load(self) -> float:
        """Seconds of work for each recent second of channel time."""
        return self._worked * self.sample_rate / self._streamed if self._streamed else 0.0

    def process(self, inputs: list[Rows | None], outputs: list[Rows], n: int) -> None:
        """Pass n samples from each transmitter to each receiver. An input of None is silence."""
        with self._busy:
            if self._is_observing or not self._is_in_step:
                self._check_not_observing()
                self._check_in_step("process")
            began, start, gaps = perf_counter(), 0, self.gaps
            # A small chunk's cost is mostly this loop's, so it compares where it could call `min`.
            while start < n:
                if self.observer and self.count >= self.observe_at:
                    self._observe()
                count = n - start if n - start < self._block else self._block
                if self.count + count > gaps.next_start:
                    count = int(gaps.next_start) - self.count
                    if count <= 0:
                        self._skip(gaps.take_next(self.count))
                        continue
                gaps.close(self.count)
                if self.observer:
                    count = min(count, max(self.observe_at - self.count, 1))
                stop = start + count
                try:
                    self._engine.send(self._lines, inputs, start, stop)
                    self._filter(self.receivers, self._banks, outputs, self.count, start, stop)
                except BaseException:  # such as Ctrl-C, after which the stream can go on
                    self._move_to(max(receiver.count for receiver in self.receivers))
                    raise
                self.count += count
                start = stop
            self._note_work(perf_counter() - began, n)

    def advance(self, seconds: float) -> None:
        """Skip the nearest whole number of samples."""
        with self._busy:
            self._check_in_step("advance")
            self._skip(math.floor(Fraction(seconds) * Fraction(self.sample_rate) + Fraction(1, 2)))

    def check_send(self, transmitter: Transmitter, n: int) -> None:
        """Raise if a transmitter cannot `send` n samples now."""
        if self.gaps.next_start < math.inf:
            raise ValueError(
                "the replayed log has gaps in its samples, which all nodes must skip together; "
                "so it can be replayed only through `process`, and not with `send`"
            )
        readers = (each for each in self.receivers if transmitter in each.transmitters)
        slowest = min(readers, key=lambda receiver: receiver.count)
        if transmitter.count + n - slowest.count > transmitter.capacity:
            raise ValueError(
                f"{transmitter.name} would be more than {transmitter.capacity} samples ahead "
                f"of {slowest.name}; receive there first, or leave it out of `receivers`"
            )

    def send(self, transmitter: Transmitter, x: Rows | None, n: int) -> None:
        """Take in one transmitter's next n samples, as `check_send` allows. None is silence."""
        with self._busy:
            self._check_not_observing()
            self.gaps.close(self.count)
            self._is_in_step = False
            self._engine.send([transmitter.line], [x], 0, n)

    def available(self, receiver: Receiver) -> int:
        """How many samples a receiver can give before one of its transmitters must send more."""
        furthest = max((each.count for each in self.transmitters), default=0)
        sent = min((each.count for each in receiver.transmitters), default=furthest)
        return sent - receiver.count

    def check_receive(self, receiver: Receiver, n: int) -> None:
        """Raise if fewer than n samples are `available`."""
        if n > (available := self.available(receiver)):
            late = [each.name for each in receiver.transmitters if each.count < receiver.count + n]
            raise ValueError(
                f"{receiver.name} has {available} samples, not {n}; "
                f"it waits for {', '.join(late) or 'any node'} to send more"
            )

    def discard(self, receiver: Receiver, n: int) -> None:
        """Pass over a receiver's next n samples, which nobody wants, without working them out."""
        with self._busy:
            self._is_in_step = False
            if self.observer and receiver.count >= max(self.observe_at, self.count):
                self._observe()
            receiver.skip(n)
            self.count = max(self.count, receiver.count)

    def receive(self, receiver: Receiver, y: Rows, n: int) -> None:
        """Give out one receiver's next n samples, which its transmitters have all sent."""
        with self._busy:
            self._check_not_observing()
            began, start = perf_counter(), 0
            self._is_in_step = False
            while start < n:
                count = n - start
                if self.observer:
                    if receiver.count >= max(self.observe_at, self.count):
                        self._observe()
                    due = max(self.observe_at, self.count)
                    count = min(count, max(due - receiver.count, 1))
                try:
                    self._filter(
                        [receiver], [receiver.bank], [y], receiver.count, start, start + count
                    )
                finally:
                    self.count = max(self.count, receiver.count)
                start += count
            self._note_work(perf_counter() - began, n / len(self.receivers))

    def _filter(
        self,
        receivers: Sequence[Receiver],
        banks: list[FilterBank],
        outputs: list[Rows],
        first: int,
        start: int,
        stop: int,
    ) -> None:
        """Fill the outputs from `start` until `stop`. The receivers are all at sample `first`."""
        while start < stop:
            if not self._tick_start <= first < self._tick_stop:
                self._close_tick(first)
            end, world, prepared = first + stop - start, self._world, []
            if end > self._tick_stop:
                end = self._tick_stop
            for receiver in receivers:
                if end > receiver.ready_until or world is not receiver.world:
                    receiver.prepare(world, first, end - first)
                    prepared.append(receiver)
            meanwhile = self._maker.work_due(end / self.sample_rate)
            self._engine.process(banks, outputs, start, start + end - first, meanwhile)
            start += end - first
            first = end
            for receiver in prepared:
                if first >= receiver.noise.check_at:
                    receiver.noise.check_input_power(first)

    def _close_tick(self, sample: int) -> None:
        """Close a sample's tick, so that no more commands can act on that sample."""
        ticks, samples = self._ticks_per_sample.as_integer_ratio()
        tick = sample * ticks // samples
        self._world = self._timeline.close(tick)
        self._tick_start = (tick * samples + ticks - 1) // ticks
        self._tick_stop = ((tick + 1) * samples + ticks - 1) // ticks

    def _skip(self, count: int) -> None:
        self.gaps.open(self.count)
        self._move_to(self.count + count)

    def _move_to(self, count: int) -> None:
        # Receivers go first, so that the delay lines need not store the silence.
        for receiver in self.receivers:
            receiver.skip(count - receiver.count)
        for transmitter in self.transmitters:
            transmitter.move_to(count)
        self.count = count

    def _observe(self) -> None:
        # The sample's tick is closed first, so that a command from the observer comes after it.
        self._close_tick(self.count)
        self._is_observing = True
        try:
            if observer := self.observer:
                self.observe_at = observer()
        finally:
            self._is_observing = False

    def _check_not_observing(self) -> None:
        if self._is_observing:
            raise RuntimeError(
                "a watch callback cannot process samples on its own channel, since it is called "
                "from within `process`; it may send commands and call `advance`"
            )

    def _check_in_step(self, call: str) -> None:
        if self._is_in_step:
            return
        streams: list[Transmitter | Receiver] = [*self.transmitters, *self.receivers]
        furthest = max(each.count for each in streams)
        for each in streams:
            if behind := furthest - each.count:
                verb = "send" if each in self.transmitters else "receive"
                raise ValueError(
                    f"`{call}` needs all nodes at one time, but {each.name} has {behind} samples "
                    f"left to {verb}; bring it level with `{verb}` first"
                )
        self._is_in_step = True

    def _note_work(self, seconds: float, samples: float) -> None:
        kept = math.exp(-samples / self.sample_rate / _LOAD_MEMORY)
        self._worked = kept * self._worked + seconds
        self._streamed = kept * self._streamed + samples
