"""Tapped delay lines with the classical (Jakes) Doppler spectrum, such as TDL-C and EVA."""

import copy

import numpy as np

from gbsm.antennas.arrays import coupled_powers
from gbsm.common import limits
from gbsm.common.arrays import Floats, Samples
from gbsm.common.bundle import Bundle
from gbsm.common.randomness import RandomStream, Topic
from gbsm.geometry.vectors import phasor
from gbsm.propagation import ids
from gbsm.propagation.profiles.line_of_sight import LineOfSightResponses
from gbsm.propagation.profiles.satellite_shift import SatelliteShift
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic.obstruction import Obstruction, Obstructions
from gbsm.scenario import Scenario
from gbsm.standards.correlation import correlation_matrices
from gbsm.standards.profiles import DIRECT_DOPPLER, Profile

_RAYS = 64
# Each ray adds a matrix of rank one. The sum has the eigenvalues of a Gaussian matrix only if there
# are many more rays than ports at the smaller end.
_RAYS_PER_PORT = 32


class TappedDelayLine(PathSource):
    """The path source of a TDL profile: its fading taps or its specular ray, as `role` says.

    A fading tap is a ring of equal rays around each terminal. The profiles have no geometry, so
    only the distance travelled counts. A satellite has no ring, and shifts all rays alike.

    With `antennas`, every path meets the arrays along the line of sight.
    """

    def __init__(
        self,
        config: LinkConfig,
        movement: Movement,
        profile: Profile,
        role: str,
        stream: RandomStream,
        antennas: LineOfSightResponses | None = None,
    ) -> None:
        scenario = config.scenario
        self._wavelength = config.wavelength
        self._max_doppler = scenario.environment.max_doppler
        rows = profile.rows(role)
        self._delays = profile.delays[rows]
        self._amplitudes = np.sqrt(profile.powers[rows] / profile.powers[rows].sum())
        self._ids = np.array([ids.DIRECT]) if role == "direct" else ids.ENVIRONMENT + rows

        self._antennas = antennas
        in_orbit = [end.platform.earth is not None for end in (movement.tx, movement.rx)]
        self._follows_distance = any(in_orbit) and role == "direct"
        self._shift = None
        if any(in_orbit) and role != "direct":
            self._shift = SatelliteShift(movement, config.wavelength)

        self._ports: list[_FadingPorts] = []
        if role == "direct":
            rx_cosines = tx_cosines = np.full((1, 1), DIRECT_DOPPLER)
        else:
            rng, rays = stream.generator(), _ray_count(scenario, len(rows))
            rx_cosines = _rings(len(rows), rays, rng)
            tx_cosines = rng.permuted(rx_cosines, axis=1)
            self._ports = _fading_ports(scenario, in_orbit, rx_cosines.shape, rng)
        # A ray's Doppler shift over the highest, for the receiver's travel and the transmitter's.
        self._cosines: Floats = np.array([rx_cosines, tx_cosines])  # (2, taps, rays)
        self._detuning = _room_between_rays(self._cosines)

        self._obstructions = Obstructions(
            [
                Obstruction.draw(config, role, stream.child(Topic.CLUSTER, row))
                for row in rows.tolist()
            ]
        )
        # What each element makes of each ray without fading, as (1, elements, taps, rays).
        share = np.full((1, 1, *rx_cosines.shape), rx_cosines.shape[1] ** -0.25, np.complex64)
        self._tx, self._rx = (
            self._obstructions.over_array(end, np.repeat(share, antenna.num_elements, axis=1))
            for end, antenna in (("tx", config.tx), ("rx", config.rx))
        )
        self._port_powers = np.prod(
            [np.mean(np.abs(end) ** 2, axis=1) for end in (self._tx, self._rx)], axis=0, dtype=float
        )

    def bundles(self, scene: Scene) -> list[Bundle]:
        if self._max_doppler is None:
            travel = np.column_stack([scene.rx.travelled, scene.tx.travelled]) / self._wavelength
        else:
            travel = np.outer(scene.times, [self._max_doppler, 0])
        if self._follows_distance:
            cycles = scene.distance[:, None, None] / -self._wavelength
        else:
            cycles = np.tensordot(travel, self._cosines, 1)
        if self._shift:
            cycles += self._shift.cycles(scene)[:, None, None]

        fading = None
        if self._ports:
            detuning = np.tensordot(travel, self._detuning, 1)
            fading = self._ports[0].at(detuning), self._ports[1].at(detuning)
        if self._antennas:
            tx, rx, port_powers = self._along_line_of_sight(self._antennas, scene, fading)
            cycles = np.tile(cycles, tx.shape[-1] // cycles.shape[-1])
        else:
            tx, rx, port_powers = self._tx, self._rx, self._port_powers
            if fading:
                tx, rx = tx * fading[0], rx * fading[1]
        every_instant = np.ones((len(scene.times), 1))
        bundle = Bundle(
            ids=self._ids,
            delays=every_instant * self._delays,
            amplitudes=self._obstructions.over_time(
                scene.odometer, every_instant * self._amplitudes
            ),
            cycles=cycles,
            tx=tx,
            rx=rx,
            port_powers=port_powers,
        )
        return [bundle]

    def steered(self, movement: Movement) -> "TappedDelayLine":
        if self._shift is None:
            return self
        steered = copy.copy(self)
        steered._shift = self._shift.steered(movement)
        return steered

    def _along_line_of_sight(
        self, antennas: LineOfSightResponses, scene: Scene, fading: tuple[Samples, Samples] | None
    ) -> tuple[Samples, Samples, Floats]:
        """The ports' responses at tx and at rx, and the rays' powers. Each ray counts once for
        each of the antennas' components."""
        at_tx, at_rx = antennas.at(scene)
        # (T or 1, ports, taps, components)
        tx = scene.tx_beams.combine(at_tx * self._tx[..., :1], scene.times)
        rx = scene.rx_beams.combine(at_rx * self._rx[..., :1], scene.times)
        port_powers = coupled_powers(tx, rx).repeat(self._tx.shape[-1], axis=-1)
        if fading:
            tx, rx = (
                tx[..., None] * fading[0][..., None, :],
                rx[..., None] * fading[1][..., None, :],
            )
        return tx.reshape(*tx.shape[:3], -1), rx.reshape(*rx.shape[:3], -1), port_powers


class _FadingPorts:
    """The ports at one end of a delay line, which fade with a given correlation.

    Each port gives each ray a random phase, and a Doppler shift slightly off the ray's own. No two
    pairs of ports then share a frequency, so they are uncorrelated even within one run. The root
    of the correlation matrix then mixes the ports.

    `correlations` is (matrices, ports, ports). The rays take the matrices in turn. `shape` is
    (taps, rays). The ports are spread evenly over the share `reach` of the room beside each ray.
    """

    def __init__(
        self, correlations: Floats, shape: tuple[int, ...], reach: float, rng: np.random.Generator
    ) -> None:
        ports = correlations.shape[-1]
        self._phases = rng.random((ports, *shape))
        parts = rng.permuted(np.indices(self._phases.shape)[0], axis=0)
        self._offsets = reach * ((2 * parts + 1) / ports - 1)
        self._roots = []
        if (correlations != np.eye(ports)).any():
            vectors, values, _ = np.linalg.svd(correlations)
            roots = vectors * np.sqrt(values)[:, None] @ vectors.swapaxes(1, 2)
            self._roots = list(roots.astype(np.float32))

    def at(self, detuning: Floats) -> Samples:
        """(T or 1, ports, taps, rays), where a port gains at most `detuning` cycles on a ray."""
        if len(self._phases) == 1:
            return phasor(self._phases)[None]
        response = phasor(self._phases + self._offsets * detuning[:, None])
        for first, root in enumerate(self._roots):
            own = response[..., first :: len(self._roots)]
            own[:] = (root @ own.reshape(*own.shape[:2], -1)).reshape(own.shape)
        return response


def _fading_ports(
    scenario: Scenario, in_orbit: list[bool], shape: tuple[int, ...], rng: np.random.Generator
) -> list[_FadingPorts]:
    """The fading ports of tx and of rx, for a `shape` of (taps, rays).

    All rays leave a satellite in one direction. So its ports fade as one, unless the scenario
    gives a correlation.
    """
    level, counts = scenario.environment.correlation, [scenario.num_tx, scenario.num_rx]
    is_cross_polarized = scenario.is_cross_polarized
    if level is None and any(in_orbit):
        counts[in_orbit.index(True)], is_cross_polarized = 1, False
    matrices = correlation_matrices(level or "low", counts[0], counts[1], is_cross_polarized)
    # The smaller end moves the rays in coarse steps, and the other in steps between those.
    fewest = min(counts)
    reaches = (1, 1 / fewest) if counts[0] == fewest else (1 / fewest, 1)
    return [
        _FadingPorts(np.array(own), shape, reach, rng)
        for own, reach in zip(zip(*matrices, strict=True), reaches, strict=True)
    ]


def _ray_count(scenario: Scenario, taps: int) -> int:
    """One less than a multiple of 64, since `_rings` needs an odd number."""
    ports = scenario.num_tx, scenario.num_rx
    wanted = _RAYS if ports == (1, 1) else max(_RAYS_PER_PORT * min(ports), 2 * _RAYS)
    affordable = limits.RAY_RESPONSES // (taps * sum(ports))
    return max(min(wanted, affordable) // _RAYS, 1) * _RAYS - 1


def _rings(taps: int, rays: int, rng: np.random.Generator) -> Floats:
    """The cosines (taps, rays) of evenly spaced angles to the direction of travel.

    Rays with equal Doppler shifts would act as one, and rays with opposite shifts would give I and
    Q unequal powers. A ring with an odd number has neither, unless it is turned by a whole number
    of quarter steps. Each tap has its own turn, so that no two taps share a shift either.
    """
    turns = 0.25 + rng.choice([-1, 1], (taps, 1)) * rng.uniform(0.03, 0.15, (taps, 1))
    return np.cos(2 * np.pi * (np.arange(rays) + turns) / rays)


def _room_between_rays(cosines: Floats) -> Floats:
    """How far the ports may move a ray's Doppler shift, over the highest shift.

    That is a quarter step of the ring either way, and never past the highest shift.
    """
    step = 2 * np.pi / cosines.shape[-1]
    return np.minimum(step * np.sqrt(1 - cosines**2) / 4, 1 - np.abs(cosines))
