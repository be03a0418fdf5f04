"""The commands: their keys, and what each does to the world. docs/control.md describes them.

A command is checked in full when it arrives. Whatever is slow about it, such as building a route,
is done then too. Applying it later, on the thread that filters, is quick and cannot fail.
"""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gbsm import limits
from gbsm.control.steering import Steering
from gbsm.model.antennas import port_weights
from gbsm.model.joining import PlannedRoute
from gbsm.model.motion import Manoeuvre
from gbsm.model.terminal import radians, route_of
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import Choice, Flag, Quantity, Schema, Section, key
from gbsm.scenario import Scenario, shipped_scenarios, values
from gbsm.scenario.antennas import BEAMS, WEIGHTS, Array, Direction, Orientation
from gbsm.scenario.loading import read_keys, warn_if_static
from gbsm.scenario.names import is_profile, is_scenario_name, named_document
from gbsm.scenario.noise import INPUT_POWER, NoiseChange
from gbsm.scenario.terminal import WAYPOINTS
from gbsm.scenario.values import Vector
from gbsm.scenario.waypoints import Waypoints

DEFAULT_RAMP = 0.02  # s
_NODE = Choice("tx", "rx")


@dataclass(frozen=True, kw_only=True)
class Command:
    at: float | None = key(values.TIME, None)

    def check(self, scenario: Scenario) -> None:
        """Refuse what does not suit the scenario that is running."""

    def apply(self, steering: Steering, time: float) -> None:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class _Ramped(Command):
    duration: float | None = key(Quantity(units.TIME, 0.001, 3600), None)

    def ramp(self, time: float) -> float:
        """At time zero nothing has been heard yet, so by default there is no ramp."""
        return self.duration or (DEFAULT_RAMP if time else 0.0)


@dataclass(frozen=True, kw_only=True)
class NodeCommand(Command):
    node: str = key(_NODE)


def _check_doppler(speed: float | None, scenario: Scenario, name: str) -> None:
    if speed and (doppler := speed / scenario.wavelength) > limits.DOPPLER:
        raise Invalid(f"this gives {doppler:g} Hz of Doppler, above {limits.DOPPLER:g} Hz", name)


@dataclass(frozen=True, kw_only=True)
class SetVelocity(NodeCommand):
    velocity: Vector = key(values.VELOCITY)

    def check(self, scenario: Scenario) -> None:
        _check_doppler(math.hypot(*self.velocity), scenario, "velocity")

    def apply(self, steering: Steering, time: float) -> None:
        position, _, heading = steering.state(self.node, time)
        steering.move(self.node, time, Manoeuvre.steady(position, self.velocity, heading))


@dataclass(frozen=True, kw_only=True)
class SetTrajectory(NodeCommand):
    """Speed and direction stay as they are unless given. Rates that are not given are zero."""

    speed: float | None = key(values.SPEED, None)
    azimuth: float | None = key(values.AZIMUTH, None)
    elevation: float | None = key(values.ELEVATION, None)
    acceleration: float = key(values.ACCELERATION, 0.0)
    azimuth_rate: float = key(values.TURN_RATE, 0.0)
    elevation_rate: float = key(values.TURN_RATE, 0.0)
    top_speed: float | None = key(values.SPEED, None)

    def check(self, scenario: Scenario) -> None:
        _check_doppler(self.speed, scenario, "speed")
        _check_doppler(self.top_speed, scenario, "top_speed")

    def apply(self, steering: Steering, time: float) -> None:
        position, velocity, heading = steering.state(self.node, time)
        wanted = zip((self.azimuth, self.elevation), heading, strict=True)
        motion = Manoeuvre(
            position,
            math.hypot(*velocity) if self.speed is None else self.speed,
            [now if given is None else math.radians(given) for given, now in wanted],
            self.acceleration,
            np.radians([self.azimuth_rate, self.elevation_rate]),
            self.top_speed,
        )
        steering.move(self.node, time, motion)


@dataclass(frozen=True, kw_only=True)
class SetSpeed(NodeCommand):
    """A straight drive at a speed, on the present heading unless one is given."""

    node: str = key(_NODE, "rx")
    speed: float = key(values.SPEED)
    heading: float | None = key(values.AZIMUTH, None)

    def check(self, scenario: Scenario) -> None:
        _check_doppler(self.speed, scenario, "speed")

    def apply(self, steering: Steering, time: float) -> None:
        SetTrajectory(node=self.node, speed=self.speed, azimuth=self.heading).apply(steering, time)


