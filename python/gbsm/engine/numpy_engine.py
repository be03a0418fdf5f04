"""The engine in plain NumPy: slow, and short enough to read."""

import itertools
from collections.abc import Sequence

import numpy as np

from gbsm.common.arrays import Complexes, Floats, Integers, Rows, Samples, listed
from gbsm.engine.base import Callback
from gbsm.engine.fractional_delay import TAPS, pulses
from gbsm.engine.knots import Knots
from gbsm.engine.noise import unit_noise
from gbsm.engine.numpy_delay_line import NumpyDelayLine
from gbsm.engine.snapshot import Snapshot

# Bounds the temporary arrays: samples and knots handled at once, times transmit ports.
_MOST_SAMPLES = 2048
_MOST_KNOTS = 64


class NumpyEngine:
    """The engine in NumPy, which is the readable twin of the native one."""

    name = "numpy"

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate

    def delay_line(self, ports: int) -> NumpyDelayLine:
        return NumpyDelayLine(ports, self._sample_rate)

    def filter_bank(self, lines: Sequence[NumpyDelayLine], ports: int) -> "_FilterBank":
        return _FilterBank([_Filter(line, ports, self._sample_rate) for line in lines])


class _FilterBank:
    """A receiver's filters, and the sum of their outputs."""

    def __init__(self, filters: list["_Filter"]) -> None:
        self._filters = filters

    def load(
        self, link: int, snapshot: Snapshot, knots: Knots, position: int, history: int
    ) -> None:
        self._filters[link].load(snapshot, knots, position, history)

    def process(self, y: Rows, start: int, stop: int, meanwhile: Callback | None) -> int:
        if meanwhile:
            meanwhile()
        total = np.zeros((len(y), stop - start), dtype=complex)
        for each in self._filters:
            total += each.output(stop - start)
        for row, values in zip(y, total, strict=True):
            row[start:stop] = values
        self.skip(stop - start)
        return _count_clipped(y, start, stop)

    def add_noise(
        self, y: Rows, start: int, stop: int, keys: list[int], first: int, rms: Floats
    ) -> int:
        for row, key in zip(y, keys, strict=True):
            row[start:stop] += rms * unit_noise(key, first, stop - start)
        return _count_clipped(y, start, stop)

    def input_powers(self, count: int) -> Floats:
        powers = [each.line.powers(each.next - count, count) for each in self._filters]
        return np.max([np.zeros(count), *powers], axis=0)

    def skip(self, count: int) -> None:
        for each in self._filters:
            each.advance(count)


def _count_clipped(y: Rows, start: int, stop: int) -> int:
    """How many outputs have a real or imaginary part beyond +-1."""
    out = np.array([row[start:stop] for row in y])
    return int(np.sum(np.maximum(np.abs(out.real), np.abs(out.imag)) > 1))


class _Filter:
    """The time-variant filter of one link."""

    def __init__(self, line: NumpyDelayLine, num_rx: int, sample_rate: float) -> None:
        self.line = line
        self.next = 0  # the number of the next sample in the line
        self._reader = line.add_reader()
        self._num_rx = num_rx
        self._sample_rate = sample_rate
        self._position = self._history = self._valid_from = 0
        self._cached: tuple[list[int], Integers, Complexes] | None = None

    def load(self, snapshot: Snapshot, knots: Knots, position: int, history: int) -> None:
        self._snapshot, self._knots, self._position, self._cached = snapshot, knots, position, None
        if history > self._history:
            # Older samples may be left in the line, but which ones depends on the chunk sizes.
            self._valid_from = max(self._valid_from, self.next - self._history)
            self._history = history

    def advance(self, count: int) -> None:
        self.next += count
        self._position += count
        self.line.oldest_needed[self._reader] = self.next - self._history

    def output(self, count: int) -> Complexes:
        """The next samples, as (ports, count)."""
        self.line.measure(self.next + count)
        line = self.line.read(self.next - self._history, self.next + count, self._valid_from)
        step = max(min(_MOST_SAMPLES, _MOST_KNOTS * self._knots.spacing) // len(line), 1)
        parts = np.split(np.arange(count), range(step, count, step))
        return np.hstack(
            [self._filter(line, self._history + part, self._position + part) for part in parts]
        )

    def _filter(self, line: Samples, places: Integers, samples: Integers) -> Complexes:
        """The output at some samples of the snapshot, whose inputs lie at `places` in `line`."""
        spacing = self._knots.spacing
        intervals = samples // spacing
        knots = np.minimum(
            np.arange(intervals[0], intervals[-1] + 2) * spacing, self._knots.samples - 1
        )
        lags, taps = self._taps(knots)
        inputs = line[:, places - lags[:, None]].reshape(-1, len(places))

        y = np.empty((self._num_rx, len(samples)), dtype=complex)
        for k, (before, after) in enumerate(itertools.pairwise(knots)):
            within = slice(*np.searchsorted(intervals, intervals[0] + np.array([k, k + 1])))
            weight = (samples[within] - before) / max(after - before, 1)
            at_before, at_after = taps[k : k + 2] @ inputs[:, within]
            y[:, within] = at_before + weight * (at_after - at_before)
        return y

    def _taps(self, knots: Integers) -> tuple[Integers, Complexes]:
        """The lags that any path touches, and the taps there as (knots, rx, tx * lags)."""
        if self._cached and self._cached[0] == knots.tolist():
            return self._cached[1:]
        bundles = self._snapshot.at(self._knots.first_x + knots * self._knots.x_per_sample)
        if not bundles:
            return np.zeros(0, dtype=int), np.zeros((len(knots), self._num_rx, 0), dtype=complex)
        gains = np.concatenate([bundle.gains() for bundle in bundles], axis=-1)
        delays = np.concatenate([bundle.delays for bundle in bundles], axis=-1)

        first_lags, shapes = pulses(delays * self._sample_rate)
        touched = first_lags[..., None] + np.arange(TAPS)
        lags = np.unique(touched)
        spread = np.zeros((*delays.shape, len(lags)))
        np.put_along_axis(spread, np.searchsorted(lags, touched), shapes, axis=-1)
        taps = (gains @ spread[:, None]).reshape(len(knots), self._num_rx, -1).astype(np.complex64)
        self._cached = listed(knots), lags, taps
        return lags, taps
