"""The commands that act on one node: its motion, its antennas and its transmit gain."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gbsm.antennas.beams import port_weights
from gbsm.common import limits
from gbsm.control.ramped import Ramped
from gbsm.geometry.joining import PlannedRoute
from gbsm.geometry.motion import Manoeuvre
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import Quantity, Section, key
from gbsm.runtime.command import Command, Target, left_out_if_unfit
from gbsm.runtime.steering import Steering
from gbsm.runtime.world import World
from gbsm.scenario import values
from gbsm.scenario.antennas import BEAMS, WEIGHTS, Array, BeamDirection, Orientation
from gbsm.scenario.terminal import WAYPOINTS
from gbsm.scenario.values import Vector
from gbsm.scenario.waypoints import Waypoints


@dataclass(frozen=True, kw_only=True)
class NodeCommand(Command):
    """A command for one node, and so for all of that node's links."""

    scope = "node"

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        for node in steering.nodes_named(target.nodes):
            self.apply_to(steering, node, time)

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class MotionCommand(NodeCommand):
    """A command that moves a node, which is not for a satellite."""

    def check(self, world: World, target: Target) -> None:
        for node in world.nodes.values():
            if node.name in target.nodes and node.platform.earth:
                raise Invalid(
                    f"{node.name} follows its orbit; load_scenario can give it another", "node"
                )

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        with left_out_if_unfit("a move", time):
            MotionCommand.check(self, steering.world, target)
            super().apply(steering, target, time)


def _check_doppler(speed: float | None, world: World, target: Target, name: str) -> None:
    wavelengths = (link.scenario.wavelength for link in world.links_of(target.links))
    if speed and (doppler := speed / min(wavelengths, default=math.inf)) > limits.DOPPLER:
        raise Invalid(
            f"{speed:g} m/s gives {doppler:g} Hz of Doppler shift at this carrier, above the limit "
            f"of {limits.DOPPLER:g} Hz",
            name,
        )


@dataclass(frozen=True, kw_only=True)
class SetVelocity(MotionCommand):
    """A straight drive at a velocity.

    Attributes:
        velocity: the new velocity as [x, y, z], in m/s.
    """

    velocity: Vector = key(values.VELOCITY)

    def check(self, world: World, target: Target) -> None:
        super().check(world, target)
        _check_doppler(math.hypot(*self.velocity), world, target, "velocity")

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        position, _, heading = steering.state(node, time)
        steering.move(node, time, Manoeuvre.steady(position, self.velocity, heading))


@dataclass(frozen=True, kw_only=True)
class SetTrajectory(MotionCommand):
    """A drive that may speed up or turn.

    Speed and direction stay as they are unless given. Rates that are not given are zero.
    """

    speed: float | None = key(values.SPEED, None)
    azimuth: float | None = key(values.AZIMUTH, None)
    elevation: float | None = key(values.ELEVATION, None)
    acceleration: float = key(values.ACCELERATION, 0.0)
    azimuth_rate: float = key(values.TURN_RATE, 0.0)
    elevation_rate: float = key(values.TURN_RATE, 0.0)
    top_speed: float | None = key(values.SPEED, None)

    def check(self, world: World, target: Target) -> None:
        super().check(world, target)
        _check_doppler(self.speed, world, target, "speed")
        _check_doppler(self.top_speed, world, target, "top_speed")

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        position, velocity, heading = steering.state(node, time)
        wanted = zip((self.azimuth, self.elevation), heading, strict=True)
        motion = Manoeuvre(
            position,
            math.hypot(*velocity) if self.speed is None else self.speed,
            [now if given is None else math.radians(given) for given, now in wanted],
            self.acceleration,
            np.radians([self.azimuth_rate, self.elevation_rate]),
            self.top_speed,
        )
        steering.move(node, time, motion)


@dataclass(frozen=True, kw_only=True)
class SetSpeed(MotionCommand):
    """A straight drive at a speed, on the present heading unless one is given.

    Attributes:
        speed: the new speed, in m/s.
    """

    default_node = "rx"

    speed: float = key(values.SPEED)
    heading: float | None = key(values.AZIMUTH, None)

    def check(self, world: World, target: Target) -> None:
        super().check(world, target)
        _check_doppler(self.speed, world, target, "speed")

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        SetTrajectory(speed=self.speed, azimuth=self.heading).apply_to(steering, node, time)


