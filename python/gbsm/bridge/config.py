"""The bridge's configuration file. docs/bridge.md describes it."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbsm.bridge import addresses
from gbsm.bridge.sections import (
    ABSENT,
    DirectionConfig,
    NameOrKeys,
    OutputLevel,
    RadioConfig,
    RadiosReader,
    UeConfig,
    UeSection,
)
from gbsm.common import limits
from gbsm.control.requests import TELEMETRY_RATE
from gbsm.control.security import is_local
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import AnyMapping, Flag, FormatVersion, ListOf, Section, Text, key
from gbsm.parsing.text import relative_path
from gbsm.parsing.yaml_file import read_yaml
from gbsm.scenario import Scenario, load_scenario, values
from gbsm.scenario.loading import (
    errors_in,
    one_link,
    read_keys,
    scenario_file,
    self_contained,
    warn_of_silent_nodes,
)
from gbsm.scenario.names import is_profile
from gbsm.scenario.nodes import known_node
from gbsm.scenario.noise import Noise
from gbsm.scenario.tle_file import with_tles_read
from gbsm.scenario.trajectory_file import with_waypoints_read
from gbsm.scenario.ues import BASE, PATH_LOSS, terminal_for
from gbsm.scenario.values import CARRIER_FREQUENCY

VERSION = 1

# The keys of a cell, and what a network has in their place.
_ONLY_FOR_A_CELL = {
    "base": "give either `radios`, or `base` and `ues`",
    "ues": "give either `radios`, or `base` and `ues`",
    "uplink_frequency": "with `radios`, give each UE its carrier_frequency in the scenario",
    "path_loss": "with `radios`, write `gain: path-loss` in the scenario",
}


@dataclass(frozen=True, kw_only=True)
class BridgeConfig:
    """A checked bridge configuration. Its fields are the keys of docs/bridge.md.

    Attributes:
        version: the version of the configuration's format.
        scenario: the scenario: the name of a file, a shipped name such as two-cells, or its keys
            themselves.
        sample_rate: the radios' sample rate on the ZMQ sockets, which is base_srate in srsRAN 4G.
            In srsRAN Project it is srate.
        seed: the number that picks one realisation of the random channel.
        radios: each radio of a network, under the name of its node.
        base: the base station's radio, in a single cell.
        ues: the UEs' radios in a single cell, each with a name and any key of a scenario's `rx`.
        absent: whether the others `wait` while a radio is not running, or take it as `silent`.
        uplink_frequency: the uplink's carrier in an FDD cell. Without it the cell is TDD.
        path_loss: whether a cell's path losses are `relative` to that of the strongest UE at the
            start, or `absolute`.
        output_level_db: the level in dBFS at which the strongest receiver of each direction starts,
            whatever power the radios send.
        headroom_db: an attenuation of every output.
        downlink: the gain and the noise of what the UEs receive.
        uplink: the gain and the noise of what the base stations receive.
        commands: the commands to send at the start, such as {cmd: set_mix, mix: 0}.
        control: the ZMQ address on which the bridge takes commands.
        telemetry: the ZMQ address on which the bridge publishes telemetry.
        telemetry_rate: how many frames of telemetry are published each second.
        keys: the folder of CURVE keys that protect the control and telemetry ports.
        insecure: whether ports may be open to other machines without keys.
        log: the file to which the commands are logged.
        replay: a command log whose commands are applied again.
    """

    version: int = key(FormatVersion(VERSION), VERSION)
    scenario: Any = key(NameOrKeys())  # a Scenario, once loaded
    sample_rate: float = key(values.SAMPLE_RATE)
    seed: int = key(values.SEED, 0)
    radios: Mapping[str, RadioConfig] | None = key(RadiosReader(), None)
    base: RadioConfig | None = key(Section(RadioConfig), None)
    ues: tuple[UeConfig, ...] = key(ListOf(UeSection(), 1, limits.UES), ())
    absent: str = key(ABSENT, "wait")
    uplink_frequency: float | None = key(CARRIER_FREQUENCY, None)
    path_loss: str | None = key(PATH_LOSS, None)
    output_level_db: float | None = key(OutputLevel(), None)
    headroom_db: float = key(values.HEADROOM, 0.0)
    downlink: DirectionConfig = key(Section(DirectionConfig), DirectionConfig())
    uplink: DirectionConfig = key(Section(DirectionConfig), DirectionConfig())
    commands: tuple[Mapping[str, Any], ...] = key(ListOf(AnyMapping(), 0, limits.BATCH), ())
    control: str = key(addresses.TO_BIND, "")
    telemetry: str = key(addresses.TO_BIND, "")
    telemetry_rate: float = key(TELEMETRY_RATE, 10.0)
    keys: str = key(Text(), "")
    insecure: bool = key(Flag(), False)
    log: str = key(Text(), "")
    replay: str = key(Text(), "")
    source: Path | None = None  # the file, if it came from one

    def __post_init__(self) -> None:
        if self.radios is None:
            self._check_cell()
        else:
            self._check_network(self.radios)
        self._check_addresses()
        for place, radio in self._placed_radios():
            if radio.input_power is not None and self.output_level_db is None:
                cause = (
                    "this is for output_level_db, which is not set; set that too, or give the "
                    "power as the noise's input_power"
                )
                raise Invalid(cause, f"{place}.input_power")

    @property
    def all_radios(self) -> Mapping[str, RadioConfig]:
        """Every radio under the name of its node, for a cell as for a network."""
        if self.base is None:
            return self.radios or {}
        return {BASE: self.base} | {ue.name: ue for ue in self.ues}

    @property
    def directions(self) -> list[str]:
        """The directions that a cell carries: downlink, uplink or both."""
        ports = {"downlink": self.base.tx, "uplink": self.base.rx} if self.base else {}
        return [direction for direction, given in ports.items() if given]

    def is_base(self, name: str) -> bool:
        """With the scenario loaded: whether a node is a base station."""
        if self.scenario.nodes:
            return bool(self.scenario.nodes[name].role == "base")
        return name == (BASE if self.base else "tx")

    def may_be_absent(self, name: str) -> bool:
        """Whether the others go on without a radio. A cell's base is waited for by default."""
        radio = self.all_radios[name]
        return (radio.absent or ("wait" if radio is self.base else self.absent)) == "silent"

    def bound_addresses(self) -> Iterator[tuple[str, str]]:
        """Each address that the bridge binds, after the path of its key."""
        for place, radio in self._placed_radios():
            yield from ((f"{place}.rx", address) for address in radio.rx)
        for name in ("control", "telemetry"):
            if address := getattr(self, name):
                yield name, address

    def check_suits_scenario(self) -> None:
        """With the scenario loaded: each radio has a node, and a port for each of its antennas."""
        for (place, radio), name in zip(self._placed_radios(), self.all_radios, strict=True):
            with inside(place):
                if isinstance(radio, UeConfig):
                    terminal = terminal_for(self.scenario, radio.terminal)
                else:
                    node = "tx" if self.base else known_node(name, self.scenario.terminals)
                    terminal = self.scenario.terminals[node]
                for side in ("tx", "rx"):
                    count, antennas = len(getattr(radio, side)), terminal.array.num_ports
                    if count not in (0, antennas):
                        raise Invalid(
                            f"{count} port(s) are given, "
                            f"but the scenario has {antennas} antenna(s) there; give one address "
                            "for each antenna, or change the array",
                            side,
                        )
        for name, direction in (("downlink", self.downlink), ("uplink", self.uplink)):
            with inside(name):
                if isinstance(direction.noise, Noise):
                    with inside("noise"):
                        gain = "path-loss" if self.path_loss else self.scenario.gain
                        direction.noise.check_suits(gain)
                nodes = self.scenario.nodes
                if nodes and direction != DirectionConfig() and not any(map(self.is_base, nodes)):
                    raise Invalid(
                        "no node has `role: base`, so there is no such direction; give the nodes "
                        "their own `noise` and `tx_gain_db`"
                    )

    def _placed_radios(self) -> list[tuple[str, RadioConfig]]:
        """Each radio after the path of its key."""
        if self.base is None:
            return [(f"radios.{name}", radio) for name, radio in self.all_radios.items()]
        return [("base", self.base), *((f"ues[{index}]", ue) for index, ue in enumerate(self.ues))]

    def _check_addresses(self) -> None:
        connected = [
            (f"{place}.tx", address)
            for place, radio in self._placed_radios()
            for address in radio.tx
        ]
        seen: set[tuple[str, str]] = set()
        for place, address in [*connected, *self.bound_addresses()]:
            if (port := addresses.split(addresses.reachable(address))) in seen:
                raise Invalid(
                    f"{address} is given twice; each port needs an address of its own", place
                )
            seen.add(port)
            if place.endswith(".rx") and not (is_local(address) or self.insecure):
                cause = (
                    f"anyone on the network could take the samples at {address}; "
                    "bind 127.0.0.1 or set insecure: true"
                )
                raise Invalid(cause, place)

    def _check_network(self, radios: Mapping[str, RadioConfig]) -> None:
        for name, advice in _ONLY_FOR_A_CELL.items():
            if getattr(self, name):
                raise Invalid(advice, name)
        for place, radio in self._placed_radios():
            if not (radio.tx or radio.rx):
                raise Invalid("give the radio tx ports, rx ports or both", place)
        if not any(radio.rx for radio in radios.values()):
            raise Invalid("no radio has rx ports, so nothing would be received", "radios")

    def _check_cell(self) -> None:
        if self.base is None and not self.ues:
            raise Invalid("give `radios` for a network, or `base` and `ues` for one cell")
        if self.base is None or not self.ues:
            raise Invalid(
                "this key is required, since a cell has both `base` and `ues`",
                "ues" if self.base else "base",
            )
        if not self.directions:
            raise Invalid("give the base station tx ports, rx ports or both", "base")
        for index, ue in enumerate(self.ues):
            with inside("ues"), inside(index):
                if ue.name in [other.name for other in self.ues[:index]]:
                    raise Invalid(f"two UEs are called {ue.name}", "name")
                if not (ue.tx or ue.rx):
                    raise Invalid("give the UE tx ports, rx ports or both")
                for side, other in (("tx", "rx"), ("rx", "tx")):
                    if getattr(ue, side) and not getattr(self.base, other):
                        raise Invalid(
                            f"the base station has no {other} ports for these to connect with; "
                            "give it some, or leave these out",
                            side,
                        )
        for side, other in (("tx", "rx"), ("rx", "tx")):
            if getattr(self.base, side) and not any(getattr(ue, other) for ue in self.ues):
                raise Invalid(
                    f"no UE has {other} ports for these to connect with; give a UE some, or leave "
                    "these out",
                    f"base.{side}",
                )


