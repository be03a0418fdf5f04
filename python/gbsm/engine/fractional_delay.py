"""The pulse that puts a path between samples: a Kaiser-windowed sinc."""

from functools import cache

import numpy as np

from gbsm.common.arrays import Floats, Integers

TAPS = 32
LATENCY = TAPS // 2 - 1
_PHASES = 512
_KAISER_BETA = 7.3  # the least error over 85 % of the band


@cache
def pulse_table() -> Floats:
    """(phases + 1, TAPS). Row i delays by LATENCY + i / phases samples; row 0 does so exactly."""
    offsets = np.arange(TAPS) - LATENCY - np.arange(_PHASES + 1)[:, None] / _PHASES
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * offsets / TAPS) ** 2)) / np.i0(_KAISER_BETA)
    return np.round(np.sinc(offsets) * window, 12).astype(np.float32)


def pulses(delays: Floats) -> tuple[Integers, Floats]:
    """For delays in samples, the lag of each pulse's first tap, and the pulses (..., TAPS)."""
    whole, fraction = np.divmod(np.maximum(delays, 0), 1)
    row, between = np.divmod(fraction * _PHASES, 1)
    below, above = pulse_table()[row.astype(int)], pulse_table()[row.astype(int) + 1]
    return whole.astype(int), below + between[..., None] * (above - below)
