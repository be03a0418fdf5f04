"""What the timeline knows of a command. The commands themselves are in `gbsm.control`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

from gbsm.parsing.errors import Invalid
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

    def warn_of_mistakes(self, world: World, target: Target, time: float) -> None:
        """Warn of anything that is valid but hardly meant. It is called once, on acceptance."""

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class ScheduledCommand:
    """A command with its target, and with its request as JSON text without `at`, for the log."""

    command: Command
    target: Target
    text: str


@contextmanager
def left_out_if_unfit(what: str, time: float) -> Iterator[None]:
    """Turn an Invalid within the block into a warning that a command is left out.

    A command is checked when it arrives, but a scenario that is loaded while it waits can make it
    unfit. By then there is no reply to refuse it with, and the stream must go on.
    """
    try:
        yield
    except Invalid as error:
        logging.getLogger("gbsm").warning(
            "%s at %g s is left out, because it does not suit the scenario that was loaded while "
            "it waited: %s",
            what,
            time,
            error,
        )
