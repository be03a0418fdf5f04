"""The papers' tracks, by numerical integration, for the side of theory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.analysis.theory import unit_vector
from gbsm.common.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# The length of the sine track up to each x.
_XS = np.linspace(0, 20, 40_001)
_ARCS = np.cumsum(np.hypot(*np.diff([_XS, 2 * np.sin(np.pi * _XS / 4)], prepend=0)))


@dataclass(frozen=True)
class TurningTrack:
    """A track from the origin whose speed and direction change steadily. Angles are degrees."""

    speed: float
    acceleration: float = 0.0
    azimuth: float = 0.0
    azimuth_rate: float = 0.0
    elevation: float = 0.0
    elevation_rate: float = 0.0

    def keys(self) -> dict[str, Any]:
        return {"trajectory": vars(self)}

    def velocity(self, t: ArrayLike) -> Floats:
        t = np.asarray(t)
        along = unit_vector(
            self.azimuth + self.azimuth_rate * t, self.elevation + self.elevation_rate * t
        )
        return (self.speed + self.acceleration * t)[..., None] * along

    def position(self, t: ArrayLike) -> Floats:
        half = np.asarray(t)[..., None] / 2
        return half * (_WEIGHTS @ self.velocity(half * (_NODES + 1)))


@dataclass(frozen=True)
class SineTrack:
    """A track along y = 2 sin(pi x / 4), at a speed that rises steadily."""

    speed: float
    acceleration: float

    def keys(self) -> dict[str, Any]:
        times = np.arange(0, 9, 0.05)
        return {
            "waypoints": [
                {"time": t, "position": at}
                for t, at in zip(times, self.position(times), strict=True)
            ]
        }

    def position(self, t: ArrayLike) -> Floats:
        t = np.asarray(t)
        x = np.interp(self.speed * t + self.acceleration * t**2 / 2, _ARCS, _XS)
        return np.stack([x, 2 * np.sin(np.pi * x / 4), np.zeros_like(x)], axis=-1)

    def time_at(self, x: Floats) -> Floats:
        reached = np.sqrt(self.speed**2 + 2 * self.acceleration * np.interp(x, _XS, _ARCS))
        return (reached - self.speed) / self.acceleration

    def velocity(self, t: ArrayLike) -> Floats:
        slope = np.pi / 2 * np.cos(np.pi * self.position(t)[..., 0] / 4)
        return (self.speed + self.acceleration * np.asarray(t))[..., None] * unit_vector(
            np.degrees(np.arctan(slope))
        )


Track = TurningTrack | SineTrack


def rotation_matrix(track: Track, t: float) -> Floats:
    """The rotation from the frame of a terminal that faces along its track (Zhu et al., eq. 6).

    Its columns are the terminal's axes: ahead, to the left, and up.
    """
    ahead = track.velocity(t) / np.linalg.norm(track.velocity(t))
    left = np.array([-ahead[1], ahead[0], 0]) / np.hypot(*ahead[:2])
    return np.array([ahead, left, np.cross(ahead, left)]).T


def sideways(track: Track, t: float) -> Floats:
    """The y axis of a terminal that faces along its track."""
    return rotation_matrix(track, t)[:, 1]
