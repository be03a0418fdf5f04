"""Frames that describe running streams, at a steady rate in channel time."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

from gbsm.control.requests import TELEMETRY_RATE, Reply, SetTelemetry
from gbsm.control.state import describe_paths
from gbsm.parsing.errors import Invalid, argument
from gbsm.stream import SampleStream

Frame = dict[str, Any]

_NEVER = 2**62


class Telemetry:
    """Each stream comes with a function that finishes its frames."""

    def __init__(self, streams: Mapping[SampleStream, Callable[[Frame], Frame]]) -> None:
        self._streams = streams
        self._callbacks: list[Callable[[Frame], None]] = []
        self._rate = 0.0
        self._matrix = False

    def add(self, callback: Callable[[Frame], None], rate: float, matrix: bool) -> None:
        rate = argument("rate", TELEMETRY_RATE.read, rate)
        self._callbacks.append(callback)
        self.configure(SetTelemetry(rate=rate, matrix=matrix))

    def configure(self, wanted: SetTelemetry) -> Reply:
        if not self._callbacks:
            raise Invalid("nothing receives telemetry from this channel")
        self._rate = self._rate if wanted.rate is None else wanted.rate
        self._matrix = self._matrix if wanted.matrix is None else wanted.matrix
        for stream in self._streams:
            stream.observe_at = 0
            stream.observer = functools.partial(self._observe, stream) if self._rate else None
        return {"ok": True, "rate": self._rate, "matrix": self._matrix}

    def _observe(self, stream: SampleStream) -> int:
        """Send a frame. Returns the sample at which the next is due."""
        with stream.timeline.lock:
            frame = stream.state()
            frame |= describe_paths(stream.timeline.world, frame["time"], self._matrix)
        frame = self._streams[stream](frame)
        for callback in self._callbacks:
            callback(frame)
        period = stream.sample_rate / max(self._rate, stream.sample_rate / _NEVER)
        due = (math.floor(stream.count / period + 1e-6) + 1) * period
        return math.ceil(due - 1e-6)
