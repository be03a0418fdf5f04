"""What a receiver gets from each of its senders: the mean power, the SNR and the SINR.

These figures have all that acts on the samples, such as the antennas, shadow fading and blockage.
They are means over fast fading and over the receiver's ports.
"""

import math
from collections.abc import Mapping

Figures = dict[str, float | None]

UNKNOWN: Figures = {"received_power": None, "received_snr_db": None, "sinr_db": None}


def received(power: float | None, noise_power: float) -> Figures:
    """The entries for one sender's power, which is None until that sender has sent a signal."""
    return {"received_power": power, "received_snr_db": _ratio_db(power, noise_power)}


def received_among(powers: Mapping[str, float | None], noise_power: float) -> dict[str, Figures]:
    """The entries for each of a receiver's senders. The SINR takes the others as interference."""
    figures = {}
    for sender, power in powers.items():
        interference = sum(own or 0.0 for name, own in powers.items() if name != sender)
        sinr_db = _ratio_db(power, interference + noise_power)
        figures[sender] = received(power, noise_power) | {"sinr_db": sinr_db}
    return figures


def _ratio_db(power: float | None, other: float) -> float | None:
    """A ratio in dB, or None if either power is nothing, since JSON has no infinity."""
    return 10 * math.log10(power / other) if power and other else None
