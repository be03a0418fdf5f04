"""Statistics over many drops, and how those of the model are set beside the expected ones."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.validation import drops
from gbsm.validation.checks import STANDARD_ERRORS, Check

_RESAMPLES = 300


@dataclass(frozen=True)
class Statistic:
    """A figure that sums up the features (..., drops, FEATURES) of some drops.

    `slack` is how far the model may be from the standard's procedure beyond sampling error. With
    `is_ratio` the figure is a natural logarithm, and so is the slack.
    """

    name: str
    of: Callable[[Floats], Floats]
    slack: float
    is_ratio: bool = False


def percentile(feature: str, share: int) -> Statistic:
    """Medians may be 10 % off, the effective count 15 %, and the tails by a factor of 1.5."""
    if share == 50:
        name, slack = f"median {feature}", 1.15 if feature == drops.COUNT else 1.1
    else:
        name, slack = f"{share} % point of {feature}", 1.5
    return Statistic(
        name,
        lambda table: np.percentile(np.log(_column(table, feature) + 1e-30), share, axis=-1),
        math.log(slack),
        is_ratio=True,
    )


def mean_angle(feature: str, slack: float) -> Statistic:
    """The circular mean over the drops, in degrees."""
    return Statistic(
        feature,
        lambda table: np.angle(np.exp(1j * np.radians(_column(table, feature))).sum(-1), deg=True),
        slack,
    )


def rank_correlation(pair: str) -> Statistic:
    """Spearman's correlation of two features, such as `SF-DS`."""

    def of(table: Floats) -> Floats:
        first, second = (
            _column(table, feature).argsort().argsort() - (table.shape[-2] - 1) / 2
            for feature in pair.split("-")
        )
        return (first * second).sum(axis=-1) / (first**2).sum(axis=-1)

    return Statistic(f"correlation {pair}", of, 0.1)


@dataclass(frozen=True)
class Comparison:
    """A statistic of the model beside the expected one, with the standard error between them."""

    statistic: Statistic
    expected: float
    measured: float
    error: float

    @classmethod
    def pooled(cls, several: Sequence["Comparison"]) -> "Comparison":
        """The mean of independent comparisons, which shows a fault that each is too noisy for."""
        expected, measured, errors = np.array(
            [(c.expected, c.measured, c.error) for c in several]
        ).T
        error = math.hypot(*errors) / len(several)
        return cls(several[0].statistic, expected.mean(), measured.mean(), error)

    def check(self, label: str) -> Check:
        name = f"{label}: {self.statistic.name}"
        tolerance = self.statistic.slack + STANDARD_ERRORS * self.error
        if self.statistic.is_ratio:
            expected, measured, factor = map(math.exp, (self.expected, self.measured, tolerance))
            return Check(name, expected, measured, factor, "factor")
        return Check(name, self.expected, self.measured, tolerance)


def compare(
    statistics: Sequence[Statistic], measured: Floats, reference: Floats, known: Mapping[str, float]
) -> list[Comparison]:
    """Set the features of the model's drops beside those of reference drops.

    The standard error comes from drawing as many drops as the model gave from the reference, many
    times over, so a faulty model cannot widen its own tolerance. `known` has any expected values
    that come from elsewhere, by the statistic's name.
    """
    resampled = reference[_picks(len(reference), len(measured))]
    # The expected value has a sampling error too.
    both = math.sqrt(1 + len(measured) / len(reference))
    return [
        Comparison(
            each,
            known.get(each.name, float(each.of(reference))),
            float(each.of(measured)),
            both * float(each.of(resampled).std()),
        )
        for each in statistics
    ]


@functools.cache
def _picks(among: int, count: int) -> Any:
    return np.random.default_rng(0).integers(among, size=(_RESAMPLES, count))


def _column(table: Floats, feature: str) -> Floats:
    return table[..., drops.FEATURES.index(feature)]
