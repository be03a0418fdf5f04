"""A radio's ports together, and what happens when it comes and goes."""

import logging
from collections.abc import Sequence

import zmq

from gbsm.bridge.ports import Port, ReceivePort, TransmitPort
from gbsm.bridge.sections import RadioConfig
from gbsm.common.arrays import Samples
from gbsm.control.security import Socket

_logger = logging.getLogger("gbsm")


class Radio:
    """One virtual radio, with all of its ports.

    A radio that is `optional` counts as silent while it is away, and else is waited for.
    """

    def __init__(
        self, context: "zmq.Context[Socket]", name: str, radio: RadioConfig, optional: bool
    ) -> None:
        self.name = name
        self.optional = optional
        self.tx_ports = [
            TransmitPort(context, _label(name, "tx", i, radio.tx), address)
            for i, address in enumerate(radio.tx)
        ]
        self.rx_ports = [
            ReceivePort(context, _label(name, "rx", i, radio.rx), address)
            for i, address in enumerate(radio.rx)
        ]
        self.ports: list[Port] = [*self.tx_ports, *self.rx_ports]
        # The sides that have lost their peer; and of those, the ones not yet cleared for the next.
        self._disconnected: set[type] = {TransmitPort, ReceivePort} if optional else set()
        self._uncleared: set[type] = set()
        # Zeros still to go before its samples if positive; samples still to drop if negative.
        self._offset = 0

    @property
    def is_silent(self) -> bool:
        return self.optional and bool(self._disconnected)

    @property
    def is_rejoining(self) -> bool:
        """Whether it is partly back. Until then, what it sent before it left may still drain."""
        return not self.optional and self._disconnected != self._uncleared

    @property
    def is_connected(self) -> bool:
        return all(port.peers for port in self.ports)

    def on_event(self, port: Port, lead: int) -> bool:
        """Handle a peer's arrival at a port, or its leaving. Returns whether the radio is back.

        `lead` is by how many samples the stream that the radio receives is ahead of the one that
        it sends.
        """
        before, side = port.peers, type(port)
        if not port.read_event():
            return False
        if port.peers < before:
            if not self._disconnected:
                _logger.warning("%s has gone", port.name)
            self._disconnected.add(side)
            self._uncleared.add(side)
            if port.peers == 0:
                return False
        if side in self._uncleared:
            self._uncleared.remove(side)
            if side is TransmitPort:
                self._offset = 0
            for each in self.ports:
                if type(each) is side:
                    each.queue.clear()
        if self._disconnected and self.is_connected:
            # A radio that starts afresh counts both its streams from one instant.
            if (
                self._disconnected == {TransmitPort, ReceivePort}
                and self.tx_ports
                and self.rx_ports
            ):
                self._offset = lead
            self._disconnected.clear()
            self._uncleared.clear()
            _logger.info("%s has joined", self.name)
            return True
        return False

    def ask(self, most: int) -> None:
        """Keep a request open on each transmit port that has fewer samples than that waiting."""
        for port in self.tx_ports:
            if len(port.queue) < most:
                port.ask()

    def available(self) -> int:
        """Samples that can be taken from every antenna."""
        if self.is_rejoining:
            return 0
        queued = min(len(port.queue) for port in self.tx_ports)
        if self._offset < 0 and queued:
            dropped = min(queued, -self._offset)
            for port in self.tx_ports:
                port.queue.take(dropped)
            self._offset += dropped
            queued -= dropped
        return self._offset if self._offset > 0 else queued

    def take(self, count: int) -> list[Samples] | None:
        """Some of the `available` samples, as a row for each antenna. None is silence."""
        if self._offset > 0:
            self._offset -= count
            return None
        return [port.queue.take(count) for port in self.tx_ports]

    def has_room(self, most: int) -> bool:
        return not self.is_rejoining and all(len(port.queue) < most for port in self.rx_ports)

    def give(self, samples: Samples) -> None:
        for port, row in zip(self.rx_ports, samples, strict=True):
            port.queue.put(row)
            port.answer()


def _label(name: str, side: str, antenna: int, addresses: Sequence[str]) -> str:
    return f"{name} {side}{antenna}" if len(addresses) > 1 else f"{name} {side}"
