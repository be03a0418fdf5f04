"""The channel block."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio.gbsm._dialog import load_one_link
from gnuradio.gbsm._emulator import EmulatorBlock
from gnuradio.gbsm._levels import start_levels
from gnuradio.gbsm._radio_tags import RadioClock
from gnuradio.gbsm._tags import TagRouter

import gbsm
from gbsm.common.arrays import Floats, Samples
from gbsm.control.log import PathLike
from gbsm.control.requests import send_all
from gbsm.scenario import ScenarioLike


class channel(EmulatorBlock):
    """A moving MIMO channel, with a complex stream port for each antenna.

    The message port `command` takes requests as PMT dictionaries, `reply` gives the replies, and
    `telemetry` the frames.

    Args:
        scenario, sample_rate, seed, headroom_db, log, replay, engine: as for `gbsm.Channel`.
        changes: keys of the scenario to replace, such as `num_rx=2`, as for `gbsm.Channel`.
        control: a ZMQ address for commands, such as "tcp://127.0.0.1:5555". Off if empty.
        telemetry: a ZMQ address on which frames are published. Off if empty.
        telemetry_rate: frames a second of channel time.
        telemetry_matrix: whether frames hold every path's gains.
        keys: a folder of CURVE keys. An address that is not loopback needs it, or `insecure`.
        gain_db: an extra gain, on top of the scenario's own.
        snr_db: the SNR at that gain, in place of the scenario's noise.
        input_power: the input's mean power on each port, or "auto". The default is the scenario's.
        commands: requests to send before the first sample. Each may have its `at`.
        relay_delay: seconds. If given, `rx_time` tags become `tx_time` tags that much later, and
            the output buffers grow to hold that delay.
        length_tag: if given, this tag and the burst tags are not moved by the latency.

    Attributes:
        emulator: the `gbsm.Channel` inside.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        sample_rate: float,
        seed: int = 0,
        control: str | None = "",
        *,
        telemetry: str | None = "",
        telemetry_rate: float = 10.0,
        telemetry_matrix: bool = False,
        keys: PathLike = "",
        insecure: bool = False,
        gain_db: float = 0.0,
        snr_db: float | None = None,
        input_power: float | str | None = None,
        headroom_db: float = 0.0,
        commands: Sequence[Mapping[str, Any]] = (),
        log: PathLike = "",
        replay: PathLike = "",
        relay_delay: float | None = None,
        length_tag: str = "",
        engine: str | None = None,
        **changes: Any,
    ) -> None:
        self.emulator = inner = gbsm.Channel(
            load_one_link(scenario, **changes),
            sample_rate,
            seed,
            engine=engine,
            headroom_db=headroom_db,
            log=log,
            replay=replay,
        )
        if not replay:  # a log already holds the commands that its run started with
            start_levels(inner, gain_db, snr_db, input_power)
            send_all(inner.command, commands)
        carrier = inner.scenario.carrier_frequency if inner.scenario.depends_on_carrier else None
        tags = TagRouter(inner.latency, inner.sample_rate, length_tag, relay_delay)
        super().__init__(
            "gbsm_channel",
            inner,
            (inner.num_tx, inner.num_rx),
            gbsm.Server(inner.command, control or "", telemetry or "", keys, insecure),
            (telemetry_rate, telemetry_matrix),
            RadioClock(inner.sample_rate, carrier),
            tags,
        )

    def set_speed(self, speed: float, heading: float | None = None, node: str = "rx") -> None:
        """Drive straight at this many m/s, on the present heading unless one is given."""
        self._set("set_speed", node=node, speed=speed, heading=heading)

    def set_heading(self, heading: float, node: str = "rx") -> None:
        """Drive straight at the present speed. A heading is in degrees from x towards y."""
        self._set("set_heading", node=node, heading=heading)

    def _filter(self, inputs: list[Samples], outputs: list[Samples]) -> None:
        self.emulator.process(inputs, outputs)

    def _direct_delays(self) -> Floats:
        return np.array([[self.emulator.direct_delay]])
