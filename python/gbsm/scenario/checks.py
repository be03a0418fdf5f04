"""The rules that span a scenario's sections: which keys go together, and how large it may be."""

from typing import TYPE_CHECKING

from gbsm.common import limits
from gbsm.parsing.errors import Invalid, inside
from gbsm.scenario.antennas import Element
from gbsm.scenario.nodes import Nodes
from gbsm.scenario.recorded_checks import check_link
from gbsm.scenario.terminal import Terminal

if TYPE_CHECKING:
    from gbsm.scenario.scenario import Scenario


def check_one_form(scenario: "Scenario") -> None:
    if not scenario.nodes and scenario.links:
        raise Invalid(
            "this key needs `nodes`, since a scenario with tx and rx has only one link", "links"
        )
    for name, terminal in (("tx", scenario.tx), ("rx", scenario.rx)):
        if scenario.nodes and terminal != Terminal():
            raise Invalid(
                "a scenario has either tx and rx, or `nodes`; move these keys into one of the "
                "nodes",
                name,
            )


def check_network(scenario: "Scenario", nodes: Nodes) -> None:
    for name, node in nodes.items():
        if noise := scenario.noise_of(name):
            with inside(f"nodes.{name}.noise" if node.noise else "noise"):
                noise.check_suits(scenario.gain)
    for (first, second), link in scenario.link_scenarios.items():
        ends = nodes[first], nodes[second]
        has_geometry = link.environment.kind in ("stochastic", "free-space", "empty")
        needs_places = has_geometry or scenario.gain == "path-loss" or scenario.delay == "absolute"
        needs_places &= link.environment.kind != "responses"
        unplaced = not (scenario.has_place(first) or scenario.has_place(second))
        if needs_places and unplaced and ends[0].role == ends[1].role:
            cause = f"this key is required, or {first} and {second} would be on one spot"
            raise Invalid(cause, f"nodes.{second}.position")
    responses = sum(link.ray_responses for link in scenario.link_scenarios.values())
    if responses > limits.NETWORK_RAY_RESPONSES:
        raise Invalid(
            f"the rays times the elements of all {len(scenario.link_scenarios)} links come to "
            f"{responses:.3g}, above the limit of {limits.NETWORK_RAY_RESPONSES:.3g}; "
            "use smaller arrays, or name fewer `links`",
            "nodes",
        )


def check_options_apply(scenario: "Scenario") -> None:
    """Refuse a key that would be ignored, so that nobody trusts in its effect."""
    name, kind = scenario.environment.name, scenario.environment.kind
    if scenario.noise:
        with inside("noise"):
            scenario.noise.check_suits(scenario.gain)
    if kind != "stochastic":
        drawn_only = {
            "evolution.birth_rate": scenario.evolution.birth_rate is not None,
            "evolution.max_speed": scenario.evolution.max_speed,
            "scattering.single_bounce_share": scenario.scattering.single_bounce_share,
            "scattering.tx_distance": scenario.scattering.tx_distance,
            "scattering.rx_distance": scenario.scattering.rx_distance,
        }
        for path, given in drawn_only.items():
            if given:
                raise Invalid(f"this key needs an imt-a or 3gpp environment, not {name}", path)
        if scenario.evolution.birth_death and not scenario.clusters:
            cause = (
                f"{name} has no clusters that could be born or die; use an imt-a or 3gpp "
                "environment, or add `clusters`"
            )
            raise Invalid(cause, "evolution.birth_death")
        if scenario.evolution.death_rate and not scenario.evolution.birth_death:
            raise Invalid("this key needs birth_death: true", "evolution.death_rate")
    if recording := scenario.environment.file:
        check_link(scenario, recording)
    has_pairs = len(scenario.tx.array.slants) == 2 or len(scenario.rx.array.slants) == 2
    if (
        scenario.environment.correlation not in (None, "low")
        and has_pairs != scenario.is_cross_polarized
    ):
        cause = (
            "3GPP's correlation matrices need two polarisations at both ends, or at neither; "
            "change one array's polarization"
        )
        raise Invalid(cause, "environment.correlation")
    for node in ("tx", "rx"):
        array = getattr(scenario, node).array
        if array.element != Element() or array.weights or array.beams:
            scenario.check_has_directions(f"{node}.array")


def check_size(scenario: "Scenario") -> None:
    if (pairs := scenario.num_tx * scenario.num_rx) > limits.PORT_PAIRS:
        cause = (
            f"{pairs} pairs of ports are above the limit of {limits.PORT_PAIRS}; use fewer "
            "elements, or combine them into `beams`"
        )
        raise Invalid(cause, "rx.array")
    if (count := scenario.mean_cluster_count) > limits.CLUSTERS:
        cause = (
            f"this gives {count:g} clusters on average, above the limit of {limits.CLUSTERS}; "
            "lower it, or raise death_rate"
        )
        raise Invalid(cause, "evolution.birth_rate")
    if (responses := scenario.ray_responses) > limits.RAY_RESPONSES:
        elements = scenario.tx.array.num_elements + scenario.rx.array.num_elements
        cause = (
            f"{responses / elements:.0f} rays times {elements} elements are above the limit of "
            f"{limits.RAY_RESPONSES}; use fewer rays or smaller arrays"
        )
        raise Invalid(cause, "scattering")
    if (doppler := scenario.closing_speed / scenario.wavelength) > limits.DOPPLER:
        cause = (
            f"the speeds give {doppler:g} Hz of Doppler shift at this carrier, above the limit of "
            f"{limits.DOPPLER:g} Hz; check the units of both"
        )
        raise Invalid(cause, "carrier_frequency")
