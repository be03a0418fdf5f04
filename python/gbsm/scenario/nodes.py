"""The `nodes` and `links` sections of a network, and who is linked with whom."""

import itertools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn

from gbsm.common import limits
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import (
    AnyMapping,
    Choice,
    ListOf,
    Quantity,
    Schema,
    Section,
    key,
    key_name,
)
from gbsm.parsing.spelling import suggestion
from gbsm.scenario import values
from gbsm.scenario.environment import Environment
from gbsm.scenario.noise import Noise, NoiseOrOff
from gbsm.scenario.terminal import Terminal

# The names of two nodes. For a link they are its ends; for a direction, its sender and receiver.
Pair = tuple[str, str]

DEFAULT_LINKS = "default"  # in `links`, it stands for all those that the roles give

_NAME = r"\w[\w-]{0,39}"
_POWER_ADVICE = (
    "a node's power is set by its tx_gain_db, which is added to the scenario's noise.tx_power_dbm"
)
_ANTENNA_ADVICE = "a node sends and receives on the same antennas; their number is array.elements"
_ENDS_ADVICE = "a link carries both directions; name its ends as in `nodes: [north, car]`"


@dataclass(frozen=True, kw_only=True)
class NodeKeys(Terminal):
    """One entry of `nodes`: a radio, with the keys of a terminal and these.

    Attributes:
        role: whether the node is a base station or user equipment (UE). Each base is linked with
            each UE.
        tx_gain_db: a gain on everything that the node sends.
        carrier_frequency: the carrier on which the node sends, if it is not the scenario's, as in
            FDD.
        rx_frequency: the one carrier that the node receives, where its senders use several.
        noise: the noise at the node's receiver in place of the scenario's, or `off` for none.
    """

    ADVICE: ClassVar[dict[str, str]] = {
        "name": "a node's name stands in front of its keys, as in `car: {position: ...}`",
        "type": "a node's kind is its `role`, and that of its antennas is array.type",
        "environment": "an environment belongs to the whole scenario, or to an entry of `links`",
        "gain_db": "a node's gains are tx_gain_db on what it sends, and array.element.gain_db",
        "tx_frequency": "the carrier on which a node sends is its carrier_frequency",
        "tx_power_dbm": _POWER_ADVICE,
        "tx_power": _POWER_ADVICE,
        "num_tx": _ANTENNA_ADVICE,
        "num_rx": _ANTENNA_ADVICE,
    }

    role: str = key(Choice("base", "ue"), "ue")
    tx_gain_db: float = key(values.DECIBELS, 0.0)
    carrier_frequency: float | None = key(values.CARRIER_FREQUENCY, None)
    rx_frequency: float | None = key(values.CARRIER_FREQUENCY, None)
    noise: Noise | str | None = key(NoiseOrOff(), None)


class Nodes(dict[str, NodeKeys]):
    """A scenario's nodes by name, in the order of its file. It cannot be changed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[str, NodeKeys]]]:
        return Nodes, (dict(self),)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a scenario cannot be changed; load_scenario makes a changed copy")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


class NodeName:
    """A reader of a node's name. A whole number will do, since YAML reads `1` as one."""

    def read(self, value: object) -> str:
        name = str(value) if type(value) is int and abs(value) < 10**9 else value
        if isinstance(value, bool):
            raise Invalid("YAML reads this name as true or false; put it in quotes")
        if isinstance(name, str):
            name = unicodedata.normalize("NFC", name)  # macOS may write ü as u and a mark
        if not isinstance(name, str) or not re.fullmatch(_NAME, name):
            raise Invalid(f"a node's name is up to 40 letters, digits, _ or -; got {shown(value)}")
        return name

    def schema(self) -> Schema:
        return {"type": ["string", "integer"]}


NODE_PAIR = ListOf(NodeName(), 2, 2)


class DirectionReader:
    """A reader of a request's `link`: two names in a list, or `north>car` as in the state."""

    def read(self, value: object) -> Pair:
        if isinstance(value, str):
            if value.count(">") != 1:
                raise Invalid(f"expected two names such as [north, car], got {shown(value)}")
            value = [name.strip() for name in value.split(">")]
        sender, receiver = NODE_PAIR.read(value)
        return sender, receiver

    def schema(self) -> Schema:
        return {"anyOf": [NODE_PAIR.schema(), {"type": "string"}]}


