"""One scenario for each UE of a cell."""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gbsm.common import limits
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import Choice, Section
from gbsm.scenario import places
from gbsm.scenario.loading import errors_in
from gbsm.scenario.scenario import Scenario
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.tle_file import with_tles_read
from gbsm.scenario.trajectory_file import with_waypoints_read

BASE = "base"
PATH_LOSS = Choice("relative", "absolute")

_MOTIONS = ("velocity", "trajectory", "waypoints", "orbit")


def check_name(name: object) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[\w.-]{1,40}", name) or name == BASE:
        raise Invalid(
            f"a UE's name is up to 40 letters, digits, _ . or -, and not '{BASE}'; "
            f"got {shown(name)}"
        )
    return name


def terminal_for(common: Scenario, keys: Mapping[str, Any]) -> Terminal:
    """The scenario's `rx` with some keys replaced. A UE's own motion replaces any of the rx's."""
    section = Section(Terminal)
    given = [name for name, value in section.known_keys(keys).items() if value is not None]
    with places.at_origin(common.origin) as context:
        own = section.read(keys)
    places.warn_if_underground(context, "a UE")
    changes = {name: getattr(own, name) for name in given}
    if any(name in changes for name in _MOTIONS):
        changes = dict.fromkeys(_MOTIONS) | changes
    if own.position:
        changes.setdefault("orbit", None)
    if own.waypoints or own.orbit:
        changes.setdefault("position", None)
    return dataclasses.replace(common.rx, **changes)


def scenarios_for(common: Scenario, ues: Mapping[str, Mapping[str, Any]]) -> dict[str, Scenario]:
    """Each UE's scenario, by its name.

    All have one snapshot rate, so that a command can act on all at once.
    """
    with errors_in(common.source), inside("ues"):
        if not isinstance(ues, Mapping) or not 1 <= len(ues) <= limits.UES:
            raise Invalid(
                f"expected 1 to {limits.UES} names, each with its keys, as in "
                f"{{'ue1': {{'position': [90, 0, 1.5]}}}}"
            )
        named = {check_name(name): keys or {} for name, keys in ues.items()}
        named, scenarios = with_tles_read(named, Path()), {}
        for name, keys in with_waypoints_read(named, Path(), common.origin).items():
            with inside(name):
                scenarios[name] = dataclasses.replace(common, rx=terminal_for(common, keys))
    rate = max(scenario.tick_rate for scenario in scenarios.values())
    return {name: dataclasses.replace(each, snapshot_rate=rate) for name, each in scenarios.items()}
