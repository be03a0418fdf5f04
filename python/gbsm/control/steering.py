"""Changes how the terminals move, with no step in any path's length."""

import logging

import numpy as np

from gbsm.arrays import Floats
from gbsm.model.joining import PlannedRoute
from gbsm.model.motion import Motion
from gbsm.model.tracking import Tracker
from gbsm.model.world import World
from gbsm.scenario import Scenario
from gbsm.scenario.values import Vector


class Steering:
    """Moves a world's terminals. `fade` is the duration of the cross-fade, should one jump."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._trackers: dict[str, Tracker] = {}
        self._has_warned = False

    def state(self, node: str, time: float) -> tuple[Floats, Floats, Floats]:
        """Position, velocity and heading."""
        terminal, now = self.world.terminals[node], np.array([time])
        return (
            terminal.position(now)[:, 0],
            terminal.velocity(now)[:, 0],
            terminal.heading(now)[:, 0],
        )

    def move(self, node: str, time: float, motion: Motion) -> None:
        scenario = self.world.link.scenario
        is_overridden = scenario.environment.max_doppler is not None
        if is_overridden and not scenario.depends_on_carrier and not self._has_warned:
            self._has_warned = True
            logging.getLogger("gbsm").warning(
                "a terminal's speed does not change this profile's fading, since its max_doppler "
                "is given; leave that out, or load another such as EVA300 with load_scenario"
            )
        self.world.link.steer(node, self.world.terminals[node].moving(time, motion), time)
        self._trackers.pop(node, None)

    def jump(self, node: str, time: float, position: Vector, fade: float) -> None:
        self.world.jump(node, self.world.terminals[node].moved_to(time, position), time, fade)
        self._trackers.pop(node, None)

    def load(self, scenario: Scenario, time: float, fade: float, keep_terminals: bool) -> None:
        self.world.load(scenario, time, fade, keep_terminals)
        if not keep_terminals:
            self._trackers.clear()

    def follow(self, node: str, time: float, route: PlannedRoute, fade: float) -> None:
        """Drive to the first waypoint if there is time to, and else jump there."""
        position, velocity, heading = self.state(node, time)
        motion = route.joined(position, velocity, heading if time else None)
        if motion is None:
            if tuple(position) != route.first.position:
                self.jump(node, time, route.first.position, fade)
            motion = route.from_its_start(heading)
        self.move(node, time, motion)

    def report(
        self,
        node: str,
        time: float,
        position: Vector,
        velocity: Vector | None,
        accuracy: float,
        fade: float,
    ) -> None:
        here, moving, heading = self.state(node, time)
        fix = np.array(position), None if velocity is None else np.array(velocity), accuracy
        tracker = self._trackers.get(node)
        if tracker is None or time > tracker.deadline:
            tracker = Tracker(time, here, moving, accuracy)
        if not tracker.update(time, *fix):
            self.jump(node, time, position, fade)
            here = fix[0]
            tracker = Tracker(time, here, moving, accuracy)
            tracker.update(time, *fix)
            moving = tracker.velocity
        self.move(node, time, tracker.course(here, moving, heading))
        self._trackers[node] = tracker
