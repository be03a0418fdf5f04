"""The field of one antenna element, in its own frame: facing along x, with z up."""

import numpy as np

from gbsm.common.arrays import Complexes, Floats
from gbsm.geometry.vectors import POLE_RADIUS, angles, transverse_axes
from gbsm.scenario.antennas import Element

_PEAK_GAINS_DB = {"isotropic": 0.0, "dipole": 2.15, "sector": 8.0}
# The sector element of TR 38.901 Table 7.3-1.
_BEAMWIDTH = 65.0
_FRONT_TO_BACK_DB = 30.0


def peak_amplitude(element: Element) -> float:
    gain_db = _PEAK_GAINS_DB[element.type] if element.gain_db is None else element.gain_db
    return 10 ** (gain_db / 20)


def amplitude(element: Element, unit: Floats) -> Floats:
    """The root of the gain towards unit vectors (3, ...), with no regard to polarisation."""
    if element.type == "sector":
        return peak_amplitude(element) * _sector(element, unit)
    if element.type == "dipole":
        return peak_amplitude(element) * _half_wave(unit[2]) * np.hypot(unit[0], unit[1])
    return np.full(unit.shape[1:], peak_amplitude(element))


def field(
    element: Element, slant: float | None, unit: Floats, reference: Floats
) -> Floats | Complexes:
    """The field vector (3, ...) of an element that is slanted about its x axis.

    An unpolarised element has no slant. It takes in any linear polarisation in full. `reference` is
    as for `transverse_axes`.
    """
    if slant is not None and element.type == "dipole":
        return _slanted_dipole(element, slant, unit)
    # The slant holds in every direction, as in polarisation model 2 of TR 38.901 clause 7.3.2.
    up, left = transverse_axes(unit, reference)
    polarization = up + 1j * left if slant is None else np.cos(slant) * up - np.sin(slant) * left
    return amplitude(element, unit) * polarization


def scalar_field(element: Element, slant: float, unit: Floats) -> Complexes:
    """The size of a slanted element's field, with its slant as the phase."""
    if element.type == "dipole":
        size = np.linalg.norm(_slanted_dipole(element, slant, unit), axis=0)
    else:
        size = amplitude(element, unit)
    return size * np.exp(1j * slant)


def _slanted_dipole(element: Element, slant: float, unit: Floats) -> Floats:
    axis = np.array([0, -np.sin(slant), np.cos(slant)]).reshape(3, *[1] * (unit.ndim - 1))
    along = (axis * unit).sum(axis=0)
    return peak_amplitude(element) * _half_wave(along) * (axis - along * unit)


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
