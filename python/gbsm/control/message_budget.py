"""Counts the parts and bytes that a client has sent since its last whole message.

ZMQ hands a message over only when its last part has come, and sets no limit on the parts. So a
client that never ends a message could fill the memory. The count needs only the header of each
part, which is plain even with CURVE: a byte of flags, and then the size in one byte or in eight.
ZeroMQ's RFC 23, "ZeroMQ Message Transport Protocol", describes it.
"""

from gbsm.common import limits

_SIGNATURE = 10  # bytes, which the protocol's version follows
_GREETING, _OLD_GREETING = 64, 12  # bytes, from version 3 on and before it
_LONG_SIZE = 0x02  # a flag
_HEARTBEAT = 64  # bytes at most


class NotZmq(Exception):
    """The error for bytes that do not start as a ZMQ connection does."""


class MessageBudget:
    """The share of one client's bytes that may be passed on to ZMQ.

    `is_spent` says that the next part must wait until ZMQ has handed over a message.
    """

    def __init__(self) -> None:
        self.is_spent = False
        self._has_greeted = False
        self._rest = 0  # the bytes of the current part that are still to come
        self._parts = self._bytes = 0

    def admit(self, data: bytes | bytearray) -> int:
        """How many of the client's next bytes may pass. Offer the others again later."""
        passed, self.is_spent = 0, False
        while passed < len(data):
            if not self._rest:
                self._rest = self._next_part(data[passed : passed + _SIGNATURE + 1])
                if not self._rest:
                    break
            count = min(self._rest, len(data) - passed)
            self._rest -= count
            passed += count
        return passed

    def renew(self) -> None:
        """Note that ZMQ has handed over all of the whole messages that it held."""
        self._parts = self._bytes = 0

    def forgive_heartbeat(self) -> None:
        """Note that ZMQ has written to the client, as it does when it discards a heartbeat."""
        self._parts, self._bytes = max(self._parts - 1, 0), max(self._bytes - _HEARTBEAT, 0)

    def _next_part(self, start: bytes | bytearray) -> int:
        """The length of the part that starts so, with its header; or 0 if it cannot pass yet."""
        if not self._has_greeted:
            return self._greeting(start)
        header = 9 if start[0] & _LONG_SIZE else 2
        if len(start) < header:
            return 0
        size = int.from_bytes(start[1:header], "big")
        if self._parts >= limits.MESSAGE_PARTS or self._bytes + size > limits.MESSAGE_BYTES:
            self.is_spent = True
            return 0
        self._parts += 1
        self._bytes += size
        return header + size

    def _greeting(self, start: bytes | bytearray) -> int:
        """The length of the client's greeting, or 0 if too little of it has come to tell.

        Each side sends its signature, and waits for the other's before it sends the rest.
        """
        if start[0] != 0xFF:
            raise NotZmq
        if len(start) <= _SIGNATURE:
            return 0
        if not start[_SIGNATURE - 1] & 1:
            raise NotZmq
        self._has_greeted = True
        return _GREETING if start[_SIGNATURE] >= 3 else _OLD_GREETING
