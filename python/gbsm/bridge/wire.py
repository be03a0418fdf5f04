"""One connection to a virtual radio, in ZMQ's wire protocol with no security.

ZeroMQ's RFC 23, "ZeroMQ Message Transport Protocol", describes it. The bridge speaks it on plain
sockets because libzmq passes every frame through a thread of its own, which costs as much as the
channel does, and because libzmq would read in a message of any number of parts.
"""

import socket
from collections import deque

import numpy as np
from numpy.typing import NDArray

Part = NDArray[np.uint8]

# A signature, version 3.0, and the security mechanism.
_GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
_MORE, _LONG, _COMMAND = 0x01, 0x02, 0x04  # a part's flags
_SMALL_READ = 512  # bytes; this holds a whole request, or the start of a frame of samples
_LONGEST_OTHER = 1 << 16  # bytes, in a command or in a part that holds no samples
_MOST_PARTS = 16
_MOST_UNSENT = 256  # headers and parts


class Closed(Exception):
    """The end of a connection. It has a text if the peer broke the protocol."""


class Message:
    """A whole message: the parts of its envelope, and its last part.

    `body` is None if its `size` in bytes was above the limit, so that it was not kept.
    """

    def __init__(self, envelope: list[bytes], body: Part | None, size: int) -> None:
        self.envelope = envelope
        self.body = body
        self.size = size


class Wire:
    """A connection that never blocks. `kind` is the type of ZMQ socket that it passes for.

    `peer_kind` is empty until the handshake is over. A message's last part is kept if it has at
    most `largest` bytes.
    """

    def __init__(self, connection: socket.socket, kind: str, largest: int) -> None:
        self.socket = connection
        self.peer_kind = ""
        self._kind = kind.encode()
        self._largest = largest
        self._has_greeted = False
        self._read_ahead = b""
        self._envelope: list[bytes] = []
        self._part: Part | None = None  # the one that is being read, unless it is too large
        self._flags = self._size = self._missing = 0
        self._unsent: deque[memoryview] = deque([memoryview(_GREETING)])
        connection.setblocking(False)
        if connection.family != socket.AF_UNIX:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @property
    def has_unsent(self) -> bool:
        return bool(self._unsent)

    def send(self, envelope: list[bytes], body: bytes | Part) -> None:
        """Send a message, as far as the connection takes it now. `flush` sends the rest."""
        for part in envelope:
            self._queue(_MORE, part)
        self._queue(0, body)
        self.flush()

    def flush(self) -> None:
        """Send as much of what is queued as the connection takes.

        A peer that has left is noticed by `receive`, once all that it had sent is read.
        """
        try:
            count = self.socket.sendmsg(self._unsent)
        except BlockingIOError:
            return
        except OSError:
            self._unsent.clear()
            return
        while self._unsent and count >= len(self._unsent[0]):
            count -= len(self._unsent.popleft())
        if count:
            self._unsent[0] = self._unsent[0][count:]

    def receive(self) -> list[Message]:
        """The messages that are now whole. Raises Closed once there will be no more."""
        if len(self._unsent) > _MOST_UNSENT:
            raise Closed("it asks for more, but reads nothing")
        messages: list[Message] = []
        try:
            if not self._missing:
                self._read_ahead += self._read(_SMALL_READ)
                self._parse(messages)
            if self._missing:
                self._read_part(messages)
        except BlockingIOError:
            pass
        except OSError:
            if not messages:
                raise Closed from None
        return messages

    def _read(self, most: int) -> bytes:
        if data := self.socket.recv(most):
            return data
        raise ConnectionResetError

    def _read_part(self, messages: list[Message]) -> None:
        """Read on in a long part, straight into its array."""
        if self._part is None:
            count = len(self._read(min(self._missing, 1 << 20)))
        elif not (count := self.socket.recv_into(self._part[-self._missing :].data)):
            raise ConnectionResetError
        self._missing -= count
        if not self._missing:
            self._end_part(messages)

    def _parse(self, messages: list[Message]) -> None:
        data = self._read_ahead
        if not self._has_greeted:
            if data[0] != 0xFF or (len(data) > 10 and data[10] < 3):
                raise Closed("it does not speak the protocol of ZMQ 4")
            if len(data) < len(_GREETING):
                return
            if data[12:32] != _GREETING[12:32]:
                raise Closed(
                    "it asks for a password or for keys, which sample ports do not support"
                )
            self._has_greeted, data = True, data[len(_GREETING) :]
            size = len(self._kind).to_bytes(4, "big")
            self._queue(_COMMAND, b"\x05READY\x0bSocket-Type" + size + self._kind)
        while data and len(data) >= (start := 9 if data[0] & _LONG else 2):
            self._flags, self._size = data[0], int.from_bytes(data[1:start], "big")
            if self._flags & (_MORE | _COMMAND) and self._size > _LONGEST_OTHER:
                raise Closed("its message has more than one frame")
            is_kept = self._size <= max(self._largest, _LONGEST_OTHER)
            self._part = np.empty(self._size, np.uint8) if is_kept else None
            first, data = data[start : start + self._size], data[start + self._size :]
            if self._part is not None:
                self._part.data[: len(first)] = first
            self._missing = self._size - len(first)
            if not self._missing:
                self._end_part(messages)
        self._read_ahead = data

    def _end_part(self, messages: list[Message]) -> None:
        part, self._part = self._part, None
        if part is not None and self._flags & _COMMAND:
            self._handle_command(part.tobytes())
        elif not self.peer_kind:
            raise Closed("it sent a message before the handshake")
        elif part is not None and self._flags & _MORE:
            self._envelope.append(part.tobytes())
            if len(self._envelope) > _MOST_PARTS:
                raise Closed("its message has more than one frame")
        else:
            messages.append(Message(self._envelope, part, self._size))
            self._envelope = []

    def _handle_command(self, command: bytes) -> None:
        if command.startswith(b"\x05READY"):
            # The property's name is followed by its length in four bytes.
            value = command.lower().partition(b"\x0bsocket-type")[2]
            kind = value[4 : 4 + int.from_bytes(value[:4], "big")]
            self.peer_kind = kind.decode().upper() if kind.isalpha() else "nameless"
        elif command.startswith(b"\x04PING"):  # a heartbeat, with a time to live in two bytes
            self._queue(_COMMAND, b"\x04PONG" + command[7:23])

    def _queue(self, flags: int, part: bytes | Part) -> None:
        size = len(part)
        header = (
            bytes([flags, size]) if size < 256 else bytes([flags | _LONG]) + size.to_bytes(8, "big")
        )
        self._unsent.append(memoryview(header))
        if size:
            self._unsent.append(memoryview(part))  # type: ignore[arg-type]
