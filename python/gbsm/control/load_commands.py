"""The command `load_scenario`, in its three forms.

A channel or a cell loads a scenario of two terminals. A network loads a whole network, or new keys
for some of its links.
"""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gbsm.control.level_commands import set_noise_reference
from gbsm.control.ramped import Ramped
from gbsm.geometry.platform import route_of
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import Flag, Schema, Section, key, key_name
from gbsm.propagation.link import Link
from gbsm.propagation.recorded.matched_site import MatchedSite
from gbsm.propagation.recorded.responses import prepare
from gbsm.runtime.command import Command, Target, left_out_if_unfit
from gbsm.runtime.plan import Plan
from gbsm.runtime.steering import Steering
from gbsm.runtime.world import World
from gbsm.scenario import Scenario, shipped_scenarios
from gbsm.scenario.antennas import Array
from gbsm.scenario.environment import Environment
from gbsm.scenario.loading import read_keys, warn_if_static
from gbsm.scenario.names import is_profile, is_scenario_name, named_document
from gbsm.scenario.network_links import environment_change
from gbsm.scenario.places import Origin

# The keys that say what lies between two nodes, and nothing of the nodes themselves.
LINK_KEYS = (
    "environment",
    "gain_db",
    "delay",
    "scatterers",
    "clusters",
    "scattering",
    "evolution",
    "wavefront",
    "visibility",
    "shadowing",
)
_FIXED_PORTS = "the number of ports cannot change during a run"


def _keys_of(value: object) -> Mapping[str, Any]:
    """A scenario's own keys, or those that a name stands for. A command never opens a file."""
    if isinstance(value, Mapping):
        return value
    if not isinstance(value, str) or not is_scenario_name(value):
        names = ", ".join(shipped_scenarios())
        raise Invalid(
            "commands read no files; give the scenario's keys, a profile such as EVA70, "
            f"or one of {names}"
        )
    return named_document(value)


class _InlineScenario:
    """A reader of a whole scenario, as keys or as a name."""

    def read(self, value: object) -> Scenario:
        scenario = read_keys(_keys_of(value))
        return replace(scenario, source=value) if isinstance(value, str) else scenario

    def schema(self) -> Schema:
        return {"anyOf": [{"type": "string"}, Section(Scenario).schema()]}


class _LinkChanges(_InlineScenario):
    """A reader of some of the LINK_KEYS."""

    def read(self, value: object) -> Any:
        section, changes = Section(Scenario), {}
        advice = f"give a whole scenario with `nodes`, or only {', '.join(LINK_KEYS)}"
        keys = section.known_keys(_keys_of(value), also=["loss_db"])
        if "tx" in keys or "rx" in keys:
            raise Invalid(f"this has tx and rx, but what is running is a network; {advice}")
        for name, given in keys.items():
            if name == "loss_db":
                cause = "a running link's loss_db cannot change; use set_gain, or give gain_db"
                raise Invalid(cause, name)
            if name not in LINK_KEYS:
                raise Invalid(f"a network's links do not take this key; {advice}", name)
            if given is not None:
                with inside(name):
                    changes[name] = section.fields()[name].metadata["reader"].read(given)
        if not changes:
            raise Invalid(f"this changes nothing; {advice}")
        return changes


