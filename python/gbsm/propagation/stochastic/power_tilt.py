"""The tilt of the clusters' powers that gives them the spreads of the place where the link is now.

The living clusters were drawn in different places, with different large-scale parameters, and have
drifted since. An rms spread is ruled by its widest members, so such a mix would be up to 1.5 times
too wide. Delays and angles must follow the geometry, which leaves the powers to put that right.

The aim is the *rescaled drop*: the same clusters with their drawn powers, but with the delays and
angles that the standard would have given them here. The powers are tilted towards or away from the
outlying clusters until the five spreads, and the effective number of clusters, are the rescaled
drop's. The tilt depends on the present instant alone.

Arrays are (T, 5, P): instants; the delay as a length, the azimuths at tx and rx, and the elevations
at tx and rx; and clusters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.geometry.vectors import ramp, wrap
from gbsm.propagation.scene import Scene
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.drop import spread_scales
from gbsm.propagation.stochastic.large_scale import LargeScale, direct_share
from gbsm.standards.environments import DS, K
from gbsm.standards.lifetimes import typical_scales

# The solver takes a fixed number of well-damped steps, so that its result is smooth in its input.
# More steps or less damping would come closer to the aim, and make the powers change faster.
_STEPS = 3
_FAINT = 0.02  # a cluster with less of the power than this is tilted less
_LARGEST_TILT = 5.0  # of the natural logarithm of a cluster's power: 22 dB

# Sines of elevation are scaled by this, which rounds off the corner that elevation has at a pole.
_SHORT_OF_THE_POLE = 0.98
_TINY = 1e-30
_AZIMUTHS, _ELEVATIONS = slice(1, 3), slice(3, 5)
_BOTH_WAYS = np.array([[1.0], [-1.0]])
_IS_ANGLE = np.array([[0.0], [1], [1], [1], [1], [0]])


class Offsets(NamedTuple):
    """How far each cluster's rays lie from the direct path, in delay and in the four angles."""

    means: Floats  # (T, 5, P)
    squares: Floats  # (T, 5, P) mean squares


class Problem(NamedTuple):
    """Some instants of a link, at which powers are wanted that give the `aims`."""

    rescaled: Offsets
    actual: Offsets
    drawn_powers: Floats  # (T, P) those of the rescaled drop
    scattered: Floats | float  # the share of the power that the direct path leaves
    aims: Floats  # (T, 6, 1) of the `_statistics`
    importance: Floats  # (T, 6, 1) the weight of each aim


