"""How fast a scenario runs on this machine, and how many of its links run in real time."""

import itertools
import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, fields, replace
from threading import Barrier
from typing import NamedTuple

import numpy as np

from gbsm.common import limits
from gbsm.network import Network
from gbsm.parsing.errors import Invalid
from gbsm.scenario import Scenario
from gbsm.scenario.carriers import directions
from gbsm.scenario.nodes import LinkKeys, NodeKeys, Nodes, Pair
from gbsm.scenario.terminal import Terminal

_MOST_TRIALS = 7
_CLOSE_ENOUGH = 1.1  # the ratio of a count that is too slow to one that is not
# The channel time, in seconds, in which the model draws its first clusters and gets ahead of the
# samples. It is not timed, unless it would take longer than a trial.
WARM_UP = 0.7


@dataclass(frozen=True)
class Trial:
    """A timed run in which every sender sends noise. `seconds` are by the clock."""

    scenario: Scenario
    sample_rate: float
    chunk: int
    seconds: float
    engine: str | None
    receivers: tuple[str, ...] | None = None  # by default rx, or all the nodes of a network

    def speed(self, start: Barrier | None = None) -> float:
        """Channel time over the time taken. The timing begins once all have reached `start`."""
        try:
            run = self._prepared()
        except BaseException:
            if start:
                start.abort()  # or the other processes would wait for this one
            raise
        if start:
            start.wait()
        return run(self.seconds)

    def _prepared(self) -> Callable[[float], float]:
        """A function that streams on for some seconds by the clock, and returns the speed."""
        receivers = self.receivers or (None if self.scenario.nodes else ["rx"])
        network = Network(self.scenario, self.sample_rate, receivers=receivers, engine=self.engine)
        rng, ports = np.random.default_rng(0), network.ports
        parts = rng.standard_normal((max(ports.values()), 2 * self.chunk), dtype=np.float32)
        noise = parts.view(np.complex64) * np.float32(math.sqrt(0.5))
        inputs = {sender: noise[: ports[sender]] for sender, _ in network.links}
        outputs, latest = network.process(inputs), time.perf_counter() + self.seconds
        while network.time < WARM_UP and time.perf_counter() < latest:
            network.process(inputs, out=outputs)

        # After a site's route the terminals stand still, which costs less.
        sites = [own.environment for own in self.scenario.link_scenarios.values()]
        end = max((each.duration for each in sites if each.site_file), default=0.0)
        end = end if end > 2 * WARM_UP else math.inf

        def run(seconds: float) -> float:
            skipped, began = network.time, time.perf_counter()
            while True:
                network.process(inputs, out=outputs)
                if (taken := time.perf_counter() - began) > seconds or network.time > end:
                    return (network.time - skipped) / taken

        return run

    def with_links(self, count: int) -> "Trial | None":
        """The trial of a network of that many of this scenario's links, if the limits allow one.

        The links are taken in turn, as often as it takes. Each round has new copies of their second
        ends, so a cell gains UEs. The link of a scenario with tx and rx stays one-way.
        """
        scenario = self.scenario
        originals = scenario.nodes or _as_nodes(scenario)
        numbers = {name: number for number, name in enumerate(originals)}
        nodes: dict[str, NodeKeys] = {}
        links = []
        for index, ends in zip(range(count), itertools.cycle(_links_by_ue(scenario))):
            turn = index // len(scenario.link_table)
            names = f"n{numbers[ends[0]]}-0", f"n{numbers[ends[1]]}-{turn}"
            nodes |= {name: originals[end] for name, end in zip(names, ends, strict=True)}
            links.append(replace(scenario.link_table[ends], nodes=names))
        if len(nodes) > limits.NODES:
            return None
        try:
            network = replace(
                scenario,
                nodes=_tuned(nodes, links, scenario),
                links=tuple(links),
                tx=Terminal(),
                rx=Terminal(),
                spatial_consistency=scenario.is_spatially_consistent,  # nodes have another default
            )
        except Invalid:
            return None
        receivers = None if scenario.nodes else tuple(link.nodes[1] for link in links)
        return replace(self, scenario=network, receivers=receivers)


class Capacity(NamedTuple):
    """The outcome of a search for the most links that run in real time."""

    links: int  # the most that were seen to
    speed: float  # theirs, or that of one link if none runs in real time
    too_many: int | None  # the fewest that were seen not to


def most_links(trial: Trial, measure: Callable[[Trial], float], first_guess: int = 1) -> Capacity:
    """Search by timing networks of several sizes. Only a count that was timed is given."""
    largest = limits.NODES**2 // 2
    speeds: dict[int, float] = {}
    low, high, count = 0, None, max(first_guess, 1)
    while len(speeds) < _MOST_TRIALS:
        if (sized := trial.with_links(count)) is None:
            largest = count = _largest_count(trial, low, count)
            if count == low:
                break
            continue
        speeds[count] = measure(sized)
        if speeds[count] >= 1:
            low = count
        else:
            high = count
        if low == largest or (high and high <= max(low + 1, low * _CLOSE_ENOUGH)):
            break
        # The time is about proportional to the links, which gives the next count to try.
        guess = max(math.floor(count * speeds[count]), math.floor(low * _CLOSE_ENOUGH), low + 1)
        count = min(guess, high - 1 if high else largest)
    return Capacity(low, speeds.get(low or high or 0, 0.0), high)


def speed_together(trial: Trial, processes: Executor, start: Barrier, count: int) -> float:
    """The speed of the slowest of `count` processes, which all run the trial at the same time."""
    return min(processes.map(trial.speed, [start] * count))


def _largest_count(trial: Trial, allowed: int, refused: int) -> int:
    while refused - allowed > 1:
        middle = (allowed + refused) // 2
        if trial.with_links(middle):
            allowed = middle
        else:
            refused = middle
    return allowed


def _links_by_ue(scenario: Scenario) -> list[Pair]:
    """The links, ordered so that the first few join few nodes, as a smaller network's would."""
    return sorted(scenario.link_table, key=lambda ends: ends[::-1])


def _as_nodes(scenario: Scenario) -> dict[str, NodeKeys]:
    nodes = {}
    for name, terminal in scenario.terminals.items():
        keys = {field.name: getattr(terminal, field.name) for field in fields(terminal)}
        if not (terminal.waypoints or terminal.orbit):
            keys["position"] = scenario.start(name)
        nodes[name] = NodeKeys(**keys, role="base" if name == "tx" else "ue")
    return nodes


def _tuned(nodes: dict[str, NodeKeys], links: list[LinkKeys], scenario: Scenario) -> Nodes:
    """The nodes, where one that is tuned to none of the senders that are left hears any."""
    heard = directions(Nodes(nodes), [link.nodes for link in links], scenario.carrier_frequency)
    receivers = {receiver for _, receiver in heard}
    return Nodes(
        {
            name: node if name in receivers else replace(node, rx_frequency=None)
            for name, node in nodes.items()
        }
    )
