"""Absorption by oxygen, around 60 GHz: TR 38.901 Table 7.6.1-1."""

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import EARTH_RADIUS

_GHZ = np.arange(52, 69)
_DB_PER_KM = (0, 1, 2.2, 4, 6.6, 9.7, 12.6, 14.6, 15, 14.6, 14.3, 10.5, 6.8, 3.9, 1.9, 1, 0)
# The atmosphere counts as a layer with the density of sea level. This thickness gives 150 dB
# straight up at 60 GHz. It is a rough figure, since the true one varies from line to line.
_LAYER = 1e4  # m


def oxygen_loss(carrier_frequency: float) -> float:
    """The loss in dB for each metre of a path. It is zero up to 52 GHz, and from 68 GHz on."""
    return float(np.interp(carrier_frequency / 1e9, _GHZ, _DB_PER_KM)) / 1000


def length_through_air(elevation: Floats) -> Floats:
    """The metres of air on the way from the ground to a satellite, at elevations in radians."""
    rise = EARTH_RADIUS * np.sin(elevation)
    return np.sqrt(rise**2 + _LAYER * (2 * EARTH_RADIUS + _LAYER)) - rise
