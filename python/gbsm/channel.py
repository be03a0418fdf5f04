"""Channel: a model, an engine and a queue of commands."""

from collections.abc import Callable, Mapping
from threading import RLock
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.arrays import Samples
from gbsm.control.log import PathLike
from gbsm.control.requests import Reply
from gbsm.controller import Controller
from gbsm.engine.fractional_delay import LATENCY
from gbsm.model.world import View
from gbsm.parsing.errors import argument
from gbsm.paths import Paths
from gbsm.ports import input_rows, output_rows
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.loading import warn_if_static
from gbsm.stream import SampleStream
from gbsm.telemetry import Frame


class Channel:
    """A moving MIMO radio channel for a stream of samples.

    With `t = n / sample_rate`, output sample n is the sum over paths of
    `gain(t) * x(t - delay(t) - latency / sample_rate)`. Scenario, seed and timed commands fix the
    output; how the stream is cut into chunks does not change it.

    Args:
        scenario: a path, a dictionary, a Scenario, or a name such as "urban-drive" or "EVA70".
        sample_rate: in samples a second, or text such as "30.72 MS/s".
        seed: picks one realisation of everything that is random.
        engine: "native" or "numpy". The default is native, if that was built.
        headroom_db: turns the whole output down by this much, noise and bypass too.
        log: a file to which each accepted command and each gap is written, with its channel time.
        replay: such a file, whose commands and gaps come again at the same channel times.
        changes: keys of the scenario to replace, such as `snr_db=20` or `num_rx=2`.
            `load_scenario` has the list.

    Raises:
        ScenarioError: naming the file, the key and the cause.

    Example:
        >>> channel = Channel("urban-drive", 1.92e6, seed=1)
        >>> channel.process(np.ones((2, 1000))).shape
        (2, 1000)
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        sample_rate: float | str,
        seed: int = 0,
        *,
        engine: str | None = None,
        headroom_db: float = 0.0,
        log: PathLike | None = None,
        replay: PathLike | None = None,
        **changes: Any,
    ) -> None:
        self._scenario = load_scenario(scenario, **changes)
        if not replay:
            warn_if_static(self._scenario)
        rate = argument("sample_rate", values.SAMPLE_RATE.read, sample_rate)
        seed = argument("seed", values.SEED.read, seed)
        view = View(output_db=-argument("headroom_db", values.HEADROOM.read, headroom_db))
        self._stream = SampleStream(self._scenario, seed, rate, engine, view, RLock(), set())
        self._timeline = self._stream.timeline
        self._controller = Controller({"": [self._stream]})
        self._controller.use_logs(log, replay, [self._scenario], seed)

    @property
    def scenario(self) -> Scenario:
        """The scenario that the channel started with."""
        return self._scenario

    @property
    def num_tx(self) -> int:
        return self._timeline.world.num_tx

    @property
    def num_rx(self) -> int:
        return self._timeline.world.num_rx

    @property
    def sample_rate(self) -> float:
        return self._stream.sample_rate

    @property
    def latency(self) -> int:
        """The whole samples by which the output lags, on top of the paths' own delays."""
        return LATENCY

    @property
    def direct_delay(self) -> float:
        """The direct path's delay now, in seconds. It is zero unless `delay` is absolute."""
        return self._stream.direct_delay

    @property
    def time(self) -> float:
        """Seconds of channel time, counted in samples and never by the clock."""
        return self._stream.count / self.sample_rate

    @property
    def engine(self) -> str:
        return self._stream.engine.name

    @property
    def load(self) -> float:
        """Seconds of work for each recent second of channel time. Real time needs less than one."""
        return self._stream.load

    @property
    def non_finite_samples(self) -> int:
        """How many input samples were NaN or infinite, and so were taken as zero."""
        return self._stream.non_finite

    @property
    def clipped_samples(self) -> int:
        """How many output samples had a part beyond +-1, and so would clip a DAC."""
        return self._stream.clipped

    def process(self, x: ArrayLike, out: Any = None) -> Samples:
        """Pass the next samples through: (num_tx, n) in, complex64 (num_rx, n) out.

        With one transmit port the input may be 1-D. With one receive port too, so is the output.
        `out`, an array or a list of rows that share no memory with the input, takes the result.
        """
        world = self._timeline.world
        rows, is_flat = input_rows(x, world.num_tx)
        n = len(rows[0])
        if out is not None:
            self._stream.process(rows, output_rows(out, world.num_rx, n), n)
            return out
        y = np.empty((world.num_rx, n), np.complex64)
        self._stream.process(rows, y, n)
        return y[0] if is_flat and len(y) == 1 else y

    def advance(self, seconds: float) -> None:
        """Go on as if that much silence had been processed. Days take no longer than seconds.

        If samples follow, a log records this as a gap, and a replay leaps over it too.
        """
        self._stream.advance(argument("seconds", values.TIME.read, seconds))

    def paths(self) -> Paths:
        """The channel now, which is what the next sample will meet."""
        with self._timeline.lock:
            return Paths.of(self._timeline.rays(self._stream.now), self.num_rx, self.num_tx)

    def command(self, request: Mapping[str, Any]) -> Reply:
        """The same request and reply as on the control socket. Any thread may call this.

        A bad request raises nothing. Its reply is `{"ok": False, "error": "..."}`.
        """
        return self._controller.command(request)

    def watch(
        self, callback: Callable[[Frame], None], rate: float = 10.0, matrix: bool = False
    ) -> None:
        """Have `process` call back with a telemetry frame, `rate` times a second of channel time.

        With `matrix`, a frame also holds every path's gains. All callbacks get the same frames.
        A callback may send commands and call `advance`, but not `process`.
        """
        self._controller.watch(callback, rate, matrix)
