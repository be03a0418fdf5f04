"""Directions, rotations and distances."""

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common.arrays import Complexes, Floats, Samples

# Closer than this, in metres, a distance is rounded off. A terminal that passes through a
# scatterer then sees its Doppler shift swing from one sign to the other, and nothing infinite.
CONTACT_RADIUS = 0.05
# Within this angle of a frame's z axis, in radians, azimuth loses its meaning.
POLE_RADIUS = 0.02
# Any direction in the scenario's axes that no antenna's z axis is likely to lie along.
REFERENCE_AXIS = np.array([0.6, 0.64, 0.48])


def direction(azimuth: ArrayLike, elevation: ArrayLike) -> Floats:
    """Unit vectors, (3, ...). Elevation is from the horizon."""
    level = np.cos(elevation)
    x = level * np.cos(azimuth)
    return np.array([x, level * np.sin(azimuth), np.sin(elevation) + 0 * x])


def angles(vector: Floats) -> tuple[Floats, Floats]:
    """Azimuth and elevation."""
    x, y, z = vector
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def rotation(azimuth: ArrayLike, elevation: ArrayLike, roll: ArrayLike = 0.0) -> Floats:
    """Matrices, (..., 3, 3), whose columns are the axes of a body that faces the given way."""
    ca, sa, ce, se = np.cos(azimuth), np.sin(azimuth), np.cos(elevation), np.sin(elevation)
    cr, sr = np.cos(roll), np.sin(roll)
    zero = 0 * (ca + ce + cr)  # gives every entry the full shape
    forward = np.array([ce * ca + zero, ce * sa + zero, se + zero])
    left = np.array([zero - sa, zero + ca, zero])
    up = np.array([zero - se * ca, zero - se * sa, zero + ce])
    axes = np.array([forward, cr * left + sr * up, cr * up - sr * left])
    return axes.transpose(*range(2, axes.ndim), 1, 0)


def transverse_axes(unit: Floats, reference: Floats) -> Floats | Complexes:
    """The vertical and the horizontal polarisation (2, 3, ...) of waves along unit vectors.

    They are the directions of rising elevation and of rising azimuth. No real axes can pass through
    a pole without flipping or vanishing. So near one they turn elliptical, and at it they are the
    two circular polarisations. They stay orthogonal, smooth and of unit power.

    `reference` is REFERENCE_AXIS in the frame of `unit`. It orients the ellipses, so that two
    frames with the same poles have the same axes, whichever way each faces.
    """
    x, y, z = unit
    level_squared = x * x + y * y
    vertical = np.array([-z * x, -z * y, level_squared])
    if level_squared.min() >= POLE_RADIUS**2:
        return np.array([vertical, [-y, x, 0 * z]]) / np.sqrt(level_squared)

    from_pole = np.minimum(level_squared, POLE_RADIUS**2)
    across = (
        (reference - dot(reference, unit) * unit)
        * POLE_RADIUS
        * (1 - from_pole / POLE_RADIUS**2) ** 3
    )
    hemisphere = z / np.sqrt(1 - from_pole)  # 1 at the upper pole and -1 at the lower
    elliptical = vertical + 1j * hemisphere * across
    elliptical /= np.sqrt(level_squared + dot(across, across) + 1e-30)
    return np.array([elliptical, np.cross(elliptical.conj(), unit, axis=0)])


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("i...,i...->...", a, b)


def rounded_root(squared: Floats, radius: float = CONTACT_RADIUS) -> Floats:
    """The square root, which below `radius` turns into the parabola with the same slope there."""
    if squared.min() >= radius**2:
        return np.sqrt(squared)
    return np.sqrt(np.maximum(squared, radius**2)) + np.minimum(squared - radius**2, 0) / (
        2 * radius
    )


def length(vector: Floats) -> Floats:
    return rounded_root(dot(vector, vector))


def wrap(angle: Floats) -> Floats:
    return angle - 2 * np.pi * np.floor(angle / (2 * np.pi) + 0.5)


def ramp(x: Floats) -> Floats:
    """Zero below 0 and one above 1, with no corner between."""
    x = np.minimum(np.maximum(x, 0.0), 1.0)
    return x * x * (3 - 2 * x)


def phasor(cycles: Floats) -> Samples:
    """exp(2j pi cycles) in single precision, which is several times as fast."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(angle.shape, dtype=np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result
