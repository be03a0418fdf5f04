"""Sends a route of any length to an emulator."""

import bisect
import time
from collections.abc import Mapping, Sequence
from typing import Any

from gbsm.common.arrays import listed
from gbsm.control.client import Client
from gbsm.parsing.errors import argument
from gbsm.scenario.places import Origin, at_origin
from gbsm.scenario.terminal import WAYPOINTS
from gbsm.scenario.waypoints import timetable

_PART = 1000  # waypoints in one command
# A part runs on past the start of the next, so that it is replaced before it brakes for its end.
# The model works a little ahead, and fitting a stop that never comes would hold up the stream.
_OVERLAP = 3  # waypoints, at least
_OVERLAP_TIME = 0.5  # s, as far as another `_PART` waypoints reach
_MOST_PENDING = 20


def running_origin(client: Client, node: str) -> Origin | None:
    """The origin of the scenario in which a node is."""
    origin = _link_state(client, node).get("origin")
    return tuple(origin) if origin else None


def play_waypoints(
    client: Client, node: str, waypoints: Sequence[Mapping[str, Any]]
) -> tuple[float, float]:
    """Send a node's route in parts, and return the channel times at which it starts and ends."""
    with at_origin(running_origin(client, node)):
        stops = timetable(None, argument("waypoints", WAYPOINTS.read, waypoints))
    times, points = listed(stops.times), listed(stops.points)

    def send(first: int, since: float, at: float | None) -> float:
        following = min(first + _PART, len(times) - 1)
        ahead = bisect.bisect(times, times[following] + _OVERLAP_TIME) - following
        indices = range(first, min(following + min(_OVERLAP + ahead, _PART), len(times)))
        part = [{"time": times[index] - since, "position": points[index]} for index in indices]
        return client.command("follow_waypoints", node=node, waypoints=part, at=at)["applied_at"]

    start = send(0, 0.0, None)
    for first in range(_PART, len(times) - _OVERLAP, _PART):
        while (link := _link_state(client, node))["pending_commands"] >= _MOST_PENDING:
            time.sleep(0.1)
        # Commands act at snapshots, and a part's times count from its own. It takes over in the
        # middle of a leg, so that the corners on either side stay as they are.
        rate = link["snapshot_rate"]
        at = int((start + (times[first - 1] + times[first]) / 2) * rate) / rate
        send(first, at - start, at)
    return start, start + times[-1]


def _link_state(client: Client, node: str) -> Mapping[str, Any]:
    state = client.state()
    if "snapshot_rate" in state:
        return state
    links = state["links"]  # a cell has these keys for each UE
    return links.get(node, next(iter(links.values())))
