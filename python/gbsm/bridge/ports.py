"""One antenna's port, in one direction.

A transmitter binds a REP socket and answers any request with one frame of complex float32. A
receiver connects a REQ socket. So the bridge connects to the first, and listens for the second.
"""

import contextlib
import logging
import struct
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from gbsm.bridge.connecting import Connector
from gbsm.bridge.frame_lengths import FrameLengths
from gbsm.bridge.sample_queue import SampleQueue
from gbsm.bridge.sockets import READ, WRITE, Sockets
from gbsm.bridge.wire import Closed, Message, Wire
from gbsm.common import limits
from gbsm.control.listening import listen

RETRY = 0.05  # s between two tries to connect

_SAMPLE_BYTES = 8
_MOST_IN_HANDSHAKE = 4  # connections that have not finished their handshake
_HANDSHAKE_TIME = 10.0  # s, after which a try to connect starts again
_logger = logging.getLogger("gbsm")


class SamplePort:
    """The bridge's end of one port of a radio: its connection, and a queue of samples.

    `on_change` is called when the radio has come or gone.
    """

    PEER_KINDS: tuple[str, ...]  # the types of ZMQ socket that the radio may have there

    def __init__(self, sockets: Sockets, name: str, address: str) -> None:
        self.name = f"{name} at {address}"
        self.queue = SampleQueue()
        self.on_change: Callable[[SamplePort], None] = lambda _: None
        self._sockets = sockets
        self._wire: Wire | None = None  # the radio's
        self._in_handshake: list[Wire] = []
        self._faults = 0

    @property
    def is_connected(self) -> bool:
        return self._wire is not None

    def _take(self, message: Message) -> None:
        raise NotImplementedError

    def _forget_peer(self) -> None:
        raise NotImplementedError

    def _add_connection(self, wire: Wire) -> None:
        self._in_handshake.append(wire)
        self._watch(wire)
        if len(self._in_handshake) > _MOST_IN_HANDSHAKE:
            self._drop(self._in_handshake[0])

    def _serve(self, wire: Wire, events: int) -> None:
        if wire is not self._wire and wire not in self._in_handshake:  # dropped since the poll
            return
        try:
            messages = wire.receive() if events & READ else []
            if wire is not self._wire and wire.peer_kind:
                self._accept_radio(wire)
        except Closed as fault:
            if fault.args:
                self._warn(f"{self.name} was disconnected, because {fault}")
            self._drop(wire)
            return
        if wire.has_unsent:
            wire.flush()
            self._watch(wire)
        elif events & WRITE:
            self._watch(wire)
        for message in messages:
            self._take(message)

    def _accept_radio(self, wire: Wire) -> None:
        if wire.peer_kind not in self.PEER_KINDS:
            raise Closed(f"it has a {wire.peer_kind} socket there, and not {self.PEER_KINDS[0]}")
        if self._wire:  # a radio whose machine crashed has never said that it left
            self._drop(self._wire)
        self._in_handshake.remove(wire)
        self._wire = wire
        self.on_change(self)

    def _drop(self, wire: Wire) -> None:
        self._sockets.drop(wire)
        if wire is self._wire:
            self._wire = None
            self._forget_peer()
            self.on_change(self)
        else:
            self._in_handshake.remove(wire)

    def _send(self, wire: Wire, envelope: list[bytes], body: bytes | np.ndarray) -> None:
        wire.send(envelope, body)
        if wire.has_unsent:
            self._watch(wire)

    def _watch(self, wire: Wire) -> None:
        self._sockets.watch(wire, partial(self._serve, wire))

    def _warn(self, text: str) -> None:
        self._faults += 1
        if self._faults.bit_count() == 1:  # the 1st, 2nd, 4th and so on
            _logger.warning("%s (%d so far).", text, self._faults)


class TransmitPort(SamplePort):
    """A radio's transmit port, from which the bridge pulls samples."""

    PEER_KINDS = ("REP", "ROUTER")

    def __init__(self, sockets: Sockets, name: str, address: str) -> None:
        super().__init__(sockets, name, address)
        self.frame_lengths = FrameLengths()
        self._connector = Connector(address)
        self._is_asked = False
        self._tried_at = -_HANDSHAKE_TIME

    def ask(self) -> None:
        """Have a request open, or else try to connect if that is due."""
        if self._wire is None:
            self._connect()
        elif not self._is_asked:
            # srsRAN takes an empty request and never answers it.
            self._send(self._wire, [b""], b"\xff")
            self._is_asked = True

    def _connect(self) -> None:
        now = time.monotonic()
        if now < self._tried_at + (_HANDSHAKE_TIME if self._in_handshake else RETRY):
            return
        self._tried_at = now
        if self._in_handshake:
            self._drop(self._in_handshake[0])
        with contextlib.suppress(OSError):  # the radio is not there yet, or its name is not known
            largest = limits.FRAME_SAMPLES * _SAMPLE_BYTES
            self._add_connection(Wire(self._connector.start(), "REQ", largest))

    def _take(self, message: Message) -> None:
        self._is_asked = False
        if message.body is None:
            self._warn(
                f"{self.name} sent a frame of {message.size // _SAMPLE_BYTES} samples, above the "
                f"limit of {limits.FRAME_SAMPLES}. It was dropped"
            )
        elif message.size % _SAMPLE_BYTES:
            self._warn(
                f"{self.name} sent a frame of {message.size} bytes, which is not whole samples of "
                "complex float32. It was dropped"
            )
        else:
            self.frame_lengths.push(samples := message.body.view(np.complex64))
            self.queue.put(samples)

    def _forget_peer(self) -> None:
        self._is_asked = False


class ReceivePort(SamplePort):
    """A radio's receive port, to which the bridge serves samples.

    `last_request` is None until the radio that is there now has asked for any.
    """

    PEER_KINDS = ("REQ", "DEALER")

    def __init__(self, sockets: Sockets, name: str, address: str) -> None:
        super().__init__(sockets, name, address)
        self.last_request: bytes | None = None
        # The open request's envelope, and the most samples that it takes.
        self._request: tuple[list[bytes], int] | None = None
        sockets.listen(listen(address, name)[1], self._add_connection)

    @property
    def is_asked(self) -> bool:
        return self._request is not None

    def answer(self) -> None:
        """Answer the open request, if samples are waiting.

        One piece for one request, so that all of a radio's antennas get the same amounts.
        """
        if self._request and self.queue and self._wire:
            (envelope, most), self._request = self._request, None
            samples = self.queue.take(min(self.queue.first_piece, most or self.queue.first_piece))
            self._send(self._wire, envelope, samples.view(np.uint8))

    def _take(self, message: Message) -> None:
        self.last_request = request = b"" if message.body is None else message.body.tobytes()
        # GNU Radio's REQ Source says how many samples it has room for.
        most = struct.unpack_from("=I", request)[0] if len(request) >= 4 else 0
        self._request = message.envelope, most
        self.answer()

    def _forget_peer(self) -> None:
        self._request = self.last_request = None
