from collections.abc import Callable, Sequence

from gbsm.arrays import Floats, Rows, Samples

def instruction_sets() -> list[str]: ...

class Filter:
    def __init__(
        self,
        num_tx: int,
        num_rx: int,
        sample_rate: float,
        pulses: Floats,
        instruction_set: str,
        threads: int,
        /,
    ) -> None: ...
    def load(
        self,
        bundles: Sequence[tuple[Floats, Floats, Floats, Samples, Samples]],
        samples: int,
        spacing: int,
        first_x: float,
        x_per_sample: float,
        history: int,
        /,
    ) -> None: ...
    def process(
        self,
        x: Rows,
        y: Rows,
        start: int,
        stop: int,
        position: int,
        meanwhile: Callable[[], None] | None,
        /,
    ) -> tuple[int, int]: ...
    def add_noise(
        self, y: Rows, start: int, stop: int, keys: list[int], first: int, rms: Floats, /
    ) -> int: ...
    def count_clipped(self, y: Rows, start: int, stop: int, /) -> int: ...
    def input_power(self) -> tuple[float, float]: ...
    def input_powers(self, out: Floats, /) -> None: ...
    def skip(self, count: int, /) -> None: ...
