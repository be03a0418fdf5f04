"""An array of elements, and its response to rays."""

import numpy as np

from gbsm.antennas.patterns import Pattern
from gbsm.antennas.wavefronts import extra_length
from gbsm.common.arrays import Complexes, Floats, Samples
from gbsm.geometry.platform import Pose
from gbsm.geometry.vectors import (
    REFERENCE_AXIS,
    direction,
    dot,
    length,
    phasor,
    rotation,
    transverse_axes,
)
from gbsm.scenario.antennas import Array


class Antenna:
    """A terminal's antenna array at one wavelength, which gives its elements' response to rays.
    Elements are numbered by position, and within a position by slant.

    The array's lengths are multiples of the wavelength `design_wavelength`. `polarized` says
    whether the link follows polarisation, which it does if either end has one. `meets_circular`
    says whether the other end's is circular.
    """

    def __init__(
        self,
        array: Array,
        design_wavelength: float,
        wavelength: float,
        polarized: bool,
        meets_circular: bool = False,
    ) -> None:
        self.polarized = polarized
        self.has_polarization = array.polarization != "none"
        self.num_elements = array.num_elements
        self._pattern = Pattern(array.element, design_wavelength, wavelength)
        self._wavelength = wavelength
        self._slants = [None] if array.polarization == "none" else list(np.radians(array.slants))
        self._hands = (0,) if meets_circular and not self.has_polarization else array.hands

        positions, facings = layout(array)
        mount = rotation(
            *np.radians([array.rotation.azimuth, array.rotation.elevation, array.rotation.roll])
        )
        # In the terminal's frame: each position (3, positions), and the axes of the elements there
        # (positions or 1, 3, 3).
        self.offsets = mount @ positions * design_wavelength
        self._frames = mount @ rotation(facings, -np.radians(array.element.tilt))
        # Visibility and shadowing vary along the array's longest side.
        sides = positions[[1, 0, 2]]  # y first, so that it wins a tie
        longest = np.argmax(np.ptp(sides, axis=1))
        self.coordinates = np.repeat(sides[longest], len(self._slants)) * design_wavelength

        self._is_uniform = not polarized and array.element.type == "isotropic"
        # Whether the response is the same for every direction.
        self.is_point = self._is_uniform and not self.offsets.any()

    def fields(self, pose: Pose, unit: Floats, as_vectors: bool) -> Floats | Complexes:
        """Each element's field towards unit vectors (3, T, R), as (components, T, E, R).

        As vectors they have three components, in the global frame. Otherwise they have one, whose
        phase is the element's slant: that is what an unpolarised element would receive.
        Axes along which nothing varies have length one.
        """
        if self._is_uniform:
            return np.full((1, 1, 1, 1), self._pattern.peak_amplitude)
        frames: Floats = pose.axes[:, None] @ self._frames
        local: Floats = np.einsum("tfji,jtr->itfr", frames, unit)
        fields: Floats | Complexes
        if as_vectors:
            fields = np.einsum("tfij,zjtfr->itfzr", frames, self._vectors(frames, local))
        elif self.has_polarization:
            fields = np.stack(
                [self._pattern.scalar_field(s or 0.0, local) for s in self._slants],
                axis=2,
            )[None]
        else:
            return self._pattern.amplitude(local)[None]
        count = self.offsets.shape[1]
        fields = np.broadcast_to(fields, (len(fields), len(frames), count, *fields.shape[3:]))
        return fields.reshape(len(fields), len(frames), self.num_elements, -1)

    def element_offsets(self, pose: Pose) -> Floats:
        """The elements' offsets (T, E, 3) from the terminal, in metres in the scenario's axes."""
        if not self.offsets.any():
            return np.zeros((1, self.num_elements, 3))
        return np.repeat(pose.axes @ self.offsets, len(self._slants), axis=2).transpose(0, 2, 1)

    def response(self, pose: Pose, legs: Floats, wavefront: str) -> Samples:
        """The elements' response to scatterers at `legs` (3, T, P, M) from the terminal.

        The result is (components, T or 1, E, P, M). On a polarised link the components are the
        vertical and the horizontal one of each ray.
        """
        instants, *rays = legs.shape[1:]
        if self.is_point:
            shape = (1, 1, self.num_elements, *rays)
            return np.full(shape, self._pattern.peak_amplitude, dtype=np.complex64)
        legs = np.broadcast_to(legs.reshape(3, instants, -1), (3, len(pose.axes), legs[0, 0].size))
        offsets = self.element_offsets(pose)
        extra = extra_length(
            wavefront,
            dot(legs, legs)[:, None],
            -(offsets @ legs.transpose(1, 0, 2)),
            (offsets**2).sum(axis=2, keepdims=True),
        )
        response = phasor(extra / -self._wavelength)[None]
        if self._is_uniform:
            response *= self._pattern.peak_amplitude
        else:
            unit = legs / length(legs)
            fields = self.fields(pose, unit, self.polarized)
            if self.polarized:
                axes = transverse_axes(unit, REFERENCE_AXIS[:, None, None])
                fields = np.einsum("citr,iter->cter", axes.conj(), fields)
            response = response * fields.astype(np.complex64)
        return response.reshape(*response.shape[:3], *rays)

    def _vectors(self, frames: Floats, local: Floats) -> Complexes:
        """The field vectors of the elements at one position, in their own frames."""
        if self._hands:
            return np.array([self._pattern.circular_field(hand, local) for hand in self._hands])
        reference = np.einsum("tfji,j->itf", frames, REFERENCE_AXIS)[..., None]
        return np.array([self._pattern.field(slant, local, reference) for slant in self._slants])


def coupled_powers(tx: Samples, rx: Samples) -> Floats:
    """Each component's part of the mean power between two ends' ports, as (T, P, components).

    The responses are (T or 1, ports, P, components), with one component or two. Two belong to one
    wave and keep their phases, so they may cancel, as between crossed elements.
    """
    own = np.mean(np.abs(tx) ** 2, axis=1) * np.mean(np.abs(rx) ** 2, axis=1)
    if own.shape[-1] == 1:
        return own.astype(float)
    tx_cross, rx_cross = (np.mean(each[..., 0] * each[..., 1].conj(), axis=1) for each in (tx, rx))
    power = np.maximum(own.sum(axis=-1) + 2 * (tx_cross * rx_cross).real, 0)
    return np.repeat(power[..., None] / 2, 2, axis=-1).astype(float)


def layout(array: Array) -> tuple[Floats, Floats]:
    """The positions (3, positions) in wavelengths, and the azimuth that their elements face."""
    spacing = array.spacing or 0.5
    if array.positions:
        return np.array(array.positions).T, np.zeros(1)
    count = array.elements or 1
    if array.type == "uca":
        around = 2 * np.pi * np.arange(count) / count
        radius = array.radius or (spacing / (2 * np.sin(np.pi / count)) if count > 1 else 0.0)
        return radius * direction(around, 0.0), around
    z, y = np.meshgrid(
        _centred(array.rows or 1) * (array.row_spacing or spacing),
        _centred(array.columns or count) * spacing,
        indexing="ij",
    )
    return np.array([np.zeros(y.size), y.ravel(), z.ravel()]), np.zeros(1)


def _centred(count: int) -> Floats:
    return np.arange(count) - (count - 1) / 2
