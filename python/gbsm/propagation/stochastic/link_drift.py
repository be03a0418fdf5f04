"""The optional drift of the virtual links (Bian et al., below eq. 22).

A first-order filter follows a uniform draw. The draw is held for one coherence time: with a fresh
one at every snapshot, as in the papers, the filter would average them all to the same value. Each
new draw sets in gently, so that a delay has no corner.
"""

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.common.randomness import hashed_uniform

_MEMORY = np.arange(24)  # draws; older ones weigh less than 1e-10
_ONSET = 0.15  # of a coherence time


def drift(keys: Integers, age: Floats) -> Floats:
    """The drift of each virtual link, which lies between -1 and 1 and is 0 at birth.

    `age` is (T, P) in coherence times, and `keys` is (P,).
    """
    age = np.maximum(age, 0)[..., None]
    steps = np.floor(age) - _MEMORY
    draws = 2 * hashed_uniform(keys[:, None], np.abs(steps).astype(np.int64)) - 1
    draws[steps < 0] = 0  # before its birth
    # Each draw is a pulse of length one into the filter.
    since = age - steps
    return (draws * (_step_response(since) - _step_response(np.maximum(since - 1, 0)))).sum(axis=-1)


def _step_response(time: Floats) -> Floats:
    return -np.expm1(-time) * np.expm1(-time / _ONSET) ** 2
