"""Takes the phase that all of a snapshot's rays share out of the filter, into an oscillator.

A satellite's Doppler shift of 45 kHz would need three million knots a second. But its rays differ
by no more than the ground terminal's own Doppler shift. With the common phase applied sample by
sample after the filter, the knots follow only that difference.

The common delay stays in the taps. A low orbit changes it by 25 microseconds a second, which turns
the phase at the edge of the band once in 80,000 samples, so it costs few knots. A resampler of its
own would add a second interpolation, with its error and its latency.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gbsm.common.arrays import listed
from gbsm.engine.knots import Knots
from gbsm.engine.snapshot import TERMS, Snapshot, response_swing

# An oscillator costs about as much as a knot in this many samples, so it pays only if they are
# closer. Below this Doppler shift in Hz, the knots cost too little to be worth the search.
_SPACING_THAT_PAYS = 256
_LOWEST_SHIFT = 500.0


def in_cheaper_form(snapshot: Snapshot, sample_rate: Fraction) -> tuple[Snapshot, Knots]:
    """A snapshot in the form that is cheaper to filter, with its knots."""
    knots = Knots.of(snapshot, sample_rate)
    if knots.spacing < _SPACING_THAT_PAYS:
        shift = snapshot.swing[1] / (2 * math.pi) * knots.x_per_sample * sample_rate.numerator
        if shift > _LOWEST_SHIFT * sample_rate.denominator and (rest := _separated(snapshot)):
            return rest, Knots.of(rest, sample_rate)
    return snapshot, knots


def _separated(snapshot: Snapshot) -> Snapshot | None:
    """The snapshot with `common_cycles`, unless that would not halve its rays' Doppler shifts."""
    with_power = [(each, each.amplitudes.any(axis=0)) for each in snapshot.bundles]
    with_power = [(bundle, paths) for bundle, paths in with_power if paths.any()]
    if not with_power:
        return None
    cycles = np.hstack([bundle.cycles[:, paths].reshape(TERMS, -1) for bundle, paths in with_power])
    lowest, highest = cycles.min(axis=1), cycles.max(axis=1)
    swing = math.pi * (highest - lowest)
    if swing[1] > snapshot.swing[1] / 2:
        return None
    common = (lowest + highest) / 2
    common[0] = 0

    amplitudes = np.abs(np.hstack([bundle.amplitudes for bundle, _ in with_power])).max(axis=1)
    swing += amplitudes / amplitudes.max()
    of_responses = np.zeros((len(with_power), TERMS))
    for own, (bundle, paths) in zip(of_responses, with_power, strict=True):
        for end in (bundle.tx, bundle.rx):
            if len(end) > 1:
                own += response_swing(end[None], paths[None, None, :, None])[0]
    swing += of_responses.max(axis=0)
    bundles = [replace(each, cycles=each.cycles - common[:, None, None]) for each, _ in with_power]
    return replace(snapshot, bundles=bundles, swing=listed(swing), common_cycles=listed(common))
