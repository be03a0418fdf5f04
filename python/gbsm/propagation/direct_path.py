"""The line of sight."""

import numpy as np

from gbsm.antennas.wavefronts import extra_length, length_over_time
from gbsm.common.arrays import Floats, Samples
from gbsm.common.bundle import Bundle, matrices_as_rays
from gbsm.common.randomness import RandomStream
from gbsm.geometry.vectors import dot, length, phasor
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic.obstruction import Obstruction, Obstructions


class DirectPath(PathSource):
    """The straight path between the two ends, with a power of one."""

    def __init__(self, config: LinkConfig, start: Scene, stream: RandomStream) -> None:
        scenario = config.scenario
        self._config = config
        self._over_time = scenario.wavefront.time
        if scenario.evolution.frozen:
            self._over_time = "plane"
        elif scenario.is_spatially_consistent:  # an expansion would depend on where it started
            self._over_time = "spherical"
        self._at_start = start.rx_site - start.tx_site
        self._obstructions = Obstructions([Obstruction.draw(config, "direct", stream)])
        is_constant = config.tx.is_point and config.rx.is_point
        self._constant = self._between_elements(start, self._at_start) if is_constant else None

    def bundles(self, scene: Scene) -> list[Bundle]:
        leg = scene.rx.position - scene.tx.position
        distance = length_over_time(self._over_time, self._at_start, leg, length(leg))
        seen = np.broadcast_to(self._at_start, leg.shape) if self._over_time == "plane" else leg
        matrix = self._between_elements(scene, seen) if self._constant is None else self._constant
        tx, rx = self._as_rays(matrix, scene)
        bundle = Bundle(
            ids=np.array([ids.DIRECT]),
            delays=np.zeros((len(distance), 1)),
            amplitudes=self._obstructions.over_time(scene.odometer, np.ones((len(distance), 1))),
            cycles=np.repeat(
                distance[:, None, None] / -self._config.wavelength, tx.shape[-1], axis=2
            ),
            tx=tx,
            rx=rx,
            departures=seen[..., None],
            arrivals=-seen[..., None],
        )
        return [bundle]

    def _between_elements(self, scene: Scene, leg: Floats) -> Samples:
        """The gains (T, rx elements, tx elements), without the phase of the leg itself."""
        tx, rx = self._config.tx, self._config.rx
        steps = rx.element_offsets(scene.rx)[:, :, None] - tx.element_offsets(scene.tx)[:, None]
        extra = extra_length(
            self._config.scenario.wavefront.array,
            dot(leg, leg)[:, None, None],
            (steps * leg.T[:, None, None]).sum(axis=-1),
            (steps**2).sum(axis=-1),
        )
        unit = (leg / length(leg))[..., None]
        # An unpolarised element takes in all that arrives, however it is polarised.
        as_vectors = tx.has_polarization and rx.has_polarization
        sent, received = (
            antenna.fields(pose, towards, as_vectors)
            for antenna, pose, towards in ((tx, scene.tx, unit), (rx, scene.rx, -unit))
        )
        coupling = (received * sent.swapaxes(2, 3)).sum(axis=0)
        return (coupling * phasor(extra / -self._config.wavelength)).astype(np.complex64)

    def _as_rays(self, matrix: Samples, scene: Scene) -> tuple[Samples, Samples]:
        """The responses of both ends' ports, from the matrix between their elements."""
        at_rx = self._obstructions.over_array("rx", matrix[:, :, None])
        by_rx = scene.rx_beams.combine(at_rx, scene.times)
        at_tx = self._obstructions.over_array("tx", by_rx.swapaxes(1, 3))
        return matrices_as_rays(scene.tx_beams.combine(at_tx, scene.times))
