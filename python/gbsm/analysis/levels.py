"""A network's link budget: what each node receives from each sender, its noise, and its SINR."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gbsm.analysis.antenna_gains import antenna_gains
from gbsm.analysis.figures import decibels
from gbsm.analysis.tracing import block_size
from gbsm.common.arrays import Floats
from gbsm.propagation.mixture import Mixture
from gbsm.propagation.power_rules import has_patterns, needs_paths
from gbsm.propagation.scene import Scene
from gbsm.runtime.direction import Direction
from gbsm.runtime.plan import network_plan
from gbsm.runtime.world import World
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import Nodes

_MOST_TRACED = 24  # links whose clusters are all drawn, which takes about a tenth of a second each
# The most places that are worked out at once, and the most places times pairs of elements.
_BLOCK_PLACES, _BLOCK_PAIRS = 8192, 1 << 19


@dataclass(frozen=True, eq=False)
class Reception:
    """What one node receives at T instants or places, while all of its S senders send.

    Powers are those at one port, as a mean over the ports and over fast fading. They are relative
    to the power on each input port, which is taken to be the same for all senders.
    """

    senders: list[str]
    powers: Floats  # (S, T)
    noise: float  # zero if there is none
    reference_dbm: float | None  # what a power of one stands for, if a noise figure says

    @property
    def unit(self) -> str:
        return "dB" if self.reference_dbm is None else "dBm"

    def level(self, power: Floats | float) -> Floats:
        """A power in `unit`."""
        return decibels(power) + (self.reference_dbm or 0.0)

    @property
    def has_sinr(self) -> bool:
        """False if there is neither noise nor a second sender."""
        return self.noise > 0 or len(self.senders) > 1

    @cached_property
    def sinr_db(self) -> Floats:
        """(S, T) Each sender's power over that of all the other senders and the noise."""
        others = (1 - np.eye(len(self.senders))) @ self.powers
        return decibels(self.powers) - decibels(others + self.noise)

    @property
    def snr_db(self) -> Floats:
        """(S, T) Each sender's power over that of the noise."""
        return decibels(self.powers) - decibels(self.noise)


class Levels:
    """A network's link budget for one seed. `bandwidth` is the noise's, in Hz."""

    def __init__(self, scenario: Scenario, seed: int, bandwidth: float) -> None:
        self.scenario, self.seed, self.bandwidth = scenario, seed, bandwidth
        self.nodes = scenario.nodes or Nodes()
        self.world = World(network_plan(scenario, seed), bandwidth)
        self._references: dict[str, float | None] = {}

    @cached_property
    def is_estimated(self) -> bool:
        """Whether so many links depend on their very clusters that most get `expected_power`."""
        return sum(map(_needs_clusters, self.scenario.link_scenarios.values())) > _MOST_TRACED

    @cached_property
    def at_start(self) -> dict[str, Reception]:
        """The reception at time zero of each node that has a sender."""
        listeners = filter(self.world.senders, self.world.nodes)
        return {name: self.reception(name, np.zeros(1), traced=0) for name in listeners}

    def reception(self, receiver: str, times: Floats, traced: int = 3) -> Reception:
        """What a node receives at rising instants, as all nodes follow their routes.

        If the network `is_estimated`, clusters are drawn for only that many senders, the strongest.
        """
        directions = [self.world.direction(name, receiver) for name in self.world.senders(receiver)]
        powers = [_along_route(each, times, is_traced=False) for each in directions]
        order = by_share(np.array(powers))
        for index in order[:traced] if self.is_estimated else order:
            if _needs_clusters(directions[index].link.scenario):
                powers[index] = _along_route(directions[index], times, is_traced=True)
        return self.reception_of(receiver, powers)

    def reception_of(self, receiver: str, powers: list[Floats]) -> Reception:
        """A node's noise and reference, with a power (T,) from each of its senders."""
        senders = self.world.senders(receiver)
        reference = self._reference_dbm(receiver)
        return Reception(senders, np.array(powers), self._noise(receiver), reference)

    def sent_dbm(self, sender: str, receiver: str) -> float | None:
        """A sender's power over all of its ports, by the receiver's noise keys."""
        if (reference := self._reference_dbm(receiver)) is None:
            return None
        node = self.world.nodes[sender]
        gain_db = self.scenario.gain_db + node.tx_gain_db.target
        return reference + gain_db + 10 * math.log10(node.ports)

    def _noise(self, receiver: str) -> float:
        """The power of a receiver's noise over that of one input port."""
        return self.world.nodes[receiver].noise.power_over_input(0.0)

    def _reference_dbm(self, receiver: str) -> float | None:
        if receiver not in self._references:
            self._references[receiver] = self.world.nodes[receiver].noise.input_dbm(
                0, self.bandwidth
            )
        return self._references[receiver]


def by_share(powers: Floats) -> list[int]:
    """The rows of (senders, T), in falling order of their mean share of each instant's power."""
    shares = (powers / np.maximum(powers.sum(axis=0), 1e-300)).mean(axis=1)
    return [int(index) for index in np.argsort(-shares, kind="stable")]


def expected_power(direction: Direction, scene: Scene) -> Floats:
    """(T,) The received power that the places of a scene give, without drawing any clusters.

    Where clusters are drawn, it has the antennas' gain as a mean over all that could be.
    """
    own, realisation = direction.link.scenario, direction.link.newest
    if own.environment.kind != "stochastic" and needs_paths(own):
        return _power_of_paths(direction, scene)
    gain = realisation.source.mean_gain(scene, True)
    if has_patterns(own) and isinstance(realisation.source, Mixture):
        gain = gain * antenna_gains(realisation.source, realisation.config, scene)
    return gain * _scenario_gain(direction) * scene.above_horizon**2


def mean_powers(direction: Direction, times: Floats) -> Floats:
    """(T,) The received power at rising instants, as a mean over fast fading."""
    return _along_route(direction, times, _needs_clusters(direction.link.scenario))


def expected_block_size(direction: Direction) -> int:
    """How many places `expected_power` can take at once in little memory."""
    own = direction.link.scenario
    if own.environment.kind != "stochastic" and needs_paths(own):
        return block_size(direction)
    pairs = own.tx.array.num_elements * own.rx.array.num_elements
    return min(_BLOCK_PLACES, math.ceil(_BLOCK_PAIRS / pairs))


def _needs_clusters(link: Scenario) -> bool:
    """Whether only drawing a link's clusters tells its mean power."""
    return link.environment.kind == "stochastic" and needs_paths(link)


def _scenario_gain(direction: Direction) -> float:
    """The received power if the link's source of paths had a gain of one."""
    return direction.signal_gain(0.0, 10 ** (-direction.link.loss_db / 10))


def _power_of_paths(direction: Direction, scene: Scene) -> Floats:
    bundles = direction.link.newest.source.bundles(scene)
    gain = sum((each.ray_powers().sum(axis=(1, 2)) for each in bundles), np.zeros(len(scene.times)))
    gain = gain * scene.above_horizon**2
    return gain * direction.num_tx / direction.inputs_per_output() * _scenario_gain(direction)


def _along_route(direction: Direction, times: Floats, is_traced: bool) -> Floats:
    power, size = expected_power, expected_block_size(direction)
    if is_traced:
        power, size = _power_of_paths, block_size(direction)
    blocks = np.array_split(times, math.ceil(len(times) / size))
    scenes = map(direction.link.newest.movement.scene, blocks)
    return np.concatenate([power(direction, scene) for scene in scenes])
