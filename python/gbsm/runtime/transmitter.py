"""A transmitter: the samples that one node has sent."""

from gbsm.common import limits
from gbsm.engine.base import Engine, shortened_skip


class Transmitter:
    """One node's input, in a delay line that all of its links read."""

    def __init__(self, name: str, ports: int, engine: Engine) -> None:
        self.name = name
        self.line = engine.delay_line(ports)
        self._left_out = 0  # the samples by which the line's skips were shortened
        # The most samples that the line may hold, for a long delay or for a receiver that lags.
        self.capacity = limits.DELAY_SAMPLES // ports

    @property
    def count(self) -> int:
        """The samples of channel time that it has sent or skipped."""
        return self._left_out + self.line.count()

    @property
    def non_finite(self) -> int:
        return self.line.non_finite()

    def move_to(self, count: int) -> None:
        """Go on to a sample through silence, or back to one that no receiver has passed."""
        if (ahead := count - self.count) >= 0:
            self.line.skip(shortened := shortened_skip(ahead))
            self._left_out += ahead - shortened
        else:
            self.line.take_back(-ahead)
