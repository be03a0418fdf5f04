"""Visibility regions: the places from which each cluster is seen, with spatial consistency.

There is a *slot* for each of a link's clusters. Each slot has three axes at right angles, turned at
random, and walls cross each axis as a Poisson process. The walls cut space into boxes. A cluster
belongs to one slot and a pair of boxes, and a link has it while one end is in each box.

A straight move of d crosses no wall with probability exp(-d / lifetime), in any direction. That is
the papers' law of survival, but it now follows from where the nodes are, and not from their past.
Near a wall, the clusters of both sides are present, and one fades into the other.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.common.randomness import RandomStream
from gbsm.geometry.vectors import ramp, rotation
from gbsm.propagation.scene import Scene
from gbsm.propagation.stochastic.walls import Walls
from gbsm.standards.lifetimes import FLOOR_HEIGHT, USER_HEIGHT

# A slot's coordinates are those of tx and of rx along its axes, the movement of the clusters
# themselves, how much higher tx is than rx, and the height of a user who is indoors.
_TX, _RX, _TIME, _HEIGHTS, _FLOOR = slice(0, 3), slice(3, 6), 6, 7, 8
COORDINATES = 9
# Over all directions, the mean of the sum of a unit vector's lengths along three axes.
_AXES_IN_A_METRE = 1.5

# The standards draw other angles at a base station than at a user. Between two peers, one takes the
# part of the base station if it is half as high again as the other. Otherwise they are level, and
# each takes it for half of the clusters. These figures are natural logarithms of their ratio.
_HIGHER, _HEIGHTS_FADE = math.log(1.5), 0.5
_RX_HIGHER, _LEVEL, _TX_HIGHER = -1, 0, 1
_HEIGHT_WALLS = np.array([-np.inf, -_HIGHER, _HIGHER, np.inf]) / _HEIGHTS_FADE

# The standard has no correlation between the floors of a building, so each ceiling is a wall.
_FLOOR_FADE = 1.8  # m
_FLOOR_GAP = FLOOR_HEIGHT / _FLOOR_FADE

_LONGEST_MOVE = 2  # in fades, over which instants are taken together

Box = tuple[int, ...]  # its interval along each of a slot's three axes


class Region(NamedTuple):
    """What one cluster belongs to. It is the same for every link that has that cluster."""

    slot: int
    base_box: Box
    user_box: Box
    period: int  # its interval of the clusters' own movement
    is_level: bool
    floor: int  # zero out of doors


class Sighting(NamedTuple):
    """A region as one link meets it."""

    region: Region
    tx_is_base: bool
    # Level peers that are in both boxes at once see the cluster both ways round, as two paths.
    is_second_way: bool


class Extents(NamedTuple):
    """Where K sightings lie."""

    bounds: Floats  # (K, 2, coordinates): the lower and upper walls, in fades
    base_sites: Floats  # (3, K) the middles of the boxes
    user_sites: Floats
    middle_times: Floats  # (K,) seconds


class Regions:
    """The regions of one environment.

    Args:
        lifetime, fade_length: in metres of movement.
        cluster_speed: the movement that the clusters themselves add in each second.
        has_floors: whether the user is in a building.
    """

    def __init__(
        self,
        slots: int,
        lifetime: float,
        fade_length: float,
        cluster_speed: float,
        stream: RandomStream,
        has_floors: bool = False,
    ) -> None:
        rng = stream.generator()
        azimuths, rolls = rng.uniform(0, 2 * np.pi, (2, slots))
        elevations = np.arcsin(rng.uniform(-1, 1, slots))
        self._axes = rotation(azimuths, elevations, rolls).swapaxes(1, 2)  # (slots, axes, 3)
        self._slots = slots
        self._has_floors = has_floors
        self._fade_length = fade_length
        self._cluster_speed = cluster_speed
        self._space_walls, self._time_walls = Walls(3 * slots, rng), Walls(slots, rng)
        # The mean distance between walls, in fades.
        self._space_gap = _AXES_IN_A_METRE * lifetime / fade_length
        self._time_gap = lifetime / fade_length

    def coordinates(self, scene: Scene) -> Floats:
        """A link's coordinates (slots, coordinates, T), in units of the length of a fade."""
        coordinates = np.empty((self._slots, COORDINATES, len(scene.times)))
        coordinates[:, _TX] = self._axes @ (scene.tx_site / self._fade_length)
        coordinates[:, _RX] = self._axes @ (scene.rx_site / self._fade_length)
        coordinates[:, _TIME] = self._cluster_speed / self._fade_length * scene.times
        user_height = scene.heights[1] if self._has_floors else USER_HEIGHT
        coordinates[:, _FLOOR] = user_height / _FLOOR_FADE
        if scene.base_end == "tx":
            coordinates[:, _HEIGHTS] = _HEIGHT_WALLS[2] + 1
        elif scene.base_end == "rx":
            coordinates[:, _HEIGHTS] = _HEIGHT_WALLS[1] - 1
        else:
            ratio = _above_ground(scene.tx_site[2]) / _above_ground(scene.rx_site[2])
            coordinates[:, _HEIGHTS] = np.log(ratio) / _HEIGHTS_FADE
        return coordinates

    def sightings(self, coordinates: Floats) -> list[Sighting]:
        """The sightings that are present at any of some instants."""
        if np.ptp(coordinates, axis=2).max() > _LONGEST_MOVE:
            # Most of the regions between the first and the last along each axis are never met.
            halves = np.array_split(coordinates, 2, axis=2)
            return sorted({each for half in halves for each in self.sightings(half)})
        first, last = self._intervals(coordinates).transpose(2, 0, 1)
        tx_is_ahead = (coordinates[:, _TX, 0] > coordinates[:, _RX, 0]).tolist()
        return [
            sighting
            for slot, ends in enumerate(zip(first.tolist(), (last + 1).tolist(), strict=True))
            for intervals in itertools.product(*map(range, *ends))
            for sighting in _sightings(slot, intervals, tx_is_ahead[slot])
        ]

    def extents(self, sightings: Sequence[Sighting], base_height: float) -> Extents:
        """The bounds and the middles of some sightings' regions.

        `base_height` is the usual height of a base station in this environment.
        """
        regions, ways, _ = zip(*sightings, strict=True)
        slots, base_box, user_box, periods, is_level, floors = map(
            np.array, zip(*regions, strict=True)
        )
        tx_is_base, both_walls = np.array(ways), np.arange(2)
        # These are (ends, K, walls, axes), with the base station first.
        walls = np.array([base_box, user_box])[:, :, None] + both_walls[:, None]
        lines = 3 * slots[:, None, None] + np.arange(3)
        boxes = self._space_gap * self._space_walls.places(lines, walls)

        bounds = np.empty((len(slots), 2, COORDINATES))
        bounds[..., _TX], bounds[..., _RX] = np.where(tx_is_base[:, None, None], boxes, boxes[::-1])
        order = np.where(is_level, _LEVEL, np.where(tx_is_base, _TX_HIGHER, _RX_HIGHER))
        bounds[..., _HEIGHTS] = _HEIGHT_WALLS[order[:, None] + 1 + both_walls]
        bounds[..., _FLOOR] = _FLOOR_GAP * (floors[:, None] + both_walls)
        bounds[..., _TIME], times = (-np.inf, np.inf), np.zeros(len(slots))
        if self._cluster_speed:
            places = self._time_walls.places(slots[:, None], periods[:, None] + both_walls)
            bounds[..., _TIME] = self._time_gap * places
            times = bounds[..., _TIME].mean(axis=1) * self._fade_length / self._cluster_speed

        # Two ends in one box need a line between them, so each gets one half of it.
        for row in np.flatnonzero((base_box == user_box).all(axis=1)):
            base, user = boxes[:, row]
            longest = np.argmax(base[1] - base[0])
            base[1, longest] = user[0, longest] = base[:, longest].mean()
        user_heights = USER_HEIGHT + FLOOR_HEIGHT * floors
        wanted = np.array([np.where(is_level, user_heights, base_height), user_heights])
        base, user = _middles(self._axes[slots], self._fade_length * boxes, wanted)
        return Extents(bounds, base.T, user.T, times)

    def _intervals(self, coordinates: Floats) -> Integers:
        """(slots, coordinates, 2) the first and the last interval within half a fade."""
        reach = np.stack([coordinates.min(axis=2) - 0.5, coordinates.max(axis=2) + 0.5], axis=-1)
        intervals = np.zeros(reach.shape, dtype=np.int64)
        for end in (_TX, _RX):
            places = reach[:, end].reshape(-1, 2) / self._space_gap
            intervals[:, end] = self._space_walls.intervals(places).reshape(-1, 3, 2)
        if self._cluster_speed:
            intervals[:, _TIME] = self._time_walls.intervals(reach[:, _TIME] / self._time_gap)
        intervals[:, _HEIGHTS] = _HEIGHT_WALLS[1:3].searchsorted(reach[:, _HEIGHTS]) - 1
        intervals[:, _FLOOR] = reach[:, _FLOOR] // _FLOOR_GAP
        return intervals


