"""Reads a command log for replay, and checks its commands against the network."""

import contextlib
from dataclasses import replace

from gbsm.control import requests
from gbsm.control.load_commands import ChangeLinks, LoadScenario
from gbsm.control.log import CommandLog, PathLike, read_log
from gbsm.parsing.errors import Invalid
from gbsm.runtime.command import ScheduledCommand
from gbsm.runtime.plan import Plan
from gbsm.runtime.steering import Steering
from gbsm.runtime.world import World

_RECENT_LOADS = 16


def read_replay(path: PathLike, plan: Plan) -> CommandLog:
    """The log's commands and gaps. Raises a ValueError that names the file and the line.

    A log is in order of arrival, not of time. So a command may suit the first scenario, or any of
    those that the log has loaded of late.
    """
    worlds = [World(replace(plan, groups={}), 1.0)]  # with no receivers, it draws no paths

    def read(request: object) -> object:
        parsed = requests.parse(request, plan, lambda *_: plan.scenario.origin)
        if isinstance(parsed, ScheduledCommand):
            world = _suited(parsed, worlds)
            if isinstance(parsed.command, LoadScenario | ChangeLinks):
                steering = Steering(world.copy())
                parsed.command.apply(steering, parsed.target, 0.0)
                worlds.append(steering.world)
                del worlds[1:-_RECENT_LOADS]
        return parsed

    return read_log(path, plan.seed, read, plan.scenarios)


def _suited(scheduled: ScheduledCommand, worlds: list[World]) -> World:
    """The newest of the worlds that a command suits."""
    for world in reversed(worlds[1:]):
        with contextlib.suppress(Invalid):
            scheduled.command.check(world, scheduled.target)
            return world
    scheduled.command.check(worlds[0], scheduled.target)
    return worlds[0]
