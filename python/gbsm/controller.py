"""The one command layer, over the streams of a Channel or of a Cell."""

import contextlib
import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from gbsm.control import requests
from gbsm.control.commands import LoadScenario
from gbsm.control.log import Log, LogWriter, PathLike, read_whole_log
from gbsm.control.requests import Order, Reply
from gbsm.parsing.errors import Invalid
from gbsm.parsing.pacing import give_way
from gbsm.scenario import Scenario
from gbsm.scenario.places import Origin
from gbsm.scenario.ues import BASE
from gbsm.stream import SampleStream
from gbsm.telemetry import Frame, Telemetry


class Controller:
    """`links` has each UE's streams by its name, or a Channel's one stream under no name.

    The streams of a link show one geometry, so each gets every command for the same tick.
    """

    def __init__(self, links: Mapping[str, Sequence[SampleStream]]) -> None:
        self._links = links
        self._ues = [name for name in links if name]
        self._streams = [stream for streams in links.values() for stream in streams]
        self._lock = self._streams[0].timeline.lock
        self._log: LogWriter | None = None
        self._telemetry = Telemetry(
            {streams[0]: self._labeller(name) for name, streams in links.items()}
        )

    def use_logs(
        self,
        log: PathLike | None,
        replay: PathLike | None,
        scenarios: Sequence[Scenario],
        seed: int,
    ) -> None:
        """`scenarios` has the one that each link starts with."""
        replayed = Log([], [])
        if replay:
            replayed = read_whole_log(replay, seed, partial(self._read_logged, []), scenarios)
        rate = self._streams[0].sample_rate
        if replayed.gaps and replayed.sample_rate not in (None, rate):
            logging.getLogger("gbsm").warning(
                "%s was made at a sample rate of %g, but is replayed at %g, so its gaps fall on "
                "other samples",
                replay,
                replayed.sample_rate,
                rate,
            )
        for stream in self._streams:
            stream.timeline.replay(
                [each for each in replayed.orders if stream in self._targets(each)]
            )
            own = (None, _direction(stream))
            stream.gaps.replay(gap for gap in replayed.gaps if gap.direction in own)
        if log:
            self._log = LogWriter(log, scenarios, seed, rate)
            for order in replayed.orders:
                self._log.add(order.command.at or 0.0, order)
            self._log.flush()
            # The links of one direction all have the same gaps, so the first speaks for them.
            for stream in next(iter(self._links.values())):
                direction = _direction(stream) if self._ues else None
                stream.gaps.record = partial(self._log.write_gap, direction)

    def command(self, request: object) -> Reply:
        try:
            parsed = requests.parse(request, self._ues, self._origin)
            if isinstance(parsed, requests.SetTelemetry):
                return self._telemetry.configure(parsed)
            if isinstance(parsed, requests.GetState):
                with self._lock:
                    return {"ok": True, **self._state()}
            times = self._accept([parsed] if isinstance(parsed, Order) else parsed)
        except Invalid as error:
            return requests.refusal(error)
        if self._log:
            self._log.flush()  # outside the lock, so that the stream does not wait for the disk
        reply = {"ok": True, "applied_at": min(times)}
        return reply if isinstance(parsed, Order) else reply | {"each_applied_at": times}

    def watch(self, callback: Callable[[Frame], None], rate: float, matrix: bool) -> None:
        self._telemetry.add(callback, rate, matrix)

    def _accept(self, orders: Sequence[Order]) -> list[float]:
        """Schedule all the orders or none, and return the times at which they act.

        They are checked before the lock is taken, and again only if a scenario is loaded meanwhile.
        """
        with self._lock:
            checked = {stream: stream.timeline.world.link.scenario for stream in self._streams}
        clock, asked = self._streams[0].timeline, []
        shares: dict[SampleStream, list[int]] = {stream: [] for stream in self._streams}
        for index, order in enumerate(orders):
            asked.append(clock.tick_of(order))
            for stream in self._targets(order):
                order.command.check(checked[stream])
                shares[stream].append(index)
                give_way()

        with self._lock:
            nows = {stream: stream.now for stream in self._streams}
            first_open = max(stream.timeline.first_open_tick(now) for stream, now in nows.items())
            timed = [
                (max(tick, first_open), order) for tick, order in zip(asked, orders, strict=True)
            ]
            own = {stream: [timed[index] for index in share] for stream, share in shares.items()}
            for stream, share in own.items():
                stream.timeline.check(share, checked[stream])
            for stream, share in own.items():
                stream.timeline.schedule(share, nows[stream])
            times = [clock.time_of(tick) for tick, _ in timed]
            if self._log:
                for time, order in zip(times, orders, strict=True):
                    self._log.add(time, order)
        return times

    def _origin(self, ue: str | None, at: float | None) -> Origin | None:
        return (self._links[ue] if ue else self._streams)[0].timeline.origin_at(at)

    def _targets(self, order: Order) -> Sequence[SampleStream]:
        return self._links[order.target] if order.target else self._streams

    def _read_logged(self, loaded: list[Scenario], request: object) -> object:
        """A command may suit the first scenario, or any that the log has `loaded` so far."""
        order = requests.parse(request, self._ues, self._origin)
        if not isinstance(order, Order):
            return order
        if isinstance(order.command, LoadScenario):
            loaded.append(order.command.scenario)
        else:
            for scenario in loaded:
                with contextlib.suppress(Invalid):
                    order.command.check(scenario)
                    return order
        for stream in self._targets(order):
            order.command.check(stream.timeline.world.link.scenario)
        return order

    def _state(self) -> dict[str, Any]:
        if not self._ues:
            return self._streams[0].state()
        states = {
            name: self._labeller(name)(streams[0].state()) for name, streams in self._links.items()
        }
        nodes = {
            node: place for state in states.values() for node, place in state.pop("nodes").items()
        }
        return {"time": states[self._ues[0]]["time"], "nodes": nodes, "links": states}

    @staticmethod
    def _labeller(ue: str) -> Callable[[Frame], Frame]:
        """Puts a UE's name, and the base station's, in place of `rx` and `tx`."""

        def label(frame: Frame) -> Frame:
            nodes = frame["nodes"]
            return (
                frame | {"node": ue, "nodes": {BASE: nodes["tx"], ue: nodes["rx"]}} if ue else frame
            )

        return label


def _direction(stream: SampleStream) -> str:
    return "uplink" if stream.is_reversed else "downlink"
