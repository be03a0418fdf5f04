"""The gain that a link's antennas are expected to give at many places, without drawing clusters.

The direct path meets each pattern in its own direction. The clusters meet it on average over
their angles, which are taken to be normal in azimuth and Laplacian in elevation, as in TR 38.901,
with the angle spreads of each place.
"""

import math
from functools import lru_cache

import numpy as np

from gbsm.antennas.arrays import Antenna
from gbsm.antennas.beams import Beamformer
from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.geometry.platform import Pose
from gbsm.geometry.vectors import angles, direction
from gbsm.propagation.mixture import Mixture
from gbsm.propagation.scene import LinkConfig, Scene
from gbsm.propagation.stochastic.drop import angle_spreads
from gbsm.propagation.stochastic.large_scale import LargeScale, direct_share
from gbsm.scenario.antennas import Array
from gbsm.standards.environments import K

_STEP = math.radians(1)  # of a pattern's table
_AZIMUTHS = np.arange(360) * _STEP
_ELEVATIONS = np.arange(-90, 91) * _STEP
_SPREADS = np.radians(2.0 ** np.arange(1, 7.5, 0.5))  # in azimuth, for which the table is averaged
# Equally likely elevations of a Laplacian law, for an rms spread of one.
_TAIL = -np.log((np.arange(6) + 0.5) / 6) / math.sqrt(2)
_ELEVATION_OFFSETS = np.concatenate([-_TAIL, _TAIL])[:, None]
_MOST_VALUES = 1 << 21  # of the elements' responses at once


def antenna_gains(source: Mixture, config: LinkConfig, scene: Scene) -> Floats:
    """(T,) The two arrays' gain over isotropic elements, as a mean over the pairs of ports.

    The link's environment is one whose clusters are drawn.
    """
    gain, los = np.zeros(len(scene.times)), source.los_share(scene)
    shares = [np.ones(1)] if los is None or len(source.states) == 1 else [los, 1 - los]
    for index, (state, share) in enumerate(zip(source.states, shares, strict=True)):
        if state.large_scale is None or not share.any():
            continue
        parameters = state.large_scale.for_drop(scene)
        direct = direct_share(parameters[K]) if len(parameters) > K else 0.0
        # The spreads include the direct path, so the clusters' own are wider.
        spreads = angle_spreads(parameters) / np.sqrt(1 - direct)
        gain += share * (1 - direct) * _of_clusters(state.large_scale, config, scene, spreads)
        for part in source.parts:
            if part.role == "direct" and part.state == index:
                for bundle in part.source.bundles(scene):
                    gain += share * direct * bundle.ray_powers().sum(axis=(1, 2))
    return gain


def _of_clusters(
    large_scale: LargeScale, config: LinkConfig, scene: Scene, spreads: Floats
) -> Floats:
    """The antennas' gain (T,) for the clusters.

    `spreads` are those in azimuth at the base and at the user, and then those in elevation.
    """
    offset, leg = large_scale.elevation_offset(scene), scene.rx_site - scene.tx_site
    scenario, ends = config.scenario, []
    for array, pose, towards, is_base in (
        (scenario.tx.array, scene.tx, leg, scene.tx_is_base),
        (scenario.rx.array, scene.rx, -leg, ~scene.tx_is_base),
    ):
        facing, (pitch, roll) = pose.attitude[0], pose.attitude[1:, 0].round(3)
        tables = _pattern_tables(
            array, scenario.wavelength, config.wavelength, config.tx.polarized, pitch, roll
        )
        azimuth, elevation = angles(towards)
        own = np.where(is_base, spreads[0::2], spreads[1::2])
        elevation = elevation + np.where(is_base, offset, 0)
        ends.append(_looked_up(tables, azimuth - facing, elevation, own))
    coupling = _coupling(large_scale.table.xpr_db) if config.tx.polarized else np.ones((1, 1))
    return np.einsum("at,ab,bt->t", ends[0], coupling, ends[1])


def _looked_up(tables: Floats, azimuth: Floats, elevation: Floats, spreads: Floats) -> Floats:
    """The gains (polarisations, T) for mean angles (T,) and rms spreads (2, T), in radians."""
    from scipy.ndimage import map_coordinates

    if tables.size == 1:
        return np.full((1, len(azimuth)), tables.item())
    elevations = np.arcsin(np.sin(elevation + spreads[1] * _ELEVATION_OFFSETS))
    indices = np.broadcast_arrays(
        np.interp(np.log(spreads[0]), np.log(_SPREADS), np.arange(len(_SPREADS))),
        (elevations - _ELEVATIONS[0]) / _STEP,
        azimuth % (2 * np.pi) / _STEP,
    )
    gains = [map_coordinates(each, indices, order=1, mode="nearest") for each in tables]
    return np.mean(gains, axis=1)


@lru_cache(maxsize=limits.NODES)
def _pattern_tables(
    array: Array, built_for: float, wavelength: float, polarized: bool, pitch: float, roll: float
) -> Floats:
    """The power pattern of an array that faces azimuth zero, as a mean over its ports.

    It is (polarisations, azimuth spreads, elevations, azimuths), and ends with azimuth zero again.
    A pattern that is the same in all directions is one value.
    """
    antenna, beams = Antenna(array, built_for, wavelength, polarized), Beamformer.of(array)
    pose = Pose(np.zeros((3, 1)), np.zeros(1), lambda: np.array([[0], [pitch], [roll]]))

    def power(units: Floats) -> Floats:
        responses = antenna.response(pose, units[:, None], "plane")
        ports = (beams.combine(each, np.zeros(1))[0] for each in responses)
        return np.array([np.mean(np.abs(each) ** 2, axis=0) for each in ports])

    units = direction(*np.meshgrid(_AZIMUTHS, _ELEVATIONS))
    if antenna.is_point:
        return power(units[:, :1, :1])
    count = math.ceil(units[0].size * array.num_elements / _MOST_VALUES)
    pattern = np.concatenate([power(rows) for rows in np.array_split(units, count, axis=1)], axis=1)
    # Averaging over a wrapped normal law scales each harmonic of the azimuth.
    harmonics = np.fft.rfft(pattern)[:, None]
    kept = np.exp(-((_SPREADS[:, None, None] * np.arange(harmonics.shape[-1])) ** 2) / 2)
    tables = np.maximum(np.fft.irfft(harmonics * kept), 0).astype(np.float32)
    return np.concatenate([tables, tables[..., :1]], axis=-1)


def _coupling(xpr_db: tuple[float, float]) -> Floats:
    """(2, 2) The mean power that a ray passes from each polarisation to each."""
    mean, deviation = np.array(xpr_db) * math.log(10) / 10
    leakage = math.exp(-mean + deviation**2 / 2)
    return np.array([[1, leakage], [leakage, 1]])
