"""The noise that a stream's receiver adds, and the check that its SNR is the one asked for."""

import logging
import math

import numpy as np

from gbsm.arrays import Floats, Rows
from gbsm.engine.base import Engine
from gbsm.model.world import World
from gbsm.scenario.noise import AUTO

# The input's power is compared with the stated one once this many samples of signal have passed.
_ENOUGH_SAMPLES = 1000
_TOLERANCE_DB = 2.0


class ReceiverNoise:
    """Adds a world's noise to an engine's output.

    `warned` holds the warnings that have been given. The streams of a cell share it.

    A base station also hears other engines, its `peers`. The input power that counts is then that
    of the strongest sender.
    """

    def __init__(
        self, world: World, engine: Engine, keys: list[int], sample_rate: float, warned: set[str]
    ) -> None:
        self._world = world
        self._engine = engine
        self._keys = keys
        self._sample_rate = sample_rate
        self._warned = warned
        self._steady_rms: Floats | None = None
        self._check_at = 0
        self.peers: list[Engine] = []

    def renew(self) -> None:
        """A command may have changed the level."""
        self._steady_rms = None

    def add(self, y: Rows, start: int, stop: int, first: int, peak: Floats | None) -> int:
        """To the samples just filtered, which begin at the stream's sample `first`.

        `peak` is the highest measured input power at each of them, among this engine and its peers.
        Returns how many outputs then clip.
        """
        rms = self._rms(first, stop - start, peak) if self._steady_rms is None else self._steady_rms
        if len(rms) == 1 and rms[0] == 0:
            return self._engine.count_clipped(y, start, stop)
        if (end := first + stop - start) >= self._check_at:
            self._check_at = end + _ENOUGH_SAMPLES
            self._check_input_power()
        return self._engine.add_noise(y, start, stop, self._keys, first % 2**64, rms)

    def _rms(self, first: int, count: int, peak: Floats | None) -> Floats:
        """One value, or one for each sample."""
        world = self._world
        settles_at = max(world.noise.stop, world.mix.stop) * self._sample_rate + 1
        is_ramping = first < settles_at
        follows_input = world.relative_noise.target or (is_ramping and world.relative_noise.before)
        times = (first + np.arange(count if is_ramping else 1)) / self._sample_rate
        input_power: Floats | float = 0.0
        if follows_input:
            input_power = self._engine.input_powers(count) if peak is None else peak
        rms = np.array(world.noise_amplitude(times, input_power), dtype=np.float32, ndmin=1)
        if not (is_ramping or follows_input):
            self._steady_rms = rms
        return rms

    def _check_input_power(self) -> None:
        stated = self._world.input_power
        if stated == AUTO or "input_power" in self._warned:
            return
        measured, samples = max(each.input_power() for each in (self._engine, *self.peers))
        if samples < _ENOUGH_SAMPLES:
            return
        if abs(excess_db := 10 * math.log10(measured / float(stated))) > _TOLERANCE_DB:
            self._warned.add("input_power")
            logging.getLogger("gbsm").warning(
                "the input's power is %.3g, but the noise is set for an input_power of %.3g, so "
                "the SNR is %.1f dB %s than asked for; set input_power to %.3g, or to auto",
                measured,
                stated,
                abs(excess_db),
                "higher" if excess_db > 0 else "lower",
                measured,
            )
