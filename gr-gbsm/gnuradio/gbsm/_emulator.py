"""What the channel, cell and network blocks share: tags, gaps, control, telemetry and warnings."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt
from gnuradio.gbsm._base import logger
from gnuradio.gbsm._buffers import BufferedBlock
from gnuradio.gbsm._command_port import CommandPort
from gnuradio.gbsm._levels import Emulator
from gnuradio.gbsm._messages import to_pmt, to_python
from gnuradio.gbsm._radio_tags import InputTag, RadioClock
from gnuradio.gbsm._tags import TagRouter

import gbsm
from gbsm.common.arrays import Floats, Samples
from gbsm.control.requests import Reply, refusal

_COMMAND, _REPLY, _TELEMETRY = (pmt.intern(name) for name in ("command", "reply", "telemetry"))


class EmulatorBlock(BufferedBlock):
    """A block that streams samples through a `gbsm.Channel`, `gbsm.Cell` or `gbsm.Network`.

    A subclass says how its ports map to the emulator's, in `_filter` and `_direct_delays`.
    """

    def __init__(
        self,
        name: str,
        emulator: Emulator,
        ports: tuple[int, int],
        server: gbsm.Server,
        telemetry: tuple[float, bool],  # its rate, and whether frames hold the matrix
        clock: RadioClock,
        tags: TagRouter,
    ) -> None:
        super().__init__(name, *ports, emulator.sample_rate, tags.buffer_samples)
        self._emulator = emulator
        self._server = server
        self._command_port = CommandPort()
        self._telemetry = telemetry
        self._clock = clock
        self._tags = tags
        self._last_input: list[complex] = []  # on each port, once the stream has had a tx_time
        self._is_watching = False
        self._check_at = 1.0
        self._warned: set[str] = set()
        self.message_port_register_in(_COMMAND)
        self.set_msg_handler(_COMMAND, self._on_command)
        self.message_port_register_out(_REPLY)
        self.message_port_register_out(_TELEMETRY)
        if server.telemetry:
            self._watch()

    @property
    def control_address(self) -> str:
        """The address that takes commands, with the real port if `*` was asked for."""
        return self._server.control

    @property
    def telemetry_address(self) -> str:
        return self._server.telemetry

    @property
    def latency(self) -> int:
        """The whole samples by which the output and its tags lag, on top of the paths' delays."""
        return self._emulator.latency

    def set_gain(self, gain_db: float) -> None:
        """Set the gain of every link, on top of the scenario's own."""
        self._set("set_gain", gain_db=self._emulator.scenario.gain_db + gain_db)

    def set_snr(self, snr_db: float | None, input_power: float | str | None = None) -> None:
        """Set every receiver's SNR, or None for no noise. By default the input power stays."""
        self._set("set_snr", snr_db=snr_db, input_power=input_power)

    def set_mix(self, mix: float) -> None:
        """Cross-fade between bypass, at 0, and the full channel, at 1."""
        self._set("set_mix", mix=mix)

    def command(self, request: Mapping[str, Any]) -> Reply:
        """The same request and reply as on the control socket."""
        return self._emulator.command(request)

    def load(self) -> float:
        """Seconds of work for each recent second of channel time. Real time needs less than one."""
        return self._emulator.load

    def clipped_samples(self) -> int:
        """How many output samples had a part beyond +-1, and so would clip a DAC."""
        return self._emulator.clipped_samples

    def non_finite_samples(self) -> int:
        return self._emulator.non_finite_samples

    def start(self) -> bool:
        if self._has_listeners():
            self._watch()
        try:
            self._server.open()
        except OSError as error:
            logger.error("%s; the stream goes on without control and telemetry", error.strerror)
        return super().start()

    def stop(self) -> bool:
        self._server.close()
        self._command_port.close()
        return super().stop()

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> None:
        if tags := self._clock.read(self, len(inputs), len(inputs[0])):
            self._filter_between(tags, inputs, outputs)
        else:
            self._filter(inputs, outputs)
        if self._last_input:
            self._last_input = [x[-1] for x in inputs]
        self._check_health()

    def _filter(self, inputs: list[Samples], outputs: list[Samples]) -> None:
        raise NotImplementedError

    def _direct_delays(self) -> Floats:
        """The direct paths' delays in seconds, as an array that broadcasts to (inputs, outputs).

        It has NaN where an output does not hear an input.
        """
        raise NotImplementedError

    def _filter_between(
        self, tags: list[InputTag], inputs: list[Samples], outputs: list[Samples]
    ) -> None:
        """Pause at each gap to move the channel on, and at each tag if its delay may differ."""
        done = 0

        def filter_until(stop: int) -> None:
            nonlocal done
            if stop > done:
                self._filter([x[done:stop] for x in inputs], [y[done:stop] for y in outputs])
                done = stop

        rate, shape = self._emulator.sample_rate, (len(inputs), len(outputs))
        delays = np.broadcast_to(self._direct_delays(), shape)
        is_delayed = (delays > 0).any()
        for at, group in itertools.groupby(tags, lambda each: each.at):
            here = list(group)
            if lost := sum(each.lost for each in here):
                filter_until(at)
                self._emulator.advance(lost / rate)
            if is_delayed:
                filter_until(at + 1)  # so that a gap from a replayed log has passed too
                delays = np.broadcast_to(self._direct_delays(), shape)
            for each in here:
                self._tags.write(self, each, delays)
                if each.key == "tx_time":
                    self._check_padding(each, inputs)
        filter_until(len(inputs[0]))

    def _check_padding(self, stamp: InputTag, inputs: list[Samples]) -> None:
        before = [x[stamp.at - 1] for x in inputs] if stamp.at else self._last_input
        self._last_input = [0] * len(inputs)
        if stamp.lost and any(before):
            self._warn(
                "padding",
                "a timed burst loses its end in the gap after it; end each burst with zeros, "
                f"{self._emulator.latency} for the latency and more for the longest delay",
            )

    def _set(self, cmd: str, **keys: Any) -> None:
        """Send a slider's command. A refusal is logged, as an exception would end the program."""
        if not (reply := self.command({"cmd": cmd, **keys}))["ok"]:
            logger.warning("%s is ignored: %s", cmd, reply["error"])

    def _check_health(self) -> None:
        """Look for overload and bad samples, once for each second of channel time."""
        emulator = self._emulator
        if emulator.time < self._check_at:
            return
        self._check_at = emulator.time + 1
        if emulator.load > 1:
            self._warn(
                "load",
                f"it cannot keep up with real time: its load is {emulator.load:.0%}. "
                "`gbsm bench` tells what would help",
            )
        if emulator.clipped_samples:
            self._warn(
                "clipped",
                f"{emulator.clipped_samples} output samples so far are beyond +-1 and "
                "would clip a DAC; if one follows, raise the headroom",
            )
        if emulator.non_finite_samples:
            self._warn(
                "finite",
                f"{emulator.non_finite_samples} input samples so far were not finite, "
                "and were taken as zero",
            )

    def _warn(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            logger.warning("%s: %s", self.alias(), message)

    def _on_command(self, message: Any) -> None:
        self._command_port.take(message, self._answer)

    def _answer(self, message: Any) -> None:
        try:
            request = to_python(message)
        except (ValueError, TypeError, RuntimeError):
            reply = refusal("the message is not a PMT dictionary of plain values")
        else:
            reply = self.command(request)
        if not reply["ok"]:
            logger.warning("%s refuses a command: %s", self.alias(), reply["error"])
        self.message_port_pub(_REPLY, pmt.to_pmt(reply))

    def _has_listeners(self) -> bool:
        return not pmt.is_null(self.message_subscribers(_TELEMETRY))

    def _watch(self) -> None:
        if not self._is_watching:
            self._is_watching = True
            self._begin_telemetry()

    def _begin_telemetry(self) -> None:
        self._emulator.watch(self._publish, *self._telemetry)

    def _publish(self, frame: dict[str, Any]) -> None:
        self._server.publish(frame)
        if self._has_listeners():
            self.message_port_pub(_TELEMETRY, to_pmt(frame))
