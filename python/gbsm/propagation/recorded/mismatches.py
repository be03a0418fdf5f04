"""The warnings about a recording: where its records cannot give the channel that is asked for."""

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.prefixes import fixed, with_prefix
from gbsm.propagation.recorded.matched_site import MatchedSite
from gbsm.propagation.recorded.near_field import joint_phase
from gbsm.propagation.scene import LinkConfig
from gbsm.scenario import Scenario

# A file is too coarse if its records are further apart than a doorway or a car is long, or if
# more than this share of the power is in paths that the next record lacks.
_WIDEST_SPACING = 5.0  # m
_MOST_UNMATCHED = 0.2
_MOST_UNSTEADY = 0.3  # gains with random phases give 2
_SHORTEST_SHARE, _SHORTEST_MARGIN = 0.99, 0.1  # of the distance, and metres; for rounded figures
_FAR_SPACINGS, _FAR_METRES = 2.0, 1.0  # a terminal is far from the records beyond both
_NOTICED_PHASE = 0.3  # rad
_SAME_CARRIER = _SAME_BANDWIDTH = 0.01  # as shares
_AFTER_THE_END = 0.1  # s, so that a run of the recording's own length is not warned
_AT_THE_END = 1e-3  # m


class SiteWarnings:
    """The warnings of one link in a site. Each is given once each time that the file is loaded."""

    def __init__(self, config: LinkConfig, site: MatchedSite) -> None:
        recording = config.scenario.environment.file
        assert recording is not None and recording.site is not None
        self._warn, self._site = recording.warn_once, site
        self._far = max(_FAR_SPACINGS * site.spacing, _FAR_METRES)
        self._duration = config.scenario.environment.duration
        self._speed = config.scenario.environment.playback_speed or 1.0
        self._last = np.array([recording.site.tx_positions[-1], recording.site.rx_positions[-1]])
        if cause := _in_another_convention(site) or _too_coarse(site):
            self._warn("records", cause)
        reflected = site.records.lengths[~site.records.is_direct]
        if len(reflected) and (phase := joint_phase(config, reflected.min())) > _NOTICED_PHASE:
            self._warn(
                "arrays",
                "both arrays are so large that a reflected path's phase between their outermost "
                f"elements may be off by up to {phase:.1f} rad, since a file does not say how a "
                "path mirrors them; the direct path is exact",
            )

    def check(self, times: Floats, ends: Floats) -> None:
        """Warn if terminals at `ends` (2, 3, T) are far from the records, or the recording is over.

        The ends are in the file's order, and the times are the file's own.
        """
        site = self._site
        nearest = site.places.nearest(site.coordinates(times, ends))
        offsets = np.sqrt(((ends - site.records.ends[..., nearest]) ** 2).sum(axis=(0, 1)))
        if offsets.max() > self._far:
            first = int(np.argmax(offsets > self._far))
            self._warn("far", lambda: self._too_far(ends[..., first], float(offsets[first])))
        if self._duration and times[0] / self._speed > self._duration + _AFTER_THE_END:
            end = f"the recording ended after {self._duration:.6g} s"
            if self._site.by_time:
                self._warn("end", f"{end}, and its last record holds from then on")
            elif np.abs(ends[..., 0] - self._last).max() < _AT_THE_END:
                self._warn("end", f"{end}, and the terminals stand still until they are steered")

    def _too_far(self, ends: Floats, offset: float) -> str:
        traced = self._site.records.ends
        swapped = np.sqrt(((traced - ends[::-1, :, None]) ** 2).sum(axis=(0, 1)).min())
        tx, rx = (", ".join(fixed(value) for value in end) for end in ends)
        text = (
            f"with its tx at ({tx}) and its rx at ({rx}), the link is {offset:.1f} m from the "
            "nearest record; the channel there is extrapolated, and lacks any wall that the "
            "recorded paths did not meet; keep to the traced places, or trace these too"
        )
        if swapped < min(self._far, offset):
            text += "; the ends fit the other way round, so change environment.swap_ends"
        return text


def warn_of_carrier(config: LinkConfig) -> None:
    """Warn if a link plays a recording at another carrier than the file's."""
    recording, carrier = config.scenario.environment.file, SPEED_OF_LIGHT / config.wavelength
    if not (recording and recording.carrier_frequency):
        return
    if abs(carrier / recording.carrier_frequency - 1) > _SAME_CARRIER:
        made, used = with_prefix(recording.carrier_frequency, "Hz"), with_prefix(carrier, "Hz")
        effect = "it is played as it is, with the phases and Doppler shifts of the file"
        if recording.site:
            effect = "the phases follow that carrier, while the walls reflect as in the file"
        recording.warn_once(used, f"it was made for {made}, but a link uses it at {used}; {effect}")


def warn_of_bandwidth(scenario: Scenario, sample_rate: float) -> None:
    """Warn if a link's samples cover a wider band than its impulse responses were recorded in."""
    recording, responses = scenario.environment.file, scenario.environment.responses
    if not (recording and responses and responses.bandwidth):
        return
    if sample_rate > responses.bandwidth * (1 + _SAME_BANDWIDTH):
        band, rate = with_prefix(responses.bandwidth, "Hz"), with_prefix(sample_rate, "S/s")
        recording.warn_once(
            rate,
            f"it was recorded over a bandwidth of {band}, but is played at {rate}, so the channel "
            f"is made up beyond {with_prefix(responses.bandwidth / 2, 'Hz')} from the carrier; "
            "keep the signal within that, or record a wider band",
        )


def _in_another_convention(site: MatchedSite) -> str | None:
    """Why a site's numbers cannot mean what the format says, if that is so."""
    records = site.records
    distances = np.linalg.norm(records.ends[1] - records.ends[0], axis=0)[records.owners]
    if (records.lengths < _SHORTEST_SHARE * distances - _SHORTEST_MARGIN).any():
        return (
            "some paths are shorter than the distance between the terminals, so the channel "
            "between the records is wrong; delays must count from the moment of sending, and "
            "positions be in metres"
        )
    if site.unsteady > _MOST_UNSTEADY:
        return (
            "a path's gain jumps from one record to the next, so the channel between them is "
            "wrong; if the gains hold the carrier's phase, write the file again with "
            "gains_have_carrier_phase=True, and if that was set, without it"
        )
    return None


def _too_coarse(site: MatchedSite) -> str | None:
    """Why a site's records cannot be interpolated well, if that is so."""
    lost = f"{site.unmatched:.0%} of the power is in paths that the next record lacks"
    apart = f"{site.places.spacing:.3g} s" if site.by_time else f"{site.spacing:.3g} m"
    if site.unmatched > _MOST_UNMATCHED:
        advice = "trace it more finely, and check that its angles are degrees, away from each end"
        if not site.by_time:
            advice += "; if things in the scene move, set environment.varies_with to time"
        return f"its records, {apart} apart, are too coarse to interpolate: {lost}; {advice}"
    if site.spacing > _WIDEST_SPACING:
        return (
            f"its records, {site.spacing:.3g} m apart, are too coarse to interpolate: a path that "
            "begins and ends between them is missed; trace it more finely, at about 1 m"
        )
    return None