def _middles(axes: Floats, boxes: Floats, heights: Floats) -> Floats:
    """(..., 3) the middles of boxes (..., walls, axes) at some heights.

    For a box that does not reach its height, it is the centre.
    """
    sides = boxes[..., 1, :] - boxes[..., 0, :]
    centres, up = boxes[..., 0, :] + sides / 2, axes[..., 2]
    rises = heights - (up * centres).sum(axis=-1)
    rises[np.abs(rises) > (np.abs(up) * sides).sum(axis=-1) / 2] = 0
    steps = sides**2 * up  # the longer a side, the more of the way is taken along it
    centres = centres + steps * (rises / (steps * up).sum(axis=-1))[..., None]
    return (centres[..., None] * axes).sum(axis=-2)


def clusters_in_a_slot(lifetime: float, fade_length: float) -> float:
    """The mean number that a link has at once. Each of six axes may be within a fade of a wall."""
    return (1 + fade_length / (_AXES_IN_A_METRE * lifetime)) ** 6


def presence(coordinates: Floats, slots: Integers, bounds: Floats) -> Floats:
    """(T, P) the amplitudes of clusters with those slots (P,) and bounds (2, P, coordinates, 1)."""
    own = coordinates[slots]
    depths = np.concatenate([own - bounds[0], bounds[1] - own], axis=1)
    amplitudes, is_near = np.ones(depths.shape), depths < 0.5
    # The powers on the two sides of a wall sum to one.
    amplitudes[is_near] = np.sin(np.pi / 2 * ramp(depths[is_near] + 0.5))
    return amplitudes.prod(axis=1).T


