"""The engine in C++. lib/ has its source."""

import os
from importlib import resources

import numpy as np

from gbsm.arrays import Floats, Rows
from gbsm.engine.base import Chore
from gbsm.engine.fractional_delay import pulse_table
from gbsm.engine.knots import Knots
from gbsm.machine import usable_cores
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Count
from gbsm.snapshot import Snapshot


def why_unavailable() -> str | None:
    """The reason that the native engine cannot run here, if there is one."""
    try:
        from gbsm.engine import _kernel  # noqa: F401
    except ImportError as error:
        note = resources.files("gbsm.engine") / "kernel_missing.txt"
        if note.is_file():
            return f"it was not built, because {note.read_text()}"
        return f"it does not load: {error}"
    return None


def instruction_sets() -> list[str]:
    """Those that this processor can run, widest first."""
    from gbsm.engine import _kernel

    return _kernel.instruction_sets()


def _threads() -> int:
    """The most that one call may use: GBSM_THREADS, or else the cores, up to four."""
    if given := os.environ.get("GBSM_THREADS"):
        return argument("GBSM_THREADS", Count(1, 64).read, given)
    return min(usable_cores(), 4)


class NativeEngine:
    """`instruction_set` defaults to the widest that this processor has."""

    name = "native"

    def __init__(
        self, num_tx: int, num_rx: int, sample_rate: float, instruction_set: str | None = None
    ) -> None:
        from gbsm.engine import _kernel

        instruction_set = instruction_set or instruction_sets()[0]
        self._filter = _kernel.Filter(
            num_tx, num_rx, sample_rate, pulse_table(), instruction_set, _threads()
        )

    def load(self, snapshot: Snapshot, knots: Knots, history: int) -> None:
        bundles = [(b.delays, b.amplitudes, b.cycles, b.tx, b.rx) for b in snapshot.bundles]
        self._filter.load(
            bundles, knots.samples, knots.spacing, knots.first_x, knots.x_per_sample, history
        )

    def process(
        self, x: Rows, y: Rows, start: int, stop: int, position: int, meanwhile: Chore | None = None
    ) -> tuple[int, int]:
        return self._filter.process(x, y, start, stop, position, meanwhile)

    def add_noise(
        self, y: Rows, start: int, stop: int, keys: list[int], first: int, rms: Floats
    ) -> int:
        return self._filter.add_noise(y, start, stop, keys, first, rms)

    def count_clipped(self, y: Rows, start: int, stop: int) -> int:
        return self._filter.count_clipped(y, start, stop)

    def input_power(self) -> tuple[float, float]:
        return self._filter.input_power()

    def input_powers(self, count: int) -> Floats:
        powers = np.empty(count, dtype=np.float32)
        self._filter.input_powers(powers)
        return powers

    def skip(self, count: int) -> None:
        self._filter.skip(min(count, 2**62))
