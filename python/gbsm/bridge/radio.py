"""A radio's ports together, and what happens when it comes and goes."""

import logging
from collections.abc import Sequence

import numpy as np
import zmq

from gbsm.bridge.config import Radio
from gbsm.bridge.ports import Inlet, Outlet, Port
from gbsm.common.arrays import Samples
from gbsm.control.security import Socket

_logger = logging.getLogger("gbsm")


class RadioLink:
    """A radio that is `optional` counts as silent while it is away, and else is waited for."""

    def __init__(
        self, context: "zmq.Context[Socket]", name: str, radio: Radio, optional: bool
    ) -> None:
        self.name = name
        self.optional = optional
        self.inlets = [
            Inlet(context, _label(name, "tx", i, radio.tx), address)
            for i, address in enumerate(radio.tx)
        ]
        self.outlets = [
            Outlet(context, _label(name, "rx", i, radio.rx), address)
            for i, address in enumerate(radio.rx)
        ]
        self.ports: list[Port] = [*self.inlets, *self.outlets]
        # The sides that have lost their peer; and of those, the ones not yet cleared for the next.
        self._lost: set[type] = {Inlet, Outlet} if optional else set()
        self._stale: set[type] = set()
        # Zeros still to go before its samples if positive; samples still to drop if negative.
        self._skew = 0

    @property
    def is_silent(self) -> bool:
        return self.optional and bool(self._lost)

    @property
    def is_held(self) -> bool:
        """Whether it is partly back. Until then, what it sent before it left may still drain."""
        return not self.optional and self._lost != self._stale

    def on_event(self, port: Port, lead: int) -> None:
        """`lead` is how far the direction that it receives is ahead of the one that it sends."""
        before, side = port.peers, type(port)
        if not port.read_event():
            return
        if port.peers < before:
            if not self._lost:
                _logger.warning("%s has gone", port.name)
            self._lost.add(side)
            self._stale.add(side)
            if port.peers == 0:
                return
        if side in self._stale:
            self._stale.remove(side)
            self._skew *= side is not Inlet
            for each in self.ports:
                if type(each) is side:
                    each.queue.clear()
        if self._lost and all(each.peers for each in self.ports):
            # A radio that starts afresh counts both its streams from one instant.
            if self._lost == {Inlet, Outlet} and self.inlets and self.outlets:
                self._skew = lead
            self._lost.clear()
            self._stale.clear()
            _logger.info("%s has joined", self.name)

    def available(self) -> int:
        """Samples that can be taken from every antenna."""
        if self.is_held:
            return 0
        queued = min(len(inlet.queue) for inlet in self.inlets)
        if self._skew < 0 and queued:
            dropped = min(queued, -self._skew)
            for inlet in self.inlets:
                inlet.queue.take(dropped)
            self._skew += dropped
            queued -= dropped
        return self._skew if self._skew > 0 else queued

    def take(self, count: int) -> list[Samples]:
        if self._skew > 0:
            self._skew -= count
            return [np.zeros(count, np.complex64)] * len(self.inlets)
        return [inlet.queue.take(count) for inlet in self.inlets]

    def has_room(self, most: int) -> bool:
        return not self.is_held and all(len(outlet.queue) < most for outlet in self.outlets)

    def give(self, samples: Samples) -> None:
        for outlet, row in zip(self.outlets, samples, strict=True):
            outlet.queue.put(row)
            outlet.answer()


def _label(name: str, side: str, antenna: int, addresses: Sequence[str]) -> str:
    return f"{name} {side}{antenna}" if len(addresses) > 1 else f"{name} {side}"
