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

    def filter_bank(self, lines: Sequence[NumpyDelayLine], noise_keys: list[int]) -> "_FilterBank":
        filters = [_Filter(line, len(noise_keys), self._sample_rate) for line in lines]
        return _FilterBank(filters, noise_keys)

    def send(
        self, lines: list[NumpyDelayLine], inputs: list[Rows | None], start: int, stop: int
    ) -> None:
        for line, x in zip(lines, inputs, strict=True):
            if x is None:
                line.skip(stop - start)
            else:
                line.write(x, start, stop)

    def process(
        self,
        banks: list["_FilterBank"],
        outputs: list[Rows],
        start: int,
        stop: int,
        meanwhile: Callback | None,
    ) -> None:
        if meanwhile:
            meanwhile()
        results = [bank.output(stop - start) for bank in banks]
        for bank, y, result in zip(banks, outputs, results, strict=True):
            for row, values in zip(y, result, strict=True):
                row[start:stop] = values
            bank.move_past(result)


class _FilterBank:
    """A receiver's filters, and the sum of their outputs and its noise."""

    def __init__(self, filters: list["_Filter"], noise_keys: list[int]) -> None:
        self._filters = filters
        self._noise_keys = noise_keys
        self._count = self._clipped = 0
        self.set_noise(0, np.zeros(1), np.zeros(1))

    def load(
        self, link: int, snapshot: Snapshot, knots: Knots, position: int, history: int
    ) -> None:
        self._filters[link].load(snapshot, knots, position, history)

    def unload(self, link: int) -> None:
        self._filters[link].snapshots.clear()

    def links_to_load(self, count: int) -> list[int]:
        return [
            link
            for link, each in enumerate(self._filters)
            if not (each.is_loaded(count) or each.is_silent(count))
        ]

    def set_noise(self, first: int, fixed: Floats, relative: Floats) -> None:
        self._noise = self._count, first, fixed, relative

    def skip(self, count: int) -> None:
        for each in self._filters:
            each.advance(count)
        self._count += count

    def count(self) -> int:
        return self._count

    def clipped(self) -> int:
        return self._clipped

    def output(self, count: int) -> Samples:
        """The next samples, as (ports, count)."""
        total = np.zeros((len(self._noise_keys), count), dtype=complex)
        for each in self._filters:
            if not each.is_silent(count):
                total += each.output(count)

        since, first, fixed, relative = self._noise
        if fixed.any() or relative.any():
            done = self._count - since
            places = np.minimum(done + np.arange(count), len(fixed) - 1)
            powers = [each.line.powers(each.next, count) for each in self._filters]
            rms = fixed[places] + relative[places] * np.sqrt(np.max([0 * places, *powers], axis=0))
            total += [rms * unit_noise(key, first + done, count) for key in self._noise_keys]
        return total.astype(np.complex64)

    def move_past(self, output: Samples) -> None:
        self._clipped += int(np.sum(np.maximum(np.abs(output.real), np.abs(output.imag)) > 1))
        for each in self._filters:
            each.line.measure(each.next + output.shape[1])
        self.skip(output.shape[1])


class _Filter:
    """The time-variant filter of one link."""

    def __init__(self, line: NumpyDelayLine, num_rx: int, sample_rate: float) -> None:
        self.line = line
        self.next = 0  # the number of the next sample in the line
        self.snapshots: list[_LoadedSnapshot] = []  # from that of the next sample on
        self._reader = line.add_reader()
        self._num_rx = num_rx
        self._sample_rate = sample_rate
        self._history = self._valid_from = 0

    def load(self, snapshot: Snapshot, knots: Knots, position: int, history: int) -> None:
        first = self.next - position
        self.snapshots = [each for each in self.snapshots if each.stop <= first]
        if history > self._history:
            # Older samples may be left in the line, but which ones depends on the chunk sizes.
            self._valid_from = max(self._valid_from, max(first, self.next) - self._history)
            self._history = history
        place = first, self._valid_from
        self.snapshots.append(
            _LoadedSnapshot(snapshot, knots, *place, self._num_rx, self._sample_rate)
        )

    def is_loaded(self, count: int) -> bool:
        return bool(self.snapshots) and self.snapshots[-1].stop >= self.next + count

    def is_silent(self, count: int) -> bool:
        return not self.line.read(self.next - self._history, self.next + count, 0).any()

    def advance(self, count: int) -> None:
        self.next += count
        self.snapshots = [each for each in self.snapshots if each.stop > self.next]
        self.line.oldest_needed[self._reader] = self.next - self._history

    def output(self, count: int) -> Complexes:
        """The next samples, as (ports, count)."""
        parts = []
        for each in self.snapshots:
            first, stop = max(each.first, self.next), min(each.stop, self.next + count)
            if first < stop:
                line = self.line.read(first - self._history, stop, each.valid_from)
                parts.append(each.output(line, first, stop))
        return np.hstack(parts)


class _LoadedSnapshot:
    """A snapshot that starts at sample `first`. Input before `valid_from` counts as zero."""

    def __init__(
        self,
        snapshot: Snapshot,
        knots: Knots,
        first: int,
        valid_from: int,
        num_rx: int,
        sample_rate: float,
    ) -> None:
        self.first, self.stop, self.valid_from = first, first + knots.samples, valid_from
        self._snapshot, self._knots = snapshot, knots
        self._num_rx = num_rx
        self._sample_rate = sample_rate
        self._cached: tuple[list[int], Integers, Complexes] | None = None

    def output(self, line: Samples, first: int, stop: int) -> Complexes:
        """The samples from `first` until `stop`, for an input that also ends at `stop`."""
        count = stop - first
        history, position = line.shape[1] - count, first - self.first
        step = max(min(_MOST_SAMPLES, _MOST_KNOTS * self._knots.spacing) // len(line), 1)
        parts = np.split(np.arange(count), range(step, count, step))
        return np.hstack([self._filter(line, history + part, position + part) for part in parts])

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
        if common := self._snapshot.common_cycles:
            x = self._knots.first_x + samples * self._knots.x_per_sample
            y *= np.exp(2j * np.pi * np.polynomial.polynomial.polyval(x, common))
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
