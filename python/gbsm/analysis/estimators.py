"""Statistics of a channel, from an ensemble of traces or from streamed samples.

A constant input makes a channel's output its narrowband gain over time. For any other input,
`measure_response` gives the wideband response.

A function of a gain over time takes the last axis as time, as in a stream's samples, and averages
over the others. The arrays of a `Trace` have time first, so give `axis=0` for those.
"""

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common.arrays import Complexes, Floats, Integers

# The spacings at which a frequency correlation is tried, times the rms delay spread.
_SPACINGS = np.append(0, np.geomspace(0.005, 20, 800))


def correlation(a: ArrayLike, b: ArrayLike) -> Complexes:
    """The complex correlation coefficient: E[conj(a) b] over the roots of both powers.

    The first axis counts realisations or samples, and the others are kept.
    """
    a, b = np.asarray(a), np.asarray(b)
    powers = np.mean(np.abs(a) ** 2, axis=0) * np.mean(np.abs(b) ** 2, axis=0)
    return np.mean(a.conj() * b, axis=0) / np.sqrt(np.where(powers > 0, powers, 1))


def autocorrelation(gain: ArrayLike, lags: int, axis: int = -1) -> Complexes:
    """The autocorrelation of a gain whose `axis` is time, for lags of 0 to `lags` - 1 samples.

    It is the average of conj(g(t)) g(t + lag) over the power. For the Jakes spectrum with a highest
    Doppler shift f, it is the Bessel function J0(2 pi f lag), with the lag in seconds.
    """
    gain = _time_last(gain, axis).astype(complex)
    count = gain.shape[-1]
    if not 0 < lags <= count:
        raise ValueError(f"expected 1 to {count} lags, got {lags}")
    size = 2 ** (count + lags).bit_length()  # a power of two that is long enough not to wrap
    power = np.abs(np.fft.fft(gain, size)) ** 2
    sums = np.fft.ifft(power.reshape(-1, power.shape[-1]).sum(axis=0))[:lags] / (
        count - np.arange(lags)
    )
    return sums / (sums[0].real or 1)


