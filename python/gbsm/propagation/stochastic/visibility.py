"""Two-state visibility: stretches of exponential length, visible and hidden in turn."""

import math

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.randomness import RandomStream
from gbsm.geometry.vectors import ramp
from gbsm.scenario.propagation import VisibilityLengths

_EVENTS_IN_A_CELL = 32


def along_array(
    stretches: VisibilityLengths, coordinates: Floats, rng: np.random.Generator
) -> Floats:
    """One for each element that sees the path, else zero (López and Wang, eq. 30)."""
    order = np.argsort(coordinates)
    gaps = np.diff(coordinates[order], prepend=-np.inf)
    renewed = rng.random(len(gaps)) < -np.expm1(-gaps * _renewal_rate(stretches))
    states = rng.random(len(gaps)) < stretches.visible_share
    visible = np.empty(len(gaps))
    visible[order] = states[np.maximum.accumulate(np.arange(len(gaps)) * renewed)]
    return visible


def _renewal_rate(stretches: VisibilityLengths) -> float:
    """Drawing the state afresh at Poisson points of this rate gives the same Markov process."""
    return 1 / stretches.visible + 1 / stretches.hidden


class VisibilityOverTime:
    """A path's visibility along the odometer, by the same process as over an array.

    Each change is a ramp that starts where it falls."""

    def __init__(
        self, stretches: VisibilityLengths, fade_length: float, stream: RandomStream
    ) -> None:
        self._share = stretches.visible_share
        self._fade_length = fade_length
        self._stream = stream
        self._cell_length = _EVENTS_IN_A_CELL / _renewal_rate(stretches)
        self._cells = range(0)
        self._state = 0.0  # before the first change below
        self._changes = self._steps = np.empty(0)

    def amplitude(self, odometer: Floats) -> Floats:
        self._cover(odometer[0] - self._fade_length, odometer[-1])
        return (
            self._state
            + ramp((odometer[:, None] - self._changes) / self._fade_length) @ self._steps
        )

    def _cover(self, start: float, stop: float) -> None:
        # The cell before `start` gives the state there.
        cells = range(
            math.floor(start / self._cell_length) - 1, math.floor(stop / self._cell_length) + 1
        )
        if cells == self._cells:
            return
        points, states = np.concatenate([self._draw(cell) for cell in cells], axis=1)
        steps = np.diff(states)
        self._cells, self._state = cells, states[0]
        self._changes, self._steps = points[1:][steps != 0], steps[steps != 0]

    def _draw(self, cell: int) -> Floats:
        rng = self._stream.child(abs(cell), cell < 0).generator()
        count = max(rng.poisson(_EVENTS_IN_A_CELL), 1)
        points = (cell + np.sort(rng.random(count))) * self._cell_length
        return np.array([points, rng.random(count) < self._share])
