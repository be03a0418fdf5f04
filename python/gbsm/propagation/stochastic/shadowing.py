"""Lognormal shadowing by a sum of sinusoids (López and Wang, eq. 32, 56 and 60)."""

import math
from statistics import NormalDist

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.scenario.propagation import Lognormal

SINUSOIDS = 25
# By the method of equal areas, for the autocorrelation exp(-(x / distance)^2): 2 erfinv(...).
_WAVENUMBERS = math.sqrt(2) * np.array(
    [NormalDist().inv_cdf(0.5 + (k + 0.5) / (2 * SINUSOIDS)) for k in range(SINUSOIDS)]
)


def draw_phases(rng: np.random.Generator) -> Floats:
    return rng.uniform(0, 2 * np.pi, SINUSOIDS)


def amplitude(law: Lognormal, x: Floats, phases: Floats) -> Floats:
    """The shadowing's amplitude at x metres. The last axis of `phases` counts sinusoids."""
    waves = np.cos(x[..., None] * (_WAVENUMBERS / law.distance) + phases)
    return 10 ** (law.sigma_db / 20 * math.sqrt(2 / SINUSOIDS) * waves.sum(axis=-1))


def mean_power(law: Lognormal) -> float:
    """Exact for a finite sum: each sinusoid of random phase contributes a Bessel function."""
    return float(np.i0(law.sigma_db * math.log(10) / 10 * math.sqrt(2 / SINUSOIDS)) ** SINUSOIDS)
