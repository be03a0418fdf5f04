"""What lies between a link's ends where they are now: a line of sight or none, and any walls.

All of it is a function of the two ends' places and of one random stream.
"""

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import RandomStream
from gbsm.geometry.vectors import ramp
from gbsm.propagation.by_elevation import over_elevation
from gbsm.propagation.place_fields import PairField, PlaceField, as_uniform, chance, step_width
from gbsm.propagation.scene import Scene
from gbsm.scenario import Scenario
from gbsm.scenario.environment import Environment
from gbsm.scenario.terminal import Inside
from gbsm.standards import line_of_sight, ntn, penetration

_STATE, _DEPTH, _SPREAD, _HAS_ROOFS, _ROOF_HEIGHT = range(5)  # the fields' random streams
_FLOOR_HEIGHT = 3.0  # m
_LOWEST_ROOF = 12.0  # m


class Penetration:
    """The building or car that one end is in, and the loss on the way into it."""

    def __init__(
        self, inside: Inside, environment: Environment, frequency: float, stream: RandomStream
    ) -> None:
        self._inside = inside
        self._figures = penetration.enclosure(
            inside.type,
            environment.family,
            environment.site,
            environment.release_in_use,
            frequency / 1e9,
        )
        self._depths = PlaceField(penetration.DEPTH_CORRELATION_DISTANCE, stream.child(_DEPTH))
        self._spreads = PlaceField(penetration.SPREAD_CORRELATION_DISTANCE, stream.child(_SPREAD))

    def depth(self, position: Floats) -> Floats | float:
        """(T,) The distance from the outer wall, in metres."""
        figures = self._figures
        if self._inside.depth is not None or not figures.deepest:
            return self._inside.depth or 0.0
        deeper = as_uniform(self._depths.at(position))  # the share of users who are further in
        return figures.deepest * (1 - deeper ** (1 / figures.depth_draws))

    def loss_db(self, position: Floats, with_spread: bool) -> Floats | float:
        loss_db = penetration.INDOOR_LOSS * self.depth(position)
        if self._inside.loss_db is not None:
            return loss_db + self._inside.loss_db
        if with_spread:
            loss_db = loss_db + self._figures.deviation_db * self._spreads.at(position)
        return loss_db + self._figures.loss_db


class Surroundings:
    """One link's state (LOS or NLOS) and penetration loss, at any places of its ends."""

    def __init__(self, scenario: Scenario, carrier_frequency: float, stream: RandomStream) -> None:
        self._environment = environment = scenario.environment
        self._walls = {}
        for end, inside in scenario.enclosures.items():
            # Between nodes that are both inside, each has walls of its own.
            own = stream if scenario.is_spatially_consistent else stream.named(end)
            self._walls[end] = Penetration(inside, environment, carrier_frequency, own)

        self._state = self._roofs = self._by_elevation = None
        wavelength = SPEED_OF_LIGHT / scenario.carrier_frequency
        if environment.is_ntn and environment.has_two_states:
            self._width = step_width(ntn.STATE_DISTANCE, wavelength)
            self._state = PairField(ntn.STATE_DISTANCE, stream.child(_STATE))
            self._by_elevation = over_elevation(ntn.los_probability(environment.site)[None])
        elif environment.kind == "stochastic":
            distance = line_of_sight.CORRELATION_DISTANCES[environment.site]
            self._width = step_width(distance, wavelength)
            if environment.state is None:
                self._state = PairField(distance, stream.child(_STATE))
            if scenario.indoor_ends and (environment.family, environment.site) == ("3gpp", "uma"):
                topics = _HAS_ROOFS, _ROOF_HEIGHT
                self._roofs = [PairField(distance, stream.child(topic)) for topic in topics]

    def los_share(self, scene: Scene) -> Floats | None:
        """(T,) One where there is a line of sight and zero where there is none, with a smooth step
        between them. For an end in a building, it is the line of sight to the outer wall.

        It is None in an environment that has no such states.
        """
        environment = self._environment
        if self._state is None:
            if environment.state is None:
                return None
            return np.full(len(scene.times), float(environment.state == "los"))
        if self._by_elevation:  # a satellite's own place does not count
            field = self._state.at(scene.user_site, np.zeros((3, 1)))
        else:
            field = self._state.at(scene.tx_site, scene.rx_site)
        return chance(field, self.los_probability(scene), self._width)

    def los_probability(self, scene: Scene) -> Floats:
        """(T,) The standard's, in an environment where the place decides the state."""
        if self._by_elevation:
            return self._by_elevation.at(scene.base_elevation)[0]
        environment = self._environment
        indoors = sum(walls.depth(_site(scene, end)) for end, walls in self._walls.items())
        outdoors = np.maximum(scene.ground_distance - indoors, 0)
        return line_of_sight.los_probability(
            environment.family, environment.site, outdoors, scene.heights[1], environment.office
        )

    def penetration_loss_db(self, scene: Scene, with_spread: bool) -> Floats | float:
        ends = self._walls.items()
        return sum(walls.loss_db(_site(scene, end), with_spread) for end, walls in ends)

    def environment_height(self, scene: Scene) -> Floats | float:
        """The height of what reflects a wave beyond the breakpoint, in metres.

        It is that of the traffic, 1 m. But for a user on a high floor in UMa it may be that of a
        roof: 12, 15 and so on, up to 1.5 m under the user (TR 38.901 Table 7.4.1-1, note 1).
        """
        if self._roofs is None or (user := np.minimum(scene.heights[1], 22.5)).max() <= 13:
            return 1.0
        has_roofs, which = (field.at(scene.tx_site, scene.rx_site) for field in self._roofs)
        odds = line_of_sight.high_floor_term(scene.ground_distance, user)
        highest = user - 1.5
        choice = as_uniform(which) * ((highest - _LOWEST_ROOF) / _FLOOR_HEIGHT + 1)
        floors = sum(ramp(0.5 + (choice - floor) / self._width) for floor in (1, 2, 3))
        roof = np.minimum(_LOWEST_ROOF + _FLOOR_HEIGHT * floors, highest)
        return 1 + (np.maximum(roof, 1) - 1) * chance(has_roofs, odds / (1 + odds), self._width)


def _site(scene: Scene, end: str) -> Floats:
    return scene.tx_site if end == "tx" else scene.rx_site
