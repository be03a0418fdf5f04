"""The field of one antenna element, in its own frame: facing along x, with z up."""

import math

import numpy as np

from gbsm.common.arrays import Complexes, Floats
from gbsm.geometry.pointing import carried
from gbsm.geometry.vectors import POLE_RADIUS, REFERENCE_AXIS, angles, ramp, transverse_axes
from gbsm.scenario.antennas import Element

_PEAK_GAINS_DB = {"isotropic": 0.0, "dipole": 2.15, "sector": 8.0}
# The sector element of TR 38.901 Table 7.3-1.
_BEAMWIDTH = 65.0
_FRONT_TO_BACK_DB = 30.0

_APERTURE_EFFICIENCY = 0.6
_HALF_POWER = 1.61634  # the x at which 2 J1(x) / x is 3 dB down


class Pattern:
    """The pattern of an element at one wavelength.

    A dish's `beamwidth` and `gain_db` hold at `design_wavelength`. At another, the dish keeps its
    size, so its beam is narrower and its gain higher on a higher carrier.
    """

    def __init__(self, element: Element, design_wavelength: float, wavelength: float) -> None:
        self._element = element
        if element.type == "dish":
            as_designed = _circumference(element, design_wavelength)
            self._circumference = as_designed * design_wavelength / wavelength
            gain = _APERTURE_EFFICIENCY * as_designed**2
            if element.gain_db is not None:
                gain = 10 ** (element.gain_db / 10)
            self.peak_amplitude: float = math.sqrt(gain) * design_wavelength / wavelength
        else:
            gain_db = _PEAK_GAINS_DB[element.type] if element.gain_db is None else element.gain_db
            self.peak_amplitude = 10 ** (gain_db / 20)

    def amplitude(self, unit: Floats) -> Floats:
        """The root of the gain towards unit vectors (3, ...), with no regard to polarisation.

        Every second side lobe of a dish is negative.
        """
        kind = self._element.type
        if kind == "sector":
            return self.peak_amplitude * _sector(self._element, unit)
        if kind == "dipole":
            return self.peak_amplitude * _half_wave(unit[2]) * np.hypot(unit[0], unit[1])
        if kind == "dish":
            return self.peak_amplitude * _circular_aperture(self._circumference, unit)
        return np.full(unit.shape[1:], self.peak_amplitude)

    def field(self, slant: float | None, unit: Floats, reference: Floats) -> Floats | Complexes:
        """The field vector (3, ...) of an element that is slanted about its x axis.

        An unpolarised element has no slant. It takes in any linear polarisation in full.
        `reference` is as for `transverse_axes`.
        """
        if slant is not None and self._element.type == "dipole":
            return self._slanted_dipole(slant, unit)
        # The slant holds in every direction, as in polarisation model 2 of TR 38.901 clause 7.3.2.
        up, left = transverse_axes(unit, reference)
        if slant is None:
            return self.amplitude(unit) * (up + 1j * left)
        return self.amplitude(unit) * (np.cos(slant) * up - np.sin(slant) * left)

    def circular_field(self, hand: int, unit: Floats) -> Complexes:
        """The field vector (3, ...) of a right-handed (1) or left-handed (-1) element.

        A hand of 0 is an unpolarised element, which takes in either hand in full.
        """
        right = carried(_RIGHT_HAND, REFERENCE_AXIS, unit)
        if hand == 0:
            return self.amplitude(unit) * (right + right.conj())
        return self.amplitude(unit) * (right if hand > 0 else right.conj())

    def scalar_field(self, slant: float, unit: Floats) -> Complexes:
        """The size of a slanted element's field, with its slant as the phase."""
        if self._element.type == "dipole":
            size = np.linalg.norm(self._slanted_dipole(slant, unit), axis=0)
        else:
            size = self.amplitude(unit)
        return size * np.exp(1j * slant)

    def _slanted_dipole(self, slant: float, unit: Floats) -> Floats:
        axis = np.array([0, -np.sin(slant), np.cos(slant)]).reshape(3, *[1] * (unit.ndim - 1))
        along = (axis * unit).sum(axis=0)
        return self.peak_amplitude * _half_wave(along) * (axis - along * unit)


def _half_wave(cosine: Floats) -> Floats:
    """cos(pi/2 cos(a)) / sin(a)^2 at the angle a from the wire, in a form that has no 0/0."""
    return np.pi / 4 * (np.sinc((1 - cosine) / 2) + np.sinc((1 + cosine) / 2))


def _sector(element: Element, unit: Floats) -> Floats:
    azimuth, elevation = np.degrees(angles(unit))
    azimuth *= np.minimum(np.hypot(unit[0], unit[1]) / POLE_RADIUS, 1)
    loss_db = 12 * (
        (azimuth / (element.azimuth_beamwidth or _BEAMWIDTH)) ** 2
        + (elevation / (element.elevation_beamwidth or _BEAMWIDTH)) ** 2
    )
    floor_db = _FRONT_TO_BACK_DB if element.front_to_back_db is None else element.front_to_back_db
    return 10 ** (-np.minimum(loss_db, floor_db) / 20)


def _circumference(dish: Element, wavelength: float) -> float:
    """A dish's circumference in wavelengths, which TR 38.811 writes ka."""
    if dish.beamwidth:
        return _HALF_POWER / math.sin(math.radians(dish.beamwidth / 2))
    assert dish.diameter is not None
    return math.pi * dish.diameter / wavelength


def _circular_aperture(circumference: float, unit: Floats) -> Floats:
    """2 J1(x) / x with x = ka sin(angle), from TR 38.811 clause 6.4.1.

    That holds up to 90 degrees. From there to 120 degrees, it falls by the front-to-back ratio.
    """
    from scipy.special import j1

    sine = np.where(unit[0] > 0, np.hypot(unit[1], unit[2]), 1.0)
    x = np.maximum(circumference * sine, 1e-9)
    return 2 * j1(x) / x * 10 ** (-_FRONT_TO_BACK_DB / 20 * ramp(-2 * unit[0]))


# Right-hand circular polarisation as the IEEE defines it: (z + jy) / sqrt(2) for a wave along x.
# No pattern can have one hand and a smooth phase in all directions. Carrying the field out from
# REFERENCE_AXIS leaves the one point without a phase opposite that, where no link is likely to lie.
_RIGHT_HAND = carried(np.array([0, 1j, 1]) / math.sqrt(2), np.array([1.0, 0, 0]), REFERENCE_AXIS)
