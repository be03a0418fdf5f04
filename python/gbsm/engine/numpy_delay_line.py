"""A transmitter's delay line in NumPy, which is the twin of lib/delay_line.cpp."""

import numpy as np

from gbsm.common.arrays import Floats, Rows, Samples
from gbsm.engine.power_meter import BLOCK, PowerMeter


class NumpyDelayLine:
    """The samples that a transmitter has sent. They are numbered from the start of the stream."""

    def __init__(self, ports: int, sample_rate: float) -> None:
        self.oldest_needed: list[int] = []  # by each reader
        self._samples: Samples = np.zeros((ports, 0), dtype=np.complex64)
        # The first sample that is held, and the first that is not measured. Each begins a block.
        self._start = self._measured = 0
        self._non_finite = 0
        self._meter = PowerMeter(sample_rate)
        self._means = [0.0]  # before each block from `_start` to `_measured`

    @property
    def _end(self) -> int:
        return self._start + self._samples.shape[1]

    def count(self) -> int:
        return self._end

    def non_finite(self) -> int:
        return self._non_finite

    def add_reader(self) -> int:
        self.oldest_needed.append(0)
        return len(self.oldest_needed) - 1

    def write(self, x: Rows, start: int, stop: int) -> None:
        new = np.array([row[start:stop] for row in x])
        finite = np.isfinite(new)
        self._append(np.where(finite, new, 0))
        self._non_finite += int(finite.size - finite.sum())

    def skip(self, count: int) -> None:
        stop = self._end + count
        first = min([*self.oldest_needed, stop]) // BLOCK * BLOCK
        if first > self._end:
            # Whole blocks of zeros leave the meter as it is, so it needs only the first one.
            self._append_zeros(-self._end % BLOCK)
            self.measure(self._end)
            self._start = self._measured = first
            self._samples, self._means = self._samples[:, :0], self._means[-1:]
        self._append_zeros(stop - self._end)

    def take_back(self, count: int) -> None:
        self._samples = self._samples[:, : self._samples.shape[1] - count]

    def read(self, first: int, stop: int, valid_from: int) -> Samples:
        """The samples from `first` until `stop`, with zero for those before `valid_from`."""
        held = max(first, valid_from, self._start)
        samples = self._samples[:, held - self._start : stop - self._start]
        return np.pad(samples, ((0, 0), (held - first, 0)))

    def measure(self, stop: int) -> None:
        """Pass the samples before `stop` through the power meter, as far as they fill blocks."""
        while self._measured + BLOCK <= stop:
            place = self._measured - self._start
            self._meter.push(self._samples[:, place : place + BLOCK])
            self._means.append(self._meter.power)
            self._measured += BLOCK

    def input_power(self) -> tuple[float, float]:
        return self._meter.power, self._meter.samples

    def powers(self, first: int, count: int) -> Floats:
        """The meter's mean as it stood before each of some samples."""
        self.measure(first + count)
        return np.take(self._means, (first - self._start + np.arange(count)) // BLOCK)

    def _append_zeros(self, count: int) -> None:
        self._append(np.zeros((len(self._samples), count), dtype=np.complex64))

    def _append(self, new: Samples) -> None:
        oldest = max(min([*self.oldest_needed, self._end]), self._start)
        self.measure(oldest)
        blocks = (oldest - self._start) // BLOCK
        self._samples = np.hstack([self._samples[:, blocks * BLOCK :], new])
        self._start += blocks * BLOCK
        del self._means[:blocks]
