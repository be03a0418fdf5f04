"""Piecewise cubic curves.

SciPy has these too. But importing them holds the interpreter for a third of a second and each
takes long to set up, which a command to a running stream cannot afford.
"""

import numpy as np

from gbsm.common.arrays import Floats


class Cubics:
    """A piecewise cubic curve, with given values and slopes (D, N) at the times (N,).

    After the last time it is constant.
    """

    def __init__(self, times: Floats, values: Floats, slopes: Floats) -> None:
        steps = times[1:] - times[:-1]
        chords = (values[:, 1:] - values[:, :-1]) / steps
        first, last = slopes[:, :-1], slopes[:, 1:]
        self._times = times
        self._terms = np.zeros((4, *values.shape))  # of 1, t, t^2 and t^3 in each piece
        self._terms[0] = values
        self._terms[1, :, :-1] = first
        self._terms[2, :, :-1] = (3 * chords - 2 * first - last) / steps
        self._terms[3, :, :-1] = (first + last - 2 * chords) / steps**2

    @classmethod
    def monotone(cls, times: Floats, values: Floats) -> "Cubics":
        """The curve through some values that never overshoots one (Fritsch and Butland, "A Method
        for Constructing Local Monotone Piecewise Cubic Interpolants").
        """
        chords = (values[:, 1:] - values[:, :-1]) / (times[1:] - times[:-1])
        before, after = chords[:, :-1], chords[:, 1:]
        is_steady = before * after > 0
        harmonic_means = 2 * before * after / np.where(is_steady, before + after, 1)
        inner = np.where(is_steady, harmonic_means, 0.0)
        return cls(times, values, np.concatenate([chords[:, :1], inner, chords[:, -1:]], axis=1))

    def at(self, t: Floats) -> Floats:
        """The values (D, T) at some times."""
        (a, b, c, d), u = self._pieces(t)
        return a + u * (b + u * (c + u * d))

    def slope(self, t: Floats) -> Floats:
        """The slopes (D, T) at some times."""
        (_, b, c, d), u = self._pieces(t)
        return b + u * (2 * c + 3 * u * d)

    def steepest(self) -> Floats:
        """(D,) the largest size of the slope, which is at a piece's end or its inflection."""
        _, b, c, d = self._terms[:, :, :-1]
        steps = np.diff(self._times)
        inflection = np.clip(-c / np.where(d == 0, np.inf, 3 * d), 0, steps)
        slopes = [b + u * (2 * c + 3 * u * d) for u in (0, inflection, steps)]
        return np.abs(slopes).max(axis=(0, 2))

    def _pieces(self, t: Floats) -> tuple[Floats, Floats]:
        piece = np.maximum(self._times.searchsorted(t, side="right") - 1, 0)
        return self._terms[:, :, piece], t - self._times[piece]
