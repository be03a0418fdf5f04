"""What the timeline knows of a command. The commands themselves are in `gbsm.control`."""

from dataclasses import dataclass
from typing import ClassVar

from gbsm.parsing.readers import key
from gbsm.runtime.steering import Steering
from gbsm.runtime.world import World
from gbsm.scenario import values
from gbsm.scenario.nodes import Pair
from gbsm.scenario.places import Origin


@dataclass(frozen=True)
class Target:
    """The nodes and the links that a command is for."""

    nodes: tuple[str, ...]
    links: tuple[Pair, ...]
    is_everything: bool = False


@dataclass(frozen=True, kw_only=True)
class Command:
    """A change to the world. Its fields are the keys of a request.

    A command is checked in full when it arrives. Whatever is slow about it, such as building a
    route, is done then too. Applying it later, on the thread that filters, cannot fail.
    """

    # What a request may name: "node" for one node, which it must name; "receivers" for one node or
    # else all; and "links" for a node's links, one link, or else all.
    scope: ClassVar[str] = "links"
    default_node: ClassVar[str | None] = None
    # Whether the same command for the same target, at the same tick, leaves nothing of this one.
    is_replaced_by_next: ClassVar[bool] = False

    at: float | None = key(values.TIME, None)

    @property
    def origin(self) -> Origin | None:
        """The origin of latitudes and longitudes that it brings, if any."""
        return None

    def check(self, world: World, target: Target) -> None:
        """Raise Invalid if the command does not suit the scenarios that are running."""

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class ScheduledCommand:
    """A command with its target, and with its request as JSON text without `at`, for the log."""

    command: Command
    target: Target
    text: str
