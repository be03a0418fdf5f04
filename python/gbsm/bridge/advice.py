"""Warnings about a running bridge's levels and sample rate, each with its cure."""

import logging
import math
from collections.abc import Mapping

from gbsm.bridge.radio import Radio
from gbsm.bridge.readings import Readings
from gbsm.bridge.run import Run
from gbsm.scenario.noise import AUTO

_CURE = "add `output_level_db: -20` to the bridge's configuration"
_ENOUGH = 1000  # samples of signal, to judge a power by
_INTERVAL = 0.1  # s of channel time between checks, once the run has lasted that long
_SNR_TOLERANCE_DB = 2.0
_TOO_HIGH, _TOO_LOW = 10.0, 1e-7  # output powers; the lower is ten steps of 16 bits, rms
_CLIPPED_SHARE = 1e-3

_logger = logging.getLogger("gbsm")


class Advice:
    """The checks on one run. Each kind of warning is given once.

    `true_rate` is the sample rate that the radios' frames point to, if it is not the stated one.
    """

    def __init__(self, run: Run, radios: Mapping[str, Radio]) -> None:
        self.true_rate: float | None = None
        self._run = run
        self._radios = radios
        self._given: set[str] = set()
        self._check_at = _ENOUGH
        self._judged_powers: dict[str, float] = {}  # of each receiver's strongest sender
        self._groups = list(run.runtime.groups.values())

    def check(self) -> None:
        """Look for mistakes, if that is due."""
        count = max(group.count for group in self._groups)
        if count < self._check_at:
            return
        self._check_at = count + min(count // 4, round(_INTERVAL * self._run.config.sample_rate))
        for name, radio in self._radios.items():
            self._check_rate(radio)
            if radio.rx_ports and self._run.levels:
                self._check_clipping(name)
            elif radio.rx_ports:
                self._check_levels(name)

    def _check_rate(self, radio: Radio) -> None:
        stated = self._run.config.sample_rate
        request = radio.rx_ports[0].last_request if radio.rx_ports else None
        for port in radio.tx_ports[:1]:
            if rate := port.frame_lengths.other_rate(stated, request):
                self.true_rate = rate
                self._warn(
                    "rate",
                    f"sample_rate looks wrong: it is {stated / 1e6:g}e6, but {radio.name} sends "
                    f"frames of {port.frame_lengths.usual} samples, which are 1 ms at "
                    f"{rate / 1e6:g}e6. All delays, speeds and Doppler shifts are then out by a "
                    f"factor of {max(rate / stated, stated / rate):.3g}. Set sample_rate to the "
                    "radios' own rate on the wire, which is base_srate in srsRAN 4G",
                )

    def _check_clipping(self, name: str) -> None:
        receiver = self._run.runtime.receivers[name]
        enough = max(receiver.count, _INTERVAL * self._run.config.sample_rate)
        is_for_16_bits = (self._run.config.output_level_db or 0.0) < 0
        if is_for_16_bits and receiver.clipped > _CLIPPED_SHARE * enough * receiver.ports:
            self._warn(
                "clipping",
                f"samples for {name} go beyond the full scale of 1, where a 16-bit radio clips "
                "them; lower output_level_db, or that direction's gain_db",
            )

    def _check_levels(self, name: str) -> None:
        runtime = self._run.runtime
        receiver = runtime.receivers[name]
        measured, samples = receiver.noise.input_power()
        if samples < _ENOUGH:
            return
        with runtime.timeline.lock:
            level = runtime.timeline.world_at(receiver.now).nodes[name].noise
        if level.fixed.target and level.mix.target and level.input_power != AUTO:
            excess_db = 10 * math.log10(measured / float(level.input_power))
            if abs(excess_db) > _SNR_TOLERANCE_DB:
                self._warn(
                    "snr",
                    f"the SNR at {name} is {abs(excess_db):.1f} dB "
                    f"{'higher' if excess_db > 0 else 'lower'} than asked for, because it is sent "
                    f"a power of {measured:.3g} and the noise is set for an input_power of "
                    f"{level.input_power:.3g}; {_CURE}, or set the noise's input_power to auto",
                )
        if not 0.5 < self._judged_powers.get(name, 0.0) / measured < 2:
            self._judged_powers[name] = measured
            self._check_output(name, sum(Readings(self._run, self._radios).heard(name).values()))

    def _check_output(self, name: str, power: float) -> None:
        if power > _TOO_HIGH:
            self._warn(
                "high",
                f"{name} gets samples {10 * math.log10(power):.0f} dB above the full scale of 1. A "
                "16-bit radio clips them, and from about 30 dB on srsRAN 4G's two-layer MIMO may "
                f"carry no data; {_CURE}",
            )
        elif 0 < power < _TOO_LOW:
            self._warn(
                "low",
                f"{name} gets samples {-10 * math.log10(power):.0f} dB below the full scale of 1, "
                f"of which a 16-bit radio keeps little or nothing; {_CURE}",
            )

    def _warn(self, kind: str, text: str) -> None:
        if kind not in self._given:
            self._given.add(kind)
            _logger.warning("%s", text)
