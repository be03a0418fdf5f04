"""What the control port and the telemetry port share: a listener that limits its clients."""

import contextlib
import logging
import os
import socket
from collections.abc import Callable, Iterable

import zmq

from gbsm.common import limits
from gbsm.control.connection import Connection
from gbsm.control.listening import listen
from gbsm.control.security import Socket


class Port:
    """A port that ZMQ sockets can connect to, with a limit on their number.

    ZMQ's own listener takes any number of clients, so this one is a plain socket. Clients past the
    limit wait until another leaves. `new_socket` makes the ZMQ socket that serves one client, and
    `name` is what messages call the port.

    Raises:
        OSError: if the address is in use or cannot be bound.
    """

    def __init__(self, address: str, name: str, new_socket: Callable[[], Socket]) -> None:
        self.address, self._listener = listen(address, name)
        self.name = name
        self._new_socket = new_socket
        self._connections: list[Connection] = []
        self._warned: set[str] = set()

    def serve(self, timeout_ms: int) -> None:
        """Wait that long at most for anything to do, and do it."""
        raise NotImplementedError

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()
        self._listener.close()

    def _wait(self, events: Iterable[tuple[Socket | int, int]], timeout_ms: int) -> set[object]:
        """Wait for some events, and take in any new client. Returns the sockets that are ready."""
        events = list(events)
        if len(self._connections) < limits.CONTROL_CLIENTS:
            events.append((self._listener.fileno(), zmq.POLLIN))
        ready: set[object] = {each for each, _ in zmq.zmq_poll(events, timeout_ms)}
        if self._listener.fileno() in ready:
            self._accept()
        return ready

    def _remove(self, connection: Connection, because: str = "") -> None:
        """Close a connection. With a reason, the client is dropped, and a warning says why."""
        if because:
            self._warn_once(f"a client of {self.name} was dropped, because {because}")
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
                zmq_socket = unless_taken.enter_context(self._new_socket())
                self._connections.append(Connection(client, zmq_socket))
                unless_taken.pop_all()
        except (BlockingIOError, ConnectionError):  # it left before it was taken
            pass
        except (OSError, zmq.ZMQError) as error:
            self._warn_once(f"{self.name} cannot take a client: {os.strerror(error.errno or 0)}")
        if len(self._connections) == limits.CONTROL_CLIENTS:
            self._warn_once(
                f"{self.name} has {limits.CONTROL_CLIENTS} clients, which is its limit, so "
                "others wait until one leaves; a script should use one client, or close each"
            )

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            logging.getLogger("gbsm").warning("%s", text)
