"""A satellite as the other end of its link sees it: its elevation, and whether it is in view."""

import math

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.geometry.platform import Pose
from gbsm.geometry.vectors import dot, ramp
from gbsm.orbits.earth import Earth

# A signal fades in while the satellite rises this far above the horizon, in 8 s for a low one.
_FADE = math.radians(0.5)


def satellite_elevation(one: Pose, other: Pose) -> Floats:
    """The satellite's elevation (T,) in radians, above the plane that is level at the other end.

    Either pose may be the satellite's. Of two satellites, the lower looks at the higher.
    """
    earth, lower, higher = _by_height(one, other)
    return earth.elevation(lower, higher)


def compass_bearing(one: Pose, other: Pose) -> Floats:
    """The satellite's bearing (T,) from the other end, in radians from north towards east."""
    earth, lower, higher = _by_height(one, other)
    return earth.bearing(lower, higher)


def clearance(one: Pose, other: Pose) -> Floats:
    """The angle (T,) in radians by which the line between two poses clears the horizon.

    It is negative while the Earth is in the way.
    """
    earth, lower, higher = _by_height(one, other)
    return earth.clearance(lower, higher)


def visibility(one: Pose, other: Pose) -> Floats:
    """(T,) amplitudes, which are 1 while the satellite is in view and 0 behind the Earth."""
    return ramp(clearance(one, other) / _FADE)


def _by_height(one: Pose, other: Pose) -> tuple[Earth, Floats, Floats]:
    if one.earth and other.earth:
        a, b = (pose.position - one.earth.centre for pose in (one, other))
        is_lower = dot(a, a) <= dot(b, b)
        lower = np.where(is_lower, one.position, other.position)
        return one.earth, lower, np.where(is_lower, other.position, one.position)
    ground, satellite = (other, one) if one.earth else (one, other)
    assert satellite.earth, "neither end is a satellite"
    return satellite.earth, ground.position, satellite.position
