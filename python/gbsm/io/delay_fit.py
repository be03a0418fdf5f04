"""Finds paths at fixed delays whose sum gives some frequency responses.

Taps and tones only hold at their own sample rate and frequencies. Paths hold at any. The paths lie
on a grid that is twice as fine as the band resolves, and their gains are the linear estimate of
least mean square error (MMSE), given the recording's own power delay profile (PDP).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Complexes, Floats, Samples
from gbsm.parsing.errors import Invalid

_MOST_PATHS = 2048
_KAISER_BETA = 12  # the PDP's side lobes are then 90 dB down
_DYNAMIC_RANGE = 1e-8
# A path just after zero has no earlier neighbour to share with, so it gets closer ones.
_NEAR_ZERO = np.array([0.125, 0.25, 0.75])
# Paths start this many steps before zero, in the first try that leaves out no more than a share of
# the power. A channel that moves during a measurement leaks a little into all of its taps.
_EARLIEST_STEPS = np.array([0, 1, 2, 4, 8, 16])
_EARLY_SHARE, _EARLY_SHARE_IF_NOISY = 1e-5, 2e-3
_RECORDS_IN_A_BLOCK = 64  # over which the PDP is averaged
_CHECKED_RECORDS = 128
_CHUNK_VALUES = 1 << 21
# A PDP with no quiet part has no floor, and the most that is taken for noise is this share.
_MOST_NOISE = 0.1


@dataclass(frozen=True, eq=False)
class Spectra:
    """Frequency responses over time, which are stored as such or as taps."""

    values: Complexes  # (T, rx ports, tx ports, frequencies or taps)
    frequencies: Floats  # (F,) rising, in Hz from the carrier
    tap_delays: Floats | None = None  # in seconds, if the values are taps

    def times_matrix(self, matrix: Complexes) -> Iterator[Complexes]:
        """The responses times a matrix (F, K), in whole blocks of records."""
        if self.tap_delays is not None:
            matrix = _tones(self.tap_delays, self.frequencies) @ matrix
        records, *_, width = self.values.shape
        in_a_block = _RECORDS_IN_A_BLOCK * self.values[0].size // width * max(matrix.shape)
        step = _RECORDS_IN_A_BLOCK * max(_CHUNK_VALUES // in_a_block, 1)
        for start in range(0, records, step):
            chunk = self.values[start : start + step]
            yield (chunk.reshape(-1, width) @ matrix).reshape(*chunk.shape[:-1], -1)

    def sample(self) -> Complexes:
        """(N, F) some of the responses, with each record scaled to the same power."""
        pairs = self.values[0, ..., 0].size
        count = min(len(self.values), max(_CHECKED_RECORDS // pairs, 8))
        values = self.values[np.linspace(0, len(self.values) - 1, count).astype(int)]
        if self.tap_delays is not None:
            values = values @ _tones(self.tap_delays, self.frequencies)
        levels = np.sqrt(np.mean(np.abs(values) ** 2, axis=(1, 2, 3), keepdims=True))
        return (values / np.where(levels > 0, levels, 1)).reshape(-1, len(self.frequencies))


@dataclass(frozen=True, eq=False)
class FittedPaths:
    """The paths that give some frequency responses."""

    delays: Floats  # (P,) in seconds. They are only negative if the responses need that.
    gains: Samples  # (T, rx ports, tx ports, P)
    overlap: float  # the responses' power over the sum of the paths' powers
    error: float  # the share of the power that they leave out, noise included


def fit_paths(spectra: Spectra, step: float, first: int, last: int, is_noisy: bool) -> FittedPaths:
    """Fit paths at fixed delays to some frequency responses.

    The delays lie between `first` and `last` times `step`, which is what the band resolves.

    If the responses are noisy, the delays that hold nothing but noise are left out.
    """
    grid = step * np.union1d(np.arange(2 * first, 2 * last + 1) / 2, _NEAR_ZERO[last > _NEAR_ZERO])
    if len(grid) * len(spectra.frequencies) > limits.RESPONSE_VALUES:
        raise Invalid("too large: a response has too many taps or frequencies; keep 4,096 or fewer")
    powers = _delay_profile(spectra, grid)
    floor = min(float(np.quantile(powers, 0.25)), _MOST_NOISE / len(grid)) if is_noisy else 0.0
    kept = np.sort(np.argsort(-powers)[:_MOST_PATHS])
    kept = kept[powers[kept] > max(2 * floor, _DYNAMIC_RANGE)]
    delays, powers = grid[kept], powers[kept]

    # White noise would put the floor on every delay of the grid that the tones can tell apart.
    noise = max(floor * 2 / (step * np.median(np.diff(spectra.frequencies))), _DYNAMIC_RANGE)
    sample = spectra.sample()
    estimator, error = _estimator(spectra.frequencies, delays, powers, noise, sample)
    # A path between two taps reaches into those before it, so early taps need not be early paths.
    allowed = 1.3 * error + (_EARLY_SHARE_IF_NOISY if is_noisy else _EARLY_SHARE)
    for earliest in -step * _EARLIEST_STEPS:
        is_late = delays > earliest - step / 100
        if is_late.all() or not is_late.any():
            continue
        late = delays[is_late], powers[is_late]
        late_estimator, late_error = _estimator(spectra.frequencies, *late, noise, sample)
        if late_error <= allowed:
            delays, estimator, error = late[0], late_estimator, late_error
            break

    check_gain_count(spectra.values[..., 0].size * len(delays))
    chunks = [chunk.astype(np.complex64) for chunk in spectra.times_matrix(estimator)]
    gains = np.concatenate(chunks)
    return FittedPaths(delays, gains, _overlap(spectra.frequencies, delays, gains), error)


def _overlap(frequencies: Floats, delays: Floats, gains: Samples) -> float:
    """The mean power over the frequencies, over the sum of the paths' powers."""
    step = max(gains[..., 0].size * len(frequencies) // _CHUNK_VALUES, 1)
    some = gains[::step].reshape(-1, len(delays)).astype(complex)
    in_band = np.sum(np.abs(some @ _tones(delays, frequencies)) ** 2) / len(frequencies)
    return float(in_band / np.sum(np.abs(some) ** 2)) if some.any() else 1.0


def strongest_taps(spectra: Spectra, delays: Floats, count: int) -> Complexes:
    """(T, rx ports, tx ports, count) the responses at the strongest of some delays."""
    strongest = delays[np.argsort(-_delay_profile(spectra, delays))[:count]]
    taps = np.concatenate(list(spectra.times_matrix(_windowed(spectra.frequencies, strongest))))
    return taps.astype(np.complex64)


def check_gain_count(count: int) -> None:
    if count > limits.RESPONSE_VALUES:
        raise Invalid(
            f"too large: its paths have {count:,} gains over all records and ports, and the limit "
            f"is {limits.RESPONSE_VALUES:,}; keep fewer records"
        )


def _tones(delays: Floats, frequencies: Floats) -> Complexes:
    """(delays, frequencies) the response of a path of gain one."""
    return np.exp(-2j * np.pi * np.outer(delays, frequencies))


def _windowed(frequencies: Floats, delays: Floats) -> Complexes:
    """(frequencies, delays) from a frequency response to taps with low side lobes."""
    window = np.kaiser(len(frequencies) + 2, _KAISER_BETA)[1:-1]
    return (_tones(delays, frequencies).conj() * window).T


def _delay_profile(spectra: Spectra, delays: Floats) -> Floats:
    """The largest share of the power that each delay has at any time, so that brief paths count."""
    profile = np.zeros(len(delays))
    for chunk in spectra.times_matrix(_windowed(spectra.frequencies, delays)):
        powers = np.sum(np.abs(chunk) ** 2, axis=(1, 2))
        blocks = np.add.reduceat(powers, np.arange(0, len(powers), _RECORDS_IN_A_BLOCK))
        totals = blocks.sum(axis=1, keepdims=True)
        profile = np.maximum(profile, (blocks / np.where(totals > 0, totals, 1)).max(axis=0))
    return profile


def _estimator(
    frequencies: Floats, delays: Floats, powers: Floats, noise: float, sample: Complexes
) -> tuple[Complexes, float]:
    """The matrix (F, P) from responses to gains, and the share of the power that it misses."""
    tones, roots = _tones(delays, frequencies), np.sqrt(powers)
    weighted = roots[:, None] * tones
    gram = weighted @ weighted.conj().T + noise * np.eye(len(delays))
    estimator = np.linalg.solve(gram, weighted).conj().T * roots
    missed = np.sum(np.abs(sample @ estimator @ tones - sample) ** 2)
    return estimator, float(missed / max(np.sum(np.abs(sample) ** 2), 1e-300))
