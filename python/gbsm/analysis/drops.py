"""Drops: independent runs of a scenario, each with its own seed and place for the terminals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats, listed
from gbsm.common.randomness import RandomStream
from gbsm.geometry.vectors import rotation
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, argument, inside
from gbsm.parsing.readers import (
    Checked,
    Choice,
    Count,
    Flag,
    ListOf,
    Quantity,
    Schema,
    Section,
    key,
)
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.antennas import Orientation
from gbsm.scenario.nodes import NodeName, Nodes, known_node
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.values import Vector
from gbsm.scenario.waypoints import Waypoint, Waypoints

Range = tuple[float, float]

_SEEDS = 2**53  # so that a seed stays exact as a double, in MATLAB or JSON
_PROPOSALS, _ROUNDS = 256, 4096


def _in_order(bounds: Range) -> Range:
    if bounds[0] > bounds[1]:
        raise Invalid(f"give the lower bound first, not {bounds[0]:g} and then {bounds[1]:g}")
    return bounds


RANGE = Checked(
    ListOf(Quantity(units.LENGTH, -limits.COORDINATE, limits.COORDINATE), 2, 2), _in_order
)
AZIMUTHS = Checked(ListOf(Quantity(units.ANGLE, -360, 360), 2, 2), _in_order)
DISTANCE = Quantity(units.LENGTH, 0, limits.COORDINATE)
COUNT = Count(1, int(limits.EXPORT_VALUES))


class _Names:
    """Reads one node's name, or a list of names."""

    def read(self, value: object) -> str | tuple[str, ...]:
        if isinstance(value, list | tuple):
            return ListOf(NodeName(), 1, limits.NODES).read(value)
        return NodeName().read(value)

    def schema(self) -> Schema:
        return {"anyOf": [NodeName().schema(), ListOf(NodeName(), 1, limits.NODES).schema()]}


