"""One run of the channel in a bridge: a network, from the start or a reload until the next."""

import math

from gbsm.bridge.config import BridgeConfig
from gbsm.bridge.input_levels import InputLevels
from gbsm.bridge.planning import plan_for
from gbsm.common.arrays import Samples
from gbsm.control.requests import send_all
from gbsm.network import Network
from gbsm.parsing.errors import Invalid

# The radios usually share the machine, and a filter thread that loses its core holds up the rest.
_CORES_FOR_RADIOS = 2


class Run:
    """The network that a configuration asks for, with its first commands and its radios' levels.

    It carries the bridge's samples from number `start`, its channel time zero, until `stop`.
    Building it raises for whatever is wrong with the channel's keys.
    """

    def __init__(self, config: BridgeConfig) -> None:
        self.config = config
        self.start: int = 0
        self.stop: float = math.inf
        self.network = Network._of_plan(
            plan_for(config),
            config.sample_rate,
            None,
            config.headroom_db,
            config.log,
            config.replay,
            _CORES_FOR_RADIOS,
        )
        self.runtime = runtime = self.network._runtime
        runtime.warned.add("input_power")  # the bridge's own warning knows a better cure
        if any(group.gaps.next_start < math.inf for group in runtime.groups.values()):
            raise Invalid(
                "this log has gaps in its samples, which virtual radios never have; remove its "
                "lines with `gap`",
                "replay",
            )
        if not config.replay:  # a log already holds the commands that its run started with
            send_all(self.network.command, config.commands)
        self.levels = None if config.output_level_db is None else InputLevels(config)
        groups = runtime.groups.values()
        self._senders = {
            each.name: (group, each) for group in groups for each in group.transmitters
        }
        self._receivers = {each.name: (group, each) for group in groups for each in group.receivers}

    def senders(self, receiver: str) -> list[str]:
        """The nodes that a receiver hears."""
        return [each.name for each in self.runtime.receivers[receiver].transmitters]

    def send(self, name: str, rows: list[Samples] | None, count: int) -> None:
        """Take in a node's next samples. None is silence."""
        if found := self._senders.get(name):
            if rows is not None and self.levels:
                rows = self.levels.scaled(name, rows)
            found[0].send(found[1], rows, count)

    def receive(self, name: str, y: Samples | None, count: int) -> None:
        """Write a node's next samples into y, or pass over them if y is None."""
        group, receiver = self._receivers[name]
        if y is None:
            group.discard(receiver, count)
        else:
            group.receive(receiver, y, count)
