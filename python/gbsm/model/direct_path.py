"""The line of sight."""

import numpy as np

from gbsm.arrays import Floats, Samples
from gbsm.model import ids
from gbsm.model.geometry import dot, length, phasor
from gbsm.model.obstruction import Obstruction, Obstructions
from gbsm.model.scene import Scene, Setup
from gbsm.model.wavefronts import extra_length, length_over_time
from gbsm.randomness import Stream
from gbsm.snapshot import Bundle


class DirectPath:
    def __init__(self, setup: Setup, start: Scene, stream: Stream) -> None:
        scenario = setup.scenario
        self._setup = setup
        self._over_time = "plane" if scenario.evolution.frozen else scenario.wavefront.time
        self._at_start = start.rx_site - start.tx_site
        self._obstructions = Obstructions([Obstruction.draw(setup, "direct", stream)])
        is_constant = setup.tx.is_point and setup.rx.is_point
        self._constant = self._between_elements(start, self._at_start) if is_constant else None

    def bundle(self, scene: Scene) -> Bundle:
        leg = scene.rx.position - scene.tx.position
        distance = length_over_time(self._over_time, self._at_start, leg, length(leg))
        seen = self._at_start + 0 * leg if self._over_time == "plane" else leg
        matrix = self._between_elements(scene, seen) if self._constant is None else self._constant
        tx, rx = self._as_rays(matrix, scene.times)
        return Bundle(
            ids=np.array([ids.DIRECT]),
            delays=np.zeros((len(distance), 1)),
            amplitudes=self._obstructions.over_time(scene.odometer, np.ones((len(distance), 1))),
            cycles=np.repeat(
                distance[:, None, None] / -self._setup.wavelength, tx.shape[-1], axis=2
            ),
            tx=tx,
            rx=rx,
            departures=seen[..., None],
            arrivals=-seen[..., None],
        )

    def _between_elements(self, scene: Scene, leg: Floats) -> Samples:
        """The gains (T, rx elements, tx elements), without the phase of the leg itself."""
        tx, rx = self._setup.tx, self._setup.rx
        steps = rx.element_offsets(scene.rx)[:, :, None] - tx.element_offsets(scene.tx)[:, None]
        extra = extra_length(
            self._setup.scenario.wavefront.array,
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
        return (coupling * phasor(extra / -self._setup.wavelength)).astype(np.complex64)

    def _as_rays(self, matrix: Samples, times: Floats) -> tuple[Samples, Samples]:
        """A spherical wave between two arrays is no product of one response at each end. Its
        matrix passes as one ray for each port of the smaller end."""
        tx, rx = self._setup.tx, self._setup.rx
        by_rx = rx.combine(self._obstructions.over_array("rx", matrix[:, :, None]), times)
        by_tx = tx.combine(self._obstructions.over_array("tx", by_rx.swapaxes(1, 3)), times)
        num_tx, num_rx = by_tx.shape[1], by_tx.shape[3]
        identity = np.eye(min(num_tx, num_rx), dtype=np.complex64)[None, :, None]
        return (by_tx, identity) if num_rx <= num_tx else (identity, by_tx.swapaxes(1, 3))
