"""The engine in plain NumPy: slow, and short enough to read."""

import itertools

import numpy as np

from gbsm.arrays import Complexes, Floats, Integers, Rows, Samples, listed
from gbsm.engine.base import Chore
from gbsm.engine.fractional_delay import TAPS, pulses
from gbsm.engine.knots import Knots
from gbsm.engine.noise import unit_noise
from gbsm.engine.power_meter import PowerMeter
from gbsm.snapshot import Snapshot

# Bounds the temporary arrays: samples and knots handled at once, times transmit ports.
_MOST_SAMPLES = 2048
_MOST_KNOTS = 64


class NumpyEngine:
    name = "numpy"

    def __init__(self, num_tx: int, num_rx: int, sample_rate: float) -> None:
        self._num_tx, self._num_rx = num_tx, num_rx
        self._sample_rate = sample_rate
        self._past: Samples = np.zeros((num_tx, 0), dtype=np.complex64)
        self._cached: tuple[list[int], Integers, Complexes] | None = None
        self._meter = PowerMeter(sample_rate)
        self._input_powers: Floats = np.zeros(0)

    def load(self, snapshot: Snapshot, knots: Knots, history: int) -> None:
        self._snapshot, self._knots, self._cached = snapshot, knots, None
        if (missing := history - self._past.shape[1]) > 0:
            self._past = np.pad(self._past, ((0, 0), (missing, 0)))

    def process(
        self, x: Rows, y: Rows, start: int, stop: int, position: int, meanwhile: Chore | None = None
    ) -> tuple[int, int]:
        if meanwhile:
            meanwhile()
        new = np.array([row[start:stop] for row in x])
        self._input_powers = self._meter.push(new)
        finite = np.isfinite(new)
        line = np.concatenate([self._past, np.where(finite, new, 0)], axis=1)
        history = self._past.shape[1]
        step = max(min(_MOST_SAMPLES, _MOST_KNOTS * self._knots.spacing) // self._num_tx, 1)
        for first in range(0, stop - start, step):
            index = np.arange(first, min(first + step, stop - start))
            for row, values in zip(
                y, self._filter(line, history + index, position + index), strict=True
            ):
                row[start + index] = values
        self._past = line[:, stop - start :]
        return int(finite.size - finite.sum()), self.count_clipped(y, start, stop)

    def add_noise(
        self, y: Rows, start: int, stop: int, keys: list[int], first: int, rms: Floats
    ) -> int:
        for row, key in zip(y, keys, strict=True):
            row[start:stop] += rms * unit_noise(key, first, stop - start)
        return self.count_clipped(y, start, stop)

    def count_clipped(self, y: Rows, start: int, stop: int) -> int:
        out = np.array([row[start:stop] for row in y])
        return int(np.sum(np.maximum(np.abs(out.real), np.abs(out.imag)) > 1))

    def input_power(self) -> tuple[float, float]:
        return self._meter.power, self._meter.samples

    def input_powers(self, count: int) -> Floats:
        return self._input_powers

    def skip(self, count: int) -> None:
        self._meter.skip(count)
        count = min(count, self._past.shape[1])
        self._past = np.pad(self._past[:, count:], ((0, 0), (0, count)))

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
