"""The telemetry port, which sends each frame to all of its subscribers."""

import threading
import time
from collections.abc import Callable

import zmq

from gbsm.common import limits
from gbsm.control.connection import Connection
from gbsm.control.port import Port
from gbsm.control.security import Socket, bind

_SUBSCRIBE, _UNSUBSCRIBE = b"\x01", b"\x00"  # the first byte of what an XPUB socket receives


class TelemetryPort(Port):
    """A port that ZMQ's SUB sockets can connect to, as they would to a PUB.

    `new_publisher` makes an XPUB socket. That kind shows the topics that its client subscribes to,
    which ZMQ would otherwise store without limit.
    """

    def __init__(self, address: str, new_publisher: Callable[[], Socket]) -> None:
        super().__init__(address, "the telemetry port", new_publisher)
        self._lock = threading.Lock()  # one thread serves the ZMQ sockets, and another publishes
        self._topics: dict[Connection, set[bytes]] = {}

    def publish(self, message: bytes) -> None:
        """Send a message to every subscriber. Any thread may call this, and it never waits."""
        with self._lock:
            for connection in self._topics:
                connection.zmq_socket.send(message, zmq.NOBLOCK)

    def serve(self, timeout_ms: int) -> None:
        """Wait that long at most, and pass on what has been published and subscribed to."""
        self._wait((event for each in self._connections for event in each.awaited()), timeout_ms)
        for connection in list(self._connections):
            with self._lock:
                self._serve_one(connection)

    def close(self) -> None:
        with self._lock:
            self._topics.clear()
            super().close()

    def _serve_one(self, connection: Connection) -> None:
        topics = self._topics.setdefault(connection, set())
        for part in connection.next_message() or ():
            if part.startswith(_SUBSCRIBE):
                topics.add(part[1:])
            elif part.startswith(_UNSUBSCRIBE):
                topics.discard(part[1:])
        if len(topics) > limits.TOPICS or connection.is_overdrawn:
            self._remove(connection, because=f"it sent more than {limits.TOPICS} subscriptions")
        elif connection.is_over:
            self._remove(connection)

    def _remove(self, connection: Connection, because: str = "") -> None:
        del self._topics[connection]
        super()._remove(connection, because)


class MulticastPort:
    """A telemetry port on one of ZMQ's multicast transports, such as `epgm://`.

    ZMQ binds the PUB socket itself. A multicast sender holds nothing for each subscriber, so there
    is no number of them to limit.
    """

    def __init__(self, address: str, publisher: Socket) -> None:
        self._lock = threading.Lock()
        self._publisher = publisher
        try:
            self.address = bind(publisher, address, "the telemetry port") or address
        except OSError:
            publisher.close()
            raise

    def publish(self, message: bytes) -> None:
        with self._lock:
            if not self._publisher.closed:
                self._publisher.send(message, zmq.NOBLOCK)

    def serve(self, timeout_ms: int) -> None:
        time.sleep(timeout_ms / 1000)  # ZMQ's own thread does the work

    def close(self) -> None:
        with self._lock:
            self._publisher.close()
