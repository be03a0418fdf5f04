"""Ramps and cross-fades, by which a setting changes without a step."""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.geometry.vectors import ramp


@dataclass(frozen=True)
class Ramp:
    """A value that moves smoothly from `before` to `target`, between two times in seconds."""

    target: float
    before: float = 0.0
    start: float = 0.0
    stop: float = 0.0

    def at(self, times: Floats) -> Floats | float:
        """A plain number once the ramp is over."""
        if times[0] >= self.stop:
            return self.target
        progress = ramp((times - self.start) / (self.stop - self.start))
        return self.before + (self.target - self.before) * progress

    def value(self, time: float) -> float:
        if time >= self.stop:
            return self.target
        return float(np.sum(self.at(np.array([time]))))

    def towards(self, target: float, time: float, duration: float) -> "Ramp":
        return Ramp(target, self.value(time), time, time + duration)


def cross_fade(progress: Floats | float) -> tuple[Floats | float, Floats | float]:
    """The amplitudes of the new and of the old, as the progress goes from 0 to 1.

    They keep the power of two unrelated signals, and each is exactly 0 or 1 at the ends.
    """
    return np.sin(np.pi / 2 * progress), np.sin(np.pi / 2 * (1 - progress))
