"""Estimates a radio's power at full load from a short stretch of what it sends.

An idle LTE or NR cell sends a tenth or less of its full power. But it sends its synchronisation
and broadcast signals on adjacent subcarriers, with the power that data will have on each. So the
highest spectral density that it shows, times the bandwidth that it occupies, is its full power.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from gbsm.common.arrays import Floats, Samples

# LTE's broadcast channel and NR's synchronisation block each fill at least this time and band.
_WINDOW = 0.33e-3  # s
_BAND = 0.9e6  # Hz
_LOWEST_CELL_RATE = 1.92e6  # samples a second
_SHORTEST_WINDOW = 256  # samples
_SMOOTHING = 90e3  # Hz, which is the spacing of LTE's reference signals
_OCCUPIED = 0.05  # a band is in use where its mean density is this share of the highest
_BUSY = 0.6  # a band is always in use if its mean power is this share of its highest


def burst_power(x: Samples, sample_rate: float) -> float:
    """The mean power on each port of (ports, n), over the times at which it is near its highest."""
    length = min(_window_length(sample_rate), x.shape[1])
    energies = np.concatenate([[0], np.cumsum((np.abs(x.astype(complex)) ** 2).mean(axis=0))])
    powers = (energies[length:] - energies[:-length]) / length
    # The median leaves out the windows that hold only the start or the end of a burst.
    return float(np.median(powers[powers >= powers.max() / 2]))


def full_load_power(x: Samples, sample_rate: float) -> float:
    """The power on each port that a base station would have with every subcarrier in use."""
    sent = burst_power(x, sample_rate)
    if sample_rate < _LOWEST_CELL_RATE or x.shape[1] < _window_length(sample_rate) or not sent:
        return sent
    spectra = _spectrogram(x, sample_rate)
    spacing = sample_rate / spectra.shape[1]
    bands = _smoothed(spectra, _BAND / spacing)
    strongest = bands[:, bands.max(axis=0).argmax()]  # the power in each bin, over time
    if strongest.mean() >= _BUSY * strongest.max():
        return sent
    mean = _smoothed(spectra.mean(axis=0), _SMOOTHING / spacing)
    occupied_bins = np.count_nonzero(mean > _OCCUPIED * mean.max())
    density = np.median(strongest[strongest > 0.8 * strongest.max()])
    return max(float(density * occupied_bins), sent)


def _window_length(sample_rate: float) -> int:
    return max(round(_WINDOW * sample_rate), _SHORTEST_WINDOW)


def _spectrogram(x: Samples, sample_rate: float) -> Floats:
    """(windows, bins): the power in each bin, which sums to the power on one port."""
    length = fft.next_fast_len(_window_length(sample_rate))
    length = min(length, x.shape[1])
    window = np.hanning(length)
    window = (window / np.sqrt(length * np.sum(window**2))).astype(np.float32)
    total = 0.0
    for row in x:
        pieces = sliding_window_view(row, length)[:: length // 4]
        total += np.abs(fft.fft(pieces * window)).astype(float) ** 2
    return np.asarray(total) / len(x)


def _smoothed(spectra: Floats, bins: float) -> Floats:
    return ndimage.uniform_filter1d(spectra, max(round(bins), 1), mode="wrap")
