"""Changes to a scenario's keys, from keyword arguments or from `--set` on the command line."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from gbsm.parsing.errors import Invalid
from gbsm.parsing.readers import Section, entries, key_name
from gbsm.parsing.settings import with_setting
from gbsm.parsing.spelling import suggestion
from gbsm.scenario.environment import Environment, split_name
from gbsm.scenario.network_changes import check_suits_a_network, with_link_change, with_node_change
from gbsm.scenario.nodes import Nodes
from gbsm.scenario.noise import Noise
from gbsm.scenario.scenario import Scenario

# The keys that are changed most often go by a short name too.
SHORT_NAMES = (
    {"num_tx": "tx.array.elements", "num_rx": "rx.array.elements"}
    | {name: f"noise.{name}" for name in Section(Noise).fields()}
    | {name: f"environment.{name}" for name in Section(Environment).fields() if name != "name"}
)


def changed(document: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a scenario's keys, with values replaced at dotted paths or by short names.

    None takes a key away. Without `snr_db`, and with no noise figure, there is no noise.
    """
    keys = dict(document)
    is_network = bool(keys.get("nodes"))
    for name, value in changes.items():
        path = SHORT_NAMES.get(key_name(name), name)
        section, _, rest = path.partition(".")
        if is_network and key_name(section) == "nodes" and rest:
            keys = with_node_change(keys, rest, value)
            continue
        if key_name(section) == "links" and rest:
            keys = with_link_change(keys, rest, value)
            continue
        if is_network and value is not None:
            check_suits_a_network(keys, name, path)
        _check_known(path)
        if key_name(path).startswith("environment."):
            keys["environment"] = _spelt_out(keys.get("environment"))
        keys = with_setting(keys, path, value)
    if isinstance(nodes := keys.get("nodes"), Mapping):
        keys["nodes"] = {name: _without_empty_noise(node) for name, node in nodes.items()}
    return _without_empty_noise(keys)


def as_keys(value: Any) -> Any:
    """A checked scenario, or any part of one, as the keys that would give it."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {name: as_keys(getattr(value, name)) for name in Section(type(value)).fields()}
    if isinstance(value, Nodes):
        return {name: as_keys(node) for name, node in value.items()}
    return value


def _without_empty_noise(keys: Any) -> Any:
    """A scenario's or a node's keys, without a `noise` whose SNR a change has taken away."""
    noise = entries(entries(keys).get("noise"))
    if "snr_db" in noise and noise["snr_db"] is None and noise.get("figure_db") is None:
        return with_setting(keys, "noise", None)
    return keys


def _check_known(path: str) -> None:
    """Refuse an unknown key, with a suggestion that may be a short name.

    A mistyped short name would otherwise be told only of the top-level keys.
    """
    section, name = Section(Scenario), key_name(path)
    known = [*SHORT_NAMES, *section.fields()]
    if "." not in name and not (
        name in known or name in Scenario.ADVICE or section.valid_paths(name)
    ):
        raise Invalid(f"unknown key; {suggestion(name, known)}", path)


def _spelt_out(environment: object) -> object:
    """The section as a mapping, with any Doppler shift in its name as a key of its own."""
    keys = {"name": environment} if isinstance(environment, str) else environment
    if not isinstance(keys, Mapping) or not isinstance(keys.get("name"), str):
        return keys
    name, doppler = split_name(keys["name"])
    return keys if doppler is None else {"max_doppler": doppler, **keys, "name": name}
