"""Pointing: the attitude of a terminal that keeps facing another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gbsm.common.arrays import Floats
from gbsm.geometry.vectors import angles, dot, length, rotation

_Y_AXIS = np.array([0.0, 1.0, 0.0])


def carried(vector: NDArray[Any], start: Floats, unit: Floats) -> NDArray[Any]:
    """A vector (3,) at right angles to the direction `start`, after the shortest turn that takes
    `start` to each of the unit vectors (3, ...)."""
    vector, start = (each.reshape(3, *[1] * (unit.ndim - 1)) for each in (vector, start))
    halfway = unit + start
    return vector - 2 * dot(vector, unit) / np.maximum(dot(halfway, halfway), 1e-30) * halfway


def attitude_towards(leg: Floats, rest: Floats | None) -> Floats:
    """(3, T) The azimuth, elevation and roll of a mount that points along the legs (3, T).

    With no `rest`, it turns in azimuth and elevation and stays upright. Such a mount would spin
    half a turn as its target passes overhead. So one for a satellite's link tilts the shortest way
    from `rest`, which is the zenith or the nadir, and where its own z axis lies along y.
    """
    azimuth, elevation = angles(leg)
    if rest is None:
        return np.array([azimuth, elevation, np.zeros_like(azimuth)])
    up = carried(_Y_AXIS, rest, leg / length(leg))
    _, left, upright = rotation(azimuth, elevation).transpose(2, 1, 0)
    return np.array([azimuth, elevation, np.arctan2(-dot(up, left), dot(up, upright))])
