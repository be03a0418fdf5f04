"""A network's links, each as a scenario of two terminals."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gbsm.parsing.errors import Invalid
from gbsm.scenario.environment import Environment
from gbsm.scenario.nodes import Pair

if TYPE_CHECKING:
    from gbsm.scenario.scenario import Scenario


def network_links(network: "Scenario") -> dict[Pair, "Scenario"]:
    """Each link's scenario, whose `tx` is its first end. An error names the network's own key."""
    placed = {
        name: node
        if node.position or node.waypoints or node.orbit
        else replace(node, position=network.start(name))
        for name, node in network.terminals.items()
    }
    links = {}
    for (first, second), entry in network.link_table.items():
        own = environment_change(network, entry.environment) if entry.environment else {}
        try:
            links[first, second] = replace(
                network,
                nodes=None,
                links=None,
                noise=None,
                spatial_consistency=network.is_spatially_consistent,
                tx=placed[first],
                rx=placed[second],
                **own,
            )
        except Invalid as error:
            if error.key == "carrier_frequency" and network.carrier_frequency is None:
                raise
            path = error.key
            if name := {"tx": first, "rx": second}.get(path[:2]):
                path = f"nodes.{name}{path[2:]}"
            raise Invalid(f"{error.cause} (between {first} and {second})", path) from None
    return links


def environment_change(scenario: "Scenario", environment: Environment) -> dict[str, Any]:
    """The fields to replace when one link of a network has another environment.

    The network's keys for drawn clusters do not hold in an environment that draws none.
    """
    if environment.kind == "stochastic" or scenario.environment.kind != "stochastic":
        return {"environment": environment}
    evolution = replace(scenario.evolution, birth_rate=None, max_speed=0.0)
    if not (scenario.clusters and evolution.birth_death):
        evolution = replace(evolution, birth_death=None, death_rate=None)
    scattering = replace(
        scenario.scattering, single_bounce_share=0.0, tx_distance=None, rx_distance=None
    )
    return {"environment": environment, "evolution": evolution, "scattering": scattering}
