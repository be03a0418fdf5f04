"""Where a snapshot's samples lie, and which of them are knots."""

import math
from dataclasses import dataclass
from fractions import Fraction

from gbsm.engine.snapshot import TERMS, Snapshot

# Taps are linear between knots. With this many to a period, that errs by -61 dB for the ray with
# the highest Doppler shift, and by less for the others.
KNOTS_PER_PERIOD = 64
# The kernel sums the rays at 16 instants of a segment, and a polynomial through those reaches the
# knots. Over this many periods it errs by -100 dB. The NumPy engine sums them at every knot.
_PERIODS_IN_A_SEGMENT = 2


def sample_range(snapshot: Snapshot, sample_rate: Fraction) -> range:
    """The numbers of the samples that lie in a snapshot."""
    first, _ = _next_sample(snapshot.start, sample_rate)
    stop, _ = _next_sample(snapshot.stop, sample_rate)
    return range(first, stop)


def _next_sample(time: Fraction, sample_rate: Fraction) -> tuple[int, float]:
    """The first sample at or after a time, and the part of a sample by which it is later."""
    denominator = time.denominator * sample_rate.denominator
    negative, remainder = divmod(-time.numerator * sample_rate.numerator, denominator)
    return -negative, remainder / denominator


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
        first, lateness = _next_sample(snapshot.start, sample_rate)
        samples, rate = _next_sample(snapshot.stop, sample_rate)[0] - first, float(sample_rate)
        x_per_sample = 2 / (float(snapshot.stop - snapshot.start) * rate)

        # A drifting delay turns the phase at the edge of the band. A ray that passes abeam has no
        # Doppler shift but a changing one, which the curvature covers.
        slope = curvature = 0.0
        for power in range(1, TERMS):
            swing = snapshot.swing[power] + math.pi * rate * snapshot.delay_swing[power]
            slope += power * swing
            curvature += power * (power - 1) * swing
        radians_per_sample = (slope + math.sqrt(curvature)) * x_per_sample

        def samples_in(periods: float) -> int:
            if radians_per_sample * samples <= 2 * math.pi * periods:
                return samples
            return max(int(2 * math.pi * periods / radians_per_sample), 1)

        spacing, segment = samples_in(1 / KNOTS_PER_PERIOD), samples_in(_PERIODS_IN_A_SEGMENT)
        first_x = lateness * x_per_sample - 1
        return cls(first, samples, spacing, segment, first_x, x_per_sample)

    @property
    def stop(self) -> int:
        return self.first + self.samples
