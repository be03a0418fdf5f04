"""A radio's ports together, and what happens when it comes and goes."""

import logging
from collections.abc import Callable, Sequence

from gbsm.bridge.ports import ReceivePort, SamplePort, TransmitPort
from gbsm.bridge.sections import RadioConfig
from gbsm.bridge.sockets import Sockets
from gbsm.common.arrays import Samples

_logger = logging.getLogger("gbsm")


class Radio:
    """One virtual radio, with all of its ports.

    A radio that is `optional` counts as silent while it is away, and else is waited for.
    `on_return` is called with its name when it is back. That gives the samples by which the stream
    that it receives is ahead of the one that it sends.
    """

    def __init__(
        self,
        sockets: Sockets,
        name: str,
        radio: RadioConfig,
        optional: bool,
        on_return: Callable[[str], int],
    ) -> None:
        self.name = name
        self.optional = optional
        self.tx_ports = [
            TransmitPort(sockets, _label(name, "tx", i, radio.tx), address)
            for i, address in enumerate(radio.tx)
        ]
        self.rx_ports = [
            ReceivePort(sockets, _label(name, "rx", i, radio.rx), address)
            for i, address in enumerate(radio.rx)
        ]
        self.ports: list[SamplePort] = [*self.tx_ports, *self.rx_ports]
        for port in self.ports:
            port.on_change = self._on_change
        self._on_return = on_return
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
        return all(port.is_connected for port in self.ports)

    def ask(self, most: int) -> None:
        """Keep a request open on each transmit port that has fewer samples than that waiting."""
        for port in self.tx_ports:
            if len(port.queue) < most or not port.is_connected:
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

    def _on_change(self, port: SamplePort) -> None:
        """Handle the radio's arrival at a port, or its leaving."""
        side = type(port)
        if not port.is_connected:
            if not self._disconnected:
                _logger.warning("%s has gone: the radio closed its connection", port.name)
            self._disconnected.add(side)
            self._uncleared.add(side)
            return
        if side in self._uncleared:
            self._uncleared.remove(side)
            if side is TransmitPort:
                self._offset = 0
            for each in self.ports:
                if type(each) is side:
                    each.queue.clear()
        if self._disconnected and self.is_connected:
            lead = self._on_return(self.name)
            # A radio that starts afresh counts both its streams from one instant.
            if len(self._disconnected) == 2 and self.tx_ports and self.rx_ports:
                self._offset = lead
            self._disconnected.clear()
            self._uncleared.clear()
            _logger.info("%s has joined", self.name)


def _label(name: str, side: str, antenna: int, addresses: Sequence[str]) -> str:
    return f"{name} {side}{antenna}" if len(addresses) > 1 else f"{name} {side}"
