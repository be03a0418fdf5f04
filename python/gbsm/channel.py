"""Channel: one link, from a transmitter to a receiver."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common.arrays import Samples
from gbsm.control.log import PathLike
from gbsm.control.requests import Reply
from gbsm.control.telemetry import Frame
from gbsm.io.ports import input_rows, output_rows
from gbsm.network import Network
from gbsm.parsing.errors import argument
from gbsm.propagation.paths import Paths
from gbsm.runtime.plan import channel_plan
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.loading import one_link, warn_if_static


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
        scenario = one_link(load_scenario(scenario, **changes), "run it with gbsm.Network")
        if not replay:
            warn_if_static(scenario)
        plan = channel_plan(scenario, argument("seed", values.SEED.read, seed))
        self._network = Network._of_plan(plan, sample_rate, engine, headroom_db, log, replay)
        self._streams = self._network._streams
        self._num_tx, self._num_rx = scenario.num_tx, scenario.num_rx

    @property
    def scenario(self) -> Scenario:
        """The scenario that the channel started with."""
        return self._network.scenario

    @property
    def num_tx(self) -> int:
        return self._num_tx

    @property
    def num_rx(self) -> int:
        return self._num_rx

    @property
    def sample_rate(self) -> float:
        return self._network.sample_rate

    @property
    def latency(self) -> int:
        """The whole samples by which the output lags, on top of the paths' own delays."""
        return self._network.latency

    @property
    def direct_delay(self) -> float:
        """The direct path's delay now, in seconds. It is zero unless `delay` is absolute."""
        return self._network.direct_delay("tx", "rx")

    @property
    def time(self) -> float:
        """Seconds of channel time, counted in samples and never by the clock."""
        return self._streams.count / self._streams.sample_rate

    @property
    def engine(self) -> str:
        return self._network.engine

    @property
    def load(self) -> float:
        """Seconds of work for each recent second of channel time. Real time needs less than one."""
        return self._network.load

    @property
    def non_finite_samples(self) -> int:
        """How many input samples were NaN or infinite, and so were taken as zero."""
        return self._network.non_finite_samples

    @property
    def clipped_samples(self) -> int:
        """How many output samples had a part beyond +-1, and so would clip a DAC."""
        return self._network.clipped_samples

    def process(self, x: ArrayLike, out: Any = None) -> Samples:
        """Pass the next samples through: (num_tx, n) in, complex64 (num_rx, n) out.

        With one transmit port the input may be 1-D. With one receive port too, so is the output.
        `out`, an array or a list of rows, takes the result.
        """
        rows, is_flat = input_rows(x, self._num_tx)
        n = len(rows[0])
        if out is not None:
            self._streams.process([rows], [output_rows(out, self._num_rx, n)], n)
            return out
        y = np.empty((self._num_rx, n), np.complex64)
        self._streams.process([rows], [y], n)
        return y[0] if is_flat and len(y) == 1 else y

    def advance(self, seconds: float) -> None:
        """Go on as if that much silence had been processed. Days take no longer than seconds.

        If samples follow, a log records this as a gap, and a replay leaps over it too.
        """
        self._network.advance(seconds)

    def paths(self) -> Paths:
        """The channel now, which is what the next sample will meet."""
        return self._network.paths("tx", "rx")

    def command(self, request: Mapping[str, Any]) -> Reply:
        """The same request and reply as on the control socket. Any thread may call this.

        A bad request raises nothing. Its reply is `{"ok": False, "error": "..."}`.
        """
        return self._network.command(request)

    def watch(
        self, callback: Callable[[Frame], None], rate: float = 10.0, matrix: bool = False
    ) -> None:
        """Have `process` call back with a telemetry frame, `rate` times a second of channel time.

        With `matrix`, a frame also holds every path's gains. All callbacks get the same frames.
        A callback may send commands and call `advance`, but not `process`.
        """
        self._network.watch(callback, rate, matrix)
