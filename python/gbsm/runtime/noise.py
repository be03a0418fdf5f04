"""A receiver's noise: its level over time, and the adding of it to samples."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gbsm.common.arrays import Floats, Rows
from gbsm.engine.base import DelayLine, FilterBank
from gbsm.geometry.ramp import Ramp, cross_fade
from gbsm.scenario.noise import AUTO, Noise

# The input's power is compared with the stated one once this many samples of signal have passed.
_ENOUGH_SAMPLES = 1000
_TOLERANCE_DB = 2.0


@dataclass(frozen=True)
class NoiseLevel:
    """The level of one receiver's noise, as commands have left it."""

    gain_db: float = 0.0  # the gain that was last set for this node, to which a noise figure refers
    setting: Noise | None = None  # as last given, without its input power
    input_power: float | str = 1.0  # as last given
    fixed: Ramp = Ramp(0.0)  # the rms, for a stated input power
    relative: Ramp = Ramp(0.0)  # with `input_power: auto`, the rms over the input's
    mix: Ramp = Ramp(1.0)  # there is no noise in bypass

    @property
    def is_on(self) -> bool:
        return any(ramp.target or ramp.before for ramp in (self.fixed, self.relative))

    def rms(self, times: Floats, input_power: Floats | float) -> Floats | float:
        """The noise's amplitude, for a measured input power."""
        mix = cross_fade(self.mix.at(times))[0]
        return mix * self.fixed.at(times) + mix * self.relative.at(times) * np.sqrt(input_power)

    def power(self, time: float, input_power: float) -> float:
        return float(np.sum(self.rms(np.array([time]), input_power))) ** 2

    def towards(
        self, setting: Noise | None, relative_rms: float, time: float, duration: float
    ) -> "NoiseLevel":
        """The level that ramps to an rms, which is given for an input power of one."""
        input_power = self.input_power
        if setting and setting.input_power is not None:
            input_power = setting.input_power
        if input_power == AUTO:
            fixed, relative = 0.0, relative_rms
        else:
            fixed, relative = relative_rms * math.sqrt(float(input_power)), 0.0
        return replace(
            self,
            setting=setting and replace(setting, input_power=None),
            input_power=input_power,
            fixed=self.fixed.towards(fixed, time, duration),
            relative=self.relative.towards(relative, time, duration),
        )


class NoiseSource:
    """Adds a receiver's noise to its output, and warns if the SNR is not the one asked for.

    `lines` are those of the transmitters that it hears. The input power that counts is the highest
    among them. `warned` holds the warnings given so far, and a network's receivers share it.
    """

    def __init__(
        self,
        bank: FilterBank,
        lines: Sequence[DelayLine],
        keys: list[int],
        sample_rate: float,
        warned: set[str],
    ) -> None:
        self.is_on = False
        self._bank = bank
        self._lines = lines
        self._keys = keys
        self._sample_rate = sample_rate
        self._warned = warned
        self._level = NoiseLevel()
        self._steady_rms: Floats | None = None
        self._check_at = 0

    def set_level(self, level: NoiseLevel) -> None:
        if level is not self._level:
            self._level, self._steady_rms, self.is_on = level, None, level.is_on

    def input_power(self) -> tuple[float, float]:
        """The highest measured power among the transmitters, and the samples that it is over."""
        return max((line.input_power() for line in self._lines), default=(0.0, 0.0))

    def add(self, y: Rows, start: int, stop: int, first: int, clipped: int) -> int:
        """Add noise to the samples just filtered, which begin at the receiver's sample `first`.

        `clipped` of them clip so far. Returns how many do with the noise.
        """
        rms = self._rms(first, stop - start) if self._steady_rms is None else self._steady_rms
        if len(rms) == 1 and rms[0] == 0:
            return clipped
        if (end := first + stop - start) >= self._check_at:
            self._check_at = end + _ENOUGH_SAMPLES
            self._check_input_power()
        return self._bank.add_noise(y, start, stop, self._keys, first % 2**64, rms)

    def _rms(self, first: int, count: int) -> Floats:
        """One value, or one for each sample."""
        level = self._level
        is_ramping = first < max(level.fixed.stop, level.mix.stop) * self._sample_rate + 1
        follows_input = level.relative.target or (is_ramping and level.relative.before)
        times = (first + np.arange(count if is_ramping else 1)) / self._sample_rate
        input_power = self._bank.input_powers(count) if follows_input else 0.0
        rms = np.array(level.rms(times, input_power), dtype=np.float32, ndmin=1)
        if not (is_ramping or follows_input):
            self._steady_rms = rms
        return rms

    def _check_input_power(self) -> None:
        stated = self._level.input_power
        if stated == AUTO or "input_power" in self._warned:
            return
        measured, samples = self.input_power()
        if samples < _ENOUGH_SAMPLES:
            return
        if abs(excess_db := 10 * math.log10(measured / float(stated))) > _TOLERANCE_DB:
            self._warned.add("input_power")
            logging.getLogger("gbsm").warning(
                "the input's power is %.3g, but the noise is set for an input_power of %.3g, so "
                "the SNR is %.1f dB %s than asked for; set input_power to %.3g, or to auto",
                measured,
                stated,
                abs(excess_db),
                "higher" if excess_db > 0 else "lower",
                measured,
            )