class NodesReader:
    """A reader of the `nodes` section, which has each node's keys under its name."""

    def read(self, value: object) -> Nodes:
        if isinstance(value, list | tuple):
            raise Invalid("expected each node's name with its keys, such as `car: {position: ...}`")
        given = AnyMapping().read(value)
        if not 2 <= len(given) <= limits.NODES:
            raise Invalid(f"a network has 2 to {limits.NODES} nodes, not {len(given)}")
        nodes: dict[str, NodeKeys] = {}
        for written, keys in given.items():
            name = NodeName().read(written)
            # Files are named after nodes, and --set finds them in any letter case.
            for other in nodes:
                if key_name(other) == key_name(name):
                    cause = (
                        f"this name differs from {other} only in letter case, or in - and _; "
                        "rename one"
                    )
                    raise Invalid(cause, name)
            with inside(name):
                nodes[name] = Section(NodeKeys).read({} if keys is None else keys)
        return Nodes(nodes)

    def schema(self) -> Schema:
        node = {"anyOf": [Section(NodeKeys).schema(), {"type": "null"}]}
        return {
            "type": "object",
            "additionalProperties": node,
            "minProperties": 2,
            "maxProperties": limits.NODES,
        }


@dataclass(frozen=True, kw_only=True)
class LinkKeys:
    """One entry of `links`: two nodes, and what differs between them.

    Attributes:
        nodes: the names of the link's two ends, as in [north, car].
        environment: this link's environment, in place of the scenario's.
        loss_db: a further loss in both directions of this link, such as that of a wall.
    """

    ADVICE: ClassVar[dict[str, str]] = {
        "gain_db": "a link has no gain of its own; give it a loss_db",
        **dict.fromkeys(("tx", "rx", "from", "to"), _ENDS_ADVICE),
    }

    nodes: Pair = key(NODE_PAIR)
    environment: Environment | None = key(Section(Environment, shorthand=("name",)), None)
    loss_db: float = key(Quantity(units.DECIBELS, 0, 300), 0.0)


class LinkReader:
    """A reader of an entry of `links`: two names, a mapping of keys, or the word `default`."""

    def read(self, value: object) -> LinkKeys | str:
        if isinstance(value, str):
            if value.strip().lower() != DEFAULT_LINKS:
                raise Invalid(
                    f"expected {DEFAULT_LINKS} or a list of two names, as in "
                    f"`links: [{DEFAULT_LINKS}, [north, car]]`; got {shown(value)}"
                )
            return DEFAULT_LINKS
        if isinstance(value, Mapping | LinkKeys):
            return Section(LinkKeys).read(value)
        return LinkKeys(nodes=NODE_PAIR.read(value))

    def schema(self) -> Schema:
        forms = [NODE_PAIR.schema(), Section(LinkKeys).schema(), {"enum": [DEFAULT_LINKS]}]
        return {"anyOf": forms}


LINKS = ListOf(LinkReader(), 1, limits.NODES**2 // 2, one_alone=True)


def known_node(name: object, names: Sequence[str] | Mapping[str, Any]) -> str:
    """One of a network's names. The error for any other says which there are."""
    own = str(name) if type(name) is int else name
    if not isinstance(own, str) or own not in names:
        raise Invalid(f"{shown(name)} is not known; {suggestion(str(name), list(names))}")
    return own


def _turned_round(link: LinkKeys) -> LinkKeys:
    """A link between peers whose ends are to be swapped, with its recording swapped too.

    Between peers, the node that is named first stands for the tx of the link's own file.
    """
    if not (link.environment and link.environment.file):
        return link
    return replace(link, nodes=link.nodes[::-1], environment=link.environment.swapped())


def link_table(nodes: Nodes, entries: Sequence[LinkKeys | str] | None) -> dict[Pair, LinkKeys]:
    """A network's links by their ends.

    Neither the order of the links nor that of their ends depends on the order of the file.
    """

    def ordered(names: Sequence[str]) -> Pair:
        first, second = sorted(names, key=lambda name: (nodes[name].role != "base", name))
        return first, second

    table: dict[Pair, LinkKeys] = {}
    for index, entry in enumerate(entries or ()):
        if isinstance(entry, LinkKeys):
            with inside("links"), inside(index):
                pair = ordered([known_node(name, nodes) for name in entry.nodes])
                if pair[0] == pair[1]:
                    raise Invalid(f"{pair[0]} cannot be linked with itself")
                if pair in table:
                    raise Invalid(f"the link between {pair[0]} and {pair[1]} is given twice")
            is_of_peers = nodes[pair[0]].role == nodes[pair[1]].role
            table[pair] = _turned_round(entry) if is_of_peers and pair != entry.nodes else entry
    if entries is None or DEFAULT_LINKS in entries:
        has_base = any(node.role == "base" for node in nodes.values())
        for names in itertools.combinations(nodes, 2):
            if not has_base or nodes[names[0]].role != nodes[names[1]].role:
                table.setdefault(ordered(names), LinkKeys(nodes=names))
    if not table:
        raise Invalid("every node is a base, so none is linked; add a UE, or give `links`", "nodes")
    return dict(sorted(table.items()))
