"""The bridge's configuration file. docs/bridge.md describes it."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gbsm.common import limits
from gbsm.control.requests import TELEMETRY_RATE
from gbsm.control.security import is_local
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import (
    AnyMapping,
    Checked,
    Choice,
    Flag,
    FormatVersion,
    ListOf,
    Section,
    Text,
    key,
    known_keys,
)
from gbsm.parsing.text import relative_path
from gbsm.parsing.yaml_file import read_yaml
from gbsm.scenario import Scenario, load_scenario, values
from gbsm.scenario.loading import errors_in, one_link, read_keys, scenario_file, self_contained
from gbsm.scenario.names import is_profile
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.trajectory_file import with_waypoints_read
from gbsm.scenario.ues import PATH_LOSS, check_name, terminal_for
from gbsm.scenario.values import CARRIER_FREQUENCY

VERSION = 1


def _address(text: str) -> str:
    text = text.strip()
    match = re.fullmatch(r"tcp://\S+:(\d{1,5})|ipc://\S+", text)
    if not match or not 0 < int(match[1] or 1) < 65536:
        raise Invalid(f"expected an address such as tcp://127.0.0.1:2000, got {shown(text)}")
    return text.replace("://localhost:", "://127.0.0.1:")


_ADDRESS = Checked(Text(), _address)
_ADDRESSES = ListOf(_ADDRESS, 0, limits.PORTS, one_alone=True)


@dataclass(frozen=True, kw_only=True)
class RadioAddresses:
    """The addresses of a radio's ports, one for each antenna.

    The radio sends on `tx` and receives on `rx`.
    """

    tx: tuple[str, ...] = key(_ADDRESSES, ())
    rx: tuple[str, ...] = key(_ADDRESSES, ())


@dataclass(frozen=True, kw_only=True)
class UeConfig(RadioAddresses):
    """An entry of `ues`: a UE's name and addresses, and the keys of its terminal."""

    name: str = key(Checked(Text(), check_name))
    absent: str | None = key(Choice("wait", "silent"), None)
    terminal: Mapping[str, Any] = field(default_factory=dict)


class UeSection(Section[UeConfig]):
    """A reader of a UE's own keys, and beside them any of a scenario's `rx`."""

    def __init__(self) -> None:
        super().__init__(UeConfig)

    def read(self, value: object) -> UeConfig:
        keys = known_keys(value, [*self.fields(), *Section(Terminal).fields()])
        own = super().read({name: keys.pop(name, None) for name in self.fields()})
        return dataclasses.replace(own, terminal=keys)

    def schema(self) -> dict[str, Any]:
        schema = super().schema()
        schema["properties"] |= Section(Terminal).schema()["properties"]
        return schema


class _NameOrKeys:
    """A reader of the `scenario` key: a name, a file's name, or a scenario's own keys."""

    def read(self, value: object) -> object:
        return value if isinstance(value, Mapping | Scenario) else Text().read(value)

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [{"type": "string"}, Section(Scenario).schema()]}


