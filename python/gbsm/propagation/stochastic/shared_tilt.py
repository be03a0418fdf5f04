"""The tilt of the clusters' powers in a spatially consistent world.

A shared cluster is seen from a whole region, so it may have drifted far from the delay and angles
that were drawn for it. Before the tilt of power_tilt.py, each power is therefore weighted by how
well the cluster suits the place where the link is.
"""

from collections.abc import Sequence

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.drop import decay
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.propagation.stochastic.power_tilt import Offsets, PowerTilt, Problem

_ANGLES = slice(1, 5)
# An angle's drift matters little while its square is below this many times the spread's.
_WITHIN_THE_SPREAD = 2.0


class SharedPowerTilt(PowerTilt):
    """The tilt for shared clusters.

    There are more of them than in a drop. With `has_ranks`, those of one rank count as one cluster
    in the effective number that is aimed for.
    """

    # The gaps are wider than on a link of its own, so the steps need more damping to stay smooth.
    _damping = 3 * np.eye(6)

    def __init__(
        self,
        clusters: Sequence[TwinCluster],
        large_scale: LargeScale,
        delay_spread: float | None,
        has_ranks: bool,
    ) -> None:
        super().__init__(clusters, large_scale, delay_spread)
        self._decay = SPEED_OF_LIGHT * decay(large_scale.table)
        self._drawn_decay_rates = 1 / np.array([cluster.decay_length for cluster in clusters])
        self._guard_length = clusters[0].guard_length
        ranks = np.array([cluster.origin.rank for cluster in clusters if cluster.origin])
        self._by_rank = np.eye(ranks.max() + 1)[ranks] if has_ranks else np.eye(len(clusters))

    def _starting_point(
        self, problem: Problem, weights: Floats, excess: Floats, delay_scale: Floats
    ) -> tuple[Problem, Floats]:
        aims = problem.aims.copy()
        aims[:, -1, 0] = np.square(problem.drawn_powers @ self._by_rank).sum(axis=1) ** 2 + 1e-30

        # Power falls with delay as it does here, and not as where each cluster was drawn.
        decay_length = np.hypot(self._decay * delay_scale, self._guard_length)[:, None]
        exponents = np.log(weights + 1e-300) + excess * (self._drawn_decay_rates - 1 / decay_length)
        # A cluster that has drifted outwards adds no more to an angle spread than it would have.
        floor = _WITHIN_THE_SPREAD * aims[:, _ANGLES]
        drawn, actual = (
            _deviations(each, problem) + floor for each in (problem.rescaled, problem.actual)
        )
        exponents += (problem.importance[:, _ANGLES] * np.log(drawn / actual)).sum(axis=1)

        exponents[weights == 0] = -1e300
        weights = np.exp(exponents - exponents.max(axis=1, keepdims=True))
        return problem._replace(aims=aims), weights


def _deviations(offsets: Offsets, problem: Problem) -> Floats:
    """(T, 4, P) the mean squares of the clusters' angles about the mean of all paths."""
    means = offsets.means[:, _ANGLES]
    centre = problem.scattered * (means @ problem.drawn_powers[..., None])
    return offsets.squares[:, _ANGLES] - 2 * centre * means + centre**2
