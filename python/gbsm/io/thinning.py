"""Smooths a sounding over time, and keeps only as many of its records as its channel needs.

A sounder measures far more often than a channel changes, so its records differ mostly by noise. A
least-squares spline leaves most of that out, and is much quicker to play.
"""

import itertools

import numpy as np

from gbsm.common.arrays import Complexes, Floats

# A spline of this degree is within -55 dB of a tone that has four pieces in each period.
DEGREE = 5
# A step between records is a gap if it is this many times as long as those around it.
_GAP, _NEIGHBOURS = 3.5, 9
_PIECE_LENGTHS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256)  # in records
_SHORTEST_RUN = 4 * (DEGREE + 1)
_EXACT = 1e-6  # a share of the power, below which no misfit counts
_CHUNK_VALUES = 1 << 22


def runs(times: Floats) -> list[slice]:
    """The runs of records that have no gap in them."""
    from scipy.ndimage import median_filter

    steps = np.diff(times)
    usual = median_filter(steps, _NEIGHBOURS, mode="wrap") if len(steps) else steps
    edges = [0, *(np.flatnonzero(steps > _GAP * usual) + 1), len(times)]
    return [slice(first, stop) for first, stop in itertools.pairwise(edges)]


def piece_length(times: Floats, values: Complexes, noise: float) -> int:
    """How many records one piece of the spline should span, or 1 if they cannot be smoothed.

    It goes by generalised cross-validation (GCV) on `values` (T, N), of whose power about the share
    `noise` is white noise.
    """
    run = max(runs(times), key=lambda each: each.stop - each.start)
    times, parts = times[run], np.ascontiguousarray(values[run], complex).view(float)
    if len(times) < _SHORTEST_RUN or not parts.any():
        return 1
    scores = {}
    for length in _PIECE_LENGTHS:
        edges = _edges(times, length)
        missed = np.sum((_smoothed(times, parts, edges, times) - parts) ** 2) / np.sum(parts**2)
        if missed < 2 * noise + 1e-3:  # more than that would be a part of the channel
            scores[length] = missed / (1 - (len(edges) - 1 + DEGREE) / len(times)) ** 2
    best = min(scores.values(), default=0)
    return max((n for n, score in scores.items() if score <= 1.02 * best + _EXACT), default=1)


def thinned(times: Floats, values: Complexes, length: int) -> tuple[Floats, Complexes]:
    """The smoothed values (T, ...), at two instants in each piece of `length` records."""
    if length == 1:
        return times, values
    new_times, new_values = [], []
    for run in runs(times):
        own, rows = times[run], values[run].reshape(run.stop - run.start, -1)
        if len(own) >= _SHORTEST_RUN:
            edges = _edges(own, length)
            instants = np.union1d(edges, (edges[1:] + edges[:-1]) / 2)
            chunks = np.array_split(
                rows, min(rows.size // _CHUNK_VALUES + 1, rows.shape[1]), axis=1
            )
            parts = (np.ascontiguousarray(chunk, complex).view(float) for chunk in chunks)
            rows = np.hstack([_smoothed(own, each, edges, instants) for each in parts]).view(
                complex
            )
            own = instants
        new_times.append(own)
        new_values.append(rows.astype(np.complex64))
    return np.concatenate(new_times), np.concatenate(new_values).reshape(-1, *values.shape[1:])


def _edges(times: Floats, length: int) -> Floats:
    """The times at which the pieces meet. Those at the ends are longer, or they would swing."""
    last = len(times) - 1
    end = min(max(length, 2 * DEGREE), last // 2)
    inner = np.linspace(end, last - end, (last - 2 * end) // length + 1)
    return np.interp([0, *inner, last], np.arange(len(times)), times)


def _smoothed(times: Floats, parts: Floats, edges: Floats, instants: Floats) -> Floats:
    from scipy.interpolate import make_lsq_spline

    return make_lsq_spline(times, parts, np.pad(edges, DEGREE, "edge"), DEGREE)(instants)
