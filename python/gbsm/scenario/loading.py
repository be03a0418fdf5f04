"""Loads a Scenario from a file, a dictionary or a name."""

import dataclasses
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from gbsm.parsing.errors import Invalid, argument, inside, shown
from gbsm.parsing.readers import Section, entries
from gbsm.parsing.settings import with_setting
from gbsm.parsing.text import relative_path
from gbsm.parsing.yaml_file import read_yaml
from gbsm.scenario import places
from gbsm.scenario.changes import as_keys, changed
from gbsm.scenario.environment import RECORDED
from gbsm.scenario.names import is_scenario_name, named_document
from gbsm.scenario.nodes import NodeName, Nodes
from gbsm.scenario.recordings import SUFFIXES, with_recordings_in
from gbsm.scenario.satellites import warn_if_out_of_sight
from gbsm.scenario.scenario import Scenario
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.tle_file import with_tle_in, with_tles_read
from gbsm.scenario.trajectory_file import with_file_in, with_waypoints_read
from gbsm.scenario.waypoints import RecordedWaypoints

ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]
AnyTerminal = TypeVar("AnyTerminal", bound=Terminal)


class ScenarioError(ValueError):
    """A scenario that cannot be used. The message is one line: the file, the key and the cause."""

    def __init__(self, source: str, key: str, cause: str) -> None:
        super().__init__(source, key, cause)
        self.source = source
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        source = self.source if self.source.isprintable() else repr(self.source)
        return ": ".join(filter(None, [source, self.key, self.cause]))


@contextmanager
def errors_in(source: str) -> Iterator[None]:
    try:
        yield
    except Invalid as error:
        raise ScenarioError(source, error.key, error.cause) from None


def load_scenario(scenario: ScenarioLike, **changes: Any) -> Scenario:
    """Read and check a scenario: a YAML or JSON file, a dictionary, or a name.

    A name is that of a shipped scenario, such as "urban-drive", or of a profile, such as "EVA70".
    A site file, or one of impulse responses, stands for the scenario that plays it.
    `changes` replace its keys. They are top-level keys, the keys of `environment` and of `noise`,
    `num_tx` and `num_rx`, or dotted paths as in `**{"rx.velocity": [0, 30, 0]}`. In a network,
    paths are like `nodes.car.velocity` and `links.north.car.loss_db`.

    Raises:
        ScenarioError: naming the file, the key and the cause.

    Example:
        >>> load_scenario("EVA70", num_tx=2, num_rx=2, snr_db=20).environment.max_doppler
        70.0
    """
    if isinstance(scenario, str | os.PathLike):
        return from_document(read_document(scenario, changes), os.fspath(scenario))
    if isinstance(scenario, Scenario) and not changes:
        return scenario
    source = scenario.source if isinstance(scenario, Scenario) else "scenario"
    with errors_in(source):
        keys = as_keys(scenario)
        if not isinstance(keys, Mapping):
            raise Invalid(f"expected a path, a name or a dictionary, got {shown(scenario)}")
        return from_document(_with_changes(keys, Path(), changes), source)