@dataclass(frozen=True, kw_only=True)
class SetHeading(NodeCommand):
    """A straight drive on a heading, at the present speed."""

    node: str = key(_NODE, "rx")
    heading: float = key(values.AZIMUTH)

    def apply(self, steering: Steering, time: float) -> None:
        SetTrajectory(node=self.node, azimuth=self.heading).apply(steering, time)


@dataclass(frozen=True, kw_only=True)
class FollowWaypoints(NodeCommand, _Ramped):
    waypoints: Waypoints = key(WAYPOINTS)

    def __post_init__(self) -> None:
        with inside("waypoints"):
            _ = self._route  # building it checks it

    @cached_property
    def _route(self) -> PlannedRoute:
        return PlannedRoute(self.waypoints)

    def apply(self, steering: Steering, time: float) -> None:
        steering.follow(self.node, time, self._route, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class ReportPosition(NodeCommand, _Ramped):
    position: Vector = key(values.POSITION)
    velocity: Vector | None = key(values.VELOCITY, None)
    accuracy: float = key(Quantity(units.LENGTH, 0.001, 1000), 1.0)

    def check(self, scenario: Scenario) -> None:
        _check_doppler(math.hypot(*self.velocity or ()), scenario, "velocity")

    def apply(self, steering: Steering, time: float) -> None:
        steering.report(
            self.node, time, self.position, self.velocity, self.accuracy, self.ramp(time)
        )


@dataclass(frozen=True, kw_only=True)
class SetPosition(NodeCommand, _Ramped):
    position: Vector = key(values.POSITION)

    def apply(self, steering: Steering, time: float) -> None:
        steering.jump(self.node, time, self.position, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetOrientation(NodeCommand):
    """Without an orientation, the array follows the direction of travel again."""

    orientation: Orientation | None = key(Section(Orientation), None)

    def apply(self, steering: Steering, time: float) -> None:
        terminals = steering.world.terminals
        terminals[self.node] = terminals[self.node].facing(time, radians(self.orientation))


@dataclass(frozen=True, kw_only=True)
class SetBeams(NodeCommand, _Ramped):
    """New beams or weights for an array. The clusters and the number of ports stay."""

    beams: tuple[Direction, ...] | None = key(BEAMS, None)
    weights: tuple[tuple[complex, ...], ...] | None = key(WEIGHTS, None)

    def __post_init__(self) -> None:
        if (self.beams is None) == (self.weights is None):
            raise Invalid("give either beams or weights")

    def check(self, scenario: Scenario) -> None:
        self._steered(scenario)

    def apply(self, steering: Steering, time: float) -> None:
        link = steering.world.link
        try:
            weights = port_weights(self._steered(link.scenario))
        except Invalid as error:  # another scenario was loaded while this command waited
            logging.getLogger("gbsm").warning("set_beams at %g s is left out: %s", time, error)
        else:
            getattr(link.setup, self.node).steer(weights, time, self.ramp(time))

    def _steered(self, scenario: Scenario) -> Array:
        scenario.check_has_directions("beams" if self.beams else "weights")
        array: Array = getattr(scenario, self.node).array
        steered = replace(array, beams=self.beams, weights=self.weights)
        if steered.num_ports != array.num_ports:
            raise Invalid(
                f"this gives {steered.num_ports} port(s), but the array has {array.num_ports}; "
                "the scenario's beams or weights set that number",
                "beams" if self.beams else "weights",
            )
        return steered


@dataclass(frozen=True, kw_only=True)
class SetGain(_Ramped):
    gain_db: float = key(values.DECIBELS)

    def apply(self, steering: Steering, time: float) -> None:
        world = steering.world
        world.gain_db = world.gain_db.towards(self.gain_db, time, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetBlockage(_Ramped):
    loss_db: float = key(Quantity(units.DECIBELS, 0, 200))

    def apply(self, steering: Steering, time: float) -> None:
        world = steering.world
        world.blockage_db = world.blockage_db.towards(self.loss_db, time, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetMix(_Ramped):
    """0 is bypass and 1 the full channel."""

    mix: float = key(values.SHARE)

    def apply(self, steering: Steering, time: float) -> None:
        world = steering.world
        world.mix = world.mix.towards(self.mix, time, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetNoise(_Ramped):
    """Without `noise` there is none."""

    noise: NoiseChange | None = key(Section(NoiseChange), None)

    def check(self, scenario: Scenario) -> None:
        if self.noise:
            with inside("noise"):
                self.noise.check_suits(scenario.gain)

    def apply(self, steering: Steering, time: float) -> None:
        steering.world.set_noise(self.noise, time, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetSnr(_Ramped):
    """`set_noise` with an SNR. Without `snr_db` there is no noise."""

    snr_db: float | None = key(values.DECIBELS, None)
    input_power: float | str | None = key(INPUT_POWER, None)

    def apply(self, steering: Steering, time: float) -> None:
        world = steering.world
        world.input_power = self.input_power or world.input_power
        noise = None if self.snr_db is None else NoiseChange(snr_db=self.snr_db)
        world.set_noise(noise, time, self.ramp(time))


class _InlineScenario:
    """A scenario's own keys, or a name. A command never names a file."""

    def read(self, value: object) -> Scenario:
        if isinstance(value, Mapping):
            return read_keys(value)
        if not isinstance(value, str) or not is_scenario_name(value):
            names = ", ".join(shipped_scenarios())
            raise Invalid(
                "commands read no files; give the scenario's keys, a profile such as EVA70, "
                f"or one of {names}"
            )
        return replace(read_keys(named_document(value)), source=value)

    def schema(self) -> Schema:
        return {"anyOf": [{"type": "string"}, Section(Scenario).schema()]}


@dataclass(frozen=True, kw_only=True)
class LoadScenario(_Ramped):
    scenario: Scenario = key(_InlineScenario())
    keep_terminals: bool = key(Flag(), False)

    def __post_init__(self) -> None:
        if not self.keep_terminals:
            route_of(self.scenario.tx)
            route_of(self.scenario.rx)

    def check(self, scenario: Scenario) -> None:
        pair = self._in_place_of(scenario), scenario
        new, old = (f"{each.num_tx} tx and {each.num_rx} rx" for each in pair)
        if new != old:
            raise Invalid(f"it has {new} ports, but the running channel has {old}", "scenario")

    def apply(self, steering: Steering, time: float) -> None:
        if not self.keep_terminals:
            warn_if_static(self.scenario)
        running = steering.world.link.scenario
        scenario = self._in_place_of(running)
        if is_profile(scenario.source):
            # Nor does a name say anything of levels. A noise figure would need path loss.
            noise = steering.world.noise_setting
            scenario = replace(
                scenario,
                gain_db=steering.world.gain_db.target,
                noise=noise if noise and noise.snr_db is not None else None,
            )
        if running.origin and not scenario.origin:
            scenario = replace(scenario, origin=running.origin)
        steering.load(scenario, time, self.ramp(time), self.keep_terminals)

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


def without_the_overridden(commands: Sequence[Command]) -> Iterator[Command]:
    """The commands of one snapshot, without jumps that the very next command makes afresh.

    A jump draws new clusters, which takes long, and a slider sends many while a stream is paused.
    """
    for command, following in zip(commands, [*commands[1:], None], strict=True):
        are_jumps = isinstance(command, SetPosition) and isinstance(following, SetPosition)
        if not (are_jumps and vars(command)["node"] == vars(following)["node"]):
            yield command


COMMANDS: dict[str, type[Command]] = {
    "set_velocity": SetVelocity,
    "set_trajectory": SetTrajectory,
    "set_speed": SetSpeed,
    "set_heading": SetHeading,
    "follow_waypoints": FollowWaypoints,
    "report_position": ReportPosition,
    "set_position": SetPosition,
    "set_orientation": SetOrientation,
    "set_beams": SetBeams,
    "set_gain": SetGain,
    "set_snr": SetSnr,
    "set_noise": SetNoise,
    "set_blockage": SetBlockage,
    "set_mix": SetMix,
    "load_scenario": LoadScenario,
}
