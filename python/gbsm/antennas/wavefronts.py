"""The length of a leg, exact or expanded to first or second order (López and Wang, eq. 10 and 26).

Moving the end of a leg r by a small step d changes its length by

    plane       u.d                          with u = r / |r|
    parabolic   u.d + (|d|^2 - (u.d)^2) / (2 |r|)
    spherical   |r + d| - |r|

The step is an element's offset in the array, or the movement since the path was born.
"""

from gbsm.common.arrays import Floats
from gbsm.geometry.vectors import dot, length, ramp, rounded_root


def extra_length(
    kind: str, leg_squared: Floats, leg_dot_step: Floats, step_squared: Floats
) -> Floats:
    """The change in a leg's length for a step of its end, from r.r, r.d and d.d as above."""
    distance = rounded_root(leg_squared)
    if kind == "spherical":
        return rounded_root(leg_squared + 2 * leg_dot_step + step_squared) - distance
    along = leg_dot_step / distance
    if kind == "plane":
        return along
    return along + (step_squared - along**2) / (2 * distance)


def length_over_time(kind: str, at_birth: Floats, leg: Floats, exact: Floats) -> Floats:
    """The length that sets the phase of a leg, which was `at_birth` and is now `exact` long."""
    if kind == "spherical":
        return exact
    step = leg - at_birth
    step_squared, distance = dot(step, step), length(at_birth)
    expanded = distance + extra_length(
        kind, dot(at_birth, at_birth), dot(at_birth, step), step_squared
    )
    if kind == "plane":
        return expanded
    # A parabola's Doppler shift grows without bound. It gives way to the exact length while the
    # movement grows from a quarter to three quarters of the distance.
    return expanded + (exact - expanded) * ramp(2 * step_squared**0.5 / distance - 0.5)