def _named_scenario(config: BridgeConfig, folder: Path) -> Scenario:
    """The scenario that a configuration names.

    A profile has no arrays, so it takes an antenna for each radio port.
    """
    if path := scenario_file(config.scenario, folder):
        return load_scenario(path)
    antennas = {}
    if is_profile(config.scenario):
        ends = {"tx": config.base, "rx": config.ues[0]} if config.base else config.all_radios
        for end in ("tx", "rx"):
            if radio := ends.get(end):
                antennas[f"num_{end}"] = max(len(radio.tx), len(radio.rx))
    return load_scenario(config.scenario, **antennas)


def load_config(path: Path) -> BridgeConfig:
    """Read and check a bridge's configuration file.

    Paths in the file are relative to it. Raises ScenarioError, naming the key and the cause.
    """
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
                warn_of_silent_nodes(scenario, str(path))
        if config.base:
            one_link(scenario, "give its nodes' ports under `radios`, in place of `base` and `ues`")
        terminals = {f"ues[{index}]": ue.terminal for index, ue in enumerate(config.ues)}
        read = with_waypoints_read(
            with_tles_read(terminals, folder), folder, scenario.origin
        ).values()
        ues = [
            dataclasses.replace(ue, terminal=keys)
            for ue, keys in zip(config.ues, read, strict=True)
        ]
        files: dict[str, Any] = {
            name: str(relative_path(value, folder))
            for name in ("keys", "log", "replay")
            if (value := getattr(config, name))
        }
        config = dataclasses.replace(
            config, scenario=scenario, ues=tuple(ues), source=path, **files
        )
        config.check_suits_scenario()
    return config
