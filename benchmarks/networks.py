"""Workloads with many links, at 1.92 MS/s in calls of a millisecond."""

import math
import time
from collections.abc import Callable, Collection
from typing import Any

from common import noise, workload

import gbsm

RATE = 1.92e6
CALL = 1920  # samples
# In calls. The model works up to 0.64 s ahead, and has reached its steady pace by then.
WARM_UP = 640
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def users(count: int) -> dict[str, dict[str, Any]]:
    """On a spiral from 100 m outwards. Each moves at 10 m/s, in a direction of its own."""
    placed = {}
    for index in range(count):
        distance, bearing = 100 + 15 * index, GOLDEN_ANGLE * index
        heading = 1 + 3 * bearing
        placed[f"ue{index}"] = {
            "position": [distance * math.cos(bearing), distance * math.sin(bearing), 1.5],
            "velocity": [10 * math.cos(heading), 10 * math.sin(heading), 0],
        }
    return placed


def mesh(count: int) -> dict[str, Any]:
    """A scenario in which every node is linked with every other."""
    return {"carrier_frequency": 3.5e9, "environment": "imt-a/uma-nlos", "nodes": users(count)}


def star(count: int) -> dict[str, Any]:
    """A scenario with one base and that many UEs."""
    base = {"role": "base", "position": [0, 0, 25]}
    return mesh(count) | {"nodes": {"base": base} | users(count)}


def cell_speed(count: int, calls: int, seed: int) -> float:
    """Samples a second through a Cell both ways, summed over its links."""
    cell, x = gbsm.Cell(workload(), users(count), RATE, seed), noise(1, CALL)
    sent = dict.fromkeys(users(count), x)
    return 2 * count * _speed(lambda: (cell.downlink(x), cell.uplink(sent)), calls)


def network_speed(
    scenario: dict[str, Any], calls: int, seed: int, senders: Collection[str] | None = None
) -> float:
    """Likewise through a Network. With `senders`, the other nodes send zeros."""
    network, x = gbsm.Network(scenario, RATE, seed), noise(1, CALL)
    sent = {name: x if senders is None or name in senders else 0 * x for name in network.ports}
    return len(network.links) * _speed(lambda: network.process(sent), calls)


def _speed(call: Callable[[], object], calls: int) -> float:
    for _ in range(WARM_UP):
        call()
    began = time.perf_counter()
    for _ in range(calls):
        call()
    return calls * CALL / (time.perf_counter() - began)
