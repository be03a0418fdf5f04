"""One antenna's socket, in one direction.

A transmitter binds a REP socket and answers any request with one frame of complex float32. A
receiver connects a REQ socket. We use DEALER and ROUTER, which speak to those and do not lock up
when a peer dies with a request in hand.
"""

import logging
import struct

import numpy as np
import zmq
from zmq.utils.monitor import recv_monitor_message

from gbsm.bridge.frame_lengths import FrameLengths
from gbsm.bridge.sample_queue import SampleQueue
from gbsm.common import limits
from gbsm.control.security import Socket, bind

_SAMPLE_BYTES = 8
# Plain numbers, since the members of pyzmq's enumerations are slow to combine.
_MORE, _AT_ONCE = int(zmq.SNDMORE), int(zmq.NOBLOCK)
_logger = logging.getLogger("gbsm")


class Port:
    """The bridge's end of one port of a radio: a socket, its monitor and a queue of samples.

    An event may give it a new socket and monitor.
    """

    socket: Socket
    monitor: Socket
    _connections: int

    def __init__(self, context: "zmq.Context[Socket]", name: str, address: str) -> None:
        self.name = f"{name} at {address}"
        self.queue = SampleQueue()
        self.peers = 0
        self._sockets_opened = 0
        self._context = context
        self._address = address
        self._open()

    def read_event(self) -> bool:
        """Take one event from the monitor. Returns whether it was a peer's arrival or leaving."""
        event, before = recv_monitor_message(self.monitor)["event"], self.peers
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.peers += 1
        elif event == zmq.EVENT_DISCONNECTED:
            # What left may never have been a peer, as with a health check of the port.
            self._connections = max(self._connections - 1, 0)
            self.peers = min(self.peers, self._connections)
        else:
            self._connections += 1
        return self.peers != before

    def receive(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        self.socket.disable_monitor()
        self.monitor.close(0)
        self.socket.close(0)

    def _open(self) -> None:
        raise NotImplementedError

    def _new_socket(self, kind: int, largest_frame: int) -> None:
        self.socket = self._context.socket(kind)
        self.socket.maxmsgsize = largest_frame
        self.socket.rcvhwm = self.socket.sndhwm = 4
        self._sockets_opened += 1
        self._connections = 0
        events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        events |= zmq.EVENT_ACCEPTED | zmq.EVENT_CONNECTED
        self.monitor = self.socket.get_monitor_socket(
            events, f"inproc://monitor-{id(self)}-{self._sockets_opened}"
        )


class TransmitPort(Port):
    """A radio's transmit port, from which the bridge pulls samples."""

    _asked: bool

    def __init__(self, context: "zmq.Context[Socket]", name: str, address: str) -> None:
        self.bad_frames = 0
        self.frame_lengths = FrameLengths()
        super().__init__(context, name, address)

    def ask(self) -> None:
        if not self._asked:
            # srsRAN takes an empty request and never answers it.
            self.socket.send(b"", _MORE)
            self.socket.send(b"\xff")
            self._asked = True

    def receive(self) -> None:
        while (frame := self.socket.recv(copy=False)).more:
            pass
        self._asked = False
        size = frame.buffer.nbytes
        if size > limits.FRAME_SAMPLES * _SAMPLE_BYTES:
            self._refuse(
                f"a frame of {size // _SAMPLE_BYTES} samples, "
                f"above the limit of {limits.FRAME_SAMPLES}"
            )
        elif size % _SAMPLE_BYTES:
            self._refuse(f"a frame of {size} bytes, which is not whole samples of complex float32")
        else:
            samples = np.frombuffer(frame.buffer, np.complex64)
            self.frame_lengths.push(samples)
            self.queue.put(samples if samples.flags.aligned else samples.copy())

    def read_event(self) -> bool:
        changed = super().read_event()
        if changed and not self.peers:
            # Our request went with the peer. And ZMQ does not reconnect to one that it threw out.
            while self.socket.poll(0):
                self.receive()
            self.close()
            self._open()
        return changed

    def _open(self) -> None:
        self._new_socket(zmq.DEALER, limits.FRAME_BYTES_READ)
        self.socket.ipv6 = "[" in self._address
        self.socket.reconnect_ivl = 50
        try:
            self.socket.connect(self._address)
        except zmq.ZMQError as error:
            raise OSError(
                error.errno, f"cannot connect to {self.name}: {zmq.strerror(error.errno)}"
            ) from None
        self._asked = False

    def _refuse(self, what: str) -> None:
        self.bad_frames += 1
        if self.bad_frames.bit_count() == 1:  # the 1st, 2nd, 4th and so on
            _logger.warning(
                "%s sent %s. It was dropped (%d so far).", self.name, what, self.bad_frames
            )


class ReceivePort(Port):
    """A radio's receive port, to which the bridge serves samples."""

    last_request: bytes | None  # None until the radio that is there now has asked for any
    _request: tuple[list[bytes], int] | None  # its envelope, and the most samples that it takes

    def receive(self) -> None:
        envelope = []
        while (frame := self.socket.recv(copy=False)).more:
            envelope.append(frame.bytes)
        self.last_request = request = frame.bytes
        # GNU Radio's REQ Source says how many samples it has room for.
        most = struct.unpack_from("=I", request)[0] if len(request) >= 4 else 0
        self._request = envelope, most
        self.answer()

    def answer(self) -> None:
        """One piece for one request, so that all of a radio's antennas get the same amounts."""
        if self._request and self.queue:
            (envelope, most), self._request = self._request, None
            samples = self.queue.take(min(self.queue.first_piece, most or self.queue.first_piece))
            try:
                for part in envelope:
                    self.socket.send(part, _MORE | _AT_ONCE)
                # A copy is quicker than lending the samples, which wakes a thread to free them.
                self.socket.send(samples, _AT_ONCE)
            except zmq.ZMQError:  # the peer that asked has gone
                self.queue.put_back(samples)

    def read_event(self) -> bool:
        changed = super().read_event()
        if changed and not self.peers:
            self.last_request = None
        return changed

    @property
    def is_asked(self) -> bool:
        return self._request is not None

    def _open(self) -> None:
        self._new_socket(zmq.ROUTER, 1 << 16)
        self.socket.router_mandatory = True
        self._request = self.last_request = None
        bind(self.socket, self._address, self.name.removesuffix(f" at {self._address}"))
