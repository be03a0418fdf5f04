"""Tells whether a link's mean power follows from its path loss, or only from its paths."""

from gbsm.scenario import Scenario
from gbsm.scenario.antennas import Array, Element
from gbsm.scenario.propagation import Shadowings, Visibilities


def needs_paths(link: Scenario) -> bool:
    """Whether a link's mean power is other than its path loss and shadow fading."""
    may_have_none = link.environment.kind in ("empty", "recorded")
    return may_have_none or has_patterns(link) or has_extra_paths_or_losses(link)


def _is_plain(array: Array) -> bool:
    """Whether each port has a gain of one in every direction and polarisation."""
    is_combined = bool(array.beams or array.weights)
    return array.element == Element() and array.polarization == "none" and not is_combined


def has_patterns(link: Scenario) -> bool:
    """Whether a link's antennas change its mean power."""
    return not (_is_plain(link.tx.array) and _is_plain(link.rx.array))


def has_extra_paths_or_losses(link: Scenario) -> bool:
    """Whether keys of a link's scenario change its power from that of its environment."""
    is_obstructed = link.visibility != Visibilities() or link.shadowing != Shadowings()
    return bool(link.scatterers or link.clusters or is_obstructed)
