"""Which records lie next to each other, and the share that each has in any place between them.

A record's weight is a product with one factor for each of its neighbours. The factor falls from one
to zero on the way to that neighbour. Along a route this is linear interpolation, at any distance
beside the route, and over a grid it is bilinear. The records may also lie in no pattern at all.
"""

from typing import NamedTuple

import numpy as np

from gbsm.common.arrays import Booleans, Floats, Integers
from gbsm.geometry.vectors import ramp

_CANDIDATES = 16  # the nearest records, among which neighbours are sought
_BEHIND = 0.99  # of the way to a neighbour; what lies further in that direction is behind it
# A record's weight fades out where it is further off than the nearest record by this many times the
# way to its farthest neighbour. That keeps the records of one street out of the next.
_FADE_FROM, _FADE_UNTIL = 1.5, 2.5
_LONGEST_REACH = 8  # spacings
_MOST_VALUES = 1 << 16  # places times records that are worked out at once


class Weights(NamedTuple):
    """The records that have a share in each of T places. All arrays are (T, J)."""

    records: Integers
    linear: Floats  # these add up to one, and change linearly between two records
    smooth: Floats  # so do these add up to one, but they change with no corner


class Places:
    """The distinct points (N, D) at which there are records, in any number of dimensions.

    Attributes:
        pairs: (pairs, 2) the records that are neighbours.
        steps: indices of the shortest pairs that join all records: along a route, its legs.
        spacing: the length that nine in ten of those steps do not exceed.
    """

    def __init__(self, points: Floats) -> None:
        from scipy.spatial import cKDTree

        varies = np.ptp(points, axis=0) > 0
        self._axes = np.flatnonzero(varies) if varies.any() else np.zeros(1, int)
        self._points = points[:, self._axes]
        self._tree = cKDTree(self._points)
        self._neighbours = self._find_neighbours()  # (N, most), filled up with the record itself

        own = np.broadcast_to(np.arange(len(points))[:, None], self._neighbours.shape)
        pairs = np.stack([own, self._neighbours], axis=-1)[self._neighbours != own]
        self.pairs: Integers = np.unique(np.sort(pairs, axis=1), axis=0)
        lengths = np.linalg.norm(points[self.pairs[:, 1]] - points[self.pairs[:, 0]], axis=1)
        self.steps = _spanning_tree(self.pairs, lengths, len(points))
        self.spacing = float(np.percentile(lengths[self.steps], 90)) if len(lengths) else 1.0
        ways = np.linalg.norm(self._points[self._neighbours] - self._points[:, None], axis=2)
        reaches = np.minimum(ways.max(axis=1), _LONGEST_REACH * self.spacing)
        self._reaches = np.where(reaches > 0, reaches, self.spacing)
        self._longest_reach = float(self._reaches.max())

    def weights(self, places: Floats) -> Weights:
        """The records' weights at places (T, D). At its own place a record has all the weight."""
        return self._weights(places[:, self._axes])

    def nearest(self, places: Floats) -> Integers:
        """(T,) The record that is nearest to each of some places (T, D)."""
        return self._tree.query(places[:, self._axes])[1]

    def passings(self, places: Floats, times: Floats, counts: Booleans) -> Floats:
        """When a course through places (T, D) passes any of the records for which `counts` is
        true, or a line of the grid through one. The weights have their corners there."""
        places = places[:, self._axes]
        near = self._near(places)
        near = near[counts[near]]
        if not len(near) or len(near) * len(places) > _MOST_VALUES:
            return np.zeros(0)
        progress = self._progress(near, places - self._points[near, None])
        record, neighbour, step = np.nonzero(np.diff(progress > 0))
        before, after = progress[record, neighbour, step], progress[record, neighbour, step + 1]
        share = before / (before - after)
        there = places[step] + share[:, None] * (places[step + 1] - places[step])
        is_own = self._tree.query(there)[1] == near[record]
        passed = (times[step] + share * (times[step + 1] - times[step]))[is_own]
        return np.unique(passed.round(6))

    def _progress(self, records: Integers, offsets: Floats) -> Floats:
        """(records, neighbours, T) The share of the way to each neighbour, at offsets (records, T,
        D) from the records."""
        ways = self._points[self._neighbours[records]] - self._points[records, None]
        ways /= (ways**2).sum(axis=2, keepdims=True) + 1e-300
        return ways @ offsets.transpose(0, 2, 1)

    def _weights(self, places: Floats) -> Weights:
        near = self._near(places)
        if len(places) > 1 and len(places) * len(near) > _MOST_VALUES:
            return _joined([self._weights(half) for half in np.array_split(places, 2)])

        offsets = places - self._points[near, None]  # (near, T, D)
        left = 1 - np.minimum(np.maximum(self._progress(near, offsets), 0), 1)
        distances = np.sqrt((offsets**2).sum(axis=2))
        further = (distances - distances.min(axis=0)) / self._reaches[near, None]
        kept = ramp((_FADE_UNTIL - further) / (_FADE_UNTIL - _FADE_FROM))
        both = np.array([left, left * left * (3 - 2 * left)]).prod(axis=2) * kept  # (2, near, T)
        both /= both.sum(axis=1, keepdims=True)

        count = np.count_nonzero(both[0], axis=0).max()
        heaviest = np.argsort(-both[0].T, axis=1)[:, :count]
        linear, smooth = both[:, heaviest, np.arange(len(places))[:, None]]
        # A record with no weight stands in for none, so the heaviest takes its place.
        return Weights(near[np.where(linear > 0, heaviest, heaviest[:, :1])], linear, smooth)

    def _near(self, places: Floats) -> Integers:
        """All records that could have a share in any of some places."""
        centre = (places[0] + places[-1]) / 2
        spread = np.sqrt(((places - centre) ** 2).sum(axis=1).max())
        radius = (self._tree.query(centre)[0] + 2 * spread) * (1 + 1e-12)
        widest = radius + _FADE_UNTIL * self._longest_reach
        near = np.array(self._tree.query_ball_point(centre, widest, return_sorted=True))
        distances = np.sqrt(((self._points[near] - centre) ** 2).sum(axis=1))
        return near[distances <= radius + _FADE_UNTIL * self._reaches[near]]

    def _find_neighbours(self) -> Integers:
        """The nearest record, then the nearest that is not behind that one, and so on."""
        count = len(self._points)
        parts = np.array_split(np.arange(count), count * _CANDIDATES // _MOST_VALUES + 1)
        neighbours = np.concatenate([self._neighbours_of(records) for records in parts])
        most = np.count_nonzero(neighbours != np.arange(count)[:, None], axis=1).max()
        return neighbours[:, : max(most, 1)].copy()

    def _neighbours_of(self, records: Integers) -> Integers:
        points, own = self._points, records[:, None]
        ranks = np.arange(min(_CANDIDATES + 1, len(points))) + 1
        # After a stop, the route's next record may be further off than all those of the stop.
        in_file = np.clip(own + np.array([-1, 1]), 0, len(points) - 1)
        others = np.hstack([self._tree.query(points[records], ranks)[1], in_file])
        squares = ((points[others] - points[own]) ** 2).sum(axis=2)
        others = np.take_along_axis(others, np.argsort(squares, axis=1, kind="stable"), axis=1)

        ways = points[others] - points[own]
        is_neighbour = others != own
        for rank in range(others.shape[1] - 1):
            along = np.einsum("nkd,nd->nk", ways[:, rank:], ways[:, rank])
            is_behind = along[:, 1:] >= _BEHIND * along[:, :1]
            is_neighbour[:, rank + 1 :] &= ~(is_behind & is_neighbour[:, rank, None])
        order = np.argsort(~is_neighbour, axis=1, kind="stable")
        return np.take_along_axis(np.where(is_neighbour, others, own), order, axis=1)


def _spanning_tree(pairs: Integers, lengths: Floats, count: int) -> Integers:
    """The indices of the pairs in the minimum spanning tree."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import minimum_spanning_tree

    order = np.argsort(lengths, kind="stable")
    ranks = coo_matrix((np.arange(len(order)) + 1.0, tuple(pairs[order].T)), (count, count))
    return order[minimum_spanning_tree(ranks).data.astype(int) - 1]


def _joined(parts: list[Weights]) -> Weights:
    count = max(part.records.shape[1] for part in parts)
    padded = []
    for records, linear, smooth in parts:
        missing = (0, 0), (0, count - records.shape[1])
        padded.append(
            (np.pad(records, missing, "edge"), np.pad(linear, missing), np.pad(smooth, missing))
        )
    return Weights(*map(np.concatenate, zip(*padded, strict=True)))
