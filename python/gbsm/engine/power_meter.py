"""Measures the mean power of a stream's signal, leaving out the silence between bursts."""

import numpy as np

from gbsm.arrays import Floats, Samples

# The kernel in lib/ has the same figures.
BLOCK = 32  # samples
GATE = 10**-2.5  # what is 25 dB below the signal is silence
LARGEST = 1e30  # a larger power, or one that is not finite, counts as zero


class PowerMeter:
    """A running mean of the power on each port, over the samples that are not silent.

    It is renewed after every BLOCK samples of the stream, however the stream is cut into chunks.
    Silence leaves it as it is. A block that is so strong that the mean itself would be silence
    beside it starts the mean afresh, since what came before was a noise floor.
    """

    def __init__(self, sample_rate: float) -> None:
        self.power = 0.0
        self.samples = 0.0  # how many the mean is over
        self._memory = max(0.1 * sample_rate, 1e4)  # the most that it is over
        self._unfinished: Floats = np.zeros(0)

    def push(self, x: Samples) -> Floats:
        """Take in (ports, n). Returns the mean as it stood before each sample."""
        powers = np.abs(x.astype(complex)) ** 2
        powers = np.where(powers < LARGEST, powers, 0).mean(axis=0)
        waiting = len(self._unfinished)
        powers = np.concatenate([self._unfinished, powers])
        whole = len(powers) - len(powers) % BLOCK
        means = [self.power]
        for block in powers[:whole].reshape(-1, BLOCK):
            self._take(block)
            means.append(self.power)
        self._unfinished = powers[whole:]
        return np.repeat(means, BLOCK)[waiting : len(powers)]

    def skip(self, count: int) -> None:
        """Take in that many zeros. Whole blocks of them would change nothing."""
        self.push(np.zeros((1, min(count, BLOCK + count % BLOCK)), np.complex64))

    def _take(self, block: Floats) -> None:
        mean = float(block.sum()) / BLOCK
        if mean <= GATE * self.power:
            return
        if GATE * mean > self.power:
            self.samples = 0
        count = int((block > GATE * mean).sum())  # a burst may begin or end within the block
        self.samples = min(self.samples + count, self._memory)
        self.power += (BLOCK * mean - count * self.power) / self.samples
