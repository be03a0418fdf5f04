"""What both engines do.

At each knot, the rays of a path sum to its gain, and each path adds a fractional delay pulse to
the taps. Between knots the taps change linearly. The filter is causal, so any n samples in give n
samples out at once.
"""

from collections.abc import Callable
from typing import Protocol

from gbsm.arrays import Floats, Rows
from gbsm.engine.knots import Knots
from gbsm.snapshot import Snapshot

Chore = Callable[[], None]


class Engine(Protocol):
    name: str

    def load(self, snapshot: Snapshot, knots: Knots, history: int) -> None:
        """Start a snapshot, and from now on keep at least `history` samples of input."""

    def process(
        self, x: Rows, y: Rows, start: int, stop: int, position: int, meanwhile: Chore | None = None
    ) -> tuple[int, int]:
        """Filter x into y from `start` until `stop`, which begins at the snapshot's `position`.

        `meanwhile` is called once on this thread, while the engine's other threads may filter.
        Returns how many inputs were not finite, which count as zero, and how many outputs clip.
        """

    def add_noise(
        self, y: Rows, start: int, stop: int, keys: list[int], first: int, rms: Floats
    ) -> int:
        """Add each port's `unit_noise` from index `first` on. Returns how many outputs then clip.

        `rms` is float32, with one value or one a sample.
        """

    def count_clipped(self, y: Rows, start: int, stop: int) -> int:
        """How many outputs have a real or imaginary part beyond +-1."""

    def input_power(self) -> tuple[float, float]:
        """The input's mean power as a `PowerMeter` has it, and the samples that it is over."""

    def input_powers(self, count: int) -> Floats:
        """That mean as it stood before each of the `count` samples of the last `process`."""

    def skip(self, count: int) -> None:
        """Take in that many zeros, and give nothing out."""
