"""Measures the mean power of a stream's signal, leaving out the silence between bursts."""

import numpy as np

from gbsm.common.arrays import Samples

# The kernel in lib/ has the same figures.
BLOCK = 32  # samples
GATE = 10**-2.5  # what is 25 dB below the signal is silence
CLICK = 128  # samples; fewer than this do not yet show a signal's level
OUTWEIGHS = 10  # the ratio of energies at which a silence counts as the signal
LARGEST = 1e30  # a larger power, or one that is not finite, counts as zero


class PowerMeter:
    """A running mean of the power on each port, over the samples that are not silent.

    It is renewed after every BLOCK samples of the stream, however the stream is cut into chunks.
    A block is one of three kinds:

    - Within the gate of the mean, it is signal, and joins the mean.
    - Far below, it is silence, and leaves the mean as it is. But once a silence has carried much
      more energy than the mean was taken over, it was the signal, and the mean starts afresh.
    - Far above, it may be a click. Once such blocks have held more samples than a click does, what
      came before was a noise floor, and the mean starts afresh from them.
    """

    def __init__(self, sample_rate: float) -> None:
        self.power = 0.0
        self.samples = 0.0  # how many the mean is over
        self._memory = max(0.1 * sample_rate, 1e4)  # the most that it is over
        self._silent_energy = self._loud_energy = self._loud_samples = 0.0

    def push(self, x: Samples) -> None:
        """Take in one block, as (ports, BLOCK)."""
        powers = np.abs(x.astype(complex)) ** 2
        block = np.where(powers < LARGEST, powers, 0).mean(axis=0)
        energy = float(block.sum())
        if energy == 0:
            return
        # A burst may begin or end within the block.
        count = float((block > GATE * energy / BLOCK).sum())
        if energy <= GATE * BLOCK * self.power:
            self._silent_energy += energy
            is_outweighed = self._silent_energy > OUTWEIGHS * self.power * self.samples
            if self.samples >= CLICK and not is_outweighed:
                return
            self.samples = 0
        elif GATE * energy > BLOCK * self.power:
            if self.samples >= CLICK:
                self._loud_energy += energy
                self._loud_samples += count
                if self._loud_samples < CLICK:
                    return
                energy, count = self._loud_energy, self._loud_samples
            self.samples = self._loud_energy = self._loud_samples = 0
        self._silent_energy = 0
        if self.samples == 0:
            self.power = 0
        self.samples = min(self.samples + count, self._memory)
        self.power += (energy - count * self.power) / self.samples
