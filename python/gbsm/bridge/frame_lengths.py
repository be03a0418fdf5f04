"""Tells a radio's sample rate from the lengths of its frames."""

import math

from gbsm.common.arrays import Samples

_ENOUGH = 16  # frames of signal in a row
_SUBFRAME = 1e-3  # s
_SHORTEST_SUBFRAME = 1920  # samples; every LTE and NR sample rate gives a multiple of this
_NR_SLOTS = (1e-3, 0.5e-3, 0.25e-3, 0.125e-3)  # s
_SRSRAN_4G = b"\xff"  # its request


class FrameLengths:
    """The length that a port's frames of signal have kept to, if there is one.

    A frame of zeros only fills a gap, and may have any length.
    """

    def __init__(self) -> None:
        self.usual = 0
        self._last = self._repeats = 0

    def push(self, frame: Samples) -> None:
        length = len(frame)
        # LTE and NR have reference signals or control in a slot's first symbol.
        if length and (frame[0] or frame[length // 28] or frame[length // 2]):
            self._repeats = self._repeats + 1 if length == self._last else 1
            self._last = length
            if self._repeats == _ENOUGH:
                self.usual = length

    def other_rate(self, sample_rate: float, request: bytes | None) -> float | None:
        """The rate at which the usual frame would last 1 ms, if `sample_rate` cannot be right.

        `request` is the radio's last one. srsRAN 4G sends subframes, but other stacks send slots.
        """
        if not self.usual or self.usual % _SHORTEST_SUBFRAME:
            return None
        durations = (_SUBFRAME,) if request == _SRSRAN_4G else _NR_SLOTS
        if any(math.isclose(self.usual / sample_rate, each) for each in durations):
            return None
        return self.usual / _SUBFRAME
