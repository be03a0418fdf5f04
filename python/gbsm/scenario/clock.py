"""The `clock` section: by how much a node's oscillator and sample clock are off."""

from dataclasses import dataclass
from typing import ClassVar

from gbsm.common import limits
from gbsm.parsing import units
from gbsm.parsing.readers import Quantity, key

CARRIER_OFFSET = Quantity(units.FREQUENCY, -limits.DOPPLER, limits.DOPPLER)
SAMPLE_OFFSET = Quantity(units.Dimension("an offset in ppm", {"ppm": 1, "ppb": 1e-3}), -1e3, 1e3)


@dataclass(frozen=True, kw_only=True)
class Clock:
    """The errors of a node's own clocks. A positive offset is a clock that runs fast.

    Attributes:
        carrier_offset: how far the node's oscillator is above its carrier, which gives a carrier
            frequency offset (CFO).
        sample_offset_ppm: how much too fast the node's sample clock runs.
        buffer: the delay with which the node's links start, which a sender with a faster sample
            clock uses up.
    """

    ADVICE: ClassVar[dict[str, str]] = {
        "frequency_offset": "write this as carrier_offset, in Hz",
        "cfo": "write this as carrier_offset, in Hz",
        "epsilon": "write this as sample_offset_ppm; an epsilon of 1.00002 is 20 ppm at the sender",
    }

    carrier_offset: float = key(CARRIER_OFFSET, 0.0)
    sample_offset_ppm: float = key(SAMPLE_OFFSET, 0.0)
    buffer: float | None = key(Quantity(units.TIME, 0, 1), None)
