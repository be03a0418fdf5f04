"""Readers of the quantities that recur in scenarios and commands."""

import math

from gbsm.common import limits
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid
from gbsm.parsing.readers import Checked, Count, ListOf, Quantity
from gbsm.scenario.places import PositionReader

Vector = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)


def _possible(velocity: Vector) -> Vector:
    if (speed := math.hypot(*velocity)) > limits.SPEED:
        raise Invalid(f"a speed of {speed:g} m/s is above the highest, {limits.SPEED:g} m/s")
    return velocity


POSITION = PositionReader()
VELOCITY = Checked(ListOf(Quantity(units.SPEED), 3, 3), _possible)
SPEED = Quantity(units.SPEED, 0, limits.SPEED)
ACCELERATION = Quantity(units.ACCELERATION, -1000, 1000)
TURN_RATE = Quantity(units.TURN_RATE, -3600, 3600)
AZIMUTH = Quantity(units.ANGLE, -360, 360)
ELEVATION = Quantity(units.ANGLE, -90, 90)
DISTANCE = Quantity(units.LENGTH, 0.01, limits.COORDINATE)
TIME = Quantity(units.TIME, 0, 1e9)
SHARE = Quantity(units.NUMBER, 0, 1)
DECIBELS = Quantity(units.DECIBELS, -200, 200)
CONCENTRATION = Quantity(units.NUMBER, 0, 1e9)
SAMPLE_RATE = Quantity(units.SAMPLE_RATE, 1e3, limits.SAMPLE_RATE, "30.72 MS/s")
HEADROOM = Quantity(units.DECIBELS, 0, 200)
SEED = Count(0, 2**64 - 1)
CARRIER_FREQUENCY = Quantity(units.FREQUENCY, 1e6, 1e12, "3.5 GHz")
