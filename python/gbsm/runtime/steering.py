"""Steering: the changes that commands make to nodes, and through them to their links."""

import copy
import logging
from dataclasses import replace
from typing import Any

import numpy as np

from gbsm.antennas.beams import Beamformer
from gbsm.common.arrays import Floats, Samples
from gbsm.geometry.joining import PlannedRoute
from gbsm.geometry.motion import Motion
from gbsm.geometry.platform import Platform, radians
from gbsm.geometry.tracking import Tracker
from gbsm.propagation.link import Ends, Link
from gbsm.propagation.recorded.mismatches import warn_of_bandwidth
from gbsm.runtime.world import World
from gbsm.scenario import Scenario
from gbsm.scenario.antennas import Orientation
from gbsm.scenario.clock import Clock
from gbsm.scenario.nodes import Pair
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.values import Vector


class Steering:
    """The changes that commands can make to a world, such as to move, turn or load a node.

    No change makes a step in any path's length.

    A `node` is a key of the world's nodes. `fade` is the duration of the cross-fade to new
    clusters, should the node have to jump.
    """

    def __init__(self, world: World) -> None:
        self.world = world
        self._trackers: dict[str, Tracker] = {}
        self._has_warned = False

    def nodes_named(self, names: tuple[str, ...]) -> list[str]:
        """The nodes of those names, with any copies of them that links have for themselves."""
        return [key for key, node in self.world.nodes.items() if node.name in names]

    def state(self, node: str, time: float) -> tuple[Floats, Floats, Floats]:
        """Position, velocity and heading."""
        platform, now = self.world.nodes[node].platform, np.array([time])
        return (
            platform.position(now)[:, 0],
            platform.velocity(now)[:, 0],
            platform.heading(now)[:, 0],
        )

    def move(self, node: str, time: float, motion: Motion) -> None:
        """Put a node on a new motion, which starts where it is."""
        self._warn_if_speed_is_ignored(node)
        self._set_platform(node, self.world.nodes[node].platform.moving(time, motion))
        nodes = [node, *self._aim_trackers_of(node)]
        pairs = dict.fromkeys(pair for key in nodes for pair in self.world.pairs_of(key))
        self._steer_links(list(pairs), time)
        self._trackers.pop(node, None)

    def turn(self, node: str, time: float, orientation: Orientation | None) -> None:
        """Turn a node to fixed angles, to the node that it is to track, or else to its heading."""
        platform = self.world.nodes[node].platform
        tracks = orientation.track if orientation else None
        turned = replace(platform, orientation=radians(orientation), tracks=tracks, target=None)
        self._steer(
            node, time, platform=platform.turning_into(self.world.aimed(node, turned), time)
        )

    def set_weights(self, node: str, time: float, weights: Samples, duration: float) -> None:
        self._steer(node, time, beams=self.world.nodes[node].beams.steered(weights, time, duration))

    def jump(self, node: str, time: float, position: Vector, fade: float) -> None:
        world = self.world
        self._set_platform(node, world.nodes[node].platform.moved_to(time, position))
        self._follow_jump(node, time)
        world.change_links(
            self.world.pairs_of(node), lambda link, ends: link.jumped(ends, time, fade)
        )
        self._trackers.pop(node, None)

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
        """Follow a track that is estimated from noisy fixes, of which this is the latest."""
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

    def load_node(
        self, node: str, terminal: Terminal, start: Vector, time: float, keep_motion: bool
    ) -> None:
        """Give a node the array of a new scenario, and perhaps its motion. Load its links next."""
        own = replace(
            self.world.nodes[node], array=terminal.array, beams=Beamformer.of(terminal.array)
        )
        if not keep_motion:
            own = replace(own, platform=self.world.aimed(node, Platform.of(terminal, start, time)))
            self._trackers.pop(node, None)
        self.world.nodes[node] = own
        if not keep_motion and self.world.plan.kind == "cell":  # the other UEs' links go on
            self._follow_jump(node, time)
        elif not keep_motion:
            self._aim_trackers_of(node)
        # A terminal that is kept keeps its clock too, unless it is given another.
        if not keep_motion or terminal.clock != Clock():
            self.world.set_clock(node, terminal.clock, time)

    def load_link(
        self, pair: Pair, scenario: Scenario, loss_db: float, time: float, fade: float
    ) -> None:
        """Cross-fade the link between two nodes to a scenario of two terminals."""
        if self.world.plan.reference_gain is not None:
            scenario = replace(scenario, gain="path-loss")
        warn_of_bandwidth(scenario, self.world.sample_rate)

        def loaded(link: Link, ends: Ends) -> Link:
            return link.loaded(scenario, loss_db, ends, time, fade)

        self.world.change_links([pair], loaded)
        self.world.loads += 1

    def detach_first_end(self, pair: Pair) -> None:
        """Give a link a copy of its first node, if other links share that node.

        A scenario that is loaded for one UE of a cell places the base station for that UE alone.
        """
        world = self.world
        first, second = world.ends[pair]
        if len(self.world.pairs_of(first)) > 1:
            own = f"{first} of {second}"
            world.nodes[own], world.ends[pair] = world.nodes[first], (own, second)
            if first in self._trackers:
                self._trackers[own] = copy.deepcopy(self._trackers[first])

    def _steer(self, node: str, time: float, **changes: Any) -> None:
        self.world.nodes[node] = replace(self.world.nodes[node], **changes)
        self._steer_links(self.world.pairs_of(node), time)

    def _steer_links(self, pairs: list[Pair], time: float) -> None:
        self.world.change_links(pairs, lambda link, ends: link.steered(ends, time))
        self.world.note_command(pairs, time)

    def _set_platform(self, node: str, platform: Platform) -> None:
        self.world.nodes[node] = replace(self.world.nodes[node], platform=platform)

    def _aim_trackers_of(self, node: str) -> list[str]:
        """Let the nodes that track one know of its new motion, and return them."""
        trackers = self.world.trackers_of(node)
        for key in trackers:
            self._set_platform(key, self.world.aimed(key, self.world.nodes[key].platform))
        return trackers

    def _follow_jump(self, node: str, time: float) -> None:
        """Aim the nodes that track one which has jumped, and whose own links cross-fade.

        One that has other links too turns smoothly, so that those have no step.
        """
        world, fading = self.world, self.world.pairs_of(node)
        before = dict(world.nodes)
        for key in self._aim_trackers_of(node):
            if others := [pair for pair in world.pairs_of(key) if pair not in fading]:
                aimed = world.nodes[key].platform
                self._set_platform(key, before[key].platform.turning_into(aimed, time))
                self._steer_links(others, time)

    def _warn_if_speed_is_ignored(self, node: str) -> None:
        scenarios = [link.scenario for link in self.world.links_of(self.world.pairs_of(node))]
        if scenarios and all(each.environment.responses for each in scenarios):
            for recording in scenarios[0].played_files:
                recording.warn_once(
                    "steered",
                    "impulse responses do not follow a terminal's motion, so this command leaves "
                    "the channel as it was recorded; a traced site would follow it",
                )
        if not self._has_warned and any(
            each.environment.max_doppler is not None and not each.depends_on_carrier
            for each in scenarios
        ):
            self._has_warned = True
            logging.getLogger("gbsm").warning(
                "a terminal's speed does not change this profile's fading, since its max_doppler "
                "is given; leave that out, or load another such as EVA300 with load_scenario"
            )