class PowerTilt:
    """The tilt for a set of drawn clusters. `delay_spread` is the scenario's, if it fixes one."""

    _damping = 2 * np.eye(6)

    def __init__(
        self, clusters: Sequence[TwinCluster], large_scale: LargeScale, delay_spread: float | None
    ) -> None:
        self._large_scale = large_scale
        self._delay_spread = delay_spread
        self._lifetime = typical_scales(large_scale.table).lifetime
        self._powers = np.array([cluster.power for cluster in clusters])
        origins = np.array([cluster.origin.figures for cluster in clusters if cluster.origin])
        self._shapes, self._log_widths, rows, self._lags, self._variances = origins.transpose(
            1, 2, 0
        ).copy()
        self._scale_rows = rows.astype(int)

    def apply(
        self,
        scene: Scene,
        excess: Floats,
        legs: tuple[Floats, Floats],
        presence: Floats,
        weights: Floats,
    ) -> Floats:
        """The tilted powers (T, P), which sum to one.

        `excess` (T, P) is each path's length less the direct one's, and `legs` (3, T or 1, P) run
        from tx and from rx to the clusters' centres. `presence` (T, P) is the share of its power
        that each has in its birth or death, and `weights` (T, P) are the powers before the tilt.
        """
        table = self._large_scale.table
        parameters = self._large_scale.for_drop(scene)
        scattered: Floats | float = 1.0
        if table.line_of_sight:
            scattered = 1 - direct_share(parameters[K, :, None, None])

        # The direct path is a last column, so that it gets its angles along with the clusters.
        x, y, z = vectors = np.empty((3, len(excess), 2, len(self._powers) + 1))
        vectors[:, :, 0, :-1], vectors[:, :, 1, :-1] = legs
        vectors[..., -1:] = (scene.rx_site - scene.tx_site)[:, :, None, None] * _BOTH_WAYS
        level = np.hypot(x, y)
        azimuths, elevations = np.arctan2(y, x), np.arctan2(z, level)
        sight = elevations[..., -1:]

        scales = spread_scales(table, parameters)
        rescaled = self._rescaled(scales, presence)
        rescaled[:, _ELEVATIONS] += sight
        actual = excess[:, None], azimuths[..., :-1] - azimuths[..., -1:], elevations[..., :-1]
        means, squares = self._offsets(np.array([rescaled, np.concatenate(actual, axis=1)]), sight)
        # A cluster's angles swing fast while a terminal passes close by, so they then count less.
        if level.min() < self._lifetime / 2:
            counts = np.tile(ramp(2 * level[..., :-1] / self._lifetime), (2, 1))
            means[1, :, 1:] *= counts
            squares[1, :, 1:] *= counts**2
        squares += self._variances

        drawn_powers = _normalized(presence * self._powers)
        aims = _statistics(Offsets(means[0], squares[0]), drawn_powers, scattered)[0]
        if self._delay_spread is not None:
            aims[:, :1] = (SPEED_OF_LIGHT * self._delay_spread) ** 2 / scattered
        # Under the base station the direct path swings round within a cluster's life, and no tilt
        # could follow it. The angles count less there.
        importance = 1 - _IS_ANGLE / (1 + (level[:, :1, -1:] / self._lifetime) ** 2)
        offsets = Offsets(means[0], squares[0]), Offsets(means[1], squares[1])
        problem = Problem(*offsets, drawn_powers, scattered, aims, importance)
        problem, weights = self._starting_point(problem, weights, excess, scales[DS])
        return _solve(problem, _normalized(weights), self._damping)

    def _starting_point(
        self, problem: Problem, weights: Floats, excess: Floats, delay_scale: Floats
    ) -> tuple[Problem, Floats]:
        """The problem to solve, and the powers to start from. A subclass may change them."""
        return problem, weights

    def _rescaled(self, scales: Floats, presence: Floats) -> Floats:
        """The delays and angles that the clusters would have been given with these scales (5, T).

        Drops differ in width by chance too. All take the geometric mean of those widths.
        """
        widths = np.exp(_normalized(presence) @ self._log_widths.T)
        return scales.T[:, self._scale_rows] * widths[..., None] * self._shapes

    def _offsets(self, centres: Floats, sight: Floats) -> Offsets:
        """The offsets of the clusters' centres, as (2, T, 5, P).

        `centres` has excess lengths, azimuths from the direct path's, and elevations. `sight` has
        the direct path's elevations.
        """
        means = centres + self._lags
        means[:, :, _ELEVATIONS] = _folded(means[:, :, _ELEVATIONS]) - _folded(sight)
        # Straight behind, an azimuth's square is rounded off and its sine goes through zero, so
        # that neither has a corner or a step.
        azimuths = wrap(means[:, :, _AZIMUTHS])
        means[:, :, _AZIMUTHS] = azimuths * (1 - np.square(np.square((azimuths / np.pi) ** 2)) / 9)
        squares = means**2
        means[:, :, _AZIMUTHS] = np.sin(azimuths)
        return Offsets(means, squares)


def _solve(problem: Problem, weights: Floats, damping: Floats) -> Floats:
    """Powers (T, P) near `weights` whose `_statistics` are near the `aims`.

    Each step is the smallest change of the powers' logarithms that would close the gaps if they
    were linear in it, with Levenberg's damping.
    """
    _, offsets, _, scattered, aims, importance = problem
    powers, log_tilt = weights, 0.0
    for _ in range(_STEPS):
        values, rates = _statistics(offsets, powers, scattered)
        row = powers[:, None]
        # How each statistic's logarithm grows with each power's, while the total stays one.
        slopes = (rates - rates @ powers[..., None]) * (importance / values * row)
        directions = slopes / (row + _FAINT)
        normal = directions @ slopes.swapaxes(1, 2) + damping
        amounts = np.linalg.solve(normal, importance * np.log(aims / values))
        log_tilt = log_tilt + (amounts.swapaxes(1, 2) @ directions)[:, 0]
        powers = _normalized(weights * np.exp(_LARGEST_TILT * np.tanh(log_tilt / _LARGEST_TILT)))
    return powers


def _statistics(
    offsets: Offsets, powers: Floats, scattered: Floats | float
) -> tuple[Floats, Floats]:
    """Six statistics (T, 6, 1), and their derivatives (T, 6, P) by the powers (T, P).

    Five are the squares of the spreads over `scattered`, which is the share of the power that the
    direct path leaves. The last is one over the square of the effective number of clusters.
    """
    column, row = powers[..., None], powers[:, None]
    mean = offsets.means @ column
    centre = scattered * mean
    crowding = row @ column
    values = offsets.squares @ column - centre * mean, crowding * crowding
    rates = offsets.squares - 2 * centre * offsets.means, 4 * crowding * row
    return np.concatenate(values, axis=1) + _TINY, np.concatenate(rates, axis=1)


def _folded(elevations: Floats) -> Floats:
    return np.arcsin(_SHORT_OF_THE_POLE * np.sin(elevations))


def _normalized(powers: Floats) -> Floats:
    return powers / (np.add.reduce(powers, axis=-1, keepdims=True) + 1e-300)