@dataclass(frozen=True)
class Drops:
    """A set of drops: their number, and the bounds within which a terminal starts in each.

    The terminal's place is uniform over the ground that meets all the bounds, and its heading is
    uniform over the circle. Its whole motion is shifted and turned with it, at the same speed. A
    coordinate that nothing bounds stays as the scenario has it. With no bounds at all the terminal
    is left alone, and the drops differ only in their seeds.

    Attributes:
        x, y, z: the lowest and highest coordinate, in metres.
        min_distance, max_distance: from the other terminal, along the ground, in metres.
        keep_heading: leaves the heading as the scenario has it.
        node: the terminal that is placed, "rx" by default, or "tx". In a network it is the name of
            a node or a list of names, and by default every UE. Each gets a place of its own, and
            distances count from the nearest base that stays, or else the nearest node that does.
        azimuth: the lowest and highest direction from the other terminal, in degrees from x
            towards y. A sector that faces x is (-60, 60), and one that faces the other way is
            (120, 240).
    """

    count: int = key(COUNT)
    x: Range | None = key(RANGE, None)
    y: Range | None = key(RANGE, None)
    z: Range | None = key(RANGE, None)
    min_distance: float | None = key(DISTANCE, None)
    max_distance: float | None = key(DISTANCE, None)
    keep_heading: bool = key(Flag(), False)
    node: str | Sequence[str] | None = key(_Names(), None)
    azimuth: Range | None = key(AZIMUTHS, None)

    def __post_init__(self) -> None:
        for name, field in Section(Drops).fields().items():
            if (value := getattr(self, name)) is not None or field.default is not None:
                read = field.metadata["reader"].read
                object.__setattr__(self, name, argument(name, read, value))
        if self.azimuth and self.max_distance is None and not (self.x or self.y):
            raise Invalid("bounds on the azimuth need a maximum distance too, or bounds on x or y")
        if self.min_distance is None:
            return
        if self.max_distance is None and not (self.x or self.y):
            raise Invalid("a minimum distance needs a maximum too, or bounds on x or y")
        if self.max_distance is not None and self.min_distance > self.max_distance:
            raise Invalid(
                f"the minimum distance is above the maximum: {self.min_distance:g} m against "
                f"{self.max_distance:g} m"
            )

    def draw(self, scenario: ScenarioLike, index: int, seed: int = 0) -> tuple[Scenario, int]:
        """The scenario and the seed of one drop, as `Channel`, `Network` and `trace` take them.

        They depend on `seed` and `index`, and not on how many drops there are.
        """
        scenario = load_scenario(scenario)
        index = argument("index", Count(0, self.count - 1).read, index)
        stream = RandomStream(argument("seed", values.SEED.read, seed)).child(index)
        rng = stream.generator()
        own_seed = int(rng.integers(_SEEDS))
        names = self._placed_nodes(scenario)
        if not (self.x or self.y or self.z) and self.max_distance is None:
            return scenario, own_seed

        if orbiting := [name for name in names if name in scenario.satellites]:
            raise Invalid(f"{orbiting[0]} follows its orbit, so it cannot be placed", "node")
        centres = self._centres(scenario, names)
        placed: dict[str, Any] = {
            name: self._placed(
                scenario, name, centres, stream.named(name).generator() if scenario.nodes else rng
            )
            for name in names
        }
        if scenario.nodes:
            return replace(scenario, nodes=Nodes({**scenario.nodes, **placed})), own_seed
        return replace(scenario, **placed), own_seed

    def _placed_nodes(self, scenario: Scenario) -> list[str]:
        given = [self.node] if isinstance(self.node, str) else self.node or []
        with inside("node"):
            if nodes := scenario.nodes:
                names = [known_node(name, nodes) for name in given]
                return names or [
                    name for name, node in nodes.items() if node.role == "ue" and not node.orbit
                ]
            if len(given) > 1:
                raise Invalid("only one of tx and rx can be placed")
            usual = "tx" if scenario.rx.orbit else "rx"
            return [Choice("rx", "tx").read(given[0] if given else usual)]

    def _centres(self, scenario: Scenario, placed: Sequence[str]) -> Floats:
        """(centres, 2) The places on the ground from the nearest of which distances count.

        The origin stands for a satellite.
        """
        staying = [name for name in scenario.terminals if name not in placed]
        if nodes := scenario.nodes:
            staying = [name for name in staying if nodes[name].role == "base"] or staying
        if staying:
            satellites = scenario.satellites
            starts = [
                values.ZERO if name in satellites else scenario.start(name) for name in staying
            ]
            return np.unique([start[:2] for start in starts], axis=0)
        if self.min_distance is not None or self.max_distance is not None or self.azimuth:
            raise Invalid(
                "every node is placed, so a distance or an azimuth has none to count from; "
                "bound x and y instead, or name the nodes to place"
            )
        return np.zeros((1, 2))

    def _placed(
        self, scenario: Scenario, name: str, centres: Floats, rng: np.random.Generator
    ) -> Terminal:
        """One terminal at a random place, with a random heading."""
        start = scenario.start(name)
        turn = rng.uniform(-180, 180)
        height = rng.uniform(*self.z) if self.z else start[2]
        x, y = self._place(start, centres, rng)
        if earth := scenario.round_earth:
            above = height if self.z else earth.height(np.array(start)[:, None])[0]
            height = float(earth.at_height(np.array([[x], [y], [0]]), above)[2, 0])
        terminal = _shifted(scenario.terminals[name], start, (x, y, height))
        if self.keep_heading:
            return terminal
        is_ue = scenario.nodes[name].role == "ue" if scenario.nodes else name == "rx"
        if is_ue:
            terminal = _with_profile_speed(terminal, scenario)
        return _turned(terminal, turn)

    def _place(self, start: Vector, centres: Floats, rng: np.random.Generator) -> Range:
        """A point that lies both in the box of x and y, and in its nearest centre's ring."""
        reach = self.max_distance
        if reach is None:
            unbounded = [(start[0], start[0]), (start[1], start[1])]
        else:
            unbounded = [(along.min() - reach, along.max() + reach) for along in centres.T]
        low, high = np.array([self.x or unbounded[0], self.y or unbounded[1]]).T
        nearest = min(math.dist(np.clip(each, low, high), each) for each in centres)
        farthest = min(math.hypot(*np.maximum(high - each, each - low)) for each in centres)
        inner = max(self.min_distance or 0, nearest)
        outer = farthest if reach is None else min(reach, farthest)
        if inner > outer:
            centre = "other terminal" if len(centres) == 1 else "nearest node"
            raise Invalid(
                f"no place meets all the bounds: those on x and y lie {nearest:g} to "
                f"{farthest:g} m from the {centre}"
            )

        # Points are drawn in the smaller of the two shapes, until one lies in the other too.
        first, last = np.radians(self.azimuth) if self.azimuth else (0, 2 * np.pi)
        width = min(last - first, 2 * np.pi)
        rings_are_smaller = len(centres) * width / 2 * (outer**2 - inner**2) < np.prod(high - low)
        for _ in range(_ROUNDS):
            if rings_are_smaller:
                radii = np.sqrt(rng.uniform(inner**2, outer**2, _PROPOSALS))
                angles = rng.uniform(first, first + width, _PROPOSALS)
                chosen = rng.integers(len(centres), size=_PROPOSALS)
                points = centres[chosen] + (radii * np.array([np.cos(angles), np.sin(angles)])).T
                fits = ((low <= points) & (points <= high)).all(axis=1)
                # Where rings overlap, the ground would otherwise be chosen twice as often.
                fits &= _distances(points, centres).argmin(axis=1) == chosen
            else:
                points = rng.uniform(low, high, (_PROPOSALS, 2))
                east, north = (points - centres[_distances(points, centres).argmin(axis=1)]).T
                radii = np.hypot(east, north)
                fits = radii >= (self.min_distance or 0)
                fits &= (np.arctan2(north, east) - first) % (2 * np.pi) <= width
                if reach is not None:
                    fits &= radii <= reach
            if fits.any():
                x, y = points[fits.argmax()]
                return float(x), float(y)
        raise Invalid("almost no ground meets all the bounds; widen them")


