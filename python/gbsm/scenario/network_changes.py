"""Changes to one node or link of a network, such as `nodes.car.velocity`.

They act on a scenario's keys before those are checked.
"""

from collections.abc import Mapping
from typing import Any

from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import Section, entries, key_name
from gbsm.parsing.settings import with_setting
from gbsm.parsing.spelling import suggestion
from gbsm.scenario.nodes import DEFAULT_LINKS, LINKS, LinkKeys, NodeKeys
from gbsm.scenario.scenario import Scenario

Keys = dict[str, Any]


def with_node_change(keys: Keys, path: str, value: object) -> Keys:
    """The keys with a value at `nodes.<path>`.

    Only a whole node adds one, so that a mistyped name is an error. None in place of a whole node
    takes it away, with its links.
    """
    written, _, rest = path.partition(".")
    if not rest and value is not None:
        return with_setting(keys, f"nodes.{path}", value)
    with inside("nodes"):
        name = _node_named(keys, written, f" (a new node is given whole, as nodes.{written})")
    if rest:
        return with_setting(keys, f"nodes.{path}", value)
    nodes = {other: node for other, node in keys["nodes"].items() if str(other) != name}
    links = [link for link in _links_in(keys) if name not in _ends_of(link)]
    return keys | {"nodes": nodes, "links": links}


def with_link_change(keys: Keys, path: str, value: object) -> Keys:
    """The keys with a value at `links.<path>`, where the path is two names and then a key.

    The link gets an entry in `links` if it has none.
    """
    parts = path.split(".")
    if len(parts) != 3 or not keys.get("nodes"):
        cause = "expected the names of two nodes and a key, as in links.north.car.loss_db"
        raise Invalid(cause, f"links.{path}")
    with inside("links"):
        ends = [_node_named(keys, written) for written in parts[:2]]
    links = _links_in(keys)
    entry: Keys = {"nodes": ends}
    for link in links:
        if sorted(_ends_of(link)) == sorted(ends):
            entry = dict(vars(link))
            links.remove(link)
            break
    with inside(f"links.{parts[0]}.{parts[1]}"):
        link = Section(LinkKeys).read(with_setting(entry, parts[2], value))
    return keys | {"links": [*links, link]}


def check_suits_a_network(keys: Keys, written: str, path: str) -> None:
    """Refuse a change that is meant for a terminal or a node, and say how it is written."""
    nodes = entries(keys.get("nodes"))
    first, _, rest = path.partition(".")
    section = key_name(first)
    if section in nodes and (section in ("tx", "rx") or section not in Section(Scenario).fields()):
        raise Invalid(f"a node's keys are under `nodes`, as in nodes.{path}", written)
    if section in ("tx", "rx") and rest:
        own_path = rest
    elif section in Section(NodeKeys).fields() and section not in Section(Scenario).fields():
        own_path = path
    else:
        return
    names = ", ".join(map(str, keys["nodes"])) if nodes else "its nodes"
    cause = f"this is a network, so give nodes.NAME.{own_path}, where NAME is one of {names}"
    raise Invalid(cause, written)


def _node_named(keys: Keys, written: str, advice: str = "") -> str:
    """A node's name as the scenario spells it. As for any key, letter case does not matter."""
    nodes = keys.get("nodes")
    if not isinstance(nodes, Mapping):
        raise Invalid(f"expected each node's name with its keys, got {shown(nodes)}")
    names = [str(name) for name in nodes]
    for name in names:
        if key_name(name) == key_name(written):
            return name
    raise Invalid(f"{shown(written)} is not known; {suggestion(written, names)}{advice}")


def _links_in(keys: Keys) -> list[LinkKeys | str]:
    if keys.get("links") is None:
        return [DEFAULT_LINKS]
    with inside("links"):
        return list(LINKS.read(keys["links"]))


def _ends_of(link: LinkKeys | str) -> tuple[str, ...]:
    return link.nodes if isinstance(link, LinkKeys) else ()
