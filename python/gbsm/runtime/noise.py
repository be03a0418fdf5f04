"""A receiver's noise: its level over time, and the setting of that level in its filter bank."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import BOLTZMANN, NOISE_TEMPERATURE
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

    def amplitudes(self, times: Floats) -> tuple[Floats, Floats]:
        """The fixed part of the noise's rms, and the part that is relative to the input's."""
        mix = cross_fade(self.mix.at(times))[0] + np.zeros(len(times))
        return mix * self.fixed.at(times), mix * self.relative.at(times)

    def power(self, time: float, input_power: float) -> float:
        """The noise's power at a time, for a measured input power."""
        fixed, relative = self.amplitudes(np.array([time]))
        return float(fixed[0] + relative[0] * math.sqrt(input_power)) ** 2

    def power_over_input(self, time: float) -> float:
        """The noise's power over that of one input port, if the input has the stated power."""
        input_power = 1.0 if self.input_power == AUTO else float(self.input_power)
        return self.power(time, input_power) / input_power

    def input_dbm(self, time: float, bandwidth: float) -> float | None:
        """The dBm that the power on one input port stands for, if a noise figure says."""
        figure_db = self.setting.figure_db if self.setting else None
        if figure_db is None or not (noise := self.power_over_input(time)):
            return None
        milliwatts = 1e3 * BOLTZMANN * NOISE_TEMPERATURE * bandwidth
        return 10 * math.log10(milliwatts / noise) + figure_db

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
    """A receiver's source of noise, which sets the level in its filter bank.

    It warns if the SNR is not the one asked for. `lines` are those of the transmitters that it
    hears. The input power that counts is the highest among them. `warned` holds the warnings given
    so far, and a network's receivers share it.
    """

    def __init__(
        self, bank: FilterBank, lines: Sequence[DelayLine], sample_rate: float, warned: set[str]
    ) -> None:
        self.check_at = math.inf  # the sample after which to call `check_input_power`
        self._bank = bank
        self._lines = lines
        self._sample_rate = sample_rate
        self._warned = warned
        self._level = NoiseLevel()
        self._is_set = True  # whether the bank has the level for all samples to come

    def set_level(self, level: NoiseLevel) -> None:
        if level is not self._level:
            self._level, self._is_set = level, False
            self.check_at = 0 if level.fixed.target else math.inf

    def restart(self) -> None:
        """Have the level set again, since the bank has skipped samples and its count may be out."""
        self._is_set = False

    def prepare(self, first: int, count: int) -> float:
        """Set the noise for some samples at least. Returns the sample until which it is set."""
        if self._is_set:
            return math.inf
        level = self._level
        ramps_until = max(level.fixed.stop, level.mix.stop) * self._sample_rate + 1
        is_steady = first >= ramps_until or not level.is_on
        times = (first + np.arange(1 if is_steady else count)) / self._sample_rate
        fixed, relative = (each.astype(np.float32) for each in level.amplitudes(times))
        self._bank.set_noise(first % 2**64, fixed, relative)
        self._is_set = is_steady
        return math.inf if is_steady else first + count

    def input_power(self) -> tuple[float, float]:
        """The highest measured power among the transmitters, and the samples that it is over."""
        return max((line.input_power() for line in self._lines), default=(0.0, 0.0))

    def check_input_power(self, count: int) -> None:
        """Compare the measured power with the stated one, when `count` samples have passed."""
        stated, (measured, samples) = self._level.input_power, self.input_power()
        if stated == AUTO or "input_power" in self._warned:
            self.check_at = math.inf
            return
        # The more samples the measurement is over, the more slowly it changes.
        self.check_at = count + max(_ENOUGH_SAMPLES, samples / 4)
        is_bypassed = self._level.mix.value(count / self._sample_rate) == 0
        if samples < _ENOUGH_SAMPLES or is_bypassed:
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
