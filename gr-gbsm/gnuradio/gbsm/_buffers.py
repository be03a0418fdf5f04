"""A block that sizes the buffers on both of its sides, so that fast streams come in long calls."""

import math

from gnuradio.gbsm._base import SyncBlock

_CALL_SECONDS = 0.0025  # of samples in a call, at most. A buffer holds two calls.
_DEFAULT_CALL = 4096  # samples; GNU Radio's own buffers give this many
_LONGEST_CALL = 1 << 16
_SAMPLES_ON_ALL_PORTS = 1 << 22  # in a call, which bounds the memory of large arrays


class BufferedBlock(SyncBlock):
    """A sync block whose buffers hold some milliseconds, and never less than GNU Radio's default.

    Each call into Python has a fixed cost, and by default GNU Radio passes only 4,096 samples. An
    input's buffer belongs to the block before, but GNU Radio enlarges it for a block that
    decimates. It makes buffers before it calls `start`. So this block claims to decimate whenever
    it is not running. A running block takes any number of samples, and so holds none back.

    `least_output` is a number of samples that each output's buffer must hold in any case.
    """

    def __init__(
        self, name: str, inputs: int, outputs: int, sample_rate: float, least_output: int = 0
    ) -> None:
        super().__init__(name, inputs, outputs)
        most = min(
            _CALL_SECONDS * sample_rate, _LONGEST_CALL, _SAMPLES_ON_ALL_PORTS / (inputs + outputs)
        )
        self._call_samples = 2 ** math.floor(math.log2(most)) if most >= 2 * _DEFAULT_CALL else 1
        self._output_count = outputs
        self._is_limited = False
        self._is_running = False
        if self._call_samples > 1 or least_output:
            for port in range(outputs):
                self.set_min_output_buffer(port, max(2 * self._call_samples, least_output))
        self._ask_for_input_buffers()

    def set_max_output_buffer(self, *arguments: int) -> None:
        """As for any block. A limit also leaves the inputs' buffers at their usual size."""
        self.gateway.set_max_output_buffer(*arguments)
        self._is_limited = arguments[-1] > 0
        self._ask_for_input_buffers()

    def start(self) -> bool:
        self._is_running = True
        self._ask_for_input_buffers()
        if not self._is_limited:
            # GNU Radio has noted the buffers' size as their maximum. At the next start it would
            # then ignore the minimum, and give them the default size.
            for port in range(self._output_count):
                self.gateway.set_max_output_buffer(port, -1)
        return super().start()

    def stop(self) -> bool:
        self._is_running = False
        self._ask_for_input_buffers()
        return super().stop()

    def _ask_for_input_buffers(self) -> None:
        decimation = 1 if self._is_running or self._is_limited else self._call_samples
        self.set_relative_rate(1, decimation)