def _sightings(slot: int, intervals: Box, tx_is_ahead: list[bool]) -> Iterator[Sighting]:
    """The sightings of one slot whose coordinates lie in some intervals.

    `tx_is_ahead` says along which of the slot's axes tx is further on than rx.
    """
    tx, rx, period, order = intervals[_TX], intervals[_RX], intervals[_TIME], intervals[_HEIGHTS]
    ways = [order == _TX_HIGHER]
    if order == _LEVEL and tx == rx:
        ways = [True, False]
    elif order == _LEVEL:
        ways = [(tx < rx) == (slot % 2 == 0)]
    for tx_is_base in ways:
        base, user = (tx, rx) if tx_is_base else (rx, tx)
        is_second_way = False
        if order == _LEVEL:
            axis = next((axis for axis in range(3) if base[axis] != user[axis]), 0)
            base_is_ahead = tx_is_ahead[axis] == tx_is_base
            is_second_way = base_is_ahead != (base[axis] > user[axis])
        region = Region(slot, base, user, period, order == _LEVEL, intervals[_FLOOR])
        yield Sighting(region, tx_is_base, is_second_way)


def _above_ground(heights: Floats) -> Floats:
    """The heights, rounded off so that they stay above zero."""
    return np.logaddexp(4 * heights, 2) / 4
