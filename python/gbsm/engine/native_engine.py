"""The engine in C++. lib/ has its source."""

import os
from collections.abc import Sequence
from importlib import resources
from typing import Any

from gbsm.common.machine import usable_cores
from gbsm.engine.base import DelayLine, FilterBank
from gbsm.engine.fractional_delay import pulse_table
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Count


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
    """The kernel's instruction sets that this processor can run, widest first."""
    from gbsm.engine import _kernel

    return _kernel.instruction_sets()


def _threads(spare_cores: int) -> int:
    """The most that one call may use: GBSM_THREADS, or else the cores not spared, up to four."""
    if given := os.environ.get("GBSM_THREADS"):
        return argument("GBSM_THREADS", Count(1, 64).read, given)
    return min(max(usable_cores() - spare_cores, 1), 4)


class NativeEngine:
    """The engine in C++. `instruction_set` defaults to the widest that this processor has."""

    name = "native"

    def __init__(
        self, sample_rate: float, instruction_set: str | None = None, spare_cores: int = 0
    ) -> None:
        from gbsm.engine import _kernel

        instruction_set = instruction_set or instruction_sets()[0]
        self._kernel = _kernel.Kernel(
            sample_rate, pulse_table(), instruction_set, _threads(spare_cores)
        )
        # These are called for every chunk, so they go straight to the kernel.
        self.send, self.process = self._kernel.send, self._kernel.process

    def delay_line(self, ports: int) -> DelayLine:
        return self._kernel.delay_line(ports)

    def filter_bank(self, lines: Sequence[Any], noise_keys: list[int]) -> FilterBank:
        return self._kernel.filter_bank(lines, noise_keys)
