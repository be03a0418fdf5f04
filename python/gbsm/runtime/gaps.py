"""The gaps in one stream of samples: those to log, and those to replay."""

import math
from collections import deque
from collections.abc import Callable, Iterable


class Gaps:
    """The gaps of one group of streams.

    A gap is a run of channel time that is skipped between two samples, or before the first.

    A replayed gap is a fixed run of channel time. A stream that is inside it leaps to its end, and
    one that has been advanced beyond it is left alone. So no gap counts twice.
    """

    def __init__(self, sample_rate: float) -> None:
        self.record: Callable[[float, float], None] | None = None  # takes a start and a length in s
        self.next_start: float = math.inf  # the first sample of the next replayed gap
        self._rate = sample_rate
        self._replayed: deque[tuple[int, int]] = deque()  # first samples, and those after the last
        self._open_since: int | None = None

    def replay(self, gaps: Iterable[tuple[float, float]]) -> None:
        """Take a log's gaps in order of time, each as its start and its length in seconds."""
        for at, length in gaps:
            start = round(at * self._rate)
            self._replayed.append((start, start + round(length * self._rate)))
        self.next_start = self._replayed[0][0] if self._replayed else math.inf

    def take_next(self, count: int) -> int:
        """How many samples of the next replayed gap are left, when the stream is at `count`."""
        _, stop = self._replayed.popleft()
        self.next_start = self._replayed[0][0] if self._replayed else math.inf
        return max(stop - count, 0)

    def open(self, count: int) -> None:
        """The stream skips from this sample on."""
        if self._open_since is None:
            self._open_since = count

    def close(self, count: int) -> None:
        """This sample is filtered. Only now is a skip a gap, and worth a line in the log."""
        if (start := self._open_since) is not None:
            self._open_since = None
            if self.record and count > start:
                self.record(start / self._rate, (count - start) / self._rate)
