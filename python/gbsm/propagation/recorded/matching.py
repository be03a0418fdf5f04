"""Finds the same path in neighbouring records, since a ray tracer gives its paths no identity.

Each record predicts its paths half way to its neighbour, by their mirror images. Two paths match if
each is the other's nearest there, in length and in both directions. A track is a chain of matches:
one path, through all the records that have it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gbsm.common.arrays import Booleans, Floats, Integers, listed
from gbsm.parsing.pacing import give_way
from gbsm.propagation.recorded.records import Records

DIRECT_TRACK = 0

# How far two predictions may differ. The first part of each allows for rounded figures. The second
# is for each metre between the records, and allows for diffraction at an edge 2 m away.
_WAVELENGTHS, _LENGTH_PER_METRE = 0.25, 0.02
_ANGLE, _ANGLE_PER_METRE, _WIDEST_ANGLE = 0.03, 0.5, 0.6  # rad
# Where the scene itself moves, paths that found no match get another chance with these.
_FASTEST_CHANGE = 80.0  # m/s of a path's length: a reflection from an oncoming car
_MOVING_ANGLE = 0.3  # rad
_PATHS_AT_ONCE = 20_000


class Matches(NamedTuple):
    """M pairs of paths that are the same path in neighbouring records."""

    paths: Integers  # (2, M)
    pairs: Integers  # (M,) the index of their pair of records
    misfits: Floats  # (M,) from 0 to 1, the most that is allowed
    gaps: Floats  # (M,) metres by which the second's predicted length exceeds the first's
    bends: Floats  # (M,) radians between their predicted directions, at the ends that move
    # (M,) the part of that which the other end's move cannot explain, and so is diffraction's
    edge_bends: Floats


def match(records: Records, pairs: Integers, wavelength: float, scene_moves: bool) -> Matches:
    """The matches between each of some pairs of records (pairs, 2). Direct paths need none."""
    found = []
    for chosen in _batches(records, pairs):
        own = _match(records, pairs[chosen], wavelength, scene_moves)
        found.append(own._replace(pairs=chosen[own.pairs]))
    return Matches(*(np.concatenate(each, axis=-1) for each in zip(*found, strict=True)))


def _batches(records: Records, pairs: Integers) -> Iterator[Integers]:
    """The indices of the pairs, a few at a time, so that the work takes little memory."""
    work = np.cumsum(np.diff(records.first_paths)[pairs].sum(axis=1)) // _PATHS_AT_ONCE
    for chosen in np.split(np.arange(len(pairs)), np.flatnonzero(np.diff(work)) + 1):
        yield chosen
        give_way()


class _Predictions:
    """The paths of one record from each pair, half way to the other."""

    def __init__(self, records: Records, own: Integers, middles: Floats) -> None:
        paths, pairs = records.paths_of(own)
        is_wanted = ~records.is_direct[paths]
        self.paths, self.pairs = paths[is_wanted], pairs[is_wanted]
        self.lengths, self.directions = np.zeros(0), np.zeros((2, 3, 0))
        if len(self.paths):
            self.lengths, self.directions = records.mirrored(self.paths, middles[..., self.pairs])
        self.is_free = np.ones(len(self.paths), bool)

    def features(self, metres: Floats, radians: Floats) -> Floats:
        """(free paths, 8), in units of each pair's tolerances. Different pairs lie far apart."""
        angles = self.directions.reshape(6, -1) / radians[self.pairs]
        columns = [1e6 * self.pairs, self.lengths / metres[self.pairs], *angles]
        return np.column_stack(columns)[self.is_free]


def _match(records: Records, pairs: Integers, wavelength: float, scene_moves: bool) -> Matches:
    here, there = records.ends[..., pairs[:, 0]], records.ends[..., pairs[:, 1]]
    first, second = (_Predictions(records, own, (here + there) / 2) for own in pairs.T)
    moves = np.linalg.norm(there - here, axis=1)  # (2, pairs)
    moved = moves.sum(axis=0)
    metres = _WAVELENGTHS * wavelength + _LENGTH_PER_METRE * moved
    radians = np.minimum(_ANGLE + _ANGLE_PER_METRE * moved, _WIDEST_ANGLE)
    # The second round is for paths that coincide, of which the first pairs up only one.
    rounds = [(metres, radians)] * 2
    if scene_moves:
        seconds = np.abs(np.diff(records.times[pairs], axis=1))[:, 0]
        rounds += [(metres + _FASTEST_CHANGE * seconds, np.maximum(radians, _MOVING_ANGLE))] * 2

    found = []
    for tolerances in rounds:
        a, b, misfits = _mutually_nearest(first.features(*tolerances), second.features(*tolerances))
        a, b = np.flatnonzero(first.is_free)[a], np.flatnonzero(second.is_free)[b]
        first.is_free[a] = second.is_free[b] = False
        found.append((a, b, misfits))
    a, b, misfits = map(np.concatenate, zip(*found, strict=True))
    own = first.pairs[a]
    turns = np.linalg.norm(second.directions[..., b] - first.directions[..., a], axis=1)
    # One end's image ignores the other end's move, which turns a path by up to its own angle.
    explained = moves[::-1, own] / np.maximum(first.lengths[a], 1e-3)
    shares = moves[:, own] / (moved[own] + 1e-300)
    bends, edge_bends = (
        (each * shares).sum(axis=0) for each in (turns, (turns - explained).clip(0))
    )
    paths = np.array([first.paths[a], second.paths[b]])
    return Matches(paths, own, misfits, second.lengths[b] - first.lengths[a], bends, edge_bends)


