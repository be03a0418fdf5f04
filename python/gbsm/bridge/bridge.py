"""The bridge: virtual radios on ZMQ sockets, the channel between them, and its control port."""

import gc
import logging
import threading
from collections.abc import Mapping
from typing import Any

from gbsm.bridge.advice import Advice
from gbsm.bridge.checking import check_reload, checked_run
from gbsm.bridge.config import BridgeConfig, load_config
from gbsm.bridge.emulator import Emulator
from gbsm.bridge.forwarding import Forwarder
from gbsm.bridge.ports import RETRY, SamplePort
from gbsm.bridge.radio import Radio
from gbsm.bridge.readings import Readings
from gbsm.bridge.run import Run
from gbsm.bridge.sockets import Sockets
from gbsm.control.requests import Reply, refusal
from gbsm.control.server import Server
from gbsm.control.telemetry import Frame
from gbsm.parsing.readers import key_name

NEVER_ASKED = "has asked for nothing"

_logger = logging.getLogger("gbsm")


class Bridge:
    """A running bridge. One thread calls `step` over and over, and any thread may call `command`.

    Raises:
        ValueError, OSError: for whatever is wrong with the configuration, or a port in use.
    """

    def __init__(self, config: BridgeConfig) -> None:
        run = checked_run(config)
        self.emulator = Emulator(run)
        self.radios: dict[str, Radio] = {}
        self._newest = run  # which `step` has yet to take up, just after a reload
        self._reloading = threading.Lock()
        self._sockets = Sockets()
        try:
            self.radios = {
                name: Radio(self._sockets, name, radio, config.may_be_absent(name), self._on_return)
                for name, radio in config.all_radios.items()
            }
            self._server = Server(
                self.command, config.control, config.telemetry, config.keys, config.insecure
            )
        except BaseException:
            self._sockets.close()
            raise
        self._sockets.start()
        self._watch(run)
        self._forwarder = Forwarder(self.emulator, self.radios)
        self.advice = Advice(run, self.radios)

    def __enter__(self) -> "Bridge":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._server.close()
        self._sockets.close()

    @property
    def run(self) -> Run:
        """The channel, since the start or the last reload."""
        return self.emulator.run

    @property
    def silent(self) -> list[str]:
        return [name for name, radio in self.radios.items() if radio.is_silent]

    @property
    def downlink_samples(self) -> int:
        """The count of the receiver that is furthest on, among those that are no base station."""
        return self._furthest(is_base=False)

    @property
    def uplink_samples(self) -> int:
        """The same, among the base stations."""
        return self._furthest(is_base=True)

    def step(self, timeout: float) -> bool:
        """Wait that long at most for a radio, and do what can be done.

        Returns whether samples moved.
        """
        if (newest := self._newest) is not self.emulator.run:
            self.emulator.replace(newest)
            self._forwarder = Forwarder(self.emulator, self.radios)
            self.advice = Advice(newest, self.radios)
        self._ask()
        if self._forwarder.has_more:
            timeout = 0
        if self._sockets.serve(min(timeout, RETRY)):
            self._ask()  # the radios can then send while their last samples are filtered
        if moved := self._forwarder.forward():
            self.advice.check()
        return moved

    def command(self, request: Any) -> Reply:
        """As `Network.command`, with the bridge's own `reload` and `get_radios` too."""
        name = key_name(request.get("cmd")) if isinstance(request, Mapping) else ""
        if name not in ("reload", "get_radios"):
            return self._newest.network.command(request)
        if len(request) > 1:
            return refusal(f"{name} takes no keys")
        if name == "reload":
            return self._reload()
        readings = Readings(self._newest, self.radios)
        radios = {name: readings.of(name) for name in self.radios}
        source = readings.run.config.source
        file = source and str(source.absolute())
        return {"ok": True, "file": file, "time": readings.run.network.time, "radios": radios}

    def awaited(self, stalled: bool) -> list[str]:
        """The ports that have no peer, or else those that hold up a stalled stream, with why."""
        return [f"{port.name} ({cause})" for _, port, cause in self.awaited_ports(stalled)]

    def awaited_ports(self, stalled: bool) -> list[tuple[Radio, SamplePort, str]]:
        """As `awaited`: each port after its radio, and why it is awaited."""
        present = [radio for radio in self.radios.values() if not radio.is_silent]
        found = [
            (r, port, "not connected") for r in present for port in r.ports if not port.is_connected
        ]
        if found or not stalled:
            return found
        receiving = [(radio, port) for radio in present for port in radio.rx_ports]
        found = [(r, port, NEVER_ASKED) for r, port in receiving if port.last_request is None]
        found = found or [(r, port, "not reading") for r, port in receiving if port.queue]
        if found:
            return found
        # Those that are ahead are only waiting for their turn.
        sent = self.emulator.sent
        fewest_sent = min((sent[radio.name] for radio in present if radio.tx_ports), default=0)
        return [
            (radio, port, "not sending")
            for radio in present
            for port in radio.tx_ports
            if sent[radio.name] == fewest_sent and not port.queue
        ]

    def _ask(self) -> None:
        for radio in self.radios.values():
            radio.ask(self._forwarder.backlog)

    def _on_return(self, name: str) -> int:
        if self.run.levels:
            self.run.levels.restart(name)
        return self.emulator.received.get(name, 0) - self.emulator.sent[name]

    def _reload(self) -> Reply:
        """Build the new channel on this thread, while the old one carries on."""
        with self._reloading:
            # A channel that has been replaced holds its buffers in reference cycles, which Python
            # would otherwise leave for many reloads.
            gc.collect()
            running = self._newest.config
            try:
                if running.source is None:
                    raise ValueError(
                        "this bridge was not started from a file, so there is nothing to reload"
                    )
                check_reload(running, config := load_config(running.source))
                run = checked_run(config)
            except (OSError, ValueError) as error:
                _logger.warning("the reload failed, so the channel stays as it is: %s", error)
                return refusal(error)
            self._watch(run)
            self._newest = run
        _logger.info("%s was reloaded, and channel time starts again at zero", running.source)
        return {"ok": True}

    def _watch(self, run: Run) -> None:
        def publish(frame: Frame) -> None:
            if run is self.emulator.run:
                self._server.publish(frame)

        if run.config.telemetry:
            run.network.watch(publish, run.config.telemetry_rate)

    def _furthest(self, is_base: bool) -> int:
        config, received = self.run.config, self.emulator.received
        return max(
            (n for name, n in received.items() if config.is_base(name) == is_base), default=0
        )
