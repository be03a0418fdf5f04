"""The gain that a link's antennas are expected to give at many places, without drawing clusters.

The direct path meets each pattern in its own direction. The clusters meet it on average over
their angles, which are taken to be normal in azimuth and Laplacian in elevation, as in TR 38.901,
with the angle spreads of each place.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from gbsm.antennas.arrays import Antenna
from gbsm.antennas.beams import Beamformer
from gbsm.common.arrays import Floats
from gbsm.geometry.platform import Pose
from gbsm.geometry.vectors import angles, direction
from gbsm.propagation.mixture import Mixture
from gbsm.propagation.scene import LinkConfig, Scene
from gbsm.propagation.stochastic.drop import angle_spreads
from gbsm.propagation.stochastic.large_scale import LargeScale, direct_share
from gbsm.standards.environments import K

_STEP = math.radians(1)  # of a pattern's table
_AZIMUTHS = np.arange(360) * _STEP
_ELEVATIONS = np.arange(-90, 91) * _STEP
_SPREADS = np.radians(2.0 ** np.arange(0, 7.5, 0.5))  # in azimuth, for which the table is averaged
# Equally likely elevations of a Laplacian law, for an rms spread of one.
_TAIL = -np.log((np.arange(6) + 0.5) / 6) / math.sqrt(2)
_ELEVATION_OFFSETS = np.concatenate([-_TAIL, _TAIL])[:, None]
_MOST_VALUES = 1 << 21  # of the elements' responses at once


class SpreadPattern:
    """The power pattern of an array in one pose, averaged over its ports and over spread angles."""

    def __init__(self, antenna: Antenna, beams: Beamformer, pose: Pose) -> None:
        self._antenna, self._beams, self._pose = antenna, beams, pose

    def towards(self, azimuth: Floats, elevation: Floats, spreads: Floats) -> Floats:
        """(polarisations, T) for mean angles (T,) and their two rms spreads (2, T), in radians."""
        from scipy.ndimage import map_coordinates

        elevations = np.arcsin(np.sin(elevation + spreads[1] * _ELEVATION_OFFSETS))
        indices = np.broadcast_arrays(
            np.interp(np.log(spreads[0]), np.log(_SPREADS), np.arange(len(_SPREADS))),
            (elevations - _ELEVATIONS[0]) / _STEP,
            azimuth % (2 * np.pi) / _STEP,
        )
        return np.array(
            [map_coordinates(each, indices, order=1, mode="nearest") for each in self._tables]
        ).mean(axis=1)

    @cached_property
    def _tables(self) -> Floats:
        """(polarisations, azimuth spreads, elevations, azimuths), with 0 again at 360 degrees."""
        units = direction(*np.meshgrid(_AZIMUTHS, _ELEVATIONS))
        count = math.ceil(units[0].size * self._antenna.num_elements / _MOST_VALUES)
        pattern = np.concatenate(list(map(self._power, np.array_split(units, count, axis=1))), 1)
        # Averaging over a wrapped normal law scales each harmonic of the azimuth.
        harmonics = np.fft.rfft(pattern)[:, None]
        kept = np.exp(-((_SPREADS[:, None, None] * np.arange(harmonics.shape[-1])) ** 2) / 2)
        tables = np.maximum(np.fft.irfft(harmonics * kept), 0).astype(np.float32)
        return np.concatenate([tables, tables[..., :1]], axis=-1)

    def _power(self, units: Floats) -> Floats:
        """(polarisations, rows, columns) towards unit vectors (3, rows, columns)."""
        responses = self._antenna.response(self._pose, units[:, None], "plane")
        ports = (self._beams.combine(each, np.zeros(1))[0] for each in responses)
        return np.array([np.mean(np.abs(each) ** 2, axis=0) for each in ports])


class AntennaGains:
    """The mean gain of a link's two arrays, as they face in the scene `start`.

    The link's environment is one whose clusters are drawn.
    """

    def __init__(self, source: Mixture, config: LinkConfig, start: Scene) -> None:
        self._source = source
        self._antennas = config.tx, config.rx
        self._patterns = (
            SpreadPattern(config.tx, start.tx_beams, start.tx),
            SpreadPattern(config.rx, start.rx_beams, start.rx),
        )

    def at(self, scene: Scene) -> Floats:
        """(T,) over isotropic elements, as a mean over the pairs of ports."""
        source, gain = self._source, np.zeros(len(scene.times))
        los = source.los_share(scene)
        shares = [np.ones(1)] if los is None or len(source.states) == 1 else [los, 1 - los]
        for index, (state, share) in enumerate(zip(source.states, shares, strict=True)):
            if state.large_scale and np.any(share):
                gain += share * self._in_state(index, state.large_scale, scene)
        return gain

    def _in_state(self, index: int, large_scale: LargeScale, scene: Scene) -> Floats:
        parameters = large_scale.for_drop(scene)
        direct = direct_share(parameters[K]) if len(parameters) > K else 0.0
        # The spreads include the direct path, so the clusters' own are wider.
        spreads = angle_spreads(parameters) / np.sqrt(1 - direct)
        at_base, at_user = spreads[0::2], spreads[1::2]
        offset = _elevation_offsets(large_scale, scene)
        leg = scene.rx_site - scene.tx_site
        ends = []
        for pattern, towards, is_base in zip(
            self._patterns, (leg, -leg), (scene.tx_is_base, ~scene.tx_is_base), strict=True
        ):
            azimuth, elevation = angles(towards)
            own = np.where(is_base, at_base, at_user)
            ends.append(pattern.towards(azimuth, elevation + np.where(is_base, offset, 0), own))
        coupling = self._coupling(large_scale.table.xpr_db)
        gain = (1 - direct) * np.einsum("at,ab,bt->t", ends[0], coupling, ends[1])
        for part in self._source.parts:
            if part.role == "direct" and part.state == index:
                for bundle in part.source.bundles(scene):
                    gain += direct * bundle.ray_powers().sum(axis=(1, 2))
        return gain

    def _coupling(self, xpr_db: tuple[float, float]) -> Floats:
        """The mean power that a ray passes from each polarisation to each."""
        if not self._antennas[0].polarized:
            return np.ones((1, 1))
        mean, deviation = np.array(xpr_db) * math.log(10) / 10
        leakage = math.exp(-mean + deviation**2 / 2)
        return np.array([[1, leakage], [leakage, 1]])


def _elevation_offsets(large_scale: LargeScale, scene: Scene) -> Floats:
    """(T,) How far the clusters lie above the direct path at the base station, in radians.

    The law takes one place at a time, so it is interpolated between places at several distances.
    """
    distances = scene.ground_distance
    order = np.argsort(distances)
    chosen = order[np.unique(np.geomspace(1, len(order), 24).round().astype(int) - 1)]
    offsets = [
        large_scale.elevation_offset(
            replace(scene, tx_site=scene.tx_site[:, [i]], rx_site=scene.rx_site[:, [i]])
        )
        for i in chosen
    ]
    return np.interp(distances, distances[chosen], offsets)
