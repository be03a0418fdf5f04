"""The plan of a network: the nodes and links that it is built from, with their random streams.

A `Network`, a `Channel` and a `Cell` differ only in their plans.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from gbsm.common.randomness import RandomStream, Topic
from gbsm.propagation.selection import scenario_source
from gbsm.propagation.source import SourceFactory
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import Pair
from gbsm.scenario.noise import Noise
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.ues import BASE
from gbsm.scenario.values import Vector

_DOWNLINK, _UPLINK = 0, 1  # the numbers of the noise's random streams at rx and at tx


@dataclass(frozen=True)
class NodePlan:
    """One node as it starts."""

    terminal: Terminal
    start: Vector
    noise: Noise | None
    noise_stream: RandomStream
    tx_gain_db: float = 0.0
    # If given, the node's SNR is that of a sender with this many ports and the node's own gain. So
    # nothing that is done to one link changes it.
    reference_ports: int | None = None
    # Gains on what this node receives, on top of the plan's of the same names.
    output_db: float = 0.0
    channel_db: float = 0.0


@dataclass(frozen=True)
class LinkPlan:
    """One link as it starts. The scenario's `tx` is the link's first end."""

    scenario: Scenario
    stream: RandomStream
    loss_db: float = 0.0
    make_source: SourceFactory = scenario_source


@dataclass(frozen=True)
class Plan:
    """What is fixed about a network: its nodes, links, carriers and groups of receivers."""

    kind: str  # network, channel or cell: how commands name things, and how the state is laid out
    scenario: Scenario
    seed: int
    nodes: Mapping[str, NodePlan]
    links: Mapping[Pair, LinkPlan]
    # For each sender and receiver, the carrier over the scenario's.
    directions: Mapping[Pair, float]
    # The receivers that are built, in groups that keep time together. Only a cell names its groups.
    groups: Mapping[str | None, Sequence[str]]
    tick_rate: float  # Hz; commands act at ticks
    output_db: float = 0.0  # on everything, bypass and noise too
    channel_db: float = 0.0  # on everything but bypass
    # If given, path loss is on in every scenario that is loaded, and an SNR refers to this gain.
    reference_gain: float | None = None
    # If given, all inputs are known to have this power, whatever a scenario or a command says.
    input_power: float | None = None
    only_sender: str | None = None  # if given, the links from all other nodes are not drawn

    @property
    def receivers(self) -> list[str]:
        return [name for group in self.groups.values() for name in group]

    @property
    def built_directions(self) -> list[Pair]:
        """Each sender and receiver whose paths are needed."""
        receivers = set(self.receivers)
        return [
            (sender, receiver)
            for sender, receiver in self.directions
            if receiver in receivers and self.only_sender in (None, sender)
        ]

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenarios whose fingerprint a command log holds."""
        if self.kind == "cell":
            return [link.scenario for link in self.links.values()]
        return [self.scenario]

    def link_of(self, one: str, other: str) -> Pair:
        """The ends of the link between two nodes, in the link's own order."""
        return (one, other) if (one, other) in self.links else (other, one)


def network_plan(scenario: Scenario, seed: int, receivers: Collection[str] | None = None) -> Plan:
    """The plan of a `Network`.

    Random streams are named after nodes, so a link does not depend on which other nodes there are.
    The one link between `tx` and `rx` is that of a `Channel` with the same seed.
    """
    root = RandomStream(seed)
    nodes, links = {}, {}
    for name, terminal in scenario.terminals.items():
        if scenario.nodes:
            noise_stream = root.child(Topic.NODE).named(name).child(Topic.NOISE)
        else:
            noise_stream = root.child(Topic.NOISE, _UPLINK if name == "tx" else _DOWNLINK)
        nodes[name] = NodePlan(
            terminal,
            scenario.start(name),
            scenario.noise_of(name),
            noise_stream,
            scenario.tx_gain_db_of(name),
        )
    for pair, own in scenario.link_scenarios.items():
        stream = root.child(Topic.LINK).named(*pair) if scenario.nodes else root
        links[pair] = LinkPlan(own, stream, scenario.link_table[pair].loss_db)
    built = [name for name in nodes if receivers is None or name in receivers]
    return Plan(
        "network",
        scenario,
        seed,
        nodes,
        links,
        scenario.directions,
        {None: built},
        scenario.tick_rate,
    )


def channel_plan(scenario: Scenario, seed: int) -> Plan:
    """The plan of a `Channel`, in which `tx` only sends and `rx` only receives."""
    plan = network_plan(scenario, seed, ["rx"])
    return replace(plan, kind="channel", directions={("tx", "rx"): 1.0})


def cell_plan(
    common: Scenario,
    ues: Mapping[str, Scenario],
    seed: int,
    directions: Collection[str],
    uplink_ratio: float,
) -> Plan:
    """The plan of a `Cell`, from each UE's scenario. UE number i has the streams of `seed + i`."""
    first = next(iter(ues.values()))
    uplink_noise = RandomStream(seed).child(Topic.NOISE, _UPLINK)
    base = NodePlan(common.tx, common.start("tx"), common.noise, uplink_noise, 0.0, first.num_rx)
    nodes, links = {BASE: base}, {}
    carriers: dict[Pair, float] = {}
    for index, (name, own) in enumerate(ues.items()):
        stream = RandomStream(seed + index)
        downlink_noise = stream.child(Topic.NOISE, _DOWNLINK)
        nodes[name] = NodePlan(own.rx, own.start("rx"), own.noise, downlink_noise)
        links[BASE, name] = LinkPlan(own, stream)
        carriers |= {(BASE, name): 1.0, (name, BASE): uplink_ratio}
    receivers = {"downlink": list(ues), "uplink": [BASE]}
    groups: dict[str | None, list[str]] = {
        name: own for name, own in receivers.items() if name in directions
    }
    return Plan("cell", common, seed, nodes, links, carriers, groups, first.tick_rate)


def close_carriers(scenario: Scenario, sample_rate: float) -> dict[Pair, float]:
    """The senders and receivers whose carriers differ by less than the sample rate, and by how many
    Hz. Nothing passes between two carriers, which is wrong where their bands overlap."""
    close: dict[Pair, float] = {}
    if not (nodes := scenario.nodes):
        return close
    for ends in scenario.link_table:
        for sender, receiver in (ends, ends[::-1]):
            sent = nodes[sender].carrier_frequency or scenario.carrier_frequency
            tuned = nodes[receiver].rx_frequency or sent
            if not math.isclose(sent, tuned, rel_tol=1e-12) and abs(sent - tuned) < sample_rate:
                close[sender, receiver] = abs(sent - tuned)
    return close
