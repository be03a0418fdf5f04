"""Clusters side by side in arrays: their geometry at any instants, as a bundle of rays."""

from collections.abc import Callable, Sequence

import numpy as np

from gbsm.antennas.arrays import Antenna, coupled_powers
from gbsm.antennas.wavefronts import length_over_time
from gbsm.common.arrays import Complexes, Floats, Samples
from gbsm.common.bundle import Bundle
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.geometry.platform import Pose
from gbsm.geometry.vectors import REFERENCE_AXIS, dot, length, transverse_axes
from gbsm.propagation.scene import LinkConfig, Scene
from gbsm.propagation.stochastic.cluster import Scatterers, TwinCluster
from gbsm.propagation.stochastic.obstruction import Obstructions
from gbsm.propagation.stochastic.sub_clusters import ClusterPaths
from gbsm.scenario.propagation import Wavefront

# Takes the clusters' excess lengths (T, P), and the vectors (3, T or 1, P) to their centres from tx
# and from rx. Returns the excess lengths with any drift, and the clusters' amplitudes.
PowerLaw = Callable[[Scene, Floats, tuple[Floats, Floats]], tuple[Floats, Floats]]
PARTS = 3  # of the work that `ClusterSet.prepare` can do ahead
_Traced = tuple[Floats, Floats, Samples, Floats]


def _padded(points: Floats, count: int) -> Floats:
    return points if points.shape[1] == count else points.take(range(count), axis=1, mode="clip")


def _with_silent_rays(scattering: Complexes, count: int) -> Complexes:
    missing = count - scattering.shape[-1]
    return np.pad(scattering, ((0, 0), (0, 0), (0, missing))) if missing else scattering


def _mirrors(departures: Floats, arrivals: Floats) -> Samples:
    """(2, 2, T, 1, P, 1) The scattering of plane conductors that each join two legs (3, T, P).

    A mirror reverses the part of the field along its normal. One on the direct line has no normal,
    and lets the wave through.
    """
    units = np.broadcast_arrays(departures / length(departures), arrivals / length(arrivals))
    sent, received = (transverse_axes(own, REFERENCE_AXIS[:, None, None]) for own in units)
    normal = units[0] + units[1]
    normal /= np.sqrt(dot(normal, normal) + 1e-8)
    mirrored = sent - 2 * normal * (sent * normal).sum(axis=1, keepdims=True)
    matrix = np.einsum("aitp,bitp->abtp", received, mirrored)
    return matrix[:, :, :, None, :, None].astype(np.complex64)


class _Legs:
    """The legs of the rays from one terminal to the scatterers at its end of every cluster."""

    def __init__(
        self, bounces: Sequence[Scatterers], born_at: Floats, rays: int, antenna: Antenna
    ) -> None:
        self._antenna = antenna
        self._born_at = born_at
        # Clusters with fewer rays repeat their last, which has no power.
        padded = [_padded(bounce.points, 1 + rays) for bounce in bounces]
        self._points = np.array(padded).swapaxes(0, 1)[:, None].copy()  # (3, 1, P, 1 + M)
        velocities = np.array([bounce.velocity for bounce in bounces]).T[:, None, :, None]
        self._velocities = velocities if velocities.any() else None
        self.terminals = np.array([bounce.terminal for bounce in bounces]).T  # (3, P) at birth
        self._at_birth = self._points - self.terminals[:, None, :, None]
        self.length_at_birth = length(self._at_birth[..., 0])  # (1, P)
        self._latest: tuple[object, _Traced] | None = None

    def trace(self, times: Floats, pose: Pose, wavefront: Wavefront) -> _Traced:
        """The centres' exact distances (T, P), the rays' lengths (T, P, M), the response, and the
        vectors (3, T, P) to the centres.

        Where nothing moves, as around most base stations, one instant stands for them all.
        The latest result is kept.
        """
        if still := self._velocities is None and pose.as_still():
            times, pose = np.zeros(1), still
        key = (
            times.tobytes(),
            pose.position.tobytes(),
            self._antenna.is_point or pose.attitude.tobytes(),
        )
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._trace(times, pose, wavefront)
        return self._latest[1]

    def forget(self) -> None:
        """Drop the latest result, unless it is of one instant."""
        if self._latest is not None and len(self._latest[1][0]) > 1:
            self._latest = None

    def _trace(self, times: Floats, pose: Pose, wavefront: Wavefront) -> _Traced:
        legs = self._points - pose.position[:, :, None, None]
        if self._velocities is not None:
            legs += self._velocities * (times[:, None] - self._born_at)[..., None]
        exact = length(legs)
        lengths = length_over_time(wavefront.time, self._at_birth, legs, exact)
        seen = self._at_birth if wavefront.time == "plane" else legs
        return (
            exact[..., 0],
            lengths[..., 1:],
            self._antenna.response(pose, seen[..., 1:], wavefront.array),
            seen[..., 0].copy(),  # a view would keep every ray's leg in memory
        )


