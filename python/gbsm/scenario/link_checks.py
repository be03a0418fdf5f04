"""Whether a link's environment suits a satellite, and its antennas the other nodes."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from gbsm.parsing.errors import Invalid, inside
from gbsm.scenario.nodes import NodeKeys, known_node

if TYPE_CHECKING:
    from gbsm.scenario.scenario import Scenario


def follows_line_of_sight(link: "Scenario") -> bool:
    """Whether it is a tapped delay line on which the antennas act, along the line of sight."""
    environment = link.environment
    return environment.kind == "tdl" and bool(environment.is_ntn or link.tx.orbit or link.rx.orbit)


def check_satellite_link(link: "Scenario") -> None:
    """Refuse what would put scatterers around a satellite, or give it a wrong Doppler shift."""
    in_orbit = [end for end in ("tx", "rx") if getattr(link, end).orbit]
    if not in_orbit:
        return
    name, kind = link.environment.name, link.environment.kind
    if len(in_orbit) == 2 and kind not in ("free-space", "awgn", "empty"):
        raise Invalid("nothing scatters between two satellites; use free-space", "environment")
    if kind not in ("free-space", "awgn", "empty", "tdl"):
        raise Invalid(
            f"{name} is for links on the ground; with a satellite, use ntn/dense-urban, ntn/urban, "
            "ntn/suburban, ntn/rural, ntn-tdl-a to ntn-tdl-d, or free-space",
            "environment",
        )
    if link.evolution.frozen:
        cause = "a frozen channel would keep one Doppler shift and delay for the whole orbit"
        raise Invalid(f"{cause}; leave this out", "evolution.frozen")
    if link.wavefront.time != "spherical":
        cause = "only spherical waves give an orbit's Doppler shift"
        raise Invalid(f"{cause}; write wavefront: {{array: {link.wavefront.time}}}", "wavefront")
    for index, cluster in enumerate(link.clusters):
        for end in in_orbit:
            own, other = ("departure", "arrival") if end == "tx" else ("arrival", "departure")
            if getattr(cluster, own):
                advice = f"give the cluster's {other} alone" if len(in_orbit) == 1 else "remove it"
                cause = f"a satellite has no scatterers near it; {advice}"
                raise Invalid(cause, f"clusters[{index}].{own}")


def check_antennas(scenario: "Scenario") -> None:
    """Refuse a node that tracks one that there is not, and a dish too small to be one."""
    if isinstance(scenario.tx, NodeKeys):  # a network has seen to the ends of its links
        return
    for name, terminal in scenario.terminals.items():
        with inside(f"nodes.{name}" if scenario.nodes else name):
            if terminal.orientation and terminal.orientation.track is not None:
                check_tracked(name, terminal.orientation.track, scenario.terminals)
            diameter, least = terminal.array.element.diameter, scenario.wavelength / 2
            if diameter and diameter < least:
                cause = f"a dish must be at least half a wavelength across, which is {least:.3g} m"
                raise Invalid(cause, "array.element.diameter")


def check_tracked(tracker: str, tracked: str, names: Collection[str]) -> None:
    """Refuse the `track` of a node's orientation, unless it names another of these nodes."""
    with inside("orientation"), inside("track"):
        if tracked == tracker:
            raise Invalid("a node cannot track itself; name the node that it should face")
        known_node(tracked, [name for name in names if name != tracker])
