"""White Gaussian noise that depends on a key and the sample's index alone."""

import numpy as np

from gbsm.common.arrays import Complexes, listed
from gbsm.common.randomness import RandomStream, hashed


def noise_keys(ports: int, stream: RandomStream) -> list[int]:
    return listed(stream.generator().integers(2**64, size=ports, dtype=np.uint64))


def unit_noise(key: int, first: int, count: int) -> Complexes:
    """Complex white Gaussian noise of unit power, for `count` samples from number `first`.

    It is made by Box and Muller's method, from 31 bits for the power and 32 for the phase.

    So the power never exceeds 22 times its mean, which true noise does once in 4e9 samples.
    """
    indices = np.uint64(first) + np.arange(count, dtype=np.uint64)
    bits = hashed(np.array([key], dtype=np.uint64), indices)
    uniform = ((bits >> np.uint64(33)).astype(np.float32) + np.float32(0.5)) * np.float32(2**-31)
    return np.sqrt(-np.log(uniform)) * np.exp(2j * np.pi * (bits.astype(np.uint32) / 2**32))