@dataclass(frozen=True, kw_only=True)
class SetHeading(MotionCommand):
    """A straight drive on a heading, at the present speed.

    Attributes:
        heading: the new direction of travel, in degrees from x towards y.
    """

    default_node = "rx"

    heading: float = key(values.AZIMUTH)

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        SetTrajectory(azimuth=self.heading).apply_to(steering, node, time)


@dataclass(frozen=True, kw_only=True)
class FollowWaypoints(MotionCommand, Ramped):
    """A route, whose times count from when the command acts.

    Attributes:
        waypoints: a list of positions, each with its time or the speed of the way to it.
    """

    waypoints: Waypoints = key(WAYPOINTS)

    def __post_init__(self) -> None:
        with inside("waypoints"):
            _ = self._route  # building it checks it

    @cached_property
    def _route(self) -> PlannedRoute:
        return PlannedRoute(self.waypoints)

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        steering.follow(node, time, self._route, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class ReportPosition(MotionCommand, Ramped):
    """A noisy fix of a real vehicle, whose estimated track the node then follows.

    Attributes:
        position: where the vehicle was measured to be, as [x, y, z] in metres.
    """

    position: Vector = key(values.POSITION)
    velocity: Vector | None = key(values.VELOCITY, None)
    accuracy: float = key(Quantity(units.LENGTH, 0.001, 1000), 1.0)

    def check(self, world: World, target: Target) -> None:
        super().check(world, target)
        _check_doppler(math.hypot(*(self.velocity or values.ZERO)), world, target, "velocity")

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        steering.report(node, time, self.position, self.velocity, self.accuracy, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetPosition(MotionCommand, Ramped):
    """A jump to a position, from which the motion goes on.

    Attributes:
        position: the new position, as [x, y, z] in metres.
    """

    is_replaced_by_next = True

    position: Vector = key(values.POSITION)

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        steering.jump(node, time, self.position, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetOrientation(NodeCommand):
    """A turn of the array. Without an orientation, it follows the direction of travel again."""

    orientation: Orientation | None = key(Section(Orientation), None)

    def check(self, world: World, target: Target) -> None:
        for name in target.nodes:
            world.check_can_track(name, self.orientation)

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        steering.turn(node, time, self.orientation)


@dataclass(frozen=True, kw_only=True)
class SetBeams(NodeCommand, Ramped):
    """New beams or weights for an array. The clusters and the number of ports stay."""

    beams: tuple[BeamDirection, ...] | None = key(BEAMS, None)
    weights: tuple[tuple[complex, ...], ...] | None = key(WEIGHTS, None)

    def __post_init__(self) -> None:
        if (self.beams is None) == (self.weights is None):
            raise Invalid("give either beams or weights")

    def check(self, world: World, target: Target) -> None:
        for node, own in world.nodes.items():
            if own.name in target.nodes:
                self._steered(world, node)

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        with left_out_if_unfit("set_beams", time):
            weights = port_weights(self._steered(steering.world, node))
            assert weights is not None
            steering.set_weights(node, time, weights, self.ramp(time))

    def _steered(self, world: World, node: str) -> Array:
        name = "beams" if self.beams else "weights"
        for link in world.links_of(world.pairs_of(node)):
            link.scenario.check_has_directions(name)
        array = world.nodes[node].array
        steered = replace(array, beams=self.beams, weights=self.weights)
        if steered.num_ports != array.num_ports:
            raise Invalid(
                f"this gives {steered.num_ports} port(s), but the array has {array.num_ports}; "
                "the scenario's beams or weights set that number",
                name,
            )
        return steered


@dataclass(frozen=True, kw_only=True)
class SetTxGain(NodeCommand, Ramped):
    """A gain on all that a node sends, in place of its `tx_gain_db`.

    Attributes:
        gain_db: the gain in dB on all that the node sends.
    """

    gain_db: float = key(values.DECIBELS)

    def apply_to(self, steering: Steering, node: str, time: float) -> None:
        nodes = steering.world.nodes
        gain_db = nodes[node].tx_gain_db.towards(self.gain_db, time, self.ramp(time))
        nodes[node] = replace(nodes[node], tx_gain_db=gain_db)
