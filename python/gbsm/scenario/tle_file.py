"""TLE files: the lines of one satellite in place of the name that an `orbit` gives."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gbsm.orbits.tle import element_sets
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import entries
from gbsm.parsing.settings import with_setting
from gbsm.parsing.text import read_text, relative_path
from gbsm.scenario.orbit import ORBIT, chosen_set, names_a_file


def with_tle_in(folder: Path, terminal: Any) -> Any:
    """A terminal's keys, with the name of any TLE file made to start from a folder."""
    return _with_file(terminal, folder, lambda path, _: os.fspath(path))


def with_tles_read(terminals: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The keys of some terminals by their names, with the lines of any TLE files read in."""
    result = {}
    for name, keys in terminals.items():
        with inside(name), inside("orbit"):
            result[name] = _with_file(keys, folder, _lines_in)
    return result


def _with_file(terminal: Any, folder: Path, change: Callable[[Path, dict[str, Any]], Any]) -> Any:
    orbit = entries(entries(terminal).get("orbit"))
    if not names_a_file(orbit.get("tle")):
        return terminal
    path = relative_path(os.fspath(orbit["tle"]), folder)
    return with_setting(terminal, "orbit.tle", change(path, orbit))


def _lines_in(path: Path, orbit: dict[str, Any]) -> list[str]:
    ORBIT.known_keys(orbit)
    with inside("start"):
        start = orbit.get("start") and ORBIT.fields()["start"].metadata["reader"].read(
            orbit["start"]
        )
    try:
        own = chosen_set(element_sets(read_text(path)), orbit.get("satellite"), start)
        own.lines()
    except Invalid as error:
        raise Invalid(f"{shown(path.name)}: {error.cause}", error.key or "tle") from None
    return [f"0 {own.name}" if own.name else "", own.first, own.second]
