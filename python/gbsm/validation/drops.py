"""Drops of an environment side by side in arrays, and what can be measured of each.

A drop is the set of clusters at one place. The model's drops and those of the plain procedure are
measured by the same code here.
"""

from dataclasses import dataclass

import numpy as np

from gbsm.analysis import estimators
from gbsm.common.arrays import Floats
from gbsm.validation.probe import DIRECT, MeasuredRays

ANGLES = ("AOD", "AOA", "EOD", "EOA")
SPREADS = ("DS", "ASD", "ASA", "ESD", "ESA")
COUNT, SCATTER = "effective number of clusters", "shadowing of a cluster in dB"
MEAN_ANGLES = tuple(f"mean {angle}" for angle in ANGLES)
CLUSTER_SPREADS = tuple(f"cluster {spread}" for spread in SPREADS[1:])
SPLIT = "DS of the two strongest clusters"
FEATURES = (*SPREADS, COUNT, SCATTER, SPLIT, "SF", "K", *MEAN_ANGLES, *CLUSTER_SPREADS)


@dataclass(frozen=True, eq=False)
class DropRays:
    """The rays of several drops, as arrays (drops, clusters, rays).

    Cluster 0 is the direct path, and a gap has no power.
    """

    powers: Floats
    delays: Floats  # ns
    angles: Floats  # (4, drops, clusters, rays) degrees, in the order of `ANGLES`

    @classmethod
    def of(cls, rays: MeasuredRays) -> "DropRays":
        """One drop, from measured rays."""
        clusters = rays.clusters
        members = [np.flatnonzero(clusters == each) for each in np.union1d([DIRECT], clusters)]
        table = np.zeros((6, 1, len(members), max(map(len, members))))
        values = np.array([rays.powers, 1e9 * rays.delays, *rays.angles])
        for row, own in enumerate(members):
            table[:, 0, row, : len(own)] = values[:, own]
        return cls(table[0], table[1], table[2:])

    def spreads(self) -> Floats:
        """(5, drops): the rms spreads of all rays, the direct one included."""
        powers = self.powers.reshape(len(self.powers), -1)
        delay = estimators.delay_spread(self.delays.reshape(powers.shape), powers)
        return np.array(
            [delay, *estimators.angle_spread(self.angles.reshape(4, *powers.shape), powers)]
        )

    def cluster_spreads(self) -> Floats:
        """(4, drops): the rms spreads of the rays within a cluster, as the median over clusters."""
        powers = self.powers[:, 1:]
        within = estimators.angle_spread(self.angles[:, :, 1:], powers)
        return np.nanmedian(np.where(powers.any(axis=2), within, np.nan), axis=2)

    def features(self) -> Floats:
        """(drops, FEATURES). SF is the total power in dB, so it includes any path loss."""
        direct, clusters = self.powers[:, 0].sum(axis=1), self.powers[:, 1:].sum(axis=2)
        scattered = clusters.sum(axis=1)
        count = scattered**2 / (clusters**2).sum(axis=1)
        levels = 10 * np.log10([direct + scattered, np.maximum(direct / scattered, 1e-30)])
        phasors = self.powers[:, 1:] * np.exp(1j * np.radians(self.angles[:, :, 1:]))
        means = np.angle(phasors.sum(axis=(2, 3)), deg=True)
        # Fading may have changed which are the strongest, so these are the two widest.
        split = np.sort(estimators.delay_spread(self.delays, self.powers))[:, -2:].mean(axis=1)
        spreads, within = self.spreads(), self.cluster_spreads()
        return np.array([*spreads, count, self._scatter(), split, *levels, *means, *within]).T

    def _scatter(self) -> Floats:
        """How far a cluster's power in dB lies from the drop's straight line over delay.

        It is the median distance, scaled to be the deviation of a normal variable. So a cluster
        that is fading in or out does not count for much.
        """
        powers = self.powers[:, 1:].sum(axis=2)
        level = 10 * np.log10(np.where(powers > 0, powers, np.nan))
        delay = np.where(powers > 0, self.delays[:, 1:, 0], np.nan)
        level, delay = (each - np.nanmean(each, axis=1, keepdims=True) for each in (level, delay))
        slope = np.nansum(level * delay, axis=1) / (np.nansum(delay**2, axis=1) + 1e-30)
        return np.nanmedian(np.abs(level - slope[:, None] * delay), axis=1) / 0.6745
