"""Recorded gains as smooth functions of time."""

from collections.abc import Callable

import numpy as np

from gbsm.common.arrays import Complexes, Floats
from gbsm.io.thinning import DEGREE, runs

Curve = Callable[[Floats], Floats]


class GainCurves:
    """Splines through values (T, ...) at rising times.

    A spline would swing far out across a gap in the records, so each run of them has its own, and
    a gap is a cross-fade from the end of one to the start of the next.
    """

    def __init__(self, times: Floats, values: Complexes) -> None:
        self._shape = values.shape[1:]
        parts = np.ascontiguousarray(values, complex).reshape(len(times), -1).view(float)
        self._curves: list[Curve] = []
        starts = []
        for run in runs(times):
            curve = _spline(times[run], parts[run])
            if run.start:
                gap = times[run.start - 1 : run.start + 1]
                self._curves.append(_cross_fade(gap, self._curves[-1](gap[:1]), curve(gap[1:])))
                starts += list(gap)
            self._curves.append(curve)
        self._starts = np.array(starts)  # of all curves but the first

    def at(self, times: Floats) -> Complexes:
        """(len(times), ...) at times from the first record's to the last one's."""
        parts = np.empty((len(times), 2 * int(np.prod(self._shape))))
        which = np.searchsorted(self._starts, times)
        for index in np.unique(which):
            parts[which == index] = self._curves[index](times[which == index])
        return parts.view(complex).reshape(len(times), *self._shape)


def _cross_fade(gap: Floats, before: Floats, after: Floats) -> Curve:
    def curve(times: Floats) -> Floats:
        progress = (times[:, None] - gap[0]) / (gap[1] - gap[0])
        return before + (after - before) * np.sin(np.pi / 2 * progress) ** 2

    return curve


def _spline(times: Floats, values: Floats) -> Curve:
    from scipy.interpolate import make_interp_spline

    if len(times) == 1:
        only = values.copy()
        return lambda instants: only.repeat(len(instants), axis=0)
    return make_interp_spline(times, values, min(DEGREE, len(times) - 1))
