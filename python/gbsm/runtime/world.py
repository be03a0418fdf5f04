"""The world: all of a network's nodes and links between one command and the next."""

import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from gbsm.antennas.beams import Beamformer
from gbsm.common.constants import BOLTZMANN, NOISE_TEMPERATURE
from gbsm.common.randomness import RandomStream, Topic
from gbsm.geometry.platform import Platform
from gbsm.geometry.ramp import Ramp
from gbsm.propagation.link import Ends, Link, LinkRecipe
from gbsm.propagation.recorded.mismatches import warn_of_bandwidth
from gbsm.runtime.clock_drift import ClockDrift
from gbsm.runtime.direction import Direction, inputs_per_output
from gbsm.runtime.node import Node
from gbsm.runtime.noise import NoiseLevel
from gbsm.runtime.plan import Plan
from gbsm.scenario.antennas import Orientation
from gbsm.scenario.clock import Clock
from gbsm.scenario.link_checks import check_tracked
from gbsm.scenario.nodes import Pair
from gbsm.scenario.noise import Noise


class LinkKey(NamedTuple):
    """A link's ends and its carrier. In FDD, two nodes have a link for each carrier."""

    ends: Pair
    carrier_ratio: float


class LastCommand(NamedTuple):
    """The tick at which a command last acted on a link, and the ticks since the one before."""

    tick: int = 0
    interval: int = 0


