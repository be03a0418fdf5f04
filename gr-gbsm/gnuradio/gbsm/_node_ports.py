"""Which stream port of the network block belongs to which antenna of which node."""

import re
from collections.abc import Sequence

from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import Pair, known_node

# Nodes' names, as a list or as text such as "north, south".
Names = str | Sequence[str] | None


class NodePorts:
    """The stream ports on one side of the block: the first node's antennas, then the second's.

    `names` are the nodes in that order. Without any, they are all nodes, in the scenario's order.
    `parameter` is what an error calls them.
    """

    def __init__(self, scenario: Scenario, names: Names, parameter: str) -> None:
        self.slices: dict[str, slice] = {}
        self.labels: list[str] = []
        with inside(parameter):
            for given in _split(names) or scenario.terminals:
                name = known_node(given, scenario.terminals)
                if name in self.slices:
                    raise Invalid(f"{name} is given twice")
                count = scenario.terminals[name].array.num_ports
                self.slices[name] = slice(len(self), len(self) + count)
                self.labels += [name] if count == 1 else [f"{name} {i}" for i in range(count)]

    def __len__(self) -> int:
        return len(self.labels)


def wired_links(scenario: Scenario, inputs: NodePorts, outputs: NodePorts) -> list[Pair]:
    """Each sender with an input, and each receiver with an output that hears it."""
    heard = scenario.directions
    links = [(tx, rx) for tx in inputs.slices for rx in outputs.slices if (tx, rx) in heard]
    if not links:
        senders, receivers = ", ".join(inputs.slices), ", ".join(outputs.slices)
        cause = f"no receiver ({receivers}) hears any sender ({senders}); see the scenario's links"
        raise Invalid(cause, "receivers")
    return links


def read_link(scenario: Scenario, link: Names, outputs: NodePorts) -> Pair | None:
    """A sender and a receiver with an output, from two names or from text such as "north>car"."""
    with inside("link"):
        names = [known_node(name, scenario.terminals) for name in _split(link)]
        if not names:
            return None
        if len(names) != 2:
            raise Invalid(f"expected a sender and a receiver, such as a>b, got {shown(link)}")
        sender, receiver = names
        if (sender, receiver) not in scenario.directions:
            raise Invalid(f"{receiver} does not hear {sender}")
        if receiver not in outputs.slices:
            raise Invalid(f"{receiver} is not among the receivers")
        return sender, receiver


def _split(names: Names) -> list[str]:
    if names is None:
        return []
    if isinstance(names, str):  # GRC passes a list that was typed into a text field as text
        return re.findall(r"""[^\s,>\[\]()'"]+""", names)
    try:
        return list(names)
    except TypeError:
        raise Invalid(f"expected nodes' names, got {shown(names)}") from None
