"""The `noise` section."""

from dataclasses import dataclass

from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.readers import Quantity, Schema, Section, is_off, key
from gbsm.scenario import values

AUTO = "auto"
OFF = "off"


class _InputPower:
    """A reader of a mean power, or of `auto` for the one that is measured."""

    _POWER = Quantity(units.NUMBER, 1e-20, 1e20)

    def read(self, value: object) -> float | str:
        if isinstance(value, str) and value.strip().isalpha():
            if value.strip().lower() != AUTO:
                raise Invalid(f"expected a number or {AUTO}, got {shown(value)}")
            return AUTO
        return self._POWER.read(value)

    def schema(self) -> Schema:
        return {"anyOf": [self._POWER.schema(), {"enum": [AUTO]}]}


INPUT_POWER = _InputPower()


@dataclass(frozen=True, kw_only=True)
class Noise:
    """White Gaussian noise at each receive port, set by an SNR or by a noise figure.

    Attributes:
        snr_db: the mean signal power over the noise power at each receive port, across the whole
            sample rate.
        figure_db: the receiver's noise figure, in place of an SNR. It needs `gain: path-loss`.
        input_power: the mean power of your samples on each transmit port, or `auto` to measure it.
        tx_power_dbm: the transmit power that your samples stand for, summed over the ports. It goes
            with a noise figure.
    """

    snr_db: float | None = key(values.DECIBELS, None)
    figure_db: float | None = key(Quantity(units.DECIBELS, 0, 100), None)
    input_power: float | str | None = key(INPUT_POWER, 1.0)
    tx_power_dbm: float | None = key(Quantity(units.POWER_DBM, -100, 100), None)

    def __post_init__(self) -> None:
        if (self.snr_db is None) == (self.figure_db is None):
            raise Invalid(
                "give either snr_db or figure_db: the noise is set by an SNR, or by a noise figure"
            )
        if (self.figure_db is None) != (self.tx_power_dbm is None):
            raise Invalid(
                "figure_db and tx_power_dbm go together: a noise figure needs the transmit power "
                "that your samples stand for, and an SNR does not",
                "tx_power_dbm",
            )

    def check_suits(self, gain: str) -> None:
        if self.figure_db is not None and gain != "path-loss":
            raise Invalid("a noise figure needs gain: path-loss; or give snr_db", "figure_db")


@dataclass(frozen=True, kw_only=True)
class NoiseChange(Noise):
    """The noise as a command gives it. Without an input power, the last one given stays."""

    input_power: float | str | None = key(INPUT_POWER, None)


@dataclass(frozen=True)
class NoiseOrOff:
    """A reader of a `noise` section, or of the word `off`, for which it gives `off_value`."""

    off_value: str | None = OFF

    def read(self, value: object) -> Noise | str | None:
        return self.off_value if is_off(value) else Section(Noise).read(value)

    def schema(self) -> Schema:
        return {"anyOf": [Section(Noise).schema(), {"enum": [OFF, False]}]}
