"""Turns a request's `node`, `link` or `direction` into the nodes and links that it is for."""

from collections.abc import Mapping
from typing import Any

from gbsm.parsing.errors import Invalid, argument, inside
from gbsm.parsing.readers import Choice
from gbsm.runtime.command import Command, Target
from gbsm.runtime.plan import Plan
from gbsm.scenario.nodes import DirectionReader, Pair, known_node
from gbsm.scenario.ues import BASE

_END = Choice("tx", "rx")
_DIRECTION = Choice("downlink", "uplink")


def target_keys(plan: Plan, kind: type[Command]) -> tuple[str, ...]:
    """The keys by which a request for that command may say what it is for."""
    if plan.kind == "channel":
        return ("node",) if kind.scope == "node" else ()
    if plan.kind == "cell":
        return ("node", "direction") if kind.scope == "receivers" else ("node",)
    return ("node", "link")


def target_of(plan: Plan, kind: type[Command], keys: Mapping[str, Any]) -> Target:
    """The nodes and links that a request is for. By default, they are all that it allows."""
    node, link = keys.get("node"), keys.get("link")
    if keys.get("direction") is not None:
        if node is not None:
            raise Invalid("give either node or direction", "direction")
        is_uplink = argument("direction", _DIRECTION.read, keys["direction"]) == "uplink"
        receivers = tuple(name for name in plan.nodes if (name == BASE) == is_uplink)
        return Target(receivers, tuple(plan.links))
    if link is not None:
        if node is not None:
            raise Invalid("give either node or link", "link")
        if kind.scope != "links":
            raise Invalid("this command acts on a node, so give `node` instead", "link")
        with inside("link"):
            return Target((), (plan.link_of(*linked_pair(plan, link)),))

    if node is None and kind.scope == "node":
        if plan.kind == "cell" and kind.default_node:  # a cell's `rx` stands for every UE
            return Target(tuple(name for name in plan.nodes if name != BASE), tuple(plan.links))
        if kind.default_node not in plan.nodes:
            raise Invalid(f"this key is required; expected one of {', '.join(plan.nodes)}", "node")
        node = kind.default_node
    if node is None or (plan.kind == "cell" and node == BASE and kind.scope != "node"):
        return Target(tuple(plan.nodes), tuple(plan.links), is_everything=True)

    if plan.kind == "channel":
        name = argument("node", _END.read, node)
    else:
        with inside("node"):
            name = known_node(node, plan.nodes)
    return Target((name,), tuple(pair for pair in plan.links if name in pair))


def linked_pair(plan: Plan, names: object) -> Pair:
    """Two names, in the order given, of nodes that have a link."""
    first, second = (known_node(name, plan.nodes) for name in DirectionReader().read(names))
    if plan.link_of(first, second) not in plan.links:
        others = [name for pair in plan.links if first in pair for name in pair if name != first]
        raise Invalid(
            f"there is no link between {first} and {second}; "
            f"{first} is linked with {', '.join(others) or 'no node'}"
        )
    return first, second


def checked_direction(plan: Plan, names: object) -> Pair:
    """The names of a sender and a receiver, once it is checked that samples pass between them."""
    sender, receiver = linked_pair(plan, names)
    if (sender, receiver) not in plan.directions:
        raise Invalid(
            f"{receiver} is not tuned to the carrier on which {sender} sends; see the rx_frequency "
            "of the one and the carrier_frequency of the other"
        )
    if receiver not in plan.receivers:
        raise Invalid(f"this network was built without {receiver} among its `receivers`")
    return sender, receiver
