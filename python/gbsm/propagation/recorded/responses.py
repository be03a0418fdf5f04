"""The source of paths that plays recorded impulse responses, such as a sounding."""

from weakref import WeakKeyDictionary

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle, matrices_as_rays
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.io.responses import Responses
from gbsm.propagation import ids
from gbsm.propagation.recorded.response_paths import ResponsePaths
from gbsm.propagation.scene import Scene
from gbsm.propagation.source import PathSource, SourceContext

_LOWEST_LEVEL = 1e-12  # of the strongest record's power
# Pieces that are shorter than this, in seconds, are named as corners, so that many share a call.
_SHORT_PIECE = 0.02
_CORNERS_IN_A_PIECE = 8
_prepared: WeakKeyDictionary[Responses, ResponsePaths] = WeakKeyDictionary()


def prepare(responses: Responses) -> ResponsePaths:
    """The slow part of making a source, which is done once for each recording and then kept."""
    if responses not in _prepared:
        _prepared[responses] = ResponsePaths(responses)
    return _prepared[responses]


class RecordedResponses(PathSource):
    """A path source that plays a recording by the clock, wherever the terminals are.

    The recording starts with the scenario. After its end it runs backwards, and then forwards
    again, so the channel keeps its statistics for ever and has no step.
    """

    def __init__(self, context: SourceContext, responses: Responses) -> None:
        scenario = context.config.scenario
        self._paths = prepare(responses)
        self._start = context.movement.since - context.age
        self._duration = responses.duration
        self._is_absolute = scenario.delay == "absolute"
        self._overlap = responses.overlap
        self.smooth_time = self._paths.piece_time
        if self._paths.piece_time < _SHORT_PIECE:
            self.smooth_time *= _CORNERS_IN_A_PIECE

        powers = responses.powers
        self._mean_gain = 1.0 if scenario.gain == "normalized" else float(powers.mean())
        # The engine takes a response far below one for a null, so the weakest record sets the unit.
        self._unit = np.sqrt(max(powers.min(), _LOWEST_LEVEL * powers.max()))
        self._amplitude = self._unit * np.sqrt(self._mean_gain / powers.mean())

    def bundles(self, scene: Scene) -> list[Bundle]:
        paths = self._paths.at(self._recording_times(scene.times))
        if not len(paths.numbers):
            return []
        matrices = (paths.responses / self._unit).astype(np.complex64)
        by_rx = scene.rx_beams.combine(matrices, scene.times)
        by_tx = scene.tx_beams.combine(by_rx.swapaxes(1, 2), scene.times)
        tx, rx = matrices_as_rays(by_tx.swapaxes(2, 3))
        delays = paths.delays
        if self._is_absolute:  # the link adds the terminals' distance, which plays no part here
            delays = delays - scene.distance[:, None] / SPEED_OF_LIGHT
        port_powers = None
        if self._overlap != 1:  # so that the paths' powers add up to that of the channel
            port_powers = self._overlap * np.mean(np.abs(tx) ** 2, 1) * np.mean(np.abs(rx) ** 2, 1)
        bundle = Bundle(
            ids=ids.of_recorded(paths.numbers),
            delays=delays,
            amplitudes=self._amplitude * paths.weights,
            cycles=paths.cycles[..., None].repeat(tx.shape[-1], axis=2),
            tx=tx,
            rx=rx,
            port_powers=port_powers,
        )
        return [bundle]

    def corners(self, scene: Scene) -> Floats:
        step = self._paths.piece_time
        if step >= _SHORT_PIECE:
            return np.zeros(0)
        return step * np.arange(np.ceil(scene.times[0] / step), scene.times[-1] / step)

    def mean_gain(self, scene: Scene, with_shadowing: bool) -> Floats:
        return np.full(len(scene.times), self._mean_gain)

    def _recording_times(self, times: Floats) -> Floats:
        if not self._duration:
            return np.zeros(len(times))
        within = (times - self._start) % (2 * self._duration)
        return np.minimum(within, 2 * self._duration - within)