def _mutually_nearest(first: Floats, second: Floats) -> tuple[Integers, Integers, Floats]:
    """The rows of each that are one another's nearest, within a distance of one."""
    from scipy.spatial import cKDTree

    if not (len(first) and len(second)):
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    distances, forth = cKDTree(second).query(first, distance_upper_bound=1)
    a = np.flatnonzero(forth < len(second))
    a = a[cKDTree(first).query(second[forth[a]], distance_upper_bound=1.001)[1] == a]
    return a, forth[a], distances[a]


def tracks(records: Records, pairs: Integers, matches: Matches) -> Integers:
    """(E,) Each path's track. They are numbered in the order in which the file first has them."""
    labels = _chains(matches.paths, len(records.lengths))
    # Over an area, a chain may lead round to another path of the record where it began.
    keys, counts = np.unique(labels * len(records.times) + records.owners, return_counts=True)
    is_tangled = np.isin(labels[matches.paths[0]], keys[counts > 1] // len(records.times))
    is_kept = ~is_tangled
    if is_tangled.any():
        order = np.flatnonzero(is_tangled)[np.argsort(matches.misfits[is_tangled], kind="stable")]
        is_kept[order] = _untangled(matches.paths[:, order], records.owners)
        labels = _chains(matches.paths[:, is_kept], len(records.lengths))
    if len(pairs) >= len(records.times):  # with fewer, as on a route, the neighbours form no loop
        apart = [_around_an_edge(records, pairs[own], labels) for own in _batches(records, pairs)]
        is_kept &= ~np.isin(matches.paths, np.concatenate(apart)).any(axis=0)
        labels = _chains(matches.paths[:, is_kept], len(records.lengths))
    others = np.unique(labels[~records.is_direct], return_inverse=True)[1]
    numbers = np.full(len(labels), DIRECT_TRACK)
    numbers[~records.is_direct] = DIRECT_TRACK + 1 + others
    return numbers


def _around_an_edge(records: Records, pairs: Integers, labels: Integers) -> Integers:
    """The paths that share a chain with a neighbour's path, but point in quite another direction.

    A chain of small turns can lead round a diffracting edge, to a record on its other side. The
    lengths that those two predict have nothing in common, so they must not be blended.
    """
    middles = records.ends[..., pairs].mean(axis=-1)
    (first, own), (second, its) = (records.paths_of(each) for each in pairs.T)
    keys = own * len(labels) + labels[first], its * len(labels) + labels[second]
    _, a, b = np.intersect1d(*keys, return_indices=True)
    paths = np.array([first[a], second[b]])
    one, other = (records.mirrored(each, middles[..., own[a]])[1] for each in paths)
    turns = np.linalg.norm(one - other, axis=1).max(axis=0)
    return paths[:, turns > _WIDEST_ANGLE].ravel()


def _chains(matched: Integers, count: int) -> Integers:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(matched.shape[1], np.int8), tuple(matched)), (count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _untangled(matched: Integers, owners: Integers) -> Booleans:
    """Which matches to keep, taken in their order, so that no track has two paths of one record."""
    chains: dict[int, dict[int, int]] = {}  # by path; each has its paths by their records
    is_kept = []
    for paths, records in zip(listed(matched.T), listed(owners[matched].T), strict=True):
        small, large = (chains.setdefault(p, {r: p}) for p, r in zip(paths, records, strict=True))
        if len(small) > len(large):
            small, large = large, small
        is_kept.append(small is not large and large.keys().isdisjoint(small.keys()))
        if is_kept[-1]:
            large |= small
            chains.update(dict.fromkeys(small.values(), large))
        give_way()
    return np.array(is_kept)
