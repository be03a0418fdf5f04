"""Telemetry: frames that describe a running network, at a steady rate in channel time."""

import math
from collections.abc import Callable
from typing import Any

from gbsm.control.requests import TELEMETRY_RATE, Reply, SetTelemetry
from gbsm.control.state import frames
from gbsm.control.targets import checked_direction
from gbsm.parsing.errors import Invalid, argument, inside
from gbsm.runtime.assembly import Runtime
from gbsm.scenario.nodes import Pair

Frame = dict[str, Any]

_NEVER = 2**62  # samples


class Telemetry:
    """The source of telemetry frames. It calls its callbacks from the calls that filter samples."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._streams = next(iter(runtime.groups.values()))
        self._callbacks: list[Callable[[Frame], None]] = []
        self._rate = 0.0
        self._matrix = False
        self._link = next(iter(runtime.directions), None)  # whose paths a network's frames have

    def add(
        self, callback: Callable[[Frame], None], rate: float, matrix: bool, link: Pair | None = None
    ) -> None:
        rate = argument("rate", TELEMETRY_RATE.read, rate)
        self._link = self._chosen(link)
        self._callbacks.append(callback)
        self.configure(SetTelemetry(rate=rate, matrix=matrix))

    def configure(self, wanted: SetTelemetry) -> Reply:
        if not self._callbacks:
            raise Invalid(
                "nothing receives telemetry from this channel; start it with a telemetry address, "
                "or call `watch` first"
            )
        self._link = self._chosen(wanted.link)
        self._rate = self._rate if wanted.rate is None else wanted.rate
        self._matrix = self._matrix if wanted.matrix is None else wanted.matrix
        self._streams.observe_at = 0
        self._streams.observer = self._observe if self._rate else None
        reply: Reply = {"ok": True, "rate": self._rate, "matrix": self._matrix}
        if self._runtime.plan.kind == "network":
            reply["link"] = self._link and list(self._link)
        return reply

    def _chosen(self, link: Pair | None) -> Pair | None:
        if link is None:
            return self._link
        with inside("link"):
            if self._runtime.plan.kind != "network":
                raise Invalid("only a network has a link to choose; leave this key out")
            return checked_direction(self._runtime.plan, link)

    def _observe(self) -> int:
        """Send the frames for now. Returns the sample at which the next are due."""
        for frame in frames(self._runtime, self._matrix, self._link):
            for callback in self._callbacks:
                callback(frame)
        sample_rate = self._streams.sample_rate
        period = sample_rate / max(self._rate, sample_rate / _NEVER)
        due = (math.floor(self._streams.count / period + 1e-6) + 1) * period
        return math.ceil(due - 1e-6)
