"""The interface of an engine, which the native one and the NumPy one both have.

An engine makes a delay line for each transmitter and a filter bank for each receiver. At each knot,
the rays of a path sum to its gain, and each path adds a fractional delay pulse to the taps. Between
knots the taps change linearly. The filter is causal, so any n samples in give n samples out at
once.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from gbsm.common.arrays import Floats, Rows
from gbsm.engine.knots import Knots
from gbsm.engine.power_meter import BLOCK
from gbsm.engine.snapshot import Snapshot

Callback = Callable[[], None]

_LONGEST_SKIP = 2**40  # samples; this is longer than any snapshot or delay


def shortened_skip(count: int) -> int:
    """A number of samples that fits a machine integer, and has the same effect when skipped."""
    return min(count, _LONGEST_SKIP + count % BLOCK)


class DelayLine(Protocol):
    """The samples that a transmitter has sent, kept for as long as any of its links needs them."""

    def write(self, x: Rows, start: int, stop: int, /) -> int:
        """Append x from `start` until `stop`. Returns how many were not finite, and became zero."""

    def skip(self, count: int, /) -> None:
        """Append that many zeros. If the filter banks have skipped them already, this is quick."""

    def take_back(self, count: int, /) -> None:
        """Remove the last samples, which no filter bank may have processed yet."""

    def input_power(self) -> tuple[float, float]:
        """The mean power so far as a `PowerMeter` has it, and the samples that it is over."""


class FilterBank(Protocol):
    """A receiver's filters, one for each delay line that it reads, and the sum of their outputs."""

    def load(
        self, link: int, snapshot: Snapshot, knots: Knots, position: int, history: int
    ) -> None:
        """Start a snapshot in one filter, where the next sample is number `position`.

        From now on, that filter can read at least `history` samples back.
        """

    def process(self, y: Rows, start: int, stop: int, meanwhile: Callback | None, /) -> int:
        """Write the next samples into y from `start` until `stop`. Returns how many clip.

        `meanwhile` is called once on this thread, while the engine's other threads may filter.
        """

    def add_noise(
        self, y: Rows, start: int, stop: int, keys: list[int], first: int, rms: Floats, /
    ) -> int:
        """Add each port's `unit_noise` from index `first` on. Returns how many outputs then clip.

        `rms` is float32, with one value or one a sample.
        """

    def input_powers(self, count: int) -> Floats:
        """The highest of the lines' mean powers, as it stood before each of the last samples."""

    def skip(self, count: int, /) -> None:
        """Pass over that many samples, and give nothing out."""


class Engine(Protocol):
    """The maker of one network's delay lines and filter banks."""

    name: str

    def delay_line(self, ports: int) -> DelayLine: ...

    def filter_bank(self, lines: Sequence[Any], ports: int) -> FilterBank:
        """For a receiver with that many ports. The lines are this engine's own, and still empty."""
