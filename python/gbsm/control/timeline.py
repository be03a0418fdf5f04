"""A world and the commands that wait for it. It is safe to use from several threads."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from threading import RLock
from typing import Any

import numpy as np

from gbsm import limits
from gbsm.control.commands import LoadScenario, without_the_overridden
from gbsm.control.requests import Order
from gbsm.control.steering import Steering
from gbsm.model.fitting import Fitting
from gbsm.model.world import World
from gbsm.parsing.errors import Invalid
from gbsm.parsing.pacing import note_filtering
from gbsm.paths import Rays
from gbsm.scenario import Scenario
from gbsm.scenario.places import Origin
from gbsm.snapshot import Snapshot

# An `at` this close after a tick, in ticks, means that tick: 0.035 * 200 is 7.000000000000001.
_ROUNDING = 1e-4
# Dead clusters are cleared away after this many ticks.
_TIDY_EVERY = 64
# One polynomial covers up to this many ticks where it fits them, which spares most of the model's
# work. The fit is checked and split like any other, and ends early if a command acts.
_LONGEST_SPAN = 16


class Timeline:
    """Tick k starts at k / tick_rate seconds. It is open to commands until a sample of it has been
    asked for or time has passed its start. `now` is channel time, and never goes back."""

    def __init__(self, world: World, lock: "RLock") -> None:
        self.world = world
        self.lock = lock
        self._steering = Steering(world)
        self._rate = Fraction(world.tick_rate)
        self._closed = self._reached = -1
        self._changed = self._command_gap = self._tidied = 0
        self._queue: list[tuple[int, int, Order]] = []
        self._serial = itertools.count()
        self._waiting: Counter[int] = Counter()
        self._waiting_bytes = 0
        self._ahead: Fitting | None = None
        self._origins = [(-1, world.link.scenario.origin)]  # each with the tick from which it holds
        self.replay(())

    def replay(self, orders: Iterable[Order]) -> None:
        """Commands with their `at`, in order of time. They do not count against the limits."""
        orders = list(orders)
        self._note_origins((self.tick_of(order), order) for order in orders)
        self._replay = iter(orders)
        self._next_replayed = next(self._replay, None)

    def origin_at(self, at: float | None) -> Origin | None:
        """That of the scenario which a command for that time will meet, as far as is known now."""
        tick = max(self._tick_at(at), self._closed + 1, self._reached + 1)
        return next(origin for since, origin in reversed(self._origins) if since <= tick)

    def first_open_tick(self, now: Fraction) -> int:
        return max(math.ceil(now * self._rate), self._closed + 1)

    def check(self, timed: Sequence[tuple[int, Order]], suited: Scenario) -> None:
        """Raises Invalid unless each order can be taken for its tick. All suit that scenario."""
        if (running := self.world.link.scenario) is not suited:
            for _, order in timed:
                order.command.check(running)
        if len(self._queue) + len(timed) > limits.PENDING_COMMANDS:
            raise Invalid(f"more than the limit of {limits.PENDING_COMMANDS} commands would wait")
        if self._waiting_bytes + sum(len(order.text) for _, order in timed) > limits.PENDING_BYTES:
            raise Invalid(
                f"more than the limit of {limits.PENDING_BYTES >> 20} MiB of commands would wait"
            )
        most = limits.COMMANDS_IN_A_SNAPSHOT
        counts = Counter(tick for tick, _ in timed)
        if any(self._waiting[tick] + count > most for tick, count in counts.items()):
            raise Invalid(f"more than the limit of {most} commands would act at one snapshot")

    def schedule(self, timed: Sequence[tuple[int, Order]], now: Fraction) -> None:
        self._note_origins(timed)
        for tick, order in timed:
            heapq.heappush(self._queue, (tick, next(self._serial), order))
            self._waiting[tick] += 1
            self._waiting_bytes += len(order.text)
        self.reach(now)

    def time_of(self, tick: int) -> float:
        return tick / self.world.tick_rate

    def close(self, tick: int) -> int:
        """Samples of this tick are about to be filtered. Returns the last tick with a command."""
        note_filtering()
        with self.lock:
            self._closed = tick
            self._reach_tick(tick)
            return self._changed

    def snapshots(self, tick: int) -> list[Snapshot]:
        """Those of the span around a closed tick. They hold until a command acts."""
        with self.lock:
            start, stop = self._span(tick)
            ahead = self._ahead
            if not ahead or ahead.start != start or not ahead.finish():
                ahead = Fitting(self.world, start, stop)
                ahead.finish()
            # Commands tend to come at a steady pace, and the next would spoil the work.
            is_spoilt = start < self._changed + self._command_gap <= stop
            self._ahead = None if is_spoilt else Fitting(self.world, *self._span(stop))
            return ahead.snapshots

    def work_ahead(self, steps: int) -> None:
        """Take short steps towards the next span, in the hope that no command will change it."""
        with self.lock:
            if self._ahead:
                self._ahead.take(steps)

    def rays(self, now: Fraction) -> list[Rays]:
        with self.lock:
            self.reach(now)
            return Rays.sample(self.world.bundles, np.array([float(now)]))

    @property
    def pending(self) -> int:
        return len(self._queue)

    @property
    def next_replayed_time(self) -> float:
        return self.time_of(self.tick_of(self._next_replayed)) if self._next_replayed else math.inf

    def reach(self, now: Fraction) -> None:
        """Apply what is due by now."""
        self._reach_tick(math.floor(now * self._rate))

    def _note_origins(self, timed: Iterable[tuple[int, Order]]) -> None:
        loads = [
            (tick, order.command.scenario.origin)
            for tick, order in timed
            if isinstance(order.command, LoadScenario) and order.command.scenario.origin
        ]
        if loads:  # a new list, since `origin_at` reads it without the lock
            origins = sorted([*self._origins, *loads], key=lambda each: each[0])
            past = sum(since <= self._reached for since, _ in origins)
            self._origins = origins[past - 1 :]

    def _reach_tick(self, tick: int) -> None:
        self._reached = max(tick, self._reached)
        for due, orders in itertools.groupby(self._due(tick), key=lambda each: each[0]):
            time = self.time_of(due)
            self.world.move_on(time)
            for command in without_the_overridden([order.command for _, order in orders]):
                command.apply(self._steering, time)
            self._command_gap = due - self._changed or self._command_gap
            self._changed, self._ahead = due, None
        if tick >= self._tidied + _TIDY_EVERY:
            self.world.move_on(self.time_of(self._span(tick)[0]))
            self._tidied = tick

    def _span(self, tick: int) -> tuple[int, int]:
        """The ticks that are fitted together. Just after a command they are few, as more may
        come."""
        since = tick - self._changed
        length = min(max(1 << since.bit_length() >> 1, 2), _LONGEST_SPAN)
        start = tick - since % length
        return start, start + length

    def _due(self, tick: int) -> Iterator[tuple[int, Order]]:
        """In order of time. At one tick, replayed commands come before live ones."""
        while True:
            live: Any = self._queue[0][0] if self._queue else math.inf
            if self._next_replayed and (due := self.tick_of(self._next_replayed)) <= min(
                tick, live
            ):
                order, self._next_replayed = self._next_replayed, next(self._replay, None)
                yield due, order
            elif live <= tick:
                order = heapq.heappop(self._queue)[2]
                self._waiting_bytes -= len(order.text)
                self._waiting[live] -= 1
                if not self._waiting[live]:
                    del self._waiting[live]
                yield live, order
            else:
                return

    def tick_of(self, order: Order) -> int:
        return self._tick_at(order.command.at)

    def _tick_at(self, at: float | None) -> int:
        return math.ceil((at or 0) * self.world.tick_rate - _ROUNDING)
