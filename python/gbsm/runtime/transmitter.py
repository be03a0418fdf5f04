"""A transmitter: the samples that one node has sent."""

from gbsm.common import limits
from gbsm.common.arrays import Rows
from gbsm.engine.base import Engine, shortened_skip


class Transmitter:
    """One node's input, in a delay line that all of its links read."""

    def __init__(self, name: str, ports: int, engine: Engine) -> None:
        self.name = name
        self.line = engine.delay_line(ports)
        self.count = 0  # the samples of channel time that it has sent or skipped
        self.non_finite = 0
        # The most samples that the line may hold, for a long delay or for a receiver that lags.
        self.capacity = limits.DELAY_SAMPLES // ports

    def send(self, x: Rows | None, start: int, stop: int) -> None:
        """Take in x from `start` until `stop`. None is silence."""
        if x is None:
            self.line.skip(stop - start)
        else:
            self.non_finite += self.line.write(x, start, stop)
        self.count += stop - start

    def move_to(self, count: int) -> None:
        """Go on to a sample through silence, or back to one that no receiver has passed."""
        if count >= self.count:
            self.line.skip(shortened_skip(count - self.count))
        else:
            self.line.take_back(self.count - count)
        self.count = count
