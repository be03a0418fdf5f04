"""A network's link budget: what each node receives from each sender, its noise, and its SINR."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gbsm.analysis.figures import decibels
from gbsm.analysis.tracing import block_size
from gbsm.common.arrays import Floats
from gbsm.common.constants import BOLTZMANN, NOISE_TEMPERATURE
from gbsm.propagation.scene import Scene
from gbsm.runtime.direction import Direction
from gbsm.runtime.plan import network_plan
from gbsm.runtime.world import World
from gbsm.scenario import Scenario
from gbsm.scenario.antennas import Array, Element
from gbsm.scenario.nodes import Nodes
from gbsm.scenario.noise import AUTO
from gbsm.scenario.propagation import Shadowings, Visibilities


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
        """(S, T)"""
        return decibels(self.powers) - decibels(self.noise)


class Levels:
    """The mean levels in a network, for one seed. `bandwidth`, in Hz, is that of the noise."""

    def __init__(self, scenario: Scenario, seed: int, bandwidth: float) -> None:
        self.scenario, self.seed, self.bandwidth = scenario, seed, bandwidth
        self.nodes = scenario.nodes or Nodes()
        self.world = World(network_plan(scenario, seed), bandwidth)
        self._references: dict[str, float | None] = {}

    @cached_property
    def at_start(self) -> dict[str, Reception]:
        """For each node that hears any other, at time zero."""
        listeners = filter(self.world.senders, self.world.nodes)
        return {name: self.reception(name, np.zeros(1)) for name in listeners}

    def reception(self, receiver: str, times: Floats) -> Reception:
        """What a node receives at rising instants, as all nodes follow their routes."""
        directions = (self.world.direction(name, receiver) for name in self.world.senders(receiver))
        return self.reception_of(receiver, [_received(each, times) for each in directions])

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
        """Its power over that of one input port."""
        level = self.world.nodes[receiver].noise
        input_power = 1.0 if level.input_power == AUTO else float(level.input_power)
        return level.power(0.0, input_power) / input_power

    def _reference_dbm(self, receiver: str) -> float | None:
        if receiver not in self._references:
            noise = self.scenario.noise_of(receiver)
            self._references[receiver] = None
            if noise and noise.figure_db is not None:
                milliwatts = 1e3 * BOLTZMANN * NOISE_TEMPERATURE * self.bandwidth
                ratio_db = 10 * math.log10(milliwatts / self._noise(receiver))
                self._references[receiver] = ratio_db + noise.figure_db
        return self._references[receiver]


def _is_plain(array: Array) -> bool:
    """Whether each port has a gain of one in every direction and polarisation."""
    is_combined = bool(array.beams or array.weights)
    return array.element == Element() and array.polarization == "none" and not is_combined


def has_patterns(link: Scenario) -> bool:
    """Whether a link's antennas change its mean power."""
    return not (_is_plain(link.tx.array) and _is_plain(link.rx.array))


def has_extra_paths_or_losses(link: Scenario) -> bool:
    """Whether keys of a link's scenario change its power from that of its environment."""
    is_obstructed = link.visibility != Visibilities() or link.shadowing != Shadowings()
    return bool(link.scatterers or link.clusters or is_obstructed)


def needs_paths(link: Scenario) -> bool:
    """Whether a link's mean power is other than its path loss and shadow fading."""
    is_empty = link.environment.kind == "empty"
    return is_empty or has_patterns(link) or has_extra_paths_or_losses(link)


def power_of_gain(direction: Direction, gain: Floats) -> Floats:
    """The received power for a gain of the link's source of paths, with the scenario's gains."""
    return gain * direction.signal_gain(0.0, 10 ** (-direction.link.loss_db / 10))


def gain_of_paths(direction: Direction, scene: Scene) -> Floats:
    """(T,) The power of the source's rays, as a mean over the pairs of ports that are joined."""
    bundles = direction.link.newest.source.bundles(scene)
    gain = sum((each.ray_powers().sum(axis=(1, 2)) for each in bundles), np.zeros(len(scene.times)))
    return gain * direction.num_tx / direction.inputs_per_output()


def _received(direction: Direction, times: Floats) -> Floats:
    drawn = direction.link.newest
    if not needs_paths(direction.link.scenario):
        return power_of_gain(direction, drawn.source.mean_gain(drawn.movement.scene(times), True))
    blocks = np.array_split(times, math.ceil(len(times) / block_size(direction)))
    gains = [gain_of_paths(direction, drawn.movement.scene(block)) for block in blocks]
    return power_of_gain(direction, np.concatenate(gains))
