"""The timeline: the commands that wait, and the worlds that earlier ones have made."""

import bisect
import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from threading import RLock
from typing import Protocol

from gbsm.common import limits
from gbsm.parsing.errors import Invalid
from gbsm.parsing.pacing import note_filtering
from gbsm.runtime.command import ScheduledCommand
from gbsm.runtime.steering import Steering
from gbsm.runtime.world import World
from gbsm.scenario.nodes import Pair
from gbsm.scenario.places import Origin

# An `at` this close after a tick, in ticks, means that tick: 0.035 * 200 is 7.000000000000001.
_ROUNDING = 1e-4
_SEND_LATER = "send the rest once the stream has reached some of them"

Timed = tuple[int, ScheduledCommand]  # a command with the tick at which it acts


class Follower(Protocol):
    """Whatever follows the timeline at its own pace, such as a receiver."""

    name: str

    @property
    def now(self) -> Fraction:
        """Its channel time in seconds, which never goes back."""


class Timeline:
    """A network's commands in order of time, and the world at each tick.

    Tick k starts at k / tick_rate seconds. It is open to commands until any follower has asked for
    a sample of it or has passed its start. A world is kept until all `followers` have passed it, so
    that each may keep its own time.

    Any thread may use it while holding `lock`, which also guards the caches of the model.
    """

    def __init__(self, world: World) -> None:
        self.lock = RLock()
        self.followers: list[Follower] = []
        self.tick_rate = world.plan.tick_rate
        self._steering = Steering(world)
        self._rate = Fraction(self.tick_rate)
        self._ticks, self._worlds = [-1], [world]  # each world, and the tick from which it holds
        self._closed = self._reached = -1
        self._queue: list[tuple[int, int, ScheduledCommand]] = []
        self._serial = itertools.count()
        self._waiting: Counter[int] = Counter()
        self._waiting_bytes = 0
        # For each link, its origins with the ticks from which they hold.
        self._origins = {pair: [(-1, world.scenario.origin)] for pair in world.plan.links}
        self.replay(())

    @property
    def newest(self) -> World:
        """The world after all the commands that have acted so far."""
        return self._worlds[-1]

    @property
    def pending(self) -> int:
        return len(self._queue)

    @property
    def next_replayed_time(self) -> float:
        return self.time_of(self.tick_of(self._next_replayed)) if self._next_replayed else math.inf

    def time_of(self, tick: int) -> float:
        return tick / self.tick_rate

    def tick_of(self, scheduled: ScheduledCommand) -> int:
        """The tick that a command asks for."""
        return self._tick_at(scheduled.command.at)

    def world_at(self, now: Fraction) -> World:
        """The world at a time that is not before that of every follower."""
        return self._world_of(math.floor(now * self._rate))

    def close(self, tick: int) -> World:
        """Close a tick to commands, since its samples will now be filtered. Returns its world."""
        note_filtering()
        with self.lock:
            self._closed = max(self._closed, tick)
            return self._world_of(tick)

    def replay(self, commands: Iterable[ScheduledCommand]) -> None:
        """Take a log's commands, in order of their `at`. They do not count against the limits."""
        commands = list(commands)
        self._note_origins((self.tick_of(each), each) for each in commands)
        self._replay = iter(commands)
        self._next_replayed = next(self._replay, None)

    def origin_at(self, pair: Pair, at: float | None) -> Origin | None:
        """The origin that a command for a link and a time will meet, as far as is known now."""
        tick = max(self._tick_at(at), self._closed + 1, self._reached + 1)
        return next(origin for since, origin in reversed(self._origins[pair]) if since <= tick)

    def schedule(self, commands: Sequence[ScheduledCommand], asked: Sequence[int]) -> list[float]:
        """Take all the commands, at the ticks that they ask for or as soon after as is open.

        Returns the times at which they act. Raises Invalid, and takes none, if too many would wait.
        """
        now = max(follower.now for follower in self.followers)
        first_open = max(math.ceil(now * self._rate), self._closed + 1)
        timed = [(max(tick, first_open), each) for tick, each in zip(asked, commands, strict=True)]
        self._check_limits(timed)
        self._note_origins(timed)
        for tick, scheduled in timed:
            heapq.heappush(self._queue, (tick, next(self._serial), scheduled))
            self._waiting[tick] += 1
            self._waiting_bytes += len(scheduled.text)
        self.world_at(now)
        return [self.time_of(tick) for tick, _ in timed]

    def _world_of(self, tick: int) -> World:
        if tick >= self._reached:
            self._reached = tick
            for due, timed in itertools.groupby(self._due(tick), key=lambda each: each[0]):
                self._apply(due, [scheduled for _, scheduled in timed])
        return self._worlds[max(bisect.bisect_right(self._ticks, tick) - 1, 0)]

    def _apply(self, tick: int, commands: Sequence[ScheduledCommand]) -> None:
        self._steering.world = world = self.newest.copy()
        for scheduled in _without_the_replaced(commands):
            scheduled.command.apply(self._steering, scheduled.target, self.time_of(tick))
        named = {pair for scheduled in commands for pair in scheduled.target.links}
        world.note_command(named, self.time_of(tick))
        self._ticks.append(tick)
        self._worlds.append(world)
        self._forget_the_past()

    def _forget_the_past(self) -> None:
        oldest = self._reached
        if self.followers:
            oldest = math.floor(min(follower.now for follower in self.followers) * self._rate)
        if (passed := bisect.bisect_right(self._ticks, oldest) - 1) > 0:
            del self._ticks[:passed], self._worlds[:passed]

    def _check_limits(self, timed: Sequence[Timed]) -> None:
        most = limits.PENDING_COMMANDS
        if len(self._queue) + len(timed) > most:
            raise Invalid(f"more than the limit of {most} commands would wait; {_SEND_LATER}")
        if len(self._worlds) > most:
            self._forget_the_past()
        if len(self._worlds) > most:
            slowest = min(self.followers, key=lambda follower: follower.now)
            raise Invalid(
                f"more than the limit of {most} commands would wait for {slowest.name}, "
                f"which has received nothing since {float(slowest.now):g} s; receive its samples "
                "first, or leave it out of `receivers`"
            )
        if self._waiting_bytes + sum(len(each.text) for _, each in timed) > limits.PENDING_BYTES:
            raise Invalid(
                f"more than the limit of {limits.PENDING_BYTES >> 20} MiB of commands would wait; "
                f"{_SEND_LATER}"
            )
        # The limit is for each link, as it was made for the work that one link can take.
        most = limits.COMMANDS_IN_A_SNAPSHOT
        for tick, count in Counter(tick for tick, _ in timed).items():
            if self._waiting[tick] + count > most:
                here = [each for at, _, each in self._queue if at == tick]
                here += [each for at, each in timed if at == tick]
                on_links = Counter(pair for each in here for pair in each.target.links)
                if max(on_links.values(), default=len(here)) > most:
                    raise Invalid(
                        f"more than the limit of {most} commands would act at one snapshot, that "
                        f"at {self.time_of(tick):g} s; spread them out in time with `at`"
                    )

    def _note_origins(self, timed: Iterable[Timed]) -> None:
        for tick, scheduled in timed:
            if origin := scheduled.command.origin:
                for pair in scheduled.target.links:
                    # A new list, since `origin_at` reads it without the lock.
                    origins = sorted([*self._origins[pair], (tick, origin)], key=lambda e: e[0])
                    past = sum(since <= self._reached for since, _ in origins)
                    self._origins[pair] = origins[past - 1 :]

    def _due(self, tick: int) -> Iterator[Timed]:
        """The commands that are due by a tick, in order. Replayed ones come before live ones."""
        while True:
            next_live = self._queue[0][0] if self._queue else tick + 1
            replayed = self._next_replayed
            if replayed and (due := self.tick_of(replayed)) <= min(tick, next_live):
                self._next_replayed = next(self._replay, None)
                yield due, replayed
            elif next_live <= tick:
                scheduled = heapq.heappop(self._queue)[2]
                self._waiting_bytes -= len(scheduled.text)
                self._waiting[next_live] -= 1
                if not self._waiting[next_live]:
                    del self._waiting[next_live]
                yield next_live, scheduled
            else:
                return

    def _tick_at(self, at: float | None) -> int:
        return math.ceil((at or 0) * self.tick_rate - _ROUNDING)


def _without_the_replaced(commands: Sequence[ScheduledCommand]) -> Iterator[ScheduledCommand]:
    """The commands of one tick, without jumps that the very next command makes afresh.

    A jump draws new clusters, which takes long, and a slider sends many while a stream is paused.
    """
    for this, following in itertools.pairwise(commands):
        is_same = type(this.command) is type(following.command) and this.target == following.target
        if not (is_same and this.command.is_replaced_by_next):
            yield this
    yield commands[-1]
