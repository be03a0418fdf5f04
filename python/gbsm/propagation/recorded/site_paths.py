"""The path source of a traced site."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gbsm.antennas.arrays import Antenna, coupled_powers
from gbsm.common.arrays import Floats, Integers, Samples, listed
from gbsm.common.bundle import Bundle
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.geometry.platform import Pose
from gbsm.propagation import ids
from gbsm.propagation.recorded.bounces import likely_bounces
from gbsm.propagation.recorded.interpolation import Interpolated, interpolate
from gbsm.propagation.recorded.matched_site import MatchedSite
from gbsm.propagation.recorded.matching import DIRECT_TRACK
from gbsm.propagation.recorded.mismatches import SiteWarnings
from gbsm.propagation.recorded.near_field import exact_direct_path, joint_phase
from gbsm.propagation.scene import Movement, Scene
from gbsm.propagation.source import PathSource, SourceContext

_NEGLIGIBLE_PHASE = 0.01  # rad
# A file's V points down, as theta does in TR 38.901, while the antennas' V points up.
_SIGNS = np.array([1, -1, -1, 1], np.float32)[:, None, None]
# A path with one gain keeps its polarisation, as the direct path does.
_UNMIXED = np.array([1, 0, 0, -1], np.float32)[:, None, None]


class SitePaths(PathSource):
    """The paths of a site file, wherever the terminals are, scaled to a total power of one.

    It is also the link's path loss, whose `loss_db` gives them their own power back.
    """

    def __init__(self, context: SourceContext) -> None:
        self._config = config = context.config
        environment = config.scenario.environment
        assert environment.site_file is not None
        self.site = MatchedSite.of(environment.site_file, environment.varies_with)
        self._is_swapped = bool(environment.swap_ends)
        self._playback_speed = environment.playback_speed or 1.0
        self._start = context.movement.since - context.age  # the time of the first record
        shortest = self.site.records.lengths.min()
        self._is_in_near_field = joint_phase(config, shortest) > _NEGLIGIBLE_PHASE
        self._warnings = SiteWarnings(config, self.site)
        self._latest: tuple[Scene, Interpolated] | None = None
        self._warnings.check(*self._in_the_file(context.movement.start))

    def bundles(self, scene: Scene) -> list[Bundle]:
        paths, bundles = self._paths(scene), []
        columns = slice(0, len(paths.numbers))
        if self._is_in_near_field and DIRECT_TRACK in paths.numbers[:1]:
            direct = self._between_elements(scene, paths, slice(0, 1))
            bundles.append(exact_direct_path(direct, self._config, scene))
            columns = slice(1, columns.stop)
        if columns.start < columns.stop:
            bundle = self._between_elements(scene, paths, columns)
            tx = scene.tx_beams.combine(bundle.tx, scene.times)
            bundle = replace(bundle, tx=tx, rx=scene.rx_beams.combine(bundle.rx, scene.times))
            if self._config.tx.polarized:
                bundle = replace(bundle, port_powers=coupled_powers(bundle.tx, bundle.rx))
            bundles.append(bundle)
        return bundles

    def loss_db(self, scene: Scene, shadowing_db: Floats | float = 0.0) -> Floats:
        """The path loss (T,) in dB. At another carrier, it changes as it would in free space."""
        ratio = self._config.wavelength / self.site.wavelength
        return -10 * np.log10(self._power(self._paths(scene)) * ratio**2)

    def bounces(self, scene: Scene) -> dict[int, Floats]:
        paths = self._paths(scene)
        is_shown = (paths.numbers != DIRECT_TRACK) & (paths.amplitudes[0] > 0)
        if not is_shown.any():
            return {}
        points = likely_bounces(
            scene.tx_site[:, :1],
            scene.rx_site[:, :1],
            paths.directions[:, :, 0, is_shown],
            paths.lengths[0, is_shown],
        )
        shown = listed(_ids(paths.numbers[is_shown]))
        return dict(zip(shown, points.transpose(2, 0, 1), strict=True))

    def warn_if_unreliable(self, movement: Movement, times: Floats) -> None:
        self._warnings.check(*self._in_the_file(movement.scene(times)))

    def corners(self, scene: Scene) -> Floats:
        course = self.site.coordinates(*self._in_the_file(scene))
        return self.site.places.passings(course, scene.times, self.site.is_corner)

    def preparation(self, scene: Scene) -> list[Callable[[], object]]:
        return [lambda: self._paths(scene)]

    def _in_the_file(self, scene: Scene) -> tuple[Floats, Floats]:
        """The seconds after the first record, and the places (2, 3, T) of its tx and its rx."""
        ends = np.array([scene.tx_site, scene.rx_site])
        times = (scene.times - self._start) * self._playback_speed
        return times, ends[::-1] if self._is_swapped else ends

    def _paths(self, scene: Scene) -> Interpolated:
        """The paths from the link's own tx to its rx. The latest result is kept."""
        latest = self._latest
        if latest is None or latest[0] is not scene:
            paths = interpolate(self.site, *self._in_the_file(scene))
            if self._is_swapped:
                paths = paths._replace(directions=paths.directions[::-1])
            self._latest = latest = scene, paths
        return latest[1]

    def _between_elements(self, scene: Scene, paths: Interpolated, columns: slice) -> Bundle:
        """Some of the paths, before any beams."""
        config, lengths = self._config, paths.lengths[:, columns]
        departures, arrivals = paths.directions[..., columns]
        tx = self._response(config.tx, scene.tx, departures, lengths)
        rx = self._response(config.rx, scene.rx, arrivals, lengths)
        patterns = paths.patterns[:, :, None, columns, None]
        cycles = lengths[..., None] / -config.wavelength
        if config.tx.polarized:
            # Each path is two rays: one for each polarisation that arrives.
            signs = _SIGNS if len(patterns) == 4 else _UNMIXED
            vv, vh, hv, hh = patterns * signs[..., None, None]
            if self._is_swapped:
                vh, hv = hv, vh
            sent = np.concatenate([vv * tx[0] + vh * tx[1], hv * tx[0] + hh * tx[1]], axis=-1)
            received, cycles = np.concatenate(list(rx), axis=-1), cycles.repeat(2, axis=-1)
        else:
            sent, received = patterns[self.site.reference] * tx[0], rx[0]
        return Bundle(
            ids=_ids(paths.numbers[columns]),
            delays=np.maximum(lengths - scene.distance[:, None], 0) / SPEED_OF_LIGHT,
            amplitudes=paths.amplitudes[:, columns] / np.sqrt(self._power(paths))[:, None],
            cycles=cycles,
            tx=sent,
            rx=received,
            departures=departures,
            arrivals=arrivals,
        )

    def _power(self, paths: Interpolated) -> Floats:
        """The total power (T,) by which the paths are scaled.

        It stays above zero where nothing arrives, so that the last path fades as any other does,
        and an SNR has something to refer to.
        """
        power = paths.powers / (paths.coverage**2 + 1e-300)
        return np.where((paths.coverage > 0) & (power > 0), power, self.site.usual_power)

    def _response(
        self, antenna: Antenna, pose: Pose, directions: Floats, lengths: Floats
    ) -> Samples:
        """An array's response to spherical waves that are centred on the mirror images."""
        legs = directions if antenna.is_point else directions * np.maximum(lengths, 1e-3)
        return antenna.response(pose, legs[..., None], self._config.scenario.wavefront.array)


def _ids(numbers: Integers) -> Integers:
    return np.where(numbers == DIRECT_TRACK, ids.DIRECT, ids.of_recorded(numbers - 1))
