"""The sockets of a bridge's ports, and the waiting for them."""

import contextlib
import selectors
import socket
import threading
from collections import deque
from collections.abc import Callable
from typing import cast

from gbsm.bridge.wire import Wire

READ, WRITE = selectors.EVENT_READ, selectors.EVENT_WRITE

_MOST_ARRIVALS = 256  # connections that wait for the next `serve`


class Sockets:
    """All the ports' sockets, each with the function that takes its events.

    A thread of its own accepts new connections, so that a health check of a port is answered even
    while the bridge builds a channel. Everything else happens in `serve`.
    """

    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._listeners = selectors.DefaultSelector()
        self._arrivals: deque[tuple[Wire, Callable[[Wire], None]]] = deque()
        # The two threads wake each other through this pair.
        self._serving_end, self._acceptor_end = socket.socketpair()
        self._acceptor_end.setblocking(False)
        self._selector.register(self._serving_end, READ, self._hand_over)
        self._listeners.register(self._acceptor_end, READ)
        self._acceptor = threading.Thread(target=self._accept, name="gbsm-ports", daemon=True)

    def listen(self, listener: socket.socket, on_connection: Callable[[Wire], None]) -> None:
        """Before `start`: have `on_connection` called for each radio that connects."""
        self._listeners.register(listener, READ, on_connection)

    def start(self) -> None:
        self._acceptor.start()

    def watch(self, wire: Wire, serve: Callable[[int], None]) -> None:
        """Have `serve` called when a connection can be read, or can take what it has not sent."""
        events = READ | WRITE if wire.has_unsent else READ
        try:
            self._selector.modify(wire.socket, events, serve)
        except KeyError:
            self._selector.register(wire.socket, events, serve)

    def drop(self, wire: Wire) -> None:
        self._selector.unregister(wire.socket)
        wire.socket.close()

    def serve(self, timeout: float) -> bool:
        """Wait that long at most, and serve the sockets that are ready. Returns whether any was."""
        ready = self._selector.select(timeout)
        for key, events in ready:
            key.data(events)
        return bool(ready)

    def close(self) -> None:
        if self._acceptor.is_alive():
            self._serving_end.send(b"\0")
            self._acceptor.join()
        while self._arrivals:
            self._arrivals.pop()[0].socket.close()
        for selector in (self._selector, self._listeners):
            for key in list((selector.get_map() or {}).values()):
                cast(socket.socket, key.fileobj).close()
            selector.close()

    def _accept(self) -> None:
        while True:
            for key, _ in self._listeners.select():
                if key.fileobj is self._acceptor_end:
                    return
                with contextlib.suppress(OSError):  # it left before it was taken
                    connection = cast(socket.socket, key.fileobj).accept()[0]
                    if len(self._arrivals) >= _MOST_ARRIVALS:
                        connection.close()
                        continue
                    (wire := Wire(connection, "REP", 0)).flush()
                    self._arrivals.append((wire, key.data))
                    self._acceptor_end.send(b"\0")

    def _hand_over(self, _events: int) -> None:
        self._serving_end.recv(_MOST_ARRIVALS)
        while self._arrivals:
            wire, on_connection = self._arrivals.popleft()
            on_connection(wire)
