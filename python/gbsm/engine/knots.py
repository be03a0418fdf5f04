"""Where a snapshot's samples lie, and which of them are knots."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gbsm.engine.snapshot import Snapshot

# Taps are linear between knots. With this many to a period, that errs by -61 dB for the ray with
# the highest Doppler shift, and by less for the others.
KNOTS_PER_PERIOD = 64
# The kernel sums the rays at 16 instants of a segment, and a polynomial through those reaches the
# knots. Over this many periods it errs by -100 dB. The NumPy engine sums them at every knot.
_PERIODS_IN_A_SEGMENT = 2
_SLOPE = np.array([0, 1, 2, 3, 4])
_CURVATURE = np.array([0, 0, 2, 6, 12])


@dataclass(frozen=True)
class Knots:
    """A snapshot's place in the stream, and its knots: the samples at which taps are worked out.

    Knots are `spacing` apart from the snapshot's first sample, and its last sample is one.
    """

    first: int  # counted from the start of the stream
    samples: int
    spacing: int
    segment: int  # samples
    first_x: float  # the snapshot's own coordinate, at its first sample
    x_per_sample: float

    @classmethod
    def of(cls, snapshot: Snapshot, sample_rate: Fraction) -> "Knots":
        start, stop = snapshot.start * sample_rate, snapshot.stop * sample_rate
        first = math.ceil(start)
        samples = math.ceil(stop) - first
        x_per_sample = 2 / float(stop - start)

        # A drifting delay turns the phase at the edge of the band. A ray that passes abeam has no
        # Doppler shift but a changing one, which the curvature covers.
        swing = snapshot.swing + math.pi * float(sample_rate) * snapshot.delay_swing
        radians_per_sample = (swing @ _SLOPE + math.sqrt(swing @ _CURVATURE)) * x_per_sample

        def samples_in(periods: float) -> int:
            if radians_per_sample * samples <= 2 * math.pi * periods:
                return samples
            return max(int(2 * math.pi * periods / radians_per_sample), 1)

        spacing, segment = samples_in(1 / KNOTS_PER_PERIOD), samples_in(_PERIODS_IN_A_SEGMENT)
        first_x = float(first - start) * x_per_sample - 1
        return cls(first, samples, spacing, segment, first_x, x_per_sample)

    @property
    def stop(self) -> int:
        return self.first + self.samples
