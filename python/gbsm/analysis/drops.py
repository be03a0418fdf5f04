"""Drops: independent runs of a scenario, each with its own seed and place for one terminal."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats, listed
from gbsm.common.randomness import RandomStream
from gbsm.geometry.vectors import rotation
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, argument
from gbsm.parsing.readers import Checked, Choice, Count, Flag, ListOf, Quantity, Section, key
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.antennas import Orientation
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
DISTANCE = Quantity(units.LENGTH, 0, limits.COORDINATE)
COUNT = Count(1, int(limits.EXPORT_VALUES))


@dataclass(frozen=True)
class Drops:
    """How many drops to make, and the bounds within which one terminal starts in each.

    The terminal's place is uniform over the ground that meets all the bounds, and its heading is
    uniform over the circle. Its whole motion is shifted and turned with it, at the same speed. A
    coordinate that nothing bounds stays as the scenario has it. With no bounds at all the terminal
    is left alone, and the drops differ only in their seeds.

    Attributes:
        x, y, z: the lowest and highest coordinate, in metres.
        min_distance, max_distance: from the other terminal, along the ground, in metres.
        keep_heading: leaves the heading as the scenario has it.
        node: the terminal that is placed, "rx" or "tx".
    """

    count: int = key(COUNT)
    x: Range | None = key(RANGE, None)
    y: Range | None = key(RANGE, None)
    z: Range | None = key(RANGE, None)
    min_distance: float | None = key(DISTANCE, None)
    max_distance: float | None = key(DISTANCE, None)
    keep_heading: bool = key(Flag(), False)
    node: str = key(Choice("rx", "tx"), "rx")

    def __post_init__(self) -> None:
        for name, field in Section(Drops).fields().items():
            if (value := getattr(self, name)) is not None or field.default is not None:
                read = field.metadata["reader"].read
                object.__setattr__(self, name, argument(name, read, value))
        if self.min_distance is None:
            return
        if self.max_distance is None and not (self.x or self.y):
            raise Invalid("a minimum distance needs a maximum too, or bounds on x or y")
        if self.max_distance is not None and self.min_distance > self.max_distance:
            raise Invalid("the minimum distance is above the maximum")

    def draw(self, scenario: ScenarioLike, index: int, seed: int = 0) -> tuple[Scenario, int]:
        """The scenario and the seed of one drop, as `Channel` and `trace` take them.

        They depend on `seed` and `index`, and not on how many drops there are.
        """
        scenario = load_scenario(scenario)
        index = argument("index", Count(0, self.count - 1).read, index)
        rng = RandomStream(argument("seed", values.SEED.read, seed)).child(index).generator()
        own_seed = int(rng.integers(_SEEDS))
        if not (self.x or self.y or self.z) and self.max_distance is None:
            return scenario, own_seed

        start = scenario.start(self.node)
        turn = rng.uniform(-180, 180)
        height = rng.uniform(*self.z) if self.z else start[2]
        other = scenario.start("tx" if self.node == "rx" else "rx")
        x, y = self._place(start, np.array(other[:2]), rng)
        terminal = _shifted(getattr(scenario, self.node), start, (x, y, height))
        if not self.keep_heading:
            if self.node == "rx":
                terminal = _with_profile_speed(terminal, scenario)
            terminal = _turned(terminal, turn)
        if self.node == "rx":
            return replace(scenario, rx=terminal), own_seed
        return replace(scenario, tx=terminal), own_seed

    def _place(self, start: Vector, centre: Floats, rng: np.random.Generator) -> Range:
        """A point that lies both in the box of x and y, and in the ring about the centre."""
        reach = self.max_distance
        if reach is None:
            unbounded = [(start[0], start[0]), (start[1], start[1])]
        else:
            unbounded = [(middle - reach, middle + reach) for middle in centre]
        low, high = np.array([self.x or unbounded[0], self.y or unbounded[1]]).T
        nearest = math.dist(np.clip(centre, low, high), centre)
        farthest = math.hypot(*np.maximum(high - centre, centre - low))
        inner = max(self.min_distance or 0, nearest)
        outer = farthest if reach is None else min(reach, farthest)
        if inner > outer:
            raise Invalid(
                f"no place meets all the bounds: those on x and y lie {nearest:g} to "
                f"{farthest:g} m from the other terminal"
            )

        # Points are drawn in the smaller of the two shapes, until one lies in the other too.
        ring_is_smaller = math.pi * (outer**2 - inner**2) < np.prod(high - low)
        for _ in range(_ROUNDS):
            if ring_is_smaller:
                radii = np.sqrt(rng.uniform(inner**2, outer**2, _PROPOSALS))
                angles = rng.uniform(0, 2 * np.pi, _PROPOSALS)
                points = centre + (radii * np.array([np.cos(angles), np.sin(angles)])).T
                fits = ((low <= points) & (points <= high)).all(axis=1)
            else:
                points = rng.uniform(low, high, (_PROPOSALS, 2))
                radii = np.hypot(*(points - centre).T)
                fits = radii >= (self.min_distance or 0)
                if reach is not None:
                    fits &= radii <= reach
            if fits.any():
                x, y = points[fits.argmax()]
                return float(x), float(y)
        raise Invalid("next to no ground meets all the bounds; widen those on x, y or the distance")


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
    return replace(
        terminal,
        velocity=velocity and tuple(listed(turn @ velocity)),
        trajectory=trajectory and replace(trajectory, azimuth=azimuth(trajectory.azimuth)),
        waypoints=_mapped(terminal.waypoints, lambda points: pivot + (points - pivot) @ turn.T),
        orientation=orientation and replace(orientation, azimuth=azimuth(orientation.azimuth)),
    )


def _has_heading(terminal: Terminal) -> bool:
    """Whether its motion says which way it faces. If not, it faces along x."""
    if trajectory := terminal.trajectory:
        return trajectory.speed > 0 or trajectory.acceleration > 0
    return terminal.speed > 0