def coherence_time(
    gain: ArrayLike, sample_rate: float, level: float = 0.5, axis: int = -1
) -> float:
    """The coherence time of a gain whose `axis` is time, in seconds.

    That is the lag at which the magnitude of the autocorrelation first falls to `level`. For the
    Jakes spectrum with a highest Doppler shift f, it falls to 0.5 at 0.242 / f. The result is
    infinite if it stays above the level for half of the gain's length.
    """
    gain = _time_last(gain, axis)
    lags = np.arange(gain.shape[-1] // 2 + 1)
    return _first_fall(lags / sample_rate, np.abs(autocorrelation(gain, len(lags))), level)


def coherence_bandwidth(delays: ArrayLike, powers: ArrayLike, level: float = 0.5) -> Floats:
    """The coherence bandwidth in Hz of the paths along the last axis, with `delays` in seconds.

    That is the spacing at which the magnitude of the correlation between two frequencies first
    falls to `level`. It is infinite if that never happens, as with a strong line of sight.
    """
    delays, weights = np.broadcast_arrays(np.asarray(delays, dtype=float), _weights(powers))
    bandwidths = np.full(delays.shape[:-1], np.inf)
    for index in np.ndindex(bandwidths.shape):
        if spread := delay_spread(delays[index], weights[index]):
            spacings = _SPACINGS / spread
            turns = np.exp(-2j * np.pi * np.outer(spacings, delays[index]))
            bandwidths[index] = _first_fall(spacings, np.abs(turns @ weights[index]), level)
    return bandwidths[()]


def doppler_spectrum(
    gain: ArrayLike, sample_rate: float, segment: int = 256, axis: int = -1
) -> tuple[Floats, Floats]:
    """The Doppler spectrum of a gain whose `axis` is time, by Welch's method.

    `segment` is the length of its FFT. Returns rising frequencies in Hz, and the power for each Hz
    there, averaged over all other axes.
    """
    from scipy.signal import welch

    gain = _time_last(gain, axis).astype(complex)
    frequencies, density = welch(
        gain,
        sample_rate,
        nperseg=min(segment, gain.shape[-1]),
        detrend=False,
        return_onesided=False,
    )
    return np.fft.fftshift(frequencies), np.fft.fftshift(
        density.reshape(-1, len(frequencies)).mean(axis=0)
    )


def doppler_drift(
    gain: ArrayLike, sample_rate: float, window: int, axis: int = -1
) -> tuple[Floats, Floats]:
    """The mean Doppler shift of a gain whose `axis` is time, in windows of `window` samples.

    Returns the middle of each window in seconds, and the shift there in Hz.
    """
    gain = _time_last(gain, axis)
    count = (gain.shape[-1] - 1) // window
    turns = (gain[..., 1:] * gain[..., :-1].conj())[..., : count * window]
    mean_turn = turns.reshape(-1, count, window).sum(axis=(0, 2))
    return (np.arange(count) + 0.5) * window / sample_rate, np.angle(mean_turn) * sample_rate / (
        2 * np.pi
    )


def measure_response(x: ArrayLike, y: ArrayLike, taps: int, block: int) -> Complexes:
    """The impulse response (blocks, rx ports, tx ports, taps) between a stream's input and output.

    It is the least-squares fit over each `block` of samples.

    Both are (ports, n). The channel should hold still over a block, which must be well longer than
    the taps of all transmit ports together. The taps include the latency.
    """
    x, y = np.atleast_2d(np.asarray(x)), np.atleast_2d(np.asarray(y))
    if not len(x) * taps <= block <= x.shape[1] == y.shape[1]:
        raise ValueError(
            f"a block must be at least the {len(x) * taps} taps of all transmit ports, and x and y "
            f"equally long and at least a block; they are {block}, {x.shape[1]} and {y.shape[1]}"
        )
    past = np.lib.stride_tricks.sliding_window_view(
        np.pad(x, ((0, 0), (taps - 1, 0))), taps, axis=1
    )[..., ::-1]
    responses = []
    for start in range(0, x.shape[1] - block + 1, block):
        inputs = past[:, start : start + block].transpose(1, 0, 2).reshape(block, -1)
        responses.append(np.linalg.lstsq(inputs, y[:, start : start + block].T, rcond=1e-4)[0].T)
    return np.reshape(responses, (-1, len(y), len(x), taps))


def delay_profile(delays: ArrayLike, powers: ArrayLike, edges: ArrayLike) -> Floats:
    """The power delay profile (PDP): the mean power between each two `edges` of delay.

    The last axis of `delays` and `powers` counts paths or taps, and the others are averaged over.
    """
    delays, powers = np.broadcast_arrays(delays, powers)
    return np.histogram(delays, np.asarray(edges), weights=powers)[0] / (powers[..., 0].size or 1)


def delay_spread(delays: ArrayLike, powers: ArrayLike) -> Floats:
    """The rms delay spread of the paths along the last axis, in the unit of `delays`."""
    delays, weights = np.asarray(delays), _weights(powers)
    mean = (weights * delays).sum(axis=-1, keepdims=True)
    return np.sqrt((weights * (delays - mean) ** 2).sum(axis=-1))


def angle_spread(degrees: ArrayLike, powers: ArrayLike) -> Floats:
    """The rms angle spread of the paths along the last axis, in degrees about the circular mean."""
    phasors, weights = np.exp(1j * np.radians(degrees)), _weights(powers)
    mean = (weights * phasors).sum(axis=-1, keepdims=True)
    return np.sqrt((weights * np.angle(phasors * mean.conj(), deg=True) ** 2).sum(axis=-1))


def rice_factor(gain: ArrayLike) -> float:
    """The Rician K-factor of a gain's samples, as a ratio and not in dB.

    That is the steady over the fading power. It is found from the first two moments of the power,
    and is 0 for Rayleigh fading.
    """
    power = np.abs(np.asarray(gain, dtype=complex)) ** 2
    steady = np.sqrt(max(power.mean() ** 2 - power.var(), 0))
    return float(steady / (power.mean() - steady)) if steady < power.mean() else np.inf


def level_crossings(
    gain: ArrayLike, sample_rate: float, levels_db: ArrayLike, axis: int = -1
) -> tuple[Floats, Floats]:
    """The level crossing rate (LCR) and the average fade duration (AFD) along a gain's `axis`.

    `levels_db` are relative to the mean power. For each it returns the upward crossings a second,
    and the mean time below the level in seconds.
    """
    power = np.abs(_time_last(gain, axis)) ** 2
    rates, shares = [], []
    for level in power.mean() * 10 ** (np.atleast_1d(levels_db) / 10):
        below = power < level
        rates.append(np.mean(below[..., :-1] & ~below[..., 1:]) * sample_rate)
        shares.append(below.mean())
    return np.array(rates), np.divide(
        shares, rates, out=np.full(len(rates), np.nan), where=np.array(rates) > 0
    )


def stationary_intervals(
    profiles: ArrayLike, step: float, averaged: int = 15, threshold: float = 0.8
) -> Floats:
    """The stationary interval from each instant, in seconds (Ghazal et al.).

    That is how long the power delay profile, as a mean over `averaged` instants, keeps a
    correlation of at least `threshold` with that of the first instant.

    `profiles` is (T, delays) of power, `step` seconds apart. An interval that outlasts them is NaN.
    """
    sums = np.cumsum(np.pad(np.asarray(profiles, dtype=float), ((1, 0), (0, 0))), axis=0)
    means = sums[averaged:] - sums[:-averaged]
    energies = (means**2).sum(axis=1)
    intervals = np.full(len(means), np.nan)
    open_: Integers = np.arange(len(means))
    for lag in range(1, len(means)):
        open_ = open_[open_ + lag < len(means)]
        if not len(open_):
            break
        ended = (means[open_] * means[open_ + lag]).sum(axis=1) < threshold * np.maximum(
            energies[open_], energies[open_ + lag]
        )
        intervals[open_[ended]] = (lag - 1) * step
        open_ = open_[~ended]
    return intervals


def visible_lengths(visible: ArrayLike, spacing: float) -> Floats:
    """The length of each run of true values along the last axis, those cut off by its ends too."""
    visible = np.atleast_2d(np.asarray(visible, dtype=bool))
    steps = np.diff(
        np.pad(visible.reshape(-1, visible.shape[-1]), ((0, 0), (1, 1))).astype(np.int8)
    ).ravel()
    return (np.flatnonzero(steps < 0) - np.flatnonzero(steps > 0)) * spacing


def capacity(matrices: ArrayLike, snr_db: ArrayLike) -> Floats:
    """The ergodic MIMO capacity in bit/s/Hz at each SNR, with equal power on the transmit ports.

    It is the mean of log2 det(I + snr / Nt H H*) over `matrices` H (..., rx, tx), which are not
    normalised first.
    """
    matrices = np.asarray(matrices)
    modes = np.linalg.svd(matrices, compute_uv=False).reshape(-1, min(matrices.shape[-2:])) ** 2
    snr = 10 ** (np.asarray(snr_db, dtype=float) / 10) / matrices.shape[-1]
    return np.log2(1 + np.multiply.outer(snr, modes)).sum(axis=-1).mean(axis=-1)


def _time_last(gain: ArrayLike, axis: int) -> Complexes:
    gain = np.atleast_1d(np.asarray(gain))
    if gain.shape[axis] < 2:
        raise ValueError(
            f"axis {axis} is taken as time, but the gain's shape is {gain.shape}; give the axis of "
            "time as `axis`, which is 0 for the arrays of a trace"
        )
    return np.moveaxis(gain, axis, -1)


def _first_fall(steps: Floats, magnitudes: Floats, level: float) -> float:
    """The place among some steps at which a correlation first falls to a level, or infinity."""
    if not 0 < level < 1:
        raise ValueError(f"the level must lie between 0 and 1, not {level:g}")
    after = int(np.argmax(magnitudes <= level))
    if not after:
        return np.inf
    around = [after, after - 1]
    return float(np.interp(level, magnitudes[around], steps[around]))


def _weights(powers: ArrayLike) -> Floats:
    powers = np.asarray(powers, dtype=float)
    return powers / (powers.sum(axis=-1, keepdims=True) + 1e-300)
