"""The AWGN profile: a channel that does not fade, so that only the noise acts."""

import numpy as np

from gbsm.common.bundle import Bundle
from gbsm.common.randomness import RandomStream
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic.obstruction import Obstruction, Obstructions


class StaticPath(PathSource):
    """A path source with one path of gain 1, from each input to the output of the same number.

    Where one end has more ports, they start again at the other end's port 0. With a satellite at
    either end, its phase follows the distance.
    """

    def __init__(self, config: LinkConfig, stream: RandomStream) -> None:
        self._wavelength = config.wavelength
        self._obstructions = Obstructions([Obstruction.draw(config, "direct", stream)])
        ports = {"tx": config.scenario.num_tx, "rx": config.scenario.num_rx}
        wires = np.eye(min(ports.values()), dtype=np.complex64)
        self._tx, self._rx = (
            self._obstructions.over_array(end, wires[None, np.arange(count) % len(wires), None])
            for end, count in ports.items()
        )

    def bundles(self, scene: Scene) -> list[Bundle]:
        count = len(scene.times)
        cycles = np.zeros((count, 1, self._tx.shape[-1]))
        if scene.has_satellite:
            cycles -= scene.distance[:, None, None] / self._wavelength
        bundle = Bundle(
            ids=np.array([ids.DIRECT]),
            delays=np.zeros((count, 1)),
            amplitudes=self._obstructions.over_time(scene.odometer, np.ones((count, 1))),
            cycles=cycles,
            tx=self._tx,
            rx=self._rx,
        )
        return [bundle]