@dataclass(frozen=True, kw_only=True)
class LoadScenario(Ramped):
    """A cross-fade to a scenario of two terminals, with its gain and its noise.

    Attributes:
        scenario: the new scenario's keys, or the name of a shipped scenario or a profile.
    """

    scenario: Scenario = key(_InlineScenario())
    keep_terminals: bool = key(Flag(), False)

    def __post_init__(self) -> None:
        for link in self.scenario.link_scenarios.values():
            _prepare(link.environment)
        if not self.keep_terminals:
            for terminal in self.scenario.terminals.values():
                route_of(terminal)

    @property
    def origin(self) -> Origin | None:
        return self.scenario.origin

    def check(self, world: World, target: Target) -> None:
        if self.scenario.nodes:
            raise Invalid(
                "this is a network, but what is running has tx and rx; load a scenario with tx and "
                "rx, or start again with the network",
                "scenario",
            )
        if world.plan.kind == "cell" and target.is_everything and not self.keep_terminals:
            raise Invalid(
                "the scenario's one rx would put all UEs in the same place; name one UE as the "
                "node, or set this key to true so that every UE keeps its place",
                "keep_terminals",
            )
        for link in world.links_of(target.links):
            with inside("scenario"):
                pair = self._loaded_over(link.scenario), link.scenario
            new, old = (f"{each.num_tx} tx and {each.num_rx} rx" for each in pair)
            if new != old:
                cause = f"it has {new} ports, but the running channel has {old}; {_FIXED_PORTS}"
                raise Invalid(cause, "scenario")

    def warn_of_mistakes(self, world: World, target: Target, time: float) -> None:
        """Warn of a profile that will not fade. Terminals that are kept may give it a speed."""
        if self.keep_terminals:
            return
        kept = [
            own for own in world.links_of(target.links) if self._keeps_terminals_of(own.scenario)
        ]
        if not kept:
            warn_if_static(self.scenario)
        elif not _moves_on_the_ground(world, target, time):
            with contextlib.suppress(Invalid):  # it then gets a warning that it is left out
                warn_if_static(self._loaded_over(kept[0].scenario))

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        with left_out_if_unfit("load_scenario", time):
            if any(link.scenario.satellites for link in steering.world.links_of(target.links)):
                self.check(steering.world, target)
            self._load(steering, target, time)

    def _load(self, steering: Steering, target: Target, time: float) -> None:
        world, fade = steering.world, self.ramp(time)
        # A profile's name says nothing of levels either, so those stay.
        keeps_levels = is_profile(self.scenario.source)
        for pair in target.links:
            running = world.links_of([pair])[0]
            scenario = self._loaded_over(running.scenario)
            if keeps_levels:
                scenario = replace(scenario, gain_db=running.gain_db.target)
            if target.is_everything:
                world.scenario = scenario
            else:
                steering.detach_first_end(pair)
            for node, end in zip(world.ends[pair], ("tx", "rx"), strict=True):
                terminal, start = scenario.terminals[end], scenario.start(end)
                if keeps_levels:
                    terminal = replace(terminal, clock=world.nodes[node].clock)
                keeps_motion = self._keeps_terminals_of(running.scenario)
                steering.load_node(node, terminal, start, time, keeps_motion)
            steering.load_link(pair, scenario, 0.0, time, fade)

        for name in target.nodes:
            level, noise = world.nodes[name].noise, self.scenario.noise
            if not keeps_levels:
                world.change_noise(name, replace(level, gain_db=self.scenario.gain_db))
            elif level.setting and level.setting.snr_db is not None:
                noise = level.setting  # a noise figure would need path loss
            world.set_noise(name, noise, time, fade)

    def _keeps_terminals_of(self, running: Scenario) -> bool:
        """Whether the terminals go on as they are. A profile's name keeps a satellite in orbit."""
        return self.keep_terminals or bool(running.satellites and is_profile(self.scenario.source))

    def _loaded_over(self, running: Scenario) -> Scenario:
        scenario = self._in_place_of(running)
        if self._keeps_terminals_of(running):
            scenario = _with_terminals_of(scenario, running)
        return _with_origin(scenario, running)

    def _in_place_of(self, running: Scenario) -> Scenario:
        """A profile's name says nothing of antennas or a carrier, so those of the channel stay."""
        if not is_profile(self.scenario.source):
            return self.scenario
        return replace(
            self.scenario,
            carrier_frequency=running.carrier_frequency,
            tx=replace(self.scenario.tx, array=Array(elements=running.num_tx)),
            rx=replace(self.scenario.rx, array=Array(elements=running.num_rx)),
        )


@dataclass(frozen=True, kw_only=True)
class LoadNetwork(LoadScenario):
    """A cross-fade to a network that has the same nodes, ports and links as the running one."""

    def check(self, world: World, target: Target) -> None:
        if not target.is_everything:
            raise Invalid(
                "a scenario with `nodes` is for the whole network, so name no node or link"
            )
        with inside("scenario"):
            _check_same_shape(self.scenario, world.plan)
            for pair, own in self.scenario.link_scenarios.items():
                if self.keep_terminals and (running := world.link_between(pair)):
                    _with_terminals_of(own, running.scenario)

    def _load(self, steering: Steering, target: Target, time: float) -> None:
        world, fade = steering.world, self.ramp(time)
        world.scenario = scenario = self.scenario
        for name, terminal in scenario.terminals.items():
            steering.load_node(name, terminal, scenario.start(name), time, self.keep_terminals)
            node = world.nodes[name]
            world.nodes[name] = replace(
                node,
                tx_gain_db=node.tx_gain_db.towards(scenario.tx_gain_db_of(name), time, fade),
                noise=replace(node.noise, gain_db=scenario.gain_db),
            )
        for pair, own in scenario.link_scenarios.items():
            if running := world.link_between(pair):
                loss_db = scenario.link_table[pair].loss_db
                new = _with_terminals_of(own, running.scenario) if self.keep_terminals else own
                steering.load_link(pair, _with_origin(new, running.scenario), loss_db, time, fade)
        for name in scenario.terminals:
            world.set_noise(name, scenario.noise_of(name), time, fade)