def read_document(
    name: str | os.PathLike[str], changes: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The keys of a file or a name, not yet checked, with any trajectory files read in."""
    with errors_in(written := os.fspath(name)):
        path = scenario_file(written)
        if path and path.suffix.lower() in SUFFIXES:
            plays_it = {"environment": {"name": RECORDED, "file": str(path)}}
            return _with_changes(plays_it, Path(), changes)
        if path:
            return _with_changes(read_yaml(path), path.parent, changes)
        return _with_changes(named_document(written), Path(), changes)


def _with_changes(
    document: object, folder: Path, changes: Mapping[str, Any] | None
) -> dict[str, Any]:
    """A scenario's keys with changes made, and with its trajectory and TLE files read in.

    Files are read last, so that a change can set the origin, or a key of a trajectory file.

    A file that a change names is looked for from the working folder.
    """
    if not changes:
        return self_contained(document, folder)
    keys = with_recordings_in(folder, _top_keys(document))
    keys = _with_terminals(
        keys,
        lambda terminals: {
            name: with_tle_in(folder, with_file_in(folder, own)) for name, own in terminals.items()
        },
    )
    return self_contained(changed(keys, changes), Path())


def from_document(document: Mapping[str, Any], source: str) -> Scenario:
    with errors_in(source):
        scenario = read_keys(document)
        tx, rx = _with_a_tuple(scenario.tx), _with_a_tuple(scenario.rx)
        nodes = None
        if scenario.nodes:
            nodes = Nodes({name: _with_a_tuple(node) for name, node in scenario.nodes.items()})
        warn_of_silent_nodes(scenario, source)
        return dataclasses.replace(scenario, tx=tx, rx=rx, nodes=nodes, source=source)


def warn_of_silent_nodes(scenario: Scenario, source: str) -> None:
    """Warn if a node has no link, or if all satellites start below the horizon."""
    warn_if_out_of_sight(scenario, source)
    linked = {name for pair in scenario.link_table for name in pair}
    if unlinked := [name for name in scenario.terminals if name not in linked]:
        logging.getLogger("gbsm").warning(
            "%s: no link reaches %s; `links` replaces the usual links between bases and UEs, so "
            "add the entry `default` to keep those",
            source,
            ", ".join(unlinked),
        )


def _with_a_tuple(terminal: AnyTerminal) -> AnyTerminal:
    """A terminal whose waypoints are a plain tuple.

    A scenario that users hold is plain data throughout, so that `dataclasses.asdict` and the like
    work on it. One inside a command keeps its waypoints as an array, which is quicker.
    """
    if not terminal.waypoints or isinstance(terminal.waypoints, RecordedWaypoints):
        return terminal
    return dataclasses.replace(terminal, waypoints=tuple(terminal.waypoints))


def read_keys(document: object) -> Scenario:
    """A scenario from keys that name no files, with its places counted from its own origin."""
    if isinstance(document, Scenario):
        return document
    keys = _top_keys(document)
    states_delay = keys.get("delay") is not None
    if not states_delay and _has_satellites(keys):
        keys["delay"] = "absolute"
    with places.at_origin(_origin_in(keys)) as context:
        scenario = Section(Scenario).read(_with_shared_power(keys))
    places.warn_if_underground(context, "the scenario")
    object.__setattr__(scenario, "states_delay", states_delay)
    return scenario


def _with_shared_power(keys: dict[str, Any]) -> dict[str, Any]:
    """A scenario's keys, where a node that gives only its noise figure has the scenario's powers.

    `tx_power_dbm` and `input_power` describe the senders, so they seldom differ between receivers.
    """
    shared = entries(keys.get("noise"))
    if not isinstance(keys.get("nodes"), Mapping) or shared.get("tx_power_dbm") is None:
        return keys
    nodes = dict(keys["nodes"])
    for name, node in nodes.items():
        own = entries(entries(node).get("noise"))
        if own.get("figure_db") is not None and own.get("tx_power_dbm") is None:
            for power in ("tx_power_dbm", "input_power"):
                if own.get(power) is None:
                    nodes[name] = with_setting(nodes[name], f"noise.{power}", shared.get(power))
    return keys | {"nodes": nodes}


def self_contained(document: object, folder: Path) -> dict[str, Any]:
    """A scenario's keys, with the contents of any trajectory and TLE files in place of their names.

    Recordings are too large for that, so their names are made to start from the folder.
    """
    keys = with_recordings_in(folder, _top_keys(document))
    origin = _origin_in(keys)
    keys = _with_terminals(keys, lambda terminals: with_tles_read(terminals, folder))
    return _with_terminals(keys, lambda terminals: with_waypoints_read(terminals, folder, origin))


def _with_terminals(
    keys: dict[str, Any], change: Callable[[Mapping[str, Any]], dict[str, Any]]
) -> dict[str, Any]:
    """A scenario's keys, with a function applied to those of its terminals or nodes by name."""
    keys = keys | change({node: keys[node] for node in ("tx", "rx") if node in keys})
    if isinstance(nodes := keys.get("nodes"), Mapping):
        with inside("nodes"):
            named = {NodeName().read(name): own for name, own in nodes.items()}
            if len(named) < len(nodes):
                raise Invalid("a name is given twice; each node needs its own")
            keys["nodes"] = change(named)
    return keys


def _top_keys(document: object) -> dict[str, Any]:
    section = Section(Scenario)
    section.check_version(document)
    return section.known_keys(document)


def _origin_in(keys: Mapping[str, Any]) -> places.Origin | None:
    given = keys.get("origin")
    if given is None:
        return None
    origin = argument("origin", places.ORIGIN.read, given)
    if not _has_satellites(keys):
        return origin
    nodes = [entries(as_keys(node)) for node in entries(keys.get("nodes")).values()]
    bases = [node for node in nodes if str(node.get("role")).strip().lower() == "base"]
    are_all_in_orbit = bases and all(node.get("orbit") for node in bases)
    if nodes and (keys.get("links") or not are_all_in_orbit):
        return places.MixedOrigin(origin)
    return places.RoundOrigin(origin)


def _has_satellites(keys: Mapping[str, Any]) -> bool:
    terminals = [keys.get("tx"), keys.get("rx"), *entries(keys.get("nodes")).values()]
    return any(
        each.orbit if isinstance(each, Terminal) else entries(each).get("orbit")
        for each in terminals
    )


def scenario_file(name: str, folder: Path = Path()) -> Path | None:
    """The file that is meant, or None for the name of a shipped scenario or a profile."""
    path = relative_path(name, folder)
    if os.path.isfile(path):  # noqa: PTH113 (never raises)
        return path
    looks_like_a_file = Path(name).suffix or os.sep in name
    return path if looks_like_a_file and not is_scenario_name(name) else None


def warn_if_static(scenario: Scenario) -> None:
    if scenario.cannot_fade:
        logging.getLogger("gbsm").warning(
            "%s does not fade, because %s; give a speed or "
            "environment.max_doppler, which is 0 if a static channel is meant",
            scenario.environment.name,
            scenario.why_it_cannot_fade,
        )


def one_link(scenario: Scenario, advice: str) -> Scenario:
    """The scenario, if it has `tx` and `rx`. `advice` says what takes a network instead."""
    if scenario.nodes:
        raise ScenarioError(scenario.source, "nodes", f"this is a network; {advice}")
    return scenario
