"""Finds the sounding signal, its delay and its frequency offset."""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Complexes
from gbsm.sounding.waveform import Waveform

PERIODS = 8
_LEAST_REPETITION = 0.3  # correlation of each period with the next
_LEAST_PEAK = 8.0  # of the delay profile over its mean, which a stray tone does not reach
_FIRST_PATH_DB = 15.0  # below the strongest, at most


@dataclass(frozen=True)
class Acquisition:
    """Where the sounding signal was found, in delay and in frequency."""

    delay: int  # of the first path, in samples, within one period
    frequency: float  # cycles a sample


def acquire(waveform: Waveform, periods: Complexes) -> Acquisition | None:
    """Find the sounding signal in samples (ports, PERIODS, period), or return None.

    Frequency offsets of up to a tenth of the sample rate are found.
    """
    size = waveform.period
    periods = periods - periods.mean(axis=2, keepdims=True)
    products = (periods[:, 1:] * periods[:, :-1].conj()).sum(axis=(0, 2))
    energies = (np.abs(periods) ** 2).sum(axis=(0, 2))
    if not np.all(np.abs(products) > _LEAST_REPETITION * (energies[1:] + energies[:-1]) / 2):
        return None

    # The repetition gives the offset within one tone spacing. The whole spacings are searched.
    fraction = np.angle(products.sum()) / (2 * np.pi)
    correction = np.exp(-2j * np.pi * fraction * np.arange(PERIODS * size) / size)
    corrected = periods * correction.reshape(-1, size)
    spectrum = np.fft.fft(corrected[:, 1:3].sum(axis=1))
    matched = np.fft.fft(waveform.samples()).conj()
    shifts = range(-size // 10, size // 10 + 1)
    profiles = np.empty((len(shifts), size))
    for row, shift in enumerate(shifts):
        correlations = np.fft.ifft(np.roll(spectrum, -shift, axis=1)[:, None] * matched)
        profiles[row] = (np.abs(correlations) ** 2).sum(axis=(0, 1))
    best = int(np.argmax((profiles**2).sum(axis=1)))
    profile = profiles[best]
    if profile.max() < _LEAST_PEAK * profile.mean():
        return None

    peak = int(profile.argmax())
    threshold = max(profile[peak] / 10 ** (_FIRST_PATH_DB / 10), _LEAST_PEAK * np.median(profile))
    before = np.arange(peak - waveform.taps // 2, peak + 1)
    first = before[np.argmax(profile[before] >= min(threshold, profile[peak]))]
    return Acquisition(int(first) % size, (shifts[best] + fraction) / size)
