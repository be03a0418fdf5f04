"""The controller: the one way in for requests to a running network."""

import logging
from collections.abc import Sequence
from functools import partial

from gbsm.control import requests
from gbsm.control.log import CommandLog, LogWriter, PathLike
from gbsm.control.replay import read_replay
from gbsm.control.requests import Reply
from gbsm.control.state import describe
from gbsm.control.telemetry import Telemetry
from gbsm.parsing.errors import Invalid
from gbsm.parsing.pacing import give_way
from gbsm.runtime.assembly import Runtime
from gbsm.runtime.command import ScheduledCommand


class Controller:
    """The handler of requests: it checks them, schedules and logs their commands, and replies."""

    def __init__(self, runtime: Runtime, log: PathLike | None, replay: PathLike | None) -> None:
        self.telemetry = Telemetry(runtime)
        self._runtime = runtime
        self._timeline = runtime.timeline
        self._log: LogWriter | None = None
        replayed = self._replay(replay) if replay else CommandLog([], [])
        if log:
            self._start_log(log, replayed)

    def command(self, request: object) -> Reply:
        try:
            parsed = requests.parse(request, self._runtime.plan, self._timeline.origin_at)
            if isinstance(parsed, requests.SetTelemetry):
                return self.telemetry.configure(parsed)
            if isinstance(parsed, requests.GetState):
                return {"ok": True, **describe(self._runtime, parsed.node)}
            times = self._accept(parsed if isinstance(parsed, list) else [parsed])
        except Invalid as error:
            return requests.refusal(error)
        if self._log:
            self._log.flush()  # outside the lock, so that the stream does not wait for the disk
        reply = {"ok": True, "applied_at": min(times)}
        return reply | {"each_applied_at": times} if isinstance(parsed, list) else reply

    def _accept(self, commands: Sequence[ScheduledCommand]) -> list[float]:
        """Schedule all the commands or none, and return the times at which they act.

        They are checked before the lock is taken, and again only if a scenario is loaded meanwhile.
        """
        timeline, asked = self._timeline, []
        checked = timeline.newest
        for each in commands:
            each.command.check(checked, each.target)
            asked.append(timeline.tick_of(each))
            give_way()
        with timeline.lock:
            if timeline.newest.loads != checked.loads:
                for each in commands:
                    each.command.check(timeline.newest, each.target)
            times = timeline.schedule(commands, asked)
            if self._log:
                for time, each in zip(times, commands, strict=True):
                    self._log.add(time, each)
            world = timeline.newest
        for time, each in zip(times, commands, strict=True):
            each.command.warn_of_mistakes(world, each.target, time)
        return times

    def _replay(self, path: PathLike) -> CommandLog:
        replayed, rate = read_replay(path, self._runtime.plan), self._runtime.sample_rate
        if replayed.gaps and replayed.sample_rate not in (None, rate):
            logging.getLogger("gbsm").warning(
                "%s was made at a sample rate of %g, but is replayed at %g, so its gaps fall on "
                "other samples",
                path,
                replayed.sample_rate,
                rate,
            )
        self._timeline.replay(replayed.commands)
        for name, group in self._runtime.groups.items():
            own = (None, name or "downlink")
            group.gaps.replay((gap.at, gap.gap) for gap in replayed.gaps if gap.direction in own)
        return replayed

    def _start_log(self, path: PathLike, replayed: CommandLog) -> None:
        runtime = self._runtime
        self._log = LogWriter(path, runtime.plan.scenarios, runtime.plan.seed, runtime.sample_rate)
        for each in replayed.commands:
            self._log.add(each.command.at or 0.0, each)
        self._log.flush()
        for name, group in runtime.groups.items():
            group.gaps.record = partial(self._log.write_gap, name)
