"""The sections of a bridge's configuration: its radios and its directions."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gbsm.bridge.addresses import TO_BIND, TO_CONNECT
from gbsm.common import limits
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import (
    AnyMapping,
    Checked,
    Choice,
    ListOf,
    Quantity,
    Schema,
    Section,
    Text,
    key,
    known_keys,
)
from gbsm.scenario import Scenario, values
from gbsm.scenario.nodes import NodeName
from gbsm.scenario.noise import INPUT_POWER, Noise, NoiseOrOff
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.ues import check_name

ABSENT = Choice("wait", "silent")


@dataclass(frozen=True, kw_only=True)
class RadioConfig:
    """One radio: the addresses of its ports, one for each antenna, and how it is treated.

    Attributes:
        tx: the ZMQ address on which the radio sends, for each antenna. It is the radio's own
            tx_port.
        rx: the ZMQ address on which the radio receives, for each antenna. It is the radio's own
            rx_port.
        absent: whether the others `wait` while this radio is not running, or take it as `silent`.
        input_power: the mean power of the radio's samples at full load, in place of the one that is
            measured for `output_level_db`.
    """

    tx: tuple[str, ...] = key(ListOf(TO_CONNECT, 0, limits.PORTS, one_alone=True), ())
    rx: tuple[str, ...] = key(ListOf(TO_BIND, 0, limits.PORTS, one_alone=True), ())
    absent: str | None = key(ABSENT, None)
    input_power: float | str | None = key(INPUT_POWER, None)


@dataclass(frozen=True, kw_only=True)
class UeConfig(RadioConfig):
    """An entry of `ues`: a radio with a name, and the keys of its terminal.

    Attributes:
        name: the name by which commands and the status know this UE.
    """

    name: str = key(Checked(Text(), check_name))
    terminal: Mapping[str, Any] = field(default_factory=dict)


class UeSection(Section[UeConfig]):
    """A reader of a UE's own keys, and beside them any of a scenario's `rx`."""

    def __init__(self) -> None:
        super().__init__(UeConfig)

    def read(self, value: object) -> UeConfig:
        keys = known_keys(value, [*self.fields(), *Section(Terminal).fields()])
        own = super().read({name: keys.pop(name, None) for name in self.fields()})
        return dataclasses.replace(own, terminal=keys)

    def schema(self) -> Schema:
        schema = super().schema()
        schema["properties"] |= Section(Terminal).schema()["properties"]
        return schema


class RadiosReader:
    """A reader of `radios`, which has each radio's keys under the name of its node."""

    def read(self, value: object) -> dict[str, RadioConfig]:
        if isinstance(value, list | tuple):
            raise Invalid(
                "expected each node's name with its ports, as in `car: {tx: "
                "tcp://127.0.0.1:2101, rx: tcp://127.0.0.1:2100}`"
            )
        given, radios = AnyMapping().read(value), {}
        if not 1 <= len(given) <= limits.NODES:
            raise Invalid(f"expected 1 to {limits.NODES} radios, not {len(given)}")
        for written, keys in given.items():
            with inside(name := NodeName().read(written)):
                if name in radios:
                    raise Invalid("this name is given twice")
                radios[name] = Section(RadioConfig).read({} if keys is None else keys)
        return radios

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": Section(RadioConfig).schema()}


@dataclass(frozen=True, kw_only=True)
class DirectionConfig:
    """The `downlink` or the `uplink`: a gain on all that its receivers get, and their noise.

    Attributes:
        gain_db: a gain on all that the receivers of this direction get.
        noise: the noise at the receivers of this direction in place of the scenario's, or `off` for
            none.
    """

    gain_db: float = key(values.DECIBELS, 0.0)
    noise: Noise | str | None = key(NoiseOrOff(), None)


class OutputLevel:
    """A reader of a power in dB over a full scale of 1, whose unit may be written as dBFS."""

    _LEVEL = Quantity(units.DECIBELS, -100, 100)

    def read(self, value: object) -> float:
        if isinstance(value, str):
            value = re.sub(r"(?i)dB ?FS\s*$", "dB", value)
        return self._LEVEL.read(value)

    def schema(self) -> Schema:
        return self._LEVEL.schema()


class NameOrKeys:
    """A reader of the `scenario` key: a name, a file's name, or a scenario's own keys."""

    def read(self, value: object) -> object:
        return value if isinstance(value, Mapping | Scenario) else Text().read(value)

    def schema(self) -> Schema:
        return {"anyOf": [{"type": "string"}, Section(Scenario).schema()]}