class World:
    """The state of every node and link. The sample rate is also the bandwidth of the noise.

    Commands act on a `copy`. Once the timeline has handed a world out, nothing changes it.
    """

    def __init__(self, plan: Plan, sample_rate: float) -> None:
        self.plan = plan
        self.sample_rate = sample_rate
        self.scenario = plan.scenario  # the last one that was loaded into all links
        self.loads = 0  # how many commands have loaded a scenario
        self.nodes = {
            name: Node(
                name,
                Platform.of(own.terminal, own.start),
                own.terminal.array,
                Beamformer.of(own.terminal.array),
                Ramp(own.tx_gain_db),
                NoiseLevel(plan.scenario.gain_db),
                Clock(),
            )
            for name, own in plan.nodes.items()
        }
        # Each link's ends, as keys of `nodes`. They are the nodes' names, unless a link has been
        # given a copy of a node for itself.
        self.ends = {pair: pair for pair in plan.links}
        self.last_commands = dict.fromkeys(plan.links, LastCommand())
        self.links: dict[LinkKey, Link] = {}
        self.drifts: dict[Pair, ClockDrift] = {}  # by sender and receiver, where a clock is off
        self._keys: dict[Pair, list[LinkKey]] = {pair: [] for pair in plan.links}
        self._senders: dict[str, list[str]] = {name: [] for name in plan.nodes}

        for name, node in self.nodes.items():
            self.nodes[name] = replace(node, platform=self.aimed(name, node.platform))
        active = set()
        for sender, receiver in plan.built_directions:
            self._senders[receiver].append(sender)
            active.add(self.link_key(sender, receiver))
        for sender, receiver in plan.directions:
            if (key := self.link_key(sender, receiver)) not in self.links:
                self._keys[key.ends].append(key)
                self.links[key] = self._first_link(key, key in active)
        for name, own in plan.nodes.items():
            self.set_noise(name, own.noise, 0.0, 0.0)
            self.set_clock(name, own.terminal.clock, 0.0)

    def senders(self, receiver: str) -> list[str]:
        """The nodes that a receiver hears."""
        return self._senders[receiver]

    def link_key(self, sender: str, receiver: str) -> LinkKey:
        return LinkKey(self.plan.link_of(sender, receiver), self.plan.directions[sender, receiver])

    def pairs_of(self, node: str) -> list[Pair]:
        """The ends of each of a node's links."""
        return [pair for pair, ends in self.ends.items() if node in ends]

    def aimed(self, node: str, platform: Platform) -> Platform:
        """A platform for a node. If it tracks another node, it faces where that one now goes."""
        if platform.tracks is None:
            return platform
        target = self.nodes[self._tracked(node, platform.tracks)]
        return platform.tracking(target.name, target.platform)

    def trackers_of(self, node: str) -> list[str]:
        """The nodes that keep facing this one."""
        names = {key: own.platform.tracks for key, own in self.nodes.items()}
        return [key for key, name in names.items() if name and self._tracked(key, name) == node]

    def check_can_track(self, node: str, orientation: Orientation | None) -> None:
        """Refuse an orientation that tracks a node that there is not."""
        if orientation is None or orientation.track is None:
            return
        names = list(self.plan.nodes)
        if self.plan.kind == "cell":  # its scenario calls the base tx, and each UE rx
            names.append("rx" if node == names[0] else "tx")
        check_tracked(node, orientation.track, names)

    def links_of(self, pairs: Iterable[Pair]) -> list[Link]:
        """The links between some pairs of nodes, at all their carriers."""
        return [self.links[key] for pair in pairs for key in self._keys[pair]]

    def link_between(self, pair: Pair) -> Link | None:
        """A pair's link at its first carrier, or None if neither node is tuned to the other."""
        return next(iter(self.links_of([pair])), None)

    def direction(self, sender: str, receiver: str) -> Direction:
        key, plan = self.link_key(sender, receiver), self.plan
        first, second = (self.nodes[end] for end in self.ends[key.ends])
        is_reversed = key.ends[0] != sender
        if is_reversed:
            first, second = second, first
        bypass_scale = 10 ** ((plan.output_db + plan.nodes[receiver].output_db) / 20)
        scale, drift = self._scale(receiver), self.drifts.get((sender, receiver))
        return Direction(self.links[key], is_reversed, first, second, scale, bypass_scale, drift)

    def copy(self) -> "World":
        """A world that commands may change. It shares the nodes and links that they leave."""
        world = copy.copy(self)
        world.nodes, world.links = dict(self.nodes), dict(self.links)
        world.ends, world.last_commands = dict(self.ends), dict(self.last_commands)
        return world

    def change_links(self, pairs: Iterable[Pair], change: Callable[[Link, Ends], Link]) -> None:
        """Replace the links between some pairs with a function of each link and its ends."""
        for pair in pairs:
            for key in self._keys[pair]:
                self.links[key] = change(self.links[key], self._link_ends(pair))

    def note_command(self, pairs: Iterable[Pair], time: float) -> None:
        """End the spans of some links at a command that acts on them."""
        tick = round(time * self.plan.tick_rate)
        for pair in pairs:
            if tick != (last := self.last_commands[pair].tick):
                self.last_commands[pair] = LastCommand(tick, tick - last)

    def set_clock(self, node: str, clock: Clock, time: float) -> None:
        """Give a node other clock offsets from a time on."""
        if clock == self.nodes[node].clock:
            return
        self.nodes[node] = replace(self.nodes[node], clock=clock)
        self.drifts = dict(self.drifts)  # earlier worlds share it
        for pair in self.pairs_of(node):
            first, second = (self.nodes[end].clock for end in self.ends[pair])
            for ends, clocks in ((pair, (first, second)), (pair[::-1], (second, first))):
                self.drifts[ends] = self.drifts.get(ends, ClockDrift()).with_clocks(*clocks, time)

    def change_noise(self, name: str, noise: NoiseLevel) -> None:
        self.nodes[name] = replace(self.nodes[name], noise=noise)

    def set_noise(self, name: str, noise: Noise | None, time: float, duration: float) -> None:
        """Ramp to a noise power that is worked out now, and stays while the signal's changes."""
        is_built = name in self.plan.receivers
        ratio = self._noise_over_input(name, noise, time) if noise and is_built else 0.0
        rms = self._scale(name) * math.sqrt(ratio)
        if noise and self.plan.input_power:
            noise = replace(noise, input_power=self.plan.input_power)
        self.change_noise(name, self.nodes[name].noise.towards(noise, rms, time, duration))

    def _tracked(self, node: str, name: str) -> str:
        """The key of the node that another tracks. A link's own copy of it comes first.

        Where there are no such names, `tx` and `rx` are the other end of the node's first link.
        """
        linked = [end for pair in self.pairs_of(node) for end in self.ends[pair] if end != node]
        named = [key for key in (*linked, *self.nodes) if self.nodes[key].name == name]
        return next(key for key in (*named, *linked) if key != node)

    def _scale(self, receiver: str) -> float:
        plan, own = self.plan, self.plan.nodes[receiver]
        return 10 ** ((plan.output_db + plan.channel_db + own.output_db + own.channel_db) / 20)

    def _link_ends(self, pair: Pair) -> Ends:
        first, second = self.ends[pair]
        return self.nodes[first].end, self.nodes[second].end

    def _first_link(self, key: LinkKey, is_active: bool) -> Link:
        own = self.plan.links[key.ends]
        recipe = LinkRecipe(
            own.make_source,
            own.stream,
            RandomStream(self.plan.seed).child(Topic.WORLD),
            own.scenario.tick_rate,
            key.carrier_ratio,
            is_active,
        )
        if is_active:
            warn_of_bandwidth(own.scenario, self.sample_rate)
        link = Link(recipe, own.scenario)
        return link.loaded(own.scenario, own.loss_db, self._link_ends(key.ends), 0.0, 0.0)

    def _noise_over_input(self, name: str, noise: Noise, time: float) -> float:
        """The noise's power over that of one input port, before the network's own gains."""
        node, ports = self.nodes[name], self.plan.nodes[name].reference_ports
        incoming = [self.direction(sender, name) for sender in self._senders[name]]
        own_gain = 10 ** (node.noise.gain_db / 10)
        if noise.figure_db is not None and noise.tx_power_dbm is not None:
            watts = BOLTZMANN * NOISE_TEMPERATURE * self.sample_rate * 10 ** (noise.figure_db / 10)
            # The stated power is that of all the ports of the largest sender.
            ports = ports or max((each.num_tx for each in incoming), default=1)
            return ports * own_gain * watts / 10 ** (noise.tx_power_dbm / 10 - 3)

        def mean_gain(direction: Direction) -> float:
            return self.plan.reference_gain or direction.link.mean_gain(time)

        def signal(direction: Direction) -> float:
            gain_db = direction.link.gain_db.target + direction.sender.tx_gain_db.target
            return direction.inputs_per_output() * 10 ** (gain_db / 10) * mean_gain(direction)

        if ports:
            inputs = inputs_per_output(self.scenario.environment.kind, ports, node.ports)
            strongest = inputs * own_gain * max(map(mean_gain, incoming))
        else:
            strongest = max(map(signal, incoming), default=own_gain)
        return strongest / 10 ** ((noise.snr_db or 0.0) / 10)
