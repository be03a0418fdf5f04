"""Random numbers that belong to places: unit normal fields, and what is made from them.

A field is a sum of plane waves whose wave vectors follow a Cauchy law, which gives it TR 38.901's
autocorrelation, exp(-distance / correlation distance). Positions are (3, T), and values (T,).
"""

import math
from statistics import NormalDist

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.randomness import RandomStream
from gbsm.geometry.vectors import ramp

_WAVES = 48
# A field has no detail finer than this part of its correlation distance. A PairField is cut into
# states, so it is the smoother one. Its rms slope is then `_SLOPE` for each correlation distance.
_PLACE_DETAIL, _PAIR_DETAIL = 0.1, 0.4
_SLOPE = 1.76

# Wavelengths, at the rms slope. Steep places are crossed most often, and take half as many.
_TRANSITION = 80
_WIDEST_STEP = 0.6  # standard deviations, so that most places lie clear of a step
_NEARLY_NEVER = 1e-15

_cdf = np.frompyfunc(NormalDist().cdf, 1, 1)
_quantile = np.frompyfunc(NormalDist().inv_cdf, 1, 1)


class PlaceField:
    """A unit normal field over the position of one node."""

    def __init__(self, correlation_distance: float, stream: RandomStream) -> None:
        rng = stream.generator()
        self._wave_vectors = _wave_vectors(correlation_distance, _PLACE_DETAIL, rng)
        self._phases = rng.uniform(0, 2 * np.pi, (_WAVES, 1))

    def at(self, position: Floats) -> Floats:
        waves = np.cos(self._wave_vectors @ position + self._phases)
        return math.sqrt(2 / _WAVES) * waves.sum(axis=0)


class PairField:
    """A unit normal field over the positions of two nodes, which may be given in either order.

    Each wave is added to its twin with the nodes exchanged. Their sum is a wave in the sum of the
    positions, whose amplitude follows their difference.
    """

    def __init__(self, correlation_distance: float, stream: RandomStream) -> None:
        rng = stream.generator()
        first, second = (_wave_vectors(correlation_distance, _PAIR_DETAIL, rng) for _ in range(2))
        self._of_sum, self._of_difference = (first + second) / 2, (first - second) / 2
        self._phases = rng.uniform(0, 2 * np.pi, (_WAVES, 1))

    def at(self, one: Floats, other: Floats) -> Floats:
        amplitudes = np.cos(self._of_difference @ (one - other))
        waves = amplitudes * np.cos(self._of_sum @ (one + other) + self._phases)
        return waves.sum(axis=0) / np.sqrt((amplitudes**2).sum(axis=0) / 2)


def as_uniform(values: Floats) -> Floats:
    """A field's values, made uniform between 0 and 1."""
    return _cdf(values).astype(float)


def step_width(correlation_distance: float, wavelength: float) -> float:
    """The typical change in a PairField over some tens of wavelengths.

    A change of the channel that takes so long hardly widens its Doppler spectrum.
    """
    return min(_TRANSITION * wavelength * _SLOPE / correlation_distance, _WIDEST_STEP)


def chance(values: Floats, probability: Floats, width: float) -> Floats:
    """One at that share of all places and zero at the rest, with a smooth step between the two
    while the field's values change by `width`."""
    threshold = _quantile(np.clip(probability, _NEARLY_NEVER, 1 - _NEARLY_NEVER)).astype(float)
    return ramp(0.5 + (threshold - values) / width)


def _wave_vectors(correlation_distance: float, detail: float, rng: np.random.Generator) -> Floats:
    divisors = np.maximum(np.abs(rng.standard_normal((_WAVES, 1))), detail)
    return rng.standard_normal((_WAVES, 3)) / (divisors * correlation_distance)
