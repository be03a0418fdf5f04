"""Measures each radio's power and scales its samples to a power of 1, for `output_level_db`."""

import logging
import math

import numpy as np

from gbsm.bridge.config import BridgeConfig
from gbsm.bridge.full_load import burst_power, full_load_power
from gbsm.common.arrays import Samples
from gbsm.engine.power_meter import LARGEST

_STRETCH = 0.02  # s of signal that are measured: two LTE frames, or the period of NR's SSB
_FEWEST, _MOST = 1000, 1 << 22  # samples in that stretch
_STRIDE = 7  # every 7th sample is enough to notice a rise
_RISE = 2.0  # a mean power this many times the measured one is measured afresh
_ALIKE = 2.0  # base stations whose first figures are within this ratio share one scale

_logger = logging.getLogger("gbsm")


class InputLevel:
    """One radio's power at full load.

    It is measured over a stretch from the radio's first signal on, and then holds, so that the
    radio's own changes of power pass through. Only a lasting rise above it is measured afresh.
    """

    def __init__(self, sample_rate: float, is_base: bool, stated: float | None) -> None:
        self.is_base = is_base
        self.is_stated = stated is not None
        self.power = stated or 0.0  # zero until there has been a signal
        self.first_power = 0.0  # zero until a whole stretch has been measured
        self._sample_rate = sample_rate
        self._length = min(max(round(_STRETCH * sample_rate), _FEWEST), _MOST)
        self._stretch: list[Samples] | None = []  # None while it only looks out for a rise
        self._count, self._energy = 0, 0.0

    def restart(self) -> None:
        if not self.is_stated:
            self.power = self.first_power = 0.0
            self._stretch, self._count = [], 0

    def adopt(self, other: "InputLevel") -> None:
        """Take over a finished measurement of the same radio."""
        is_same = (other._sample_rate, other.is_base) == (self._sample_rate, self.is_base)
        if is_same and other.first_power and not self.is_stated:
            self.power, self.first_power, self._stretch = other.power, other.first_power, None

    def push(self, rows: list[Samples]) -> bool:
        """Take in the next samples of each port. Returns whether `power` may have changed."""
        if self.is_stated:
            return False
        if self._stretch is None:
            self._look_out(rows)
            return False
        x = np.array(rows)
        with np.errstate(over="ignore", invalid="ignore"):
            x[~(np.abs(x) < math.sqrt(LARGEST))] = 0
        if not self._stretch:
            if not x.any():
                return False
            x = x[:, x.any(axis=0).argmax() :]
        self._stretch.append(x := x[:, : self._length - self._count])
        self._count += x.shape[1]
        if self._count >= self._length:
            measure = full_load_power if self.is_base else burst_power
            power = measure(np.concatenate(self._stretch, axis=1), self._sample_rate)
            self.power = max(power, self.power) if self.first_power else power
            self.first_power = self.first_power or power
            self._stretch, self._count, self._energy = None, 0, 0.0
        elif not self.first_power:  # a first guess, so that no burst is lost meanwhile
            self.power = max(self.power, burst_power(x, self._sample_rate))
        return True

    def _look_out(self, rows: list[Samples]) -> None:
        for row in rows:
            some = row[::_STRIDE]
            if (energy := float(np.vdot(some, some).real)) < LARGEST:
                self._energy += energy * _STRIDE / len(rows)
        self._count += max(len(rows[0]), _STRIDE)
        if 2 * self._count >= self._length:
            if self._energy > _RISE * self.power * self._count:
                self._stretch = []
            self._count, self._energy = 0, 0.0


class InputLevels:
    """The levels of all the radios that send, and the scale that each is given.

    Cells that start alike share the scale of the strongest. So neither the error of a measurement
    nor one cell's traffic changes which of them a UE hears best.
    """

    def __init__(self, config: BridgeConfig) -> None:
        self._levels = {}
        for name, radio in config.all_radios.items():
            stated = radio.input_power if isinstance(radio.input_power, float) else None
            self._levels[name] = InputLevel(config.sample_rate, config.is_base(name), stated)
        self._references: dict[str, float] = {}
        self._share()

    def full_power(self, name: str) -> float:
        """A radio's power at full load, or zero if that is not known yet."""
        return self._levels[name].power

    def reference(self, name: str) -> float:
        """The power of a radio's samples that becomes 1."""
        return self._references[name]

    def restart(self, name: str) -> None:
        """Measure a radio afresh, since it may have been restarted with other gains."""
        self._levels[name].restart()

    def adopt(self, other: "InputLevels") -> None:
        for name, level in self._levels.items():
            level.adopt(other._levels[name])
        self._share()

    def scaled(self, name: str, rows: list[Samples]) -> list[Samples]:
        level = self._levels[name]
        before = level.power if level.first_power else 0.0
        if level.push(rows):
            self._share()
            if before and level.power > before:
                rise_db = 10 * math.log10(level.power / before)
                _logger.warning(
                    "%s now sends %.0f dB more than at its start, so it is turned down by that "
                    "much; `input_power: %.3g` among its keys would keep its gain fixed",
                    *(name, rise_db, level.power),
                )
        # As pairs of floats, since a complex product is slower and would spread a NaN.
        scale = np.float32(self._references[name] ** -0.5)
        with np.errstate(over="ignore", invalid="ignore"):
            return [(row.view(np.float32) * scale).view(np.complex64) for row in rows]

    def _share(self) -> None:
        cells = [each for each in self._levels.values() if each.is_base and each.first_power]
        for name, own in self._levels.items():
            alike = [
                other.power
                for other in (cells if own in cells else ())
                if 1 / _ALIKE < other.first_power / own.first_power < _ALIKE
            ]
            self._references[name] = max(alike, default=own.power) or 1.0
