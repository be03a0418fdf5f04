"""The command that sets a node's clock offsets."""

from dataclasses import dataclass, replace

from gbsm.parsing.errors import Invalid
from gbsm.parsing.readers import key
from gbsm.runtime.command import Command, Target
from gbsm.runtime.steering import Steering
from gbsm.scenario.clock import CARRIER_OFFSET, SAMPLE_OFFSET


@dataclass(frozen=True, kw_only=True)
class SetClock(Command):
    """New offsets for a node's oscillator and sample clock. One that is not given stays."""

    scope = "node"

    carrier_offset: float | None = key(CARRIER_OFFSET, None)
    sample_offset_ppm: float | None = key(SAMPLE_OFFSET, None)

    def __post_init__(self) -> None:
        if self.carrier_offset is None and self.sample_offset_ppm is None:
            raise Invalid("give carrier_offset, sample_offset_ppm or both")

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        for node in steering.nodes_named(target.nodes):
            clock = steering.world.nodes[node].clock
            if self.carrier_offset is not None:
                clock = replace(clock, carrier_offset=self.carrier_offset)
            if self.sample_offset_ppm is not None:
                clock = replace(clock, sample_offset_ppm=self.sample_offset_ppm)
            steering.world.set_clock(node, clock, time)
