"""The channel that does not fade, so that only the noise acts."""

import numpy as np

from gbsm.model import ids
from gbsm.model.obstruction import Obstruction, Obstructions
from gbsm.model.scene import Scene, Setup
from gbsm.randomness import Stream
from gbsm.snapshot import Bundle


class StaticPath:
    """One path of gain 1 from each input to the output of the same number.

    Where one end has more ports, they start again at the other end's port 0.
    """

    def __init__(self, setup: Setup, stream: Stream) -> None:
        self._obstructions = Obstructions([Obstruction.draw(setup, "direct", stream)])
        ports = {"tx": setup.scenario.num_tx, "rx": setup.scenario.num_rx}
        wires = np.eye(min(ports.values()), dtype=np.complex64)
        self._tx, self._rx = (
            self._obstructions.over_array(node, wires[None, np.arange(count) % len(wires), None])
            for node, count in ports.items()
        )

    def bundle(self, scene: Scene) -> Bundle:
        count = len(scene.times)
        return Bundle(
            ids=np.array([ids.DIRECT]),
            delays=np.zeros((count, 1)),
            amplitudes=self._obstructions.over_time(scene.odometer, np.ones((count, 1))),
            cycles=np.zeros((count, 1, self._tx.shape[-1])),
            tx=self._tx,
            rx=self._rx,
        )
