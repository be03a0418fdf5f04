"""The heading: the way that a moving terminal faces."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common.arrays import Floats
from gbsm.geometry.cubics import Cubics
from gbsm.geometry.vectors import angles, wrap

# In rad/s. A terminal that reverses takes at least a second to face the other way.
FASTEST_TURN = math.pi


class Heading:
    """A heading over time, which follows the directions of travel (3, N) at the times (N,).

    Each angle is held wherever `is_known` (2, N) is false for it. A turn that is too quick is
    spread over the moments before and after it. Without `first`, the heading starts as the first
    that is known.
    """

    def __init__(
        self, times: Floats, directions: Floats, is_known: np.ndarray, first: ArrayLike | None
    ) -> None:
        wanted, axes = np.array(angles(directions)), np.arange(2)
        is_ever_known, first_known = is_known.any(axis=1), is_known.argmax(axis=1)
        # (2,) seconds; until then each angle is only a guess.
        self.known_from = np.where(is_ever_known, times[first_known], np.inf)
        if first is None:
            wanted[:, 0] = np.where(is_ever_known, wanted[axes, first_known], 0.0)
        else:
            wanted[:, 0] = first
        last_known = np.maximum.accumulate(np.where(is_known, np.arange(len(times)), 0), axis=1)
        held = wanted[axes[:, None], last_known]
        held[:, 1:] = held[:, :1] + np.cumsum(wrap(held[:, 1:] - held[:, :-1]), axis=1)

        reach = FASTEST_TURN * times
        limited = (_rate_limited_floor(held, reach) - _rate_limited_floor(-held, reach)) / 2
        if first is not None:
            limited = np.minimum(np.maximum(limited, held[:, :1] - reach), held[:, :1] + reach)
        self._curve = Cubics.monotone(times, limited)

    def at(self, t: Floats) -> Floats:
        """The azimuth and the elevation (2, T) in radians, without jumps."""
        return self._curve.at(t)

    @property
    def peak_rate(self) -> float:
        """The fastest rate of turn in rad/s, with both angles at their fastest."""
        return math.hypot(*self._curve.steepest())


def _rate_limited_floor(values: Floats, reach: Floats) -> Floats:
    """The highest curve under the values that changes no faster than `reach` rises."""
    from_before = np.minimum.accumulate(values - reach, axis=1) + reach
    from_after = np.minimum.accumulate((values + reach)[:, ::-1], axis=1)[:, ::-1] - reach
    return np.minimum(from_before, from_after)
