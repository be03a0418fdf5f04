"""The control port, which answers its clients' requests."""

import itertools
import queue
import threading
from collections.abc import Callable

import zmq

from gbsm.common import limits
from gbsm.control.connection import Connection
from gbsm.control.port import Port
from gbsm.control.security import Socket

_RELAY_EVERY = 0.02  # s, while a command is at work


class ControlPort(Port):
    """A port that ZMQ's REQ and DEALER sockets can connect to, as they would to a ROUTER.

    `answer` gives the reply to a request's frames, one request at a time, and must not raise.
    """

    def __init__(
        self, address: str, new_router: Callable[[], Socket], answer: Callable[[list[bytes]], bytes]
    ) -> None:
        super().__init__(address, "the control port", new_router)
        self._requests: queue.SimpleQueue[list[bytes] | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()

        def work() -> None:
            while (request := self._requests.get()) is not None:
                self._replies.put(answer(request))

        self._worker = threading.Thread(target=work, name="gbsm-requests", daemon=True)
        self._worker.start()

    def serve(self, timeout_ms: int) -> None:
        """Wait that long at most, and answer one message of each client that has sent one."""
        awaited = {
            each: [*each.awaited(), (each.zmq_socket, zmq.POLLIN)] for each in self._connections
        }
        ready = self._wait(itertools.chain(*awaited.values()), timeout_ms)
        for connection, own in awaited.items():
            if (
                connection.is_over
                or connection.is_overdrawn
                or any(each in ready for each, _ in own)
            ):
                self._serve_one(connection)

    def close(self) -> None:
        super().close()
        self._requests.put(None)
        self._worker.join()

    def _reply(self, request: list[bytes]) -> bytes:
        """A command may take seconds, and the clients' heartbeats must be answered meanwhile."""
        self._requests.put(request)
        while True:
            try:
                return self._replies.get(timeout=_RELAY_EVERY)
            except queue.Empty:
                for connection in self._connections:
                    connection.relay()

    def _serve_one(self, connection: Connection) -> None:
        if frames := connection.next_message():
            # The envelope is the peer's identity, and whatever precedes a REQ's empty frame.
            body = frames.index(b"", 1) + 1 if b"" in frames[1:-1] else 1
            connection.zmq_socket.send_multipart([*frames[:body], self._reply(frames[body:])])
        if not frames and connection.is_overdrawn:
            most = f"{limits.MESSAGE_PARTS} parts or {limits.MESSAGE_BYTES >> 20} MiB"
            self._remove(connection, because=f"its message had more than {most}")
        elif connection.is_over:
            self._remove(connection)
