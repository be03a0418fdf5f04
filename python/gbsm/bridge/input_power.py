"""Measures the power of one radio at full load, from the samples that it sends."""

import math

import numpy as np

from gbsm.bridge.full_load import burst_power, full_load_power
from gbsm.common.arrays import Samples
from gbsm.engine.power_meter import LARGEST

# The seconds of signal that are measured. A base station's hold two LTE frames, or NR's
# synchronisation block. A UE's hold any random-access preamble, but not the burst after it.
_STRETCH = {"base": 0.02, "peer": 0.02, "ue": 0.0035}
_FEWEST, _MOST = 1000, 1 << 22  # samples in a stretch
_ENOUGH_TO_GUESS = 256  # samples
_SAME = 10**0.1  # two bursts whose powers are within this ratio have one level

# A rise counts if the power is twice the measured one for more of the time than preambles take.
_RISE, _RISEN_SHARE, _RISE_WINDOW = 2.0, 0.15, 0.04
_STRIDE = 7  # every 7th sample is enough to notice it


class InputPower:
    """One radio's power at full load. `role` is base, ue, or peer in a network with no base.

    It is measured over a stretch from the radio's first signal on, with a guess meanwhile so that
    no burst is lost. It then holds, and the radio's own changes of power pass through, unless they
    are a lasting rise.

    A UE starts with a random-access preamble (PRACH), which in srsUE is up to 20 dB above its
    traffic. So a UE's measurement goes on until the first burst that has another level.
    """

    def __init__(self, sample_rate: float, role: str) -> None:
        self.role = role
        self.sample_rate = sample_rate
        self.power = 0.0  # zero until there has been a signal
        self.first_power = 0.0  # zero until the measurement is over
        self._length = min(max(round(_STRETCH[role] * sample_rate), _FEWEST), _MOST)
        self._stretch: list[Samples] = []
        self._preamble_power = 0.0
        self._count = self._loud_count = self._recent_count = 0
        self._loud_energy = self._recent_energy = 0.0

    def push(self, rows: list[Samples]) -> bool:
        """Take in the next samples of each port. Returns whether the figures have changed."""
        before = self.power, self.first_power
        if self.first_power:
            self._look_for_a_rise(rows)
        elif self._stretch or any(row.any() for row in rows):
            x = np.array(rows)
            with np.errstate(over="ignore", invalid="ignore"):
                x[~(np.abs(x) < math.sqrt(LARGEST))] = 0
            while x.size and not self.first_power:
                x = self._measure(x)
        return (self.power, self.first_power) != before

    def _measure(self, x: Samples) -> Samples:
        """Add samples to the stretch. Returns those beyond its end."""
        if not self._stretch:
            if not x.any():
                return x[:, :0]
            x = x[:, x.any(axis=0).argmax() :]
        missing = self._length - self._count
        self._stretch.append(x[:, :missing])
        self._count += min(missing, x.shape[1])
        if self._count == self._length:
            self._finish(np.concatenate(self._stretch, axis=1))
            self._stretch, self._count = [], 0
        elif not self._preamble_power:
            self.power = max(self.power, burst_power(x, self.sample_rate))
        elif self._count >= _ENOUGH_TO_GUESS:
            guess = burst_power(np.concatenate(self._stretch, axis=1), self.sample_rate)
            self.power = self.power if _is_same(guess, self.power) else guess
        return x[:, missing:]

    def _finish(self, stretch: Samples) -> None:
        measure = full_load_power if self.role == "base" else burst_power
        power = measure(stretch, self.sample_rate)
        if self.role == "ue" and not stretch[:, -_ENOUGH_TO_GUESS:].any():
            self._preamble_power = self._preamble_power or power
            if _is_same(power, self._preamble_power):
                self.power = self._preamble_power
                return
        self.power = self.first_power = power

    def _look_for_a_rise(self, rows: list[Samples]) -> None:
        count = len(rows[0])
        some = [row[::_STRIDE] for row in rows]
        power = sum(float(np.vdot(row, row).real) for row in some) / (len(some[0]) * len(some))
        self._recent_count += count
        self._recent_energy += power * count
        if self._recent_count < _ENOUGH_TO_GUESS:  # short frames are judged together
            return
        count, power = self._recent_count, self._recent_energy / self._recent_count
        self._recent_count, self._recent_energy = 0, 0.0
        if _RISE * self.power < power < LARGEST:
            self._loud_count += count
            self._loud_energy += power * count
        self._count += count
        if self._count >= _RISE_WINDOW * self.sample_rate:
            if self._loud_count > _RISEN_SHARE * self._count:
                self.power = self._loud_energy / self._loud_count
            self._count, self._loud_count, self._loud_energy = 0, 0, 0.0


def _is_same(power: float, other: float) -> bool:
    return other / _SAME < power < other * _SAME