def _distances(points: Floats, centres: Floats) -> Floats:
    """The distance from each point to each centre, as (points, centres)."""
    return np.linalg.norm(points[:, None] - centres, axis=-1)


def _shifted(terminal: Terminal, start: Vector, place: Vector) -> Terminal:
    """The terminal and its route, moved from their start to a place."""
    waypoints = _mapped(terminal.waypoints, lambda points: place + (points - start))
    return replace(terminal, position=place, waypoints=waypoints)


def _mapped(
    waypoints: Sequence[Waypoint] | None, function: Callable[[Floats], Floats]
) -> Waypoints | None:
    """The same times and speeds, with a function of the (waypoints, 3) positions."""
    if not waypoints:
        return None
    table = Waypoints.of(waypoints).table.copy()
    table[:, :3] = function(table[:, :3])
    return Waypoints(table)


def _with_profile_speed(rx: Terminal, scenario: Scenario) -> Terminal:
    """A CDL's `max_doppler` acts along the receiver's heading, which only a moving one has."""
    doppler = scenario.environment.max_doppler
    if scenario.environment.kind != "cdl" or not doppler or rx.speed or rx.trajectory:
        return rx
    return replace(rx, velocity=(doppler * scenario.wavelength, 0.0, 0.0), waypoints=None)


def _turned(terminal: Terminal, degrees: float) -> Terminal:
    """The terminal with its motion and its array turned about the vertical through its position."""
    turn = rotation(math.radians(degrees), 0.0)
    pivot = np.array(terminal.position)

    def azimuth(before: float) -> float:
        return math.remainder(before + degrees, 360)

    velocity, trajectory, orientation = terminal.velocity, terminal.trajectory, terminal.orientation
    if orientation is None and not _has_heading(terminal):
        orientation = Orientation()
    if orientation and orientation.track is None:
        orientation = replace(orientation, azimuth=azimuth(orientation.azimuth))
    return replace(
        terminal,
        velocity=velocity and tuple(listed(turn @ velocity)),
        trajectory=trajectory and replace(trajectory, azimuth=azimuth(trajectory.azimuth)),
        waypoints=_mapped(terminal.waypoints, lambda points: pivot + (points - pivot) @ turn.T),
        orientation=orientation,
    )


def _has_heading(terminal: Terminal) -> bool:
    """Whether its motion says which way it faces. If not, it faces along x."""
    if trajectory := terminal.trajectory:
        return trajectory.speed > 0 or trajectory.acceleration > 0
    return terminal.speed > 0
