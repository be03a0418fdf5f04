"""Builds the running parts of a network from its plan."""

import numpy as np

from gbsm.engine.base import Engine
from gbsm.runtime.direction import Direction
from gbsm.runtime.plan import Plan
from gbsm.runtime.receiver import Receiver
from gbsm.runtime.snapshots import SnapshotMaker
from gbsm.runtime.streams import StreamGroup
from gbsm.runtime.timeline import Timeline
from gbsm.runtime.transmitter import Transmitter
from gbsm.runtime.world import World
from gbsm.scenario import ScenarioError


class Runtime:
    """A network's timeline, and its transmitters and receivers by name.

    There is a receiver for each one in the plan, and a transmitter for each node that those hear.
    """

    def __init__(self, plan: Plan, sample_rate: float, engine: Engine) -> None:
        world = World(plan, sample_rate)
        self.plan = plan
        self.sample_rate = sample_rate
        self.engine = engine
        self.directions = plan.built_directions
        self.timeline = Timeline(world)
        self.transmitters: dict[str, Transmitter] = {}
        self.receivers: dict[str, Receiver] = {}
        self.groups: dict[str | None, StreamGroup] = {}
        self.warned = warned = set[str]()  # the warnings that are not to be given again
        maker = SnapshotMaker(self.timeline)
        for label, names in plan.groups.items():
            senders = {sender for name in names for sender in world.senders(name)}
            transmitters = {
                name: Transmitter(name, node.ports, engine)
                for name, node in world.nodes.items()
                if name in senders
            }
            receivers = {}
            for name in names:
                own = [transmitters[sender] for sender in world.senders(name)]
                receivers[name] = Receiver(name, own, world, maker, engine, sample_rate, warned)
            self.groups[label] = StreamGroup(
                list(transmitters.values()),
                list(receivers.values()),
                self.timeline,
                engine,
                maker,
                sample_rate,
            )
            self.transmitters |= transmitters
            self.receivers |= receivers
        self.timeline.followers += self.receivers.values()
        self._check_delays(world)

    @property
    def load(self) -> float:
        return sum(group.load for group in self.groups.values())

    def direction_now(self, sender: str, receiver: str) -> tuple[Direction, float]:
        """A direction as its receiver's next sample will meet it, and that sample's time."""
        with self.timeline.lock:
            now = self.receivers[receiver].now
            return self.timeline.world_at(now).direction(sender, receiver), float(now)

    def longest_delay(self, sender: str) -> float:
        """The longest delay that a sender's delay line can hold, in seconds."""
        return self.transmitters[sender].capacity / self.sample_rate

    def _check_delays(self, world: World) -> None:
        delays: dict[object, float] = {}
        for sender, receiver in self.directions:
            if (key := world.link_key(sender, receiver)) not in delays:
                bundles = world.links[key].bundles(np.zeros(1))
                delays[key] = max((bundle.delays.max() for bundle in bundles), default=0)
            if delays[key] > (limit := self.longest_delay(sender)):
                cause = (
                    f"a path is delayed by {delays[key]:g} s, but with {world.nodes[sender].ports} "
                    f"transmit ports at this sample rate the limit is {limit:g} s; give "
                    "delay: relative, or lower the sample rate"
                )
                raise ScenarioError(self.plan.scenario.source, "delay", cause)
