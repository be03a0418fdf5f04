"""One client's connection to the control port or the telemetry port."""

import contextlib
import os
import socket
import tempfile
import time
from collections.abc import Iterator

import zmq

from gbsm.control.message_budget import MessageBudget, NotZmq
from gbsm.control.security import Socket

_READ = 1 << 16  # bytes at once
_LONGEST_FOLDER = 80  # bytes, since a socket's whole path has at most 107
_PATIENCE = 1.0  # s for which ZMQ may take to hand over a message that it holds whole


class Connection:
    """A client's bytes, passed to and from a ZMQ socket that serves this client alone.

    ZMQ does the handshake, the encryption and the messages. Standing between it and the client
    lets a `MessageBudget` bound what it holds, and closing the socket frees all of that.
    """

    def __init__(self, client: socket.socket, zmq_socket: Socket) -> None:
        self.zmq_socket = zmq_socket
        self.is_over = False
        self._client = client
        self._inner = _connected_to(zmq_socket)
        self._budget = MessageBudget()
        self._spent_at: float | None = None
        self._unchecked, self._to_zmq, self._to_client = bytearray(), bytearray(), bytearray()
        self._client_has_left = self._zmq_has_left = False
        for each in (client, self._inner):
            each.setblocking(False)

    @property
    def is_overdrawn(self) -> bool:
        """Whether the client is inside a message that has too many parts or bytes."""
        return self._spent_at is not None and time.monotonic() > self._spent_at + _PATIENCE

    def awaited(self) -> Iterator[tuple[Socket | int, int]]:
        """The plain sockets on which it waits, each with its events, as a poll takes them."""
        takes_more = not (self._to_zmq or self._budget.is_spent or self._client_has_left)
        for each, reads, writes in (
            (self._client, takes_more, self._to_client),
            (self._inner, not self._to_client, self._to_zmq),
        ):
            if events := (zmq.POLLIN if reads else 0) | (zmq.POLLOUT if writes else 0):
                yield each.fileno(), events

    def next_message(self) -> list[bytes] | None:
        """Pass on what can be passed, and take one message from ZMQ if it has one."""
        has_left = self._zmq_has_left  # it has then handed over all that it will
        message = self.zmq_socket.recv_multipart() if self.zmq_socket.poll(0) else None
        if message:
            self._spent_at = None
            if not self.zmq_socket.poll(0):
                self._budget.renew()
        elif has_left:
            self.is_over = True
        self.relay()
        return message

    def relay(self) -> None:
        """Pass on what can be passed either way."""
        self._pass_to_client()
        try:
            self._pass_to_zmq()
        except NotZmq:
            self.is_over = True

    def close(self) -> None:
        self._client.close()
        self._inner.close()
        self.zmq_socket.close()

    def _pass_to_zmq(self) -> None:
        if not (self._to_zmq or self._budget.is_spent or self._client_has_left):
            data = _read(self._client)
            self._unchecked += data or b""
            if data is None:  # what it has sent is still carried out
                self._client_has_left = True
                with contextlib.suppress(OSError):
                    self._inner.shutdown(socket.SHUT_WR)
        admitted = self._budget.admit(self._unchecked)
        self._to_zmq += self._unchecked[:admitted]
        del self._unchecked[:admitted]
        _write(self._inner, self._to_zmq)
        if not self._budget.is_spent:
            self._spent_at = None
        elif self._spent_at is None:
            self._spent_at = time.monotonic()

    def _pass_to_client(self) -> None:
        if not self._to_client:
            data = _read(self._inner)
            self._zmq_has_left = data is None
            if data:
                self._to_client += data
                self._budget.forgive_heartbeat()
        _write(self._client, self._to_client)


def _connected_to(zmq_socket: Socket) -> socket.socket:
    """A connection to a ZMQ socket, by an address that is gone once it has been used."""
    is_short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
    with tempfile.TemporaryDirectory(dir=None if is_short else "/tmp") as folder:
        zmq_socket.bind(f"ipc://{folder}/port")
        inner = socket.socket(socket.AF_UNIX)
        try:
            inner.connect(f"{folder}/port")
        except OSError:
            inner.close()
            raise
    return inner


def _read(source: socket.socket) -> bytes | None:
    """What has come, which may be nothing; or None if no more will."""
    try:
        return source.recv(_READ) or None
    except BlockingIOError:
        return b""
    except OSError:
        return None


def _write(target: socket.socket, data: bytearray) -> None:
    """Take off the front of `data` what the target takes now. One that has left takes all."""
    try:
        del data[: target.send(data) if data else 0]
    except BlockingIOError:
        pass
    except OSError:
        data.clear()
