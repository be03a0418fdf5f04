"""Where to trace: along the terminals' route, or on a grid."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.geometry.platform import Platform

_HALVINGS = 50  # of a search for the time at which some distance has been travelled
# Between two records, a steady motion may stray from the route by this share of their spacing.
_STRAYING = 0.05
_MOST_SPLITS = 24


class PlacesToTrace(Protocol):
    """The places of a link's two ends, each of which has some coordinates (N, D)."""

    spacing: float  # metres

    def count(self) -> float:
        """About how many `first` gives, without making them."""

    def first(self) -> tuple[Floats, Integers]:
        """The places at the full spacing, and the pairs (K, 2) of them that are neighbours."""

    def between(self, first: Floats, second: Floats) -> Floats:
        """The places half way between some pairs."""

    def ends(self, places: Floats) -> Floats:
        """(N, 2, 3) the positions of tx and of rx."""

    def times(self, places: Floats) -> Floats:
        """(N,) what the site file gives as their times."""


@dataclass(frozen=True, eq=False)
class RoutePlaces(PlacesToTrace):
    """The places that two terminals pass, whose one coordinate is the time.

    The spacing counts the travel of both together.
    """

    platforms: tuple[Platform, Platform]
    duration: float
    spacing: float

    def count(self) -> float:
        return float(self._travelled(np.array([self.duration]))[0]) / self.spacing + 1

    def first(self) -> tuple[Floats, Integers]:
        times = np.zeros(1)
        if self.count() > 1:
            marks = self.spacing * np.arange(1, math.ceil(self.count() - 1.1))
            passed = self._times_at(marks, np.zeros(len(marks)), np.full(len(marks), self.duration))
            times = self._with_changes_of_pace(np.unique([0, *passed, self.duration]))
        indices = np.arange(len(times))
        return times[:, None], np.column_stack([indices[:-1], indices[1:]])

    def between(self, first: Floats, second: Floats) -> Floats:
        start, stop = first[:, 0], second[:, 0]
        marks = (self._travelled(start) + self._travelled(stop)) / 2
        return self._times_at(marks, start, stop)[:, None]

    def ends(self, places: Floats) -> Floats:
        positions = [platform.position(places[:, 0]) for platform in self.platforms]
        return np.array(positions).transpose(2, 0, 1)

    def times(self, places: Floats) -> Floats:
        return places[:, 0]

    def _travelled(self, times: Floats) -> Floats:
        return self.platforms[0].travelled(times) + self.platforms[1].travelled(times)

    def _times_at(self, marks: Floats, early: Floats, late: Floats) -> Floats:
        """When some distances have been travelled, each between two times."""
        for _ in range(_HALVINGS if len(marks) else 0):
            middle = (early + late) / 2
            is_before = self._travelled(middle) < marks
            early, late = np.where(is_before, middle, early), np.where(is_before, late, middle)
        return late

    def _with_changes_of_pace(self, times: Floats) -> Floats:
        """More times at stops and sharp turns, so that the file keeps the route's timetable."""
        shares = np.array([0.25, 0.5, 0.75])
        for _ in range(_MOST_SPLITS):
            inner = times[:-1, None] + np.diff(times)[:, None] * shares
            actual = self.ends(inner.reshape(-1, 1)).reshape(*inner.shape, 2, 3)
            ends = self.ends(times[:, None])[:, None]
            steady = ends[:-1] + np.diff(ends, axis=0) * shares[:, None, None]
            strays = np.linalg.norm(actual - steady, axis=-1).max(axis=(1, 2))
            if strays.max() <= _STRAYING * self.spacing:
                break
            times = np.union1d(times, inner[strays > _STRAYING * self.spacing, 1])
        return times


@dataclass(frozen=True, eq=False)
class GridPlaces(PlacesToTrace):
    """The places of one end in a box, while the other stands. Their coordinates are x, y and z."""

    start: Floats  # (2, 3) the positions of tx and of rx
    roaming_end: int  # 0 for tx and 1 for rx
    bounds: Floats  # (3, 2) the lowest and the highest x, y and z
    spacing: float

    def count(self) -> float:
        return math.prod(map(float, self._counts()))

    def first(self) -> tuple[Floats, Integers]:
        counts = self._counts()
        axes = [
            np.linspace(low, high, counts[axis]) for axis, (low, high) in enumerate(self.bounds)
        ]
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
        indices = np.arange(len(points)).reshape(counts)
        pairs = [
            np.column_stack([rows[:-1].ravel(), rows[1:].ravel()])
            for rows in (np.moveaxis(indices, axis, 0) for axis in range(3))
        ]
        return points, np.concatenate(pairs)

    def between(self, first: Floats, second: Floats) -> Floats:
        return (first + second) / 2

    def ends(self, places: Floats) -> Floats:
        ends = np.repeat(self.start[None], len(places), axis=0)
        ends[:, self.roaming_end] = places
        return ends

    def times(self, places: Floats) -> Floats:
        return np.zeros(len(places))

    def _counts(self) -> list[int]:
        """The grid reaches both bounds, so its steps may be shorter than the spacing."""
        return [math.ceil((high - low) / self.spacing - 1e-9) + 1 for low, high in self.bounds]
