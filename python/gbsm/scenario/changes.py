"""Changes to a scenario's keys, from keyword arguments or from `--set` on the command line."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from gbsm.parsing.errors import Invalid
from gbsm.parsing.readers import Section, key_name
from gbsm.parsing.settings import with_setting
from gbsm.parsing.spelling import suggestion
from gbsm.scenario.environment import Environment, split_name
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
    for name, value in changes.items():
        path = SHORT_NAMES.get(key_name(name), name)
        _check_known(path)
        if key_name(path).startswith("environment."):
            keys["environment"] = _spelt_out(keys.get("environment"))
        keys = with_setting(keys, path, value)
    if isinstance(noise := keys.get("noise"), Mapping):
        given = {key_name(name): value for name, value in noise.items()}
        if "snr_db" in given and given["snr_db"] is None and given.get("figure_db") is None:
            del keys["noise"]
    return keys


def as_keys(value: Any) -> Any:
    """A checked scenario, or any part of one, as the keys that would give it."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {name: as_keys(getattr(value, name)) for name in Section(type(value)).fields()}
    if isinstance(value, Nodes):
        return {name: as_keys(node) for name, node in value.items()}
    return value


def _check_known(path: str) -> None:
    """A mistyped short name would otherwise be told only of the top-level keys."""
    section, name = Section(Scenario), key_name(path)
    known = [*SHORT_NAMES, *section.fields()]
    if "." not in name and not (name in known or name in Scenario.ADVICE or section.homes(name)):
        raise Invalid(f"unknown key; {suggestion(name, known)}", path)


def _spelt_out(environment: object) -> object:
    """The section as a mapping, with any Doppler shift in its name as a key of its own."""
    keys = {"name": environment} if isinstance(environment, str) else environment
    if not isinstance(keys, Mapping) or not isinstance(keys.get("name"), str):
        return keys
    name, doppler = split_name(keys["name"])
    return keys if doppler is None else {"max_doppler": doppler, **keys, "name": name}