class ClusterSet:
    """Some clusters, evaluated together. With `stationary`, delays and angles stay as at birth."""

    def __init__(
        self,
        config: LinkConfig,
        clusters: Sequence[TwinCluster],
        wavefront: Wavefront,
        stationary: bool,
    ) -> None:
        self.clusters = clusters
        self.born_at = np.array([cluster.born_at for cluster in clusters])
        self._config = config
        self._stationary = stationary
        self._wavefront = (
            Wavefront(array=wavefront.array, time="plane") if stationary else wavefront
        )

        rays = max(cluster.scattering.shape[-1] for cluster in clusters)
        self._first = _Legs([c.first_bounce for c in clusters], self.born_at, rays, config.tx)
        self._last = _Legs([c.last_bounce for c in clusters], self.born_at, rays, config.rx)
        self._virtual_links = np.array([cluster.virtual_link for cluster in clusters])
        scattering = [_with_silent_rays(cluster.scattering, rays) for cluster in clusters]
        self._scattering = np.array(scattering, dtype=np.complex64).transpose(1, 2, 0, 3).copy()
        self._are_mirrors = all(cluster.is_mirror for cluster in clusters)
        self._obstructions = Obstructions([cluster.obstruction for cluster in clusters])
        self._latest: tuple[Scene, tuple[_Traced, _Traced, Floats, Floats]] | None = None
        self._paths = ClusterPaths(clusters, rays)

        direct = length(self._last.terminals - self._first.terminals)
        total = self._first.length_at_birth + self._virtual_links + self._last.length_at_birth
        self._excess_at_birth = total[0] - direct  # (P,) metres longer than the direct path

    def prepare(self, scene: Scene, power_law: PowerLaw, part: int) -> None:
        """Do and cache one of the PARTS of a `bundle`: the legs at tx or at rx, or the powers."""
        if part == 0:
            self._first.trace(scene.times, scene.tx, self._wavefront)
        elif part == 1:
            self._last.trace(scene.times, scene.rx, self._wavefront)
        else:
            self._traced(scene, power_law)

    def _traced(self, scene: Scene, power_law: PowerLaw) -> tuple[_Traced, _Traced, Floats, Floats]:
        """Both ends, and the clusters' excess lengths and amplitudes (T, P). The latest is kept."""
        if self._latest is not None and self._latest[0] is scene:
            return self._latest[1]
        first = self._first.trace(scene.times, scene.tx, self._wavefront)
        last = self._last.trace(scene.times, scene.rx, self._wavefront)
        if self._stationary:
            excess = np.tile(self._excess_at_birth, (len(scene.times), 1))
        else:
            excess = first[0] + last[0] + (self._virtual_links - scene.distance[:, None])
        self._latest = scene, (first, last, *power_law(scene, excess, (first[3], last[3])))
        return self._latest[1]

    def bundle(self, scene: Scene, power_law: PowerLaw) -> Bundle:
        first, last, excess, amplitudes = self._traced(scene, power_law)
        if len(scene.times) > 1:  # that takes megabytes, and is seldom asked for again
            self._latest = None
            self._first.forget()
            self._last.forget()
        (_, tx_lengths, tx, departures), (_, rx_lengths, rx, arrivals) = first, last
        lengths = tx_lengths + rx_lengths + self._virtual_links[:, None]
        cycles = np.empty((len(scene.times), *lengths.shape[1:]))
        np.divide(lengths, -self._config.wavelength, out=cycles)

        tx, rx = self._obstructions.over_array("tx", tx), self._obstructions.over_array("rx", rx)
        if self._config.tx.polarized:
            # Each ray counts twice: once for each polarisation that arrives.
            matrix = _mirrors(departures, arrivals) if self._are_mirrors else self._scattering
            tx = np.concatenate(
                [matrix[i, 0] * tx[0] + matrix[i, 1] * tx[1] for i in (0, 1)], axis=-1
            )
            rx = np.concatenate(list(rx), axis=-1)
            cycles = np.concatenate([cycles, cycles], axis=-1)
        else:
            tx, rx = self._scattering[0, 0] * tx[0], rx[0]
        tx, rx = scene.tx_beams.combine(tx, scene.times), scene.rx_beams.combine(rx, scene.times)
        is_one_wave = self._config.tx.polarized and self._scattering.shape[-1] == 1
        whole = Bundle(
            ids=self._paths.cluster_ids,
            delays=np.maximum(excess, 0) / SPEED_OF_LIGHT,
            amplitudes=self._obstructions.over_time(scene.odometer, amplitudes),
            cycles=cycles,
            tx=tx,
            rx=rx,
            departures=departures,
            arrivals=arrivals,
            port_powers=coupled_powers(tx, rx) if is_one_wave else None,
        )
        return self._paths.split(whole)
