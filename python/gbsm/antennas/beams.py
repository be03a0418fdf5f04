"""Beamforming: the weights that combine an array's elements into its ports."""

from dataclasses import dataclass

import numpy as np

from gbsm.antennas.arrays import layout
from gbsm.common.arrays import Floats, Samples
from gbsm.geometry.ramp import Ramp
from gbsm.geometry.vectors import direction, phasor
from gbsm.scenario.antennas import Array


@dataclass(frozen=True, eq=False)
class Beamformer:
    """An array's weights (ports, elements), which ramp from the `earlier` ones after steering.

    Without weights, each element is a port.
    """

    weights: Samples | None
    earlier: Samples | None = None
    progress: Ramp = Ramp(1.0)

    @classmethod
    def of(cls, array: Array) -> "Beamformer":
        return cls(port_weights(array))

    def combine(self, response: Samples, times: Floats) -> Samples:
        """Elements to ports, on the second axis. The first counts the times, or has length one."""
        if self.weights is None:
            return response
        ports = self._weights_at(times, self.weights) @ response.reshape(*response.shape[:2], -1)
        return ports.reshape(*ports.shape[:2], *response.shape[2:])

    def steered(self, weights: Samples, time: float, duration: float) -> "Beamformer":
        """The beamformer that ramps to other weights from that time on."""
        if self.weights is None:
            earlier = np.eye(len(weights), dtype=np.complex64)
        else:
            earlier = self._weights_at(np.array([time]), self.weights).reshape(weights.shape)
        return Beamformer(weights, earlier, Ramp(1.0, 0.0, time, time + duration))

    def _weights_at(self, times: Floats, target: Samples) -> Samples:
        """(ports, E), or (T, ports, E) during a ramp."""
        progress = self.progress.at(times)
        if self.earlier is None or isinstance(progress, float):
            return target
        change = np.multiply.outer(progress, target - self.earlier)
        return (self.earlier + change).astype(np.complex64)


def port_weights(array: Array) -> Samples | None:
    """(ports, E). A beam is a port for each slant, whose weights have unit power."""
    if array.beams:
        positions, _ = layout(array)
        towards = direction(*np.radians([(beam.azimuth, beam.elevation) for beam in array.beams]).T)
        steering = phasor(-towards.T @ positions) / np.sqrt(positions.shape[1])
        return np.kron(steering, np.eye(len(array.slants))).astype(np.complex64)
    return np.array(array.weights, dtype=np.complex64) if array.weights else None
