"""Whether a link's keys suit the recording that it plays."""

from typing import TYPE_CHECKING

from gbsm.common.prefixes import with_prefix
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.scenario.antennas import Array, Element
from gbsm.scenario.propagation import Shadowings, Visibilities, Wavefront
from gbsm.scenario.recordings import Recording

if TYPE_CHECKING:
    from gbsm.scenario.scenario import Scenario

# Within this ratio, as across one band, walls reflect much as they did in the file.
_WIDEST_RATIO = 1.1


def check_carrier(recording: Recording, carrier_frequency: float) -> None:
    """Refuse a site that was traced for another band."""
    if recording.site is None:
        return
    made_for = recording.site.carrier_frequency
    if not 1 / _WIDEST_RATIO <= carrier_frequency / made_for <= _WIDEST_RATIO:
        raise Invalid(
            f"{shown(recording.path.name)} was made for a carrier of "
            f"{with_prefix(made_for, 'Hz')}, and its gains do not hold at "
            f"{with_prefix(carrier_frequency, 'Hz')}; leave this key out to use the file's "
            "carrier, or trace the site again",
            "carrier_frequency",
        )


def check_link(link: "Scenario", recording: Recording) -> None:
    """Refuse the keys that would be ignored, and arrays that do not fit impulse responses."""
    ignored = {
        "evolution.frozen": link.evolution.frozen,
        "wavefront.time": link.wavefront.time != Wavefront().time,
        "visibility": link.visibility != Visibilities(),
        "shadowing": link.shadowing != Shadowings(),
    }
    if responses := link.environment.responses:
        ignored |= {"scatterers": bool(link.scatterers), "clusters": bool(link.clusters)}
        ignored |= {f"{end}.inside": True for end in link.enclosures}
        for end, ports in ("tx", responses.num_tx), ("rx", responses.num_rx):
            with inside(f"{end}.array"):
                _check_antennas(recording, link.terminals[end].array, ports)
    for path, given in ignored.items():
        if given:
            raise Invalid(
                "this key does not apply to a recording, whose paths all come from its file; "
                "leave it out",
                path,
            )


def _check_antennas(recording: Recording, array: Array, ports: int) -> None:
    """Refuse an array that differs from one with which impulse responses were recorded."""
    name = shown(recording.path.name)
    if array.num_elements != ports:
        raise Invalid(
            f"{name} was recorded with {ports} antenna(s) at this end, not {array.num_elements}; "
            "leave the array out to take the file's"
        )
    if array.element != Element():
        cause = (
            f"{name} holds impulse responses, which have no directions for a pattern to act on; "
            "leave this out"
        )
        raise Invalid(cause, "element")
