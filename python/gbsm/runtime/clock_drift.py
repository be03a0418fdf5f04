"""What the clocks of a sender and a receiver add to every path between them."""

from dataclasses import dataclass, replace

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.geometry.ramp import Ramp
from gbsm.scenario.clock import Clock

DEFAULT_BUFFER = 1e-3  # s
_RETUNING = 0.02  # s in which the paths' phases follow a change of the sender's carrier


@dataclass(frozen=True)
class ClockDrift:
    """The phase and the delay that two nodes' clocks have built up, from the time `since` on.

    Sample m of the receiver is the sender's sample m (1 + sender's offset) / (1 + receiver's). That
    is a delay which changes at a steady rate. It cannot fall below zero, where the receiver would
    need samples that have not been sent, so it starts at the clocks' `buffer`.
    """

    since: float = 0.0  # s
    cycles: float = 0.0
    frequency: float = 0.0  # Hz
    delay: float = 0.0  # s
    delay_rate: float = 0.0  # s/s
    sender_offset: Ramp = Ramp(0.0)  # Hz

    def with_clocks(self, sender: Clock, receiver: Clock, time: float) -> "ClockDrift":
        """The drift that goes on from a time with these clocks, and with no step."""
        gained = (receiver.sample_offset_ppm - sender.sample_offset_ppm) * 1e-6
        rate = gained / (1 + receiver.sample_offset_ppm * 1e-6)
        delay = float(self.delay_at(time))
        if time == 0:
            stated = [each.buffer for each in (sender, receiver) if each.buffer is not None]
            delay = max(stated, default=DEFAULT_BUFFER if rate < 0 else 0.0)
        return ClockDrift(
            time,
            (self.cycles + self.frequency * (time - self.since)) % 1,
            sender.carrier_offset - receiver.carrier_offset,
            delay,
            rate,
            self.sender_offset.towards(sender.carrier_offset, time, _RETUNING if time else 0.0),
        )

    def delay_at(self, times: Floats | float) -> Floats:
        return np.maximum(self.delay + self.delay_rate * (times - self.since), 0.0)

    def is_held(self, time: float) -> bool:
        """Whether the buffer is used up, so that the sample clocks no longer drift apart."""
        return self.delay_rate < 0 and self.delay_at(time) == 0

    def applied_to(self, bundle: Bundle, times: Floats) -> Bundle:
        # The sender's signal lies that far from the carrier, where a path's delay turns its phase.
        off_carrier = np.reshape(self.sender_offset.at(times), (-1, 1)) * bundle.delays
        cycles = (self.cycles + self.frequency * (times - self.since))[:, None] - off_carrier
        return replace(
            bundle,
            delays=bundle.delays + self.delay_at(times)[:, None],
            cycles=bundle.cycles + cycles[..., None],
        )
