"""`Channel`, which is one link from a transmitter to a receiver."""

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
    """A time-variant MIMO fading channel from one transmitter to one receiver.

    It filters complex baseband samples with the channel impulse response (CIR), and adds white
    Gaussian noise (AWGN) if the scenario has any. With `t = n / sample_rate`, output sample n is
    the sum over the paths of `gain(t) * x(t - delay(t) - latency / sample_rate)`. A port is one
    antenna element or beam, and one row of the samples.

    The scenario, the seed and any timed commands fix the output. How the stream is cut into chunks
    does not change it.

    Args:
        scenario: a YAML or JSON file, a dictionary, a `Scenario`, or a name. A name is that of a
            shipped scenario such as "urban-drive", or of a profile such as "EVA70" or "awgn".
        sample_rate: in samples a second, or text such as "30.72 MS/s".
        seed: a whole number that picks one realisation of everything that is random.
        engine: "native" for the C++ filter, or "numpy" for its slow twin. The default is native,
            if that was built.
        headroom_db: an attenuation of the whole output, which keeps the peaks of the fading
            within a DAC's range. It applies to the noise too, so the SNR stays.
        log: a file to which each accepted command and each gap is written, with its channel time.
        replay: such a file, whose commands and gaps come again at the same channel times.
        changes: keys of the scenario to replace, such as `snr_db=20`, `num_rx=2` or
            `k_factor_db=10`. `load_scenario` has the list.

    Raises:
        ScenarioError: if the scenario is not valid. It names the file, the key and the cause.

    Example:
        >>> channel = Channel("urban-drive", 1.92e6, seed=1)
        >>> channel.process(np.ones((2, 1920))).shape
        (2, 1920)
        >>> channel.time
        0.001
        >>> channel.command({"cmd": "set_speed", "speed": "50 km/h"})["ok"]
        True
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
        """The number of transmit ports, which are the rows of the input."""
        return self._num_tx

    @property
    def num_rx(self) -> int:
        """The number of receive ports, which are the rows of the output."""
        return self._num_rx

    @property
    def sample_rate(self) -> float:
        """The sample rate of all streams, in samples a second."""
        return self._network.sample_rate

    @property
    def latency(self) -> int:
        """The filter's own delay in samples, which comes on top of the paths' delays."""
        return self._network.latency

    @property
    def direct_delay(self) -> float:
        """The delay of the direct path now, in seconds. No other path has less.

        It is zero unless `delay` is absolute, or the sample clocks have an offset. The latency is
        not in it.
        """
        return self._network.direct_delay("tx", "rx")

    @property
    def time(self) -> float:
        """The channel time in seconds. It counts samples, and never follows the wall clock."""
        return self._streams.count / self._streams.sample_rate

    @property
    def engine(self) -> str:
        """The name of the engine that filters the samples: "native" or "numpy"."""
        return self._network.engine

    @property
    def load(self) -> float:
        """The seconds of work for each recent second of channel time. Real time needs under 1."""
        return self._network.load

    @property
    def non_finite_samples(self) -> int:
        """The number of input samples that were NaN or infinite, and so were taken as zero."""
        return self._network.non_finite_samples

    @property
    def clipped_samples(self) -> int:
        """The number of output samples whose I or Q was beyond +-1, and so would clip a DAC.

        The samples themselves are not clipped.
        """
        return self._network.clipped_samples

    def process(self, x: ArrayLike, out: Any = None) -> Samples:
        """Pass the next samples through the channel. Any n samples in give n samples out at once.

        Args:
            x: complex samples, as (num_tx, n). With one transmit port they may be 1-D.
            out: a complex64 array (num_rx, n), or a list of its rows, to take the result.

        Returns:
            The received samples, as complex64 (num_rx, n). They are 1-D if `x` is, and there is
            one receive port.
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
        """Skip some seconds of channel time, as if that much silence had been processed.

        Skipping days takes no longer than skipping seconds.

        If samples follow, a log records this as a gap, and a replay leaps over it too.
        """
        self._network.advance(seconds)

    def paths(self) -> Paths:
        """The CIR that the next sample will meet: each path's delay, gain, AoD, AoA and Doppler."""
        return self._network.paths("tx", "rx")

    def command(self, request: Mapping[str, Any]) -> Reply:
        """Steer the running channel, or ask for its state. Any thread may call this.

        Args:
            request: a dictionary such as `{"cmd": "set_snr", "snr_db": 10}`.
                With the key `at`, it waits for that channel time. docs/commands.md lists them all.

        Returns:
            A reply such as `{"ok": True, "applied_at": 0.005}`, as on the control port. A bad
            request raises nothing, and gets `{"ok": False, "error": "..."}`.
        """
        return self._network.command(request)

    def watch(
        self, callback: Callable[[Frame], None], rate: float = 10.0, matrix: bool = False
    ) -> None:
        """Have `process` call a function with telemetry frames.

        A frame is a dictionary with the terminals' places, the levels, the power delay profile
        (PDP) and the Doppler spectrum. docs/commands.md lists its keys.

        Args:
            callback: a function of one frame. It may send commands and call `advance`, but not
                `process`. All callbacks get the same frames.
            rate: frames for each second of channel time.
            matrix: whether a frame also holds every path's matrix of complex gains.
        """
        self._network.watch(callback, rate, matrix)
