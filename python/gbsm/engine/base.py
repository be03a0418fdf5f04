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

    def count(self) -> int:
        """How many samples it has taken or skipped."""

    def non_finite(self) -> int:
        """How many samples so far were not finite, and became zero."""

    def skip(self, count: int, /) -> None:
        """Append that many zeros. If the filter banks have skipped them already, this is quick."""

    def take_back(self, count: int, /) -> None:
        """Remove the last samples, which no filter bank may have processed yet."""

    def input_power(self) -> tuple[float, float]:
        """The mean power so far as a `PowerMeter` has it, and the samples that it is over."""


class FilterBank(Protocol):
    """A receiver's filters, one for each delay line that it reads, and its noise."""

    def load(
        self, link: int, snapshot: Snapshot, knots: Knots, position: int, history: int
    ) -> None:
        """Give one filter a snapshot, of which the next sample is number `position`.

        That is negative for a snapshot that follows one which the filter has. From its start on it
        replaces all others, and the filter can read at least `history` samples back.
        """

    def unload(self, link: int, /) -> None:
        """Drop one filter's snapshots."""

    def links_to_load(self, count: int, /) -> list[int]:
        """The filters that lack a snapshot for some of that many next samples, and need one.

        A filter needs none while it is silent: when all the input that it can read is zero.
        """

    def set_noise(self, first: int, fixed: Floats, relative: Floats, /) -> None:
        """From the next sample on, add each port's `unit_noise` from index `first` on.

        Its rms is `fixed`, plus `relative` times the highest rms among the lines as it stood before
        each sample. Both are float32, with a value for each sample. The last value then holds.
        """

    def skip(self, count: int, /) -> None:
        """Pass over that many samples, and give nothing out."""

    def count(self) -> int:
        """How many samples it has given out or skipped."""

    def clipped(self) -> int:
        """How many outputs so far had a real or imaginary part beyond +-1."""


class Engine(Protocol):
    """The maker of one network's delay lines and filter banks, which also runs them."""

    name: str

    def delay_line(self, ports: int) -> DelayLine: ...

    def filter_bank(self, lines: Sequence[Any], noise_keys: list[int]) -> FilterBank:
        """The filters of a receiver that has a noise key for each port, for some empty lines."""

    def send(self, lines: list[Any], inputs: list[Rows | None], start: int, stop: int, /) -> None:
        """Append each input from `start` until `stop` to its line. None is silence."""

    def process(
        self,
        banks: list[Any],
        outputs: list[Rows],
        start: int,
        stop: int,
        meanwhile: Callback | None,
        /,
    ) -> None:
        """Write each bank's next samples into its output, from `start` until `stop`.

        A bank's samples do not depend on which other banks are in the call. `meanwhile` is called
        once on this thread, while the engine's other threads may filter. If it raises, nothing
        moves on.
        """
