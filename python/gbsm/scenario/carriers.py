"""The carriers of a network's nodes, and so who hears whom."""

import math
from collections.abc import Iterable

from gbsm.parsing.errors import Invalid
from gbsm.scenario.nodes import Nodes, Pair

# The scenario's carrier picks the standard's table and sizes the arrays, so a node's must be near
# it. The widest duplex spacing of a cellular band is a ratio of 1.3.
_WIDEST_RATIO = 1.5


def directions(nodes: Nodes, links: Iterable[Pair], carrier: float) -> dict[Pair, float]:
    """The carrier of each sender and receiver that hears it, over the scenario's `carrier`."""
    heard = {}
    for first, second in links:
        for sender, receiver in ((first, second), (second, first)):
            sent, tuned = nodes[sender].carrier_frequency or carrier, nodes[receiver].rx_frequency
            if tuned is None or math.isclose(sent, tuned, rel_tol=1e-12):
                heard[sender, receiver] = sent / carrier
    return heard


def check(nodes: Nodes, links: Iterable[Pair], carrier: float) -> None:
    """Refuse carriers that would give a wrong channel."""
    for name, node in nodes.items():
        ratio = (node.carrier_frequency or carrier) / carrier
        if not 1 / _WIDEST_RATIO <= ratio <= _WIDEST_RATIO:
            raise Invalid(
                f"{ratio * carrier / 1e6:.9g} MHz is more than a factor of {_WIDEST_RATIO:g} from "
                f"the scenario's carrier of {carrier / 1e6:.9g} MHz, for which the standard's "
                "figures and the arrays' spacings hold; use a scenario for each band",
                f"nodes.{name}.carrier_frequency",
            )
    first_heard: dict[str, tuple[str, float]] = {}
    for (sender, receiver), ratio in directions(nodes, links, carrier).items():
        other, other_ratio = first_heard.setdefault(receiver, (sender, ratio))
        if not math.isclose(ratio, other_ratio, rel_tol=1e-12):
            raise Invalid(
                f"{other} sends on {other_ratio * carrier / 1e6:.9g} MHz and {sender} on "
                f"{ratio * carrier / 1e6:.9g} MHz; give the one that {receiver} is tuned to",
                f"nodes.{receiver}.rx_frequency",
            )
    for name, node in nodes.items():
        if node.rx_frequency and name not in first_heard:
            raise Invalid(
                f"no node that is linked with {name} sends on this carrier of "
                f"{node.rx_frequency / 1e6:.9g} MHz; give the carrier_frequency of one of them",
                f"nodes.{name}.rx_frequency",
            )
