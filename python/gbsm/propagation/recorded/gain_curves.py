"""Recorded gains as smooth functions of time."""

import itertools
from collections.abc import Callable

import numpy as np

from gbsm.common.arrays import Complexes, Floats, Integers

Curve = Callable[[Floats], Floats]

# A spline of this degree is within -55 dB of a tone that has four records in each period.
_DEGREE = 5
# A step between records is a gap if it is this many times as long as those around it.
_GAP = 3.5
_NEIGHBOURS = 9
_LONGEST_PIECE, _SHORTEST_PIECE = 64, 2  # in records, of a spline through noisy ones
_EXACT = 1e-6  # a share of the power, below which no misfit counts


class GainCurves:
    """Splines through values (T, ...) at rising times.

    With `noise`, which is the share of their power that is white noise, the splines have only as
    many pieces as the channel needs. That leaves most of the noise out.

    A spline would swing far out across a gap in the records, so each run of them has its own, and
    a gap is a cross-fade from the end of one to the start of the next.
    """

    def __init__(self, times: Floats, values: Complexes, noise: float = 0.0) -> None:
        self._shape = values.shape[1:]
        parts = np.ascontiguousarray(values, complex).reshape(len(times), -1).view(float)
        self._curves: list[Curve] = []
        starts, pieces = [], 0
        for first, stop in itertools.pairwise(_runs(times)):
            curve, count = _spline(times[first:stop], parts[first:stop], noise)
            if first:
                gap = times[first - 1 : first + 1]
                self._curves.append(_cross_fade(gap, self._curves[-1](gap[:1]), curve(gap[1:])))
                starts += list(gap)
            self._curves.append(curve)
            pieces += count
        self._starts = np.array(starts)  # of all curves but the first
        self.piece_time = float(times[-1] - times[0]) / pieces  # the mean, in seconds

    def at(self, times: Floats) -> Complexes:
        """(len(times), ...) at times from the first record's to the last one's."""
        parts = np.empty((len(times), 2 * int(np.prod(self._shape))))
        which = np.searchsorted(self._starts, times)
        for index in np.unique(which):
            parts[which == index] = self._curves[index](times[which == index])
        return parts.view(complex).reshape(len(times), *self._shape)


def _runs(times: Floats) -> list[int]:
    """The index at which each run of records without a gap starts, and then their number."""
    from scipy.ndimage import median_filter

    steps = np.diff(times)
    if not len(steps):
        return [0, 1]
    usual = median_filter(steps, _NEIGHBOURS, mode="wrap")
    return [0, *(np.flatnonzero(steps > _GAP * usual) + 1), len(times)]


def _cross_fade(gap: Floats, before: Floats, after: Floats) -> Curve:
    def curve(times: Floats) -> Floats:
        progress = (times[:, None] - gap[0]) / (gap[1] - gap[0])
        return before + (after - before) * np.sin(np.pi / 2 * progress) ** 2

    return curve


def _spline(times: Floats, values: Floats, noise: float) -> tuple[Curve, int]:
    """The spline for one run of records, and the number of its pieces."""
    from scipy.interpolate import make_interp_spline

    if len(times) == 1:
        only = values.copy()
        return lambda instants: only.repeat(len(instants), axis=0), 1
    if noise and len(times) > 4 * _DEGREE and (smoothed := _smoothed(times, values, noise)):
        return smoothed
    return make_interp_spline(times, values, min(_DEGREE, len(times) - 1)), len(times) - 1


def _smoothed(times: Floats, values: Floats, noise: float) -> tuple[Curve, int] | None:
    """The least-squares spline whose pieces are halved until only noise is left over.

    It is None if the channel changes so quickly that it needs a piece for each record.
    """
    from scipy.interpolate import make_lsq_spline

    last, powers = len(times) - 1, np.einsum("tv,tv->t", values, values)
    edges: Integers = np.linspace(0, last, last // _LONGEST_PIECE + 2).astype(int)
    while True:
        knots = np.pad(times[edges], _DEGREE, "edge")
        spline = make_lsq_spline(times, values, knots, _DEGREE)
        misses = spline(times) - values
        missed = np.add.reduceat(np.einsum("tv,tv->t", misses, misses), edges[:-1])
        lengths = np.diff(edges)
        power = np.maximum(np.add.reduceat(powers, edges[:-1]), lengths * np.median(powers))
        is_poor = missed > (1.5 * noise + _EXACT) * power
        # The pieces at the ends of a run have more coefficients than records to spare.
        can_split = (lengths >= 2 * _SHORTEST_PIECE) & (len(edges) + 2 * _DEGREE < len(times) / 2)
        can_split[[0, -1]] &= lengths[[0, -1]] >= 4 * _DEGREE - 4
        if not (is_poor & can_split).any():
            return (spline, len(lengths)) if lengths[is_poor].sum() < last / 4 else None
        edges = np.union1d(edges, (edges[:-1] + lengths // 2)[is_poor & can_split])