@dataclass(frozen=True, kw_only=True)
class BridgeConfig:
    """A checked bridge configuration. Its fields are the keys of docs/bridge.md."""

    version: int = key(FormatVersion(VERSION), VERSION)
    scenario: Any = key(_NameOrKeys())  # a Scenario, once loaded
    sample_rate: float = key(values.SAMPLE_RATE)
    seed: int = key(values.SEED, 0)
    base: RadioAddresses = key(Section(RadioAddresses))
    ues: tuple[UeConfig, ...] = key(ListOf(UeSection(), 1, limits.UES))
    absent: str = key(Choice("wait", "silent"), "wait")
    uplink_frequency: float | None = key(CARRIER_FREQUENCY, None)
    path_loss: str | None = key(PATH_LOSS, None)
    headroom_db: float = key(values.HEADROOM, 0.0)
    commands: tuple[Mapping[str, Any], ...] = key(ListOf(AnyMapping(), 0, limits.BATCH), ())
    control: str = key(_ADDRESS, "")
    telemetry: str = key(_ADDRESS, "")
    telemetry_rate: float = key(TELEMETRY_RATE, 10.0)
    keys: str = key(Text(), "")
    insecure: bool = key(Flag(), False)
    log: str = key(Text(), "")
    replay: str = key(Text(), "")

    def __post_init__(self) -> None:
        if not self.directions:
            raise Invalid("give the base station tx ports, rx ports or both", "base")
        seen: set[str] = set()
        for place, radio in self._radios():
            for side in ("tx", "rx"):
                for address in getattr(radio, side):
                    if address in seen:
                        raise Invalid(f"{address} is given twice", f"{place}.{side}")
                    seen.add(address)
            for address in radio.rx:
                if not (is_local(address) or self.insecure):
                    cause = (
                        f"anyone on the network could take the samples at {address}; "
                        "bind 127.0.0.1 or set insecure: true"
                    )
                    raise Invalid(cause, f"{place}.rx")
        for index, ue in enumerate(self.ues):
            with inside("ues"), inside(index):
                if ue.name in [other.name for other in self.ues[:index]]:
                    raise Invalid(f"two UEs are called {ue.name}", "name")
                if not (ue.tx or ue.rx):
                    raise Invalid("give the UE tx ports, rx ports or both")
                for side, other in (("tx", "rx"), ("rx", "tx")):
                    if getattr(ue, side) and not getattr(self.base, other):
                        raise Invalid(f"the base station has no {other} ports for these", side)
        for side, other in (("tx", "rx"), ("rx", "tx")):
            if getattr(self.base, side) and not any(getattr(ue, other) for ue in self.ues):
                raise Invalid(f"no UE has {other} ports for these", f"base.{side}")

    @property
    def directions(self) -> list[str]:
        ports = {"downlink": self.base.tx, "uplink": self.base.rx}
        return [direction for direction, addresses in ports.items() if addresses]

    def check_antennas(self) -> None:
        """With the scenario loaded: each radio has a port for each of its antennas."""
        for place, radio in self._radios():
            with inside(place):
                terminal = (
                    terminal_for(self.scenario, radio.terminal)
                    if isinstance(radio, UeConfig)
                    else self.scenario.tx
                )
                for side in ("tx", "rx"):
                    count, antennas = len(getattr(radio, side)), terminal.array.num_ports
                    if count not in (0, antennas):
                        raise Invalid(
                            f"{count} port(s) are given, "
                            f"but the scenario has {antennas} antenna(s) there",
                            side,
                        )

    def _radios(self) -> list[tuple[str, RadioAddresses]]:
        return [("base", self.base), *((f"ues[{index}]", ue) for index, ue in enumerate(self.ues))]


def _named_scenario(config: BridgeConfig, folder: Path) -> Scenario:
    """A file or a name. A profile has no arrays, so it takes an antenna for each radio port."""
    if path := scenario_file(config.scenario, folder):
        return load_scenario(path)
    antennas = {}
    if is_profile(config.scenario):
        for name, radio in ("num_tx", config.base), ("num_rx", config.ues[0]):
            antennas[name] = max(len(radio.tx), len(radio.rx))
    return load_scenario(config.scenario, **antennas)


def load_config(path: Path) -> BridgeConfig:
    """Paths in the file are relative to it. Raises ScenarioError, naming the key and the cause."""
    folder = path.parent
    with errors_in(str(path)):
        config = Section(BridgeConfig).read(read_yaml(path))
        with inside("scenario"):
            if isinstance(config.scenario, str):
                scenario = _named_scenario(config, folder)
            else:
                scenario = dataclasses.replace(
                    read_keys(self_contained(config.scenario, folder)),
                    source=str(path),
                )
        one_link(scenario, "the bridge takes a scenario with tx and rx, and adds its own `ues`")
        terminals = {f"ues[{index}]": ue.terminal for index, ue in enumerate(config.ues)}
        read = with_waypoints_read(terminals, folder, scenario.origin).values()
        ues = [
            dataclasses.replace(ue, terminal=keys)
            for ue, keys in zip(config.ues, read, strict=True)
        ]
        files: dict[str, Any] = {
            name: str(relative_path(value, folder))
            for name in ("keys", "log", "replay")
            if (value := getattr(config, name))
        }
        config = dataclasses.replace(config, scenario=scenario, ues=tuple(ues), **files)
        config.check_antennas()
    return config
