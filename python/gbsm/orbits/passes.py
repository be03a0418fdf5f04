"""Passes: the stretches of time in which a satellite is in view."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats

# The angle of a satellite above some limit, at (T,) times.
Angle = Callable[[Floats], Floats]

_STEP = 20.0  # s; only a pass that stays within a small part of a degree of the limit is shorter
_STEPS_AT_ONCE = 1024
_PRECISION = 1e-4  # s


@dataclass(frozen=True)
class Pass:
    """The times of one pass in seconds. One that outlasts the search has infinite ends."""

    rises: float
    culminates: float
    sets: float
    highest: float  # the angle at which it culminates


def passes(angle: Angle, first: float, last: float) -> Iterator[Pass]:
    """The passes between two times, in order. In a pass, the angle is above zero."""
    rises, top, highest = -math.inf, first, float(angle(np.array([first]))[0])
    is_up = highest > 0
    for start in np.arange(first, last, _STEP * _STEPS_AT_ONCE):
        times = start + _STEP * np.arange(_STEPS_AT_ONCE + 1)
        times = times[times < last + _STEP]
        angles = angle(times)
        for before, time, value in zip(times[:-1], times[1:], angles[1:], strict=True):
            if value > 0 and not is_up:
                rises, highest = _crossing(angle, before, time), 0.0
            elif value <= 0 and is_up:
                yield _pass(angle, rises, top, _crossing(angle, before, time))
            is_up = value > 0
            if value > highest:
                top, highest = time, value
    if is_up:
        yield _pass(angle, rises, top, math.inf)


def _pass(angle: Angle, rises: float, near_top: float, sets: float) -> Pass:
    top, reach = near_top, _STEP
    while reach > _PRECISION:
        times = top + np.linspace(-reach, reach, 33)
        top, reach = times[np.argmax(angle(times))], reach / 16
    return Pass(rises, float(top), sets, float(angle(np.array([top]))[0]))


def _crossing(angle: Angle, early: float, late: float) -> float:
    while late - early > _PRECISION:
        times = np.linspace(early, late, 33)
        is_up = angle(times) > 0
        index = max(int(np.argmax(is_up != is_up[0])), 1)
        early, late = times[index - 1 : index + 1]
    return float(late)
