"""The control port: its clients, and the limits on them."""

import contextlib
import logging
import os
import queue
import socket
import threading
from collections.abc import Callable

import zmq

from gbsm.common import limits
from gbsm.control.connection import Connection
from gbsm.control.listening import listen
from gbsm.control.security import Socket

_RELAY_EVERY = 0.02  # s, while a command is at work

_logger = logging.getLogger("gbsm")


class ControlPort:
    """A port that ZMQ's REQ and DEALER sockets can connect to, as they would to a ROUTER.

    ZMQ's own listener takes any number of clients, so this one is a plain socket. Clients past the
    limit wait until another leaves. `new_router` makes the ZMQ socket that serves one client.
    `answer` gives the reply to a request's frames, one request at a time, and must not raise.

    Raises:
        OSError: if the address is in use or cannot be bound.
    """

    def __init__(
        self, address: str, new_router: Callable[[], Socket], answer: Callable[[list[bytes]], bytes]
    ) -> None:
        self.address, self._listener = listen(address, "the control port")
        self._new_router = new_router
        self._connections: list[Connection] = []
        self._warned: set[str] = set()
        self._requests: queue.SimpleQueue[list[bytes] | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()

        def work() -> None:
            while (request := self._requests.get()) is not None:
                self._replies.put(answer(request))

        self._worker = threading.Thread(target=work, name="gbsm-requests", daemon=True)
        self._worker.start()

    def serve(self, timeout_ms: int) -> None:
        """Wait that long at most, and answer one message of each client that has sent one."""
        awaited = {each: list(each.awaited()) for each in self._connections}
        events = [event for own in awaited.values() for event in own]
        if len(self._connections) < limits.CONTROL_CLIENTS:
            events.append((self._listener.fileno(), zmq.POLLIN))
        ready: set[object] = {each for each, _ in zmq.zmq_poll(events, timeout_ms)}
        for connection, own in awaited.items():
            if (
                connection.is_over
                or connection.is_overdrawn
                or any(each in ready for each, _ in own)
            ):
                self._serve_one(connection)
        if self._listener.fileno() in ready:
            self._accept()

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()
        self._listener.close()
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
            connection.router.send_multipart([*frames[:body], self._reply(frames[body:])])
        elif connection.is_overdrawn:
            connection.is_over = True
            self._warn_once(
                f"a client of the control port was dropped, because its message had more than "
                f"{limits.MESSAGE_PARTS} parts or {limits.MESSAGE_BYTES >> 20} MiB"
            )
        if connection.is_over:
            self._connections.remove(connection)
            connection.close()

    def _accept(self) -> None:
        try:
            with contextlib.ExitStack() as unless_taken:
                client = unless_taken.enter_context(self._listener.accept()[0])
                if client.family != socket.AF_UNIX:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    # So that a machine that was switched off gives up its place in the end.
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                router = unless_taken.enter_context(self._new_router())
                self._connections.append(Connection(client, router))
                unless_taken.pop_all()
        except (BlockingIOError, ConnectionError):  # it left before it was taken
            pass
        except (OSError, zmq.ZMQError) as error:
            self._warn_once(
                f"the control port cannot take a client: {os.strerror(error.errno or 0)}"
            )
        if len(self._connections) == limits.CONTROL_CLIENTS:
            self._warn_once(
                f"the control port has {limits.CONTROL_CLIENTS} clients, which is its limit, so "
                "others wait until one leaves; a script should use one client, or close each"
            )

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            _logger.warning("%s", text)