@dataclass(frozen=True, kw_only=True)
class ChangeLinks(Ramped):
    """A cross-fade of some of a network's links to other keys, such as another environment.

    The nodes stay as they are, whatever `keep_terminals` says, and so does their noise.
    """

    scenario: Mapping[str, Any] = key(_LinkChanges())
    keep_terminals: bool = key(Flag(), True)

    def __post_init__(self) -> None:
        if environment := self.scenario.get("environment"):
            _prepare(environment)

    def check(self, world: World, target: Target) -> None:
        with inside("scenario"):
            for link in world.links_of(target.links):
                self._changed(link)

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        for pair in target.links:
            if link := steering.world.link_between(pair):
                with left_out_if_unfit("load_scenario", time):
                    scenario = self._changed(link)
                    steering.load_link(pair, scenario, link.loss_db, time, self.ramp(time))
        if "gain_db" in self.scenario:
            set_noise_reference(steering.world, target, self.scenario["gain_db"])

    def _changed(self, link: Link) -> Scenario:
        changes: dict[str, Any] = {"gain_db": link.gain_db.target}
        if environment := self.scenario.get("environment"):
            changes |= environment_change(link.scenario, environment)
        return replace(link.scenario, **(changes | dict(self.scenario)))


def load_command(plan: Plan, scenario: object) -> type[Command]:
    """The form of `load_scenario` that suits a network and the `scenario` key of a request."""
    if not plan.scenario.nodes:
        return LoadScenario
    with inside("scenario"):
        has_nodes = scenario is None or "nodes" in map(key_name, _keys_of(scenario))
    return LoadNetwork if has_nodes else ChangeLinks


def _prepare(environment: Environment) -> None:
    """Make a recording ready to play now, so that the stream need not wait for that."""
    if responses := environment.responses:
        prepare(responses)
    if site := environment.site_file:
        MatchedSite.of(site, environment.varies_with)


def _moves_on_the_ground(world: World, target: Target, time: float) -> bool:
    """Whether an end of some links that is no satellite has a speed, as commands have left it."""
    platforms = (world.nodes[end].platform for pair in target.links for end in world.ends[pair])
    return any(each.velocity(np.array([time])).any() for each in platforms if not each.earth)


def _with_origin(scenario: Scenario, running: Scenario) -> Scenario:
    """A scenario that has no origin keeps the one before it."""
    return scenario if scenario.origin else replace(scenario, origin=running.origin)


def _with_terminals_of(scenario: Scenario, running: Scenario) -> Scenario:
    """The scenario for terminals that keep their motion, and so their orbits or their lack of one.

    A satellite keeps its delay too, unless the scenario says otherwise.
    """
    scenario = _still_inside(scenario, running)
    if not (scenario.satellites or running.satellites):
        return scenario
    motion = ("position", "velocity", "trajectory", "waypoints", "orbit")
    ends: dict[str, Any] = {}
    for end, new in scenario.terminals.items():
        kept = {name: getattr(running.terminals[end], name) for name in motion}
        ends[end] = replace(new, **kept, inside=None if kept["orbit"] else new.inside)
    delay = scenario.delay if scenario.states_delay else running.delay
    return replace(scenario, **ends, delay=delay, origin=running.origin)


def _still_inside(scenario: Scenario, running: Scenario) -> Scenario:
    """A terminal that keeps its place stays in its building or car, unless it is given another."""
    tx, rx = (
        replace(new, inside=old.inside) if old.inside and not new.inside else new
        for new, old in ((scenario.tx, running.tx), (scenario.rx, running.rx))
    )
    return replace(scenario, tx=tx, rx=rx)


def _check_same_shape(scenario: Scenario, plan: Plan) -> None:
    """The streams of a running network are fixed, and so is who hears whom."""
    if scenario.terminals.keys() != plan.nodes.keys():
        cause = f"expected the nodes of the running network, which are {', '.join(plan.nodes)}"
        raise Invalid(cause, "nodes")
    for name, own in plan.nodes.items():
        new, old = scenario.terminals[name].array.num_ports, own.terminal.array.num_ports
        if new != old:
            cause = f"it has {new} ports, but the running node has {old}; {_FIXED_PORTS}"
            raise Invalid(cause, f"nodes.{name}")
    if differing := scenario.link_table.keys() ^ plan.links.keys():
        first, second = min(differing)
        raise Invalid(
            f"the link between {first} and {second} differs from the running network, whose "
            "links and roles are fixed; `loss_db` can silence a link",
            "links",
        )
    directions = scenario.directions
    for pair in sorted(directions.keys() | plan.directions.keys()):
        if not math.isclose(directions.get(pair, 0), plan.directions.get(pair, 0), rel_tol=1e-12):
            cause = (
                f"the carrier from {pair[0]} to {pair[1]} differs from the running network's; "
                "keep each node's carrier_frequency and rx_frequency, or start again"
            )
            raise Invalid(cause, "nodes")
