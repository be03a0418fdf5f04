"""The sounding signal."""

import numpy as np

from gbsm.common.arrays import Complexes, Integers, Samples
from gbsm.common.randomness import hashed_uniform
from gbsm.io.sounding_files import OCCUPANCY
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Count


class Waveform:
    """A periodic multitone, in which each tone belongs to one port.

    Within each group of tones the ports take turns in a scrambled order. A regular comb would leave
    the delay, and with it the phase between ports, ambiguous. The phases are scrambled too, since a
    chirp cannot tell a delay from a frequency offset. Both come from a fixed hash, so that every
    release and every NumPy sends the same signal.
    """

    def __init__(self, num_tx: int, period: int) -> None:
        self.num_tx = argument("num_tx", Count(1, 64).read, num_tx)
        self.period = argument("period", Count(64 * self.num_tx, 4096).read, period)
        # Each port's tones resolve twice this many taps, which keeps the estimate well conditioned.
        self.taps = self.period // (2 * self.num_tx)

        edge = int(OCCUPANCY * self.period / 2)
        tones = np.delete(np.arange(-edge, edge + 1), edge)  # not DC, where radios leak
        groups = tones[: len(tones) - len(tones) % self.num_tx].reshape(-1, self.num_tx)
        order = hashed_uniform(np.array(1), groups + self.period).argsort(axis=1)
        self.tones: Integers = np.take_along_axis(groups, order, axis=1).T  # (ports, tones)
        self.symbols: Complexes = np.exp(
            2j * np.pi * hashed_uniform(np.array(2), self.tones + self.period)
        )
        # Clipping and restoring the spectrum in turn brings the peaks down by about 4 dB.
        for _ in range(50):
            samples = self.samples()
            spectrum = np.fft.fft(samples / np.maximum(np.abs(samples) / 1.2, 1))
            self.symbols = np.exp(1j * np.angle(np.take_along_axis(spectrum, self.tones, axis=1)))

    @property
    def scale(self) -> float:
        """The magnitude of a tone in the FFT of one period."""
        return self.period / np.sqrt(self.tones.shape[1])

    def samples(self) -> Samples:
        """One period, (ports, period), with unit power on each port."""
        spectrum = np.zeros((self.num_tx, self.period), dtype=complex)
        np.put_along_axis(spectrum, self.tones, self.scale * self.symbols, axis=1)
        return np.fft.ifft(spectrum).astype(np.complex64)
