"""Scales each radio's samples to a power of 1 at full load, for `output_level_db`."""

import logging
import math

import numpy as np

from gbsm.bridge.config import BridgeConfig
from gbsm.bridge.input_power import InputPower
from gbsm.common.arrays import Samples

_ALIKE = 2.0  # base stations whose first figures are within this ratio share one scale

_logger = logging.getLogger("gbsm")


class InputLevels:
    """The powers of all the radios, stated or measured, and the scale that each is given.

    Cells that start alike share the scale of the strongest. So neither the error of a measurement
    nor one cell's traffic changes which of them a UE hears best.
    """

    def __init__(self, config: BridgeConfig) -> None:
        radios = config.all_radios
        has_base = any(map(config.is_base, config.scenario.nodes or radios))
        self._stated: dict[str, float] = {}
        self._meters: dict[str, InputPower] = {}
        for name, radio in radios.items():
            if isinstance(radio.input_power, float):
                self._stated[name] = radio.input_power
            else:
                role = "base" if config.is_base(name) else "ue" if has_base else "peer"
                self._meters[name] = InputPower(config.sample_rate, role)
        self._references = self._stated | dict.fromkeys(self._meters, 1.0)

    def full_power(self, name: str) -> float:
        """A radio's power at full load, or zero if that is not known yet."""
        return self._stated.get(name) or self._meters[name].power

    def reference(self, name: str) -> float:
        """The power of a radio's samples that becomes 1."""
        return self._references[name]

    def restart(self, name: str) -> None:
        """Measure a radio afresh, since it may have been restarted with other gains."""
        if meter := self._meters.get(name):
            self._meters[name] = InputPower(meter.sample_rate, meter.role)

    def adopt(self, other: "InputLevels") -> None:
        """Take over the measurements of the run before, where they were made in the same way."""
        for name, own in self._meters.items():
            old = other._meters.get(name)
            if (
                old
                and old.first_power
                and (old.sample_rate, old.role) == (own.sample_rate, own.role)
            ):
                own.power, own.first_power = old.power, old.first_power
        self._share()

    def scaled(self, name: str, rows: list[Samples]) -> list[Samples]:
        if meter := self._meters.get(name):
            before = meter.power if meter.first_power else 0.0
            if meter.push(rows):
                self._share()
                if before:
                    _logger.warning(
                        "%s now sends %.0f dB more than was measured, so it is turned down by that "
                        "much; to keep its gain fixed, give that radio `input_power: %.3g`",
                        *(name, 10 * math.log10(meter.power / before), meter.power),
                    )
        # As pairs of floats, since a complex product is slower.
        scale = np.float32(self._references[name] ** -0.5)
        with np.errstate(over="ignore", invalid="ignore"):
            return [(row.view(np.float32) * scale).view(np.complex64) for row in rows]

    def _share(self) -> None:
        cells = [each for each in self._meters.values() if each.role == "base" and each.first_power]
        for name, own in self._meters.items():
            alike = [
                other.power
                for other in (cells if own in cells else ())
                if 1 / _ALIKE < other.first_power / own.first_power < _ALIKE
            ]
            self._references[name] = max(alike, default=own.power) or 1.0
