"""What terminals take from a recording when they do not say otherwise: places, routes, ports."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats, Integers, listed
from gbsm.io.site_files import Site
from gbsm.parsing.errors import Invalid, inside
from gbsm.scenario.antennas import Array
from gbsm.scenario.environment import Environment
from gbsm.scenario.nodes import Pair
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.values import Vector
from gbsm.scenario.waypoints import SHORTEST_LEG, RecordedWaypoints

# A route ends at rest. One more waypoint keeps the braking to this share of the last leg.
_BRAKING = 0.05


class RecordedEnd(NamedTuple):
    """One of the two terminals of a site."""

    site: Site
    positions: Floats  # (records, 3)
    playback_speed: float

    @property
    def moves(self) -> bool:
        """Whether it has a route, which neither a mast nor the grid of an area has."""
        return self.site.is_route and bool((self.positions != self.positions[0]).any())

    @property
    def start(self) -> Vector:
        x, y, z = listed(self.positions[0])
        return x, y, z


def recorded_ends(environments: Mapping[Pair, Environment]) -> dict[str, RecordedEnd]:
    """The end of a site that each node stands for, from the environments of the links.

    A node with several recorded links goes by the first in which it moves.
    """
    found: dict[str, RecordedEnd] = {}
    for pair, environment in environments.items():
        if site := environment.site_file:
            names = pair[::-1] if environment.swap_ends else pair
            for name, positions in zip(names, (site.tx_positions, site.rx_positions), strict=True):
                end = RecordedEnd(site, positions, environment.playback_speed or 1.0)
                if name not in found or (end.moves and not found[name].moves):
                    found[name] = end
    return found


def completed(
    terminals: Mapping[str, Terminal], environments: Mapping[Pair, Environment]
) -> dict[str, Any]:
    """The terminals, with what the recordings on their links say and they themselves do not."""
    result, ends = {}, recorded_ends(environments)
    for name, terminal in terminals.items():
        with inside(name):
            result[name] = _following(terminal, ends.get(name))
    for pair, environment in environments.items():
        if responses := environment.responses:
            for name, count in zip(pair, (responses.num_tx, responses.num_rx), strict=True):
                if count > 1 and result[name].array == Array():
                    result[name] = replace(result[name], array=Array(elements=count))
    return result


def _following(terminal: Terminal, end: RecordedEnd | None) -> Terminal:
    """The terminal on the route of a recorded end, unless it has a place or a motion of its own."""
    has_followed = isinstance(terminal.waypoints, RecordedWaypoints)
    if end is None:
        return replace(terminal, waypoints=None) if has_followed else terminal
    has_own = terminal.position or terminal.velocity or terminal.trajectory or terminal.waypoints
    if terminal.orbit:
        return terminal
    if has_own and not has_followed:
        return terminal
    waypoints = _route(end)
    is_same = has_followed and waypoints == terminal.waypoints
    return terminal if is_same else replace(terminal, waypoints=waypoints)


def _route(end: RecordedEnd) -> RecordedWaypoints:
    """The waypoints along which one end of a site was traced.

    In an area, and for an end that never moves, it is the first record's place alone.
    """
    times = (end.site.times - end.site.times[0]) / end.playback_speed
    table = np.column_stack([end.positions, times])
    if not end.moves:
        table = table[:1]
    legs = np.diff(table, axis=0)
    speed = (np.linalg.norm(legs[:, :3], axis=1) / legs[:, 3]).max(initial=0)
    if speed > limits.SPEED:
        raise Invalid(
            f"this key is required, since following the file's records at their times would take "
            f"{speed:.3g} m/s; are those times in seconds?",
            "position",
        )
    table = table[_far_enough_apart(table[:, 3])]
    legs = np.diff(table[-2:], axis=0)
    if len(legs) and _BRAKING * legs[-1, 3] > SHORTEST_LEG:
        table = np.insert(table, -1, table[-1] - _BRAKING * legs[-1], axis=0)
    return RecordedWaypoints(np.column_stack([table, np.full(len(table), math.nan)]))


def _far_enough_apart(times: Floats) -> Integers | slice:
    if np.diff(times).min(initial=math.inf) >= SHORTEST_LEG:
        return slice(None)
    kept = [0]
    while (later := int(times.searchsorted(times[kept[-1]] + SHORTEST_LEG))) < len(times):
        kept.append(later)
    return np.array(kept)
