"""A node: one radio, with its motion, its antennas, its transmit gain, its noise and its clock."""

from dataclasses import dataclass

from gbsm.antennas.beams import Beamformer
from gbsm.geometry.platform import Platform
from gbsm.geometry.ramp import Ramp
from gbsm.propagation.scene import LinkEnd
from gbsm.runtime.noise import NoiseLevel
from gbsm.scenario.antennas import Array
from gbsm.scenario.clock import Clock


@dataclass(frozen=True, eq=False)
class Node:
    """A node as commands have left it. It is immutable, so a command gives a new one."""

    name: str
    platform: Platform
    array: Array
    beams: Beamformer
    tx_gain_db: Ramp
    noise: NoiseLevel
    clock: Clock

    @property
    def ports(self) -> int:
        return self.array.num_ports

    @property
    def end(self) -> LinkEnd:
        """What its links need to know of it."""
        return LinkEnd(self.platform, self.beams)
