"""The rules that join a scenario's satellites to its other terminals."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from gbsm.orbits.ephemerides import date_text
from gbsm.parsing.errors import Invalid, inside
from gbsm.scenario.orbit import as_start
from gbsm.scenario.terminal import Terminal

if TYPE_CHECKING:
    from gbsm.scenario.scenario import Scenario

_ABOUT_TO_RISE = np.radians(-1)


def on_one_clock(terminals: Mapping[str, Terminal]) -> dict[str, Any]:
    """The terminals, where a TLE with no `start` of its own takes that of another satellite.

    That is the first in the alphabet that has a `start`, or else the first of all. So the
    satellites stand as they really do at one time.
    """
    orbits = {
        name: own.orbit for name, own in sorted(terminals.items()) if own.orbit and own.orbit.tle
    }
    result = dict(terminals)
    if not orbits:
        return result
    leader = next((name for name, orbit in orbits.items() if orbit.start), next(iter(orbits)))
    with inside(leader), inside("orbit"):
        date = orbits[leader].start_date
    assert date is not None
    for name, orbit in orbits.items():
        with inside(name), inside("orbit"):
            if orbit.start is None:
                own = replace(orbit, shared_start=None if name == leader else as_start(date))
                _ = own.ephemeris  # working it out checks it
                if own != orbit:
                    result[name] = replace(terminals[name], orbit=own)
            elif orbit.start_date != date:
                _warn_of_two_clocks(leader, date_text(date), name)
    return result


@lru_cache(maxsize=256)  # so that it warns once
def _warn_of_two_clocks(leader: str, date: str, other: str) -> None:
    logging.getLogger("gbsm").warning(
        "%s starts at %s and %s at another time, so they do not stand as they really do at one "
        "instant; give a `start` to only one of them, and the others will share it",
        leader,
        date,
        other,
    )


def warn_if_out_of_sight(scenario: "Scenario", source: str) -> None:
    """Warn if every satellite starts below the horizon, which is usually a wrong date."""
    if not (earth := scenario.round_earth):
        return
    for link in scenario.link_scenarios.values():
        ends = (np.array(link.start(end))[:, None] for end in ("tx", "rx"))
        lower, higher = sorted(ends, key=lambda position: earth.height(position)[0])
        if earth.clearance(lower, higher)[0] > _ABOUT_TO_RISE:
            return
    logging.getLogger("gbsm").warning(
        "%s: no satellite is above the horizon at the start, so there is no signal until one "
        "rises; `gbsm check` tells when, and `start: {pass_after: ...}` goes to the next pass",
        source,
    )


def check_compensation(link: "Scenario") -> None:
    """Refuse a terminal whose delay could be negative once its satellite has compensated."""
    if not (link.compensation and link.adds_direct_delay):
        return
    satellite, ground = ("tx", "rx") if link.tx.orbit else ("rx", "tx")
    route = link.terminals[ground].timetable
    places = route.points if route else np.array([link.start(ground)])
    farthest = float(np.linalg.norm(places - link.compensation.position, axis=1).max())
    if farthest > link.compensation.radius + 1e-3:
        raise Invalid(
            f"the terminal is up to {farthest:.1f} m from the compensated point, so its delay "
            f"could be negative; raise the radius from {link.compensation.radius:g} m to at least "
            "that distance, or move the compensation's `position`",
            f"{satellite}.orbit.compensation.radius",
        )
