"""The clusters that a link has at one time, and the share of the power that each gets."""

from collections.abc import Callable, Sequence

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.geometry.vectors import ramp
from gbsm.propagation.scene import LinkConfig, Scene
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.cluster_set import ClusterSet
from gbsm.propagation.stochastic.link_drift import drift
from gbsm.propagation.stochastic.power_tilt import PowerTilt
from gbsm.standards.lifetimes import fade_length, typical_scales

# Gives (T, P) amplitudes from 0 to 1, as the clusters fade in at birth and out at death.
Fades = Callable[[Scene], Floats]

_SMOOTH_SHARE = 0.3  # of a fade, over which the clusters' powers stay close to one polynomial


def smooth_time(config: LinkConfig, cluster_speed: float) -> float:
    """About how long the powers of clusters that come and go stay close to one polynomial."""
    scenario = config.scenario
    speed = scenario.tx.speed + scenario.rx.speed + cluster_speed
    if not speed or scenario.evolution.frozen:
        return np.inf
    length = config.fade_length
    if scenario.is_spatially_consistent:  # the guard and the tilt then change faster than a fade
        usual = fade_length(typical_scales(scenario.table).lifetime, scenario.wavelength)
        length = min(length, usual)
    return _SMOOTH_SHARE * length / speed


class LivingClusters:
    """The clusters that are alive together, and the law that shares the power among them."""

    def __init__(
        self,
        config: LinkConfig,
        clusters: Sequence[TwinCluster],
        fades: Fades,
        tilt: PowerTilt | None,
    ) -> None:
        self._tilt = tilt
        scenario = config.scenario
        self._set = ClusterSet(config, clusters, scenario.wavefront, scenario.evolution.frozen)
        self._fades = fades
        self._drift_time = scenario.evolution.link_drift
        self._drift_keys = np.array([cluster.drift_key for cluster in clusters])
        self._decay_lengths = np.array([cluster.decay_length for cluster in clusters])
        self._guard_length = clusters[0].guard_length
        powers = np.array([cluster.power for cluster in clusters])
        self._nominal_excess = np.array([cluster.nominal_excess for cluster in clusters])
        self._log_powers = np.log(powers) + self._nominal_excess / self._decay_lengths

    def prepare(self, scene: Scene, part: int) -> None:
        self._set.prepare(scene, self._power_law, part)

    def bundle(self, scene: Scene) -> Bundle:
        return self._set.bundle(scene, self._power_law)

    def _power_law(
        self, scene: Scene, excess: Floats, legs: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        if self._drift_time:
            age = (scene.times[:, None] - self._set.born_at) / self._drift_time
            excess = excess + self._nominal_excess * drift(self._drift_keys, age)

        fade = self._fades(scene)
        of_life = fade**2
        if self._guard_length:
            fade = fade * ramp(excess / self._guard_length)

        # Power falls exponentially with delay (IMT-Advanced), and the clusters share a total of
        # one. Each enters that total through its fade, so that nothing jumps.
        exponents = np.where(fade > 0, self._log_powers - excess / self._decay_lengths, -1e300)
        presence = fade**2
        powers = presence * np.exp(exponents - exponents.max(axis=1, keepdims=True))
        if self._tilt:
            powers = self._tilt.apply(scene, excess, legs, of_life, powers)
        # The total fades with the last cluster, if the set ever empties.
        total = ramp(2 * presence.sum(axis=1, keepdims=True))
        return excess, np.sqrt(powers * (total / (powers.sum(axis=1, keepdims=True) + 1e-300)))
