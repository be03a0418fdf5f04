"""Reads the places and the carrier of a scenario that is to be traced."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gbsm.parsing.readers import entries, key_name
from gbsm.scenario import Scenario, ScenarioLike
from gbsm.scenario.loading import errors_in, from_document, read_document, self_contained

# The other keys play no part in tracing, and may name the very file that is still to be made.
_NEEDED = ("version", "carrier_frequency", "origin", "tx", "rx", "nodes", "links")
_NOT_OF_PLACES = ("noise", "environment")


def load_for_tracing(scenario: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario's terminals and links, in free space."""
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, str | os.PathLike):
        source, keys = os.fspath(scenario), read_document(scenario, changes)
    else:
        with errors_in(source := "scenario"):
            keys = self_contained(scenario, Path())
    keys = {name: value for name, value in keys.items() if key_name(name) in _NEEDED}
    if isinstance(links := keys.get("links"), list | tuple):
        keys["links"] = [_only_places(link) for link in links]
    if isinstance(nodes := keys.get("nodes"), Mapping):
        keys["nodes"] = {name: _only_places(node) for name, node in nodes.items()}
    return from_document(keys | {"environment": "free-space"}, source)


def _only_places(section: Any) -> Any:
    if not isinstance(section, Mapping):
        return section
    return {name: value for name, value in entries(section).items() if name not in _NOT_OF_PLACES}
