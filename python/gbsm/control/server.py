"""The control port and the telemetry port."""

import contextlib
import json
import logging
import threading
from collections.abc import Mapping
from functools import partial
from typing import Any

import zmq

from gbsm.common import limits
from gbsm.control import requests
from gbsm.control.control_port import ControlPort
from gbsm.control.log import PathLike
from gbsm.control.port import Port
from gbsm.control.security import Authenticator, Socket, check_exposure
from gbsm.control.telemetry_port import MulticastPort, TelemetryPort
from gbsm.parsing.errors import Invalid
from gbsm.parsing.pacing import without_collections

_QUEUE = 16  # messages for each peer, each way
_STOP_CHECK_MS = 50
_MULTICAST = ("pgm://", "epgm://", "norm://")

_logger = logging.getLogger("gbsm")


class Server:
    """The ZMQ ports by which other programs steer a channel and receive its telemetry.

    The ports are bound at once, and served by threads of their own. `close` frees them, and `open`
    binds them again. The attributes `control` and `telemetry` are the addresses as bound, with the
    number filled in for a port of `*`.

    Args:
        handler: the function that answers a request, such as a `Channel`'s `command`.
        control: the control port's address, such as "tcp://127.0.0.1:5555", or empty for none.
        telemetry: likewise the telemetry port's. Feed it with `channel.watch(server.publish)`.
        keys: the folder that `gbsm ctl keys` made. Only clients with those keys are let in.
        insecure: whether an address that other machines can reach may go without keys.

    Raises:
        OSError: if an address is in use or cannot be bound.
    """

    def __init__(
        self,
        handler: requests.Handler,
        control: str = "",
        telemetry: str = "",
        keys: PathLike | None = None,
        insecure: bool = False,
    ) -> None:
        check_exposure((control, telemetry), keys, insecure)
        self.control, self.telemetry = control, telemetry
        self._handler = handler
        self._keys = keys
        self._lock = threading.Lock()
        self._context: zmq.Context[Socket] | None = None
        self._authenticator: Authenticator | None = None
        self._telemetry_port: TelemetryPort | MulticastPort | None = None
        self._threads: list[threading.Thread] = []
        self._stopping = threading.Event()
        self.open()

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        """Bind the ports, unless they are bound already."""
        if self._context or not (self.control or self.telemetry):
            return
        # A context of our own, because ending it is the one way to wait until a port is free.
        self._context = context = zmq.Context()
        try:
            self._authenticator = Authenticator(context, self._keys) if self._keys else None
            self._stopping.clear()
            if _is_reachable(self.telemetry):
                self._telemetry_port = self._open_telemetry(context)
                self.telemetry = self._start(self._telemetry_port, "gbsm-telemetry")
            if _is_reachable(self.control):
                router = partial(self._socket, context, zmq.ROUTER, limits.MESSAGE_BYTES)
                port = ControlPort(self.control, router, self._answer)
                self.control = self._start(port, "gbsm-control")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Free the ports, and end the threads that serve them."""
        with self._lock:
            context, self._context = self._context, None
            threads, self._threads = self._threads, []
            self._telemetry_port = None
        self._stopping.set()
        for thread in threads:
            thread.join()
        if self._authenticator:
            self._authenticator.close()
        self._authenticator = None
        if context:
            context.term()

    def publish(self, frame: Mapping[str, Any]) -> None:
        """Send a frame to all subscribers. One that falls behind loses frames, and holds nothing
        up.
        """
        if port := self._telemetry_port:
            port.publish(json.dumps(frame).encode())

    def _open_telemetry(self, context: "zmq.Context[Socket]") -> TelemetryPort | MulticastPort:
        if self.telemetry.startswith(_MULTICAST):
            return MulticastPort(self.telemetry, self._socket(context, zmq.PUB, -1))
        publisher = partial(self._socket, context, zmq.XPUB, limits.TOPIC_BYTES)
        return TelemetryPort(self.telemetry, publisher)

    def _socket(self, context: "zmq.Context[Socket]", kind: int, most_bytes: int) -> Socket:
        socket = context.socket(kind)
        socket.linger = 0
        socket.sndhwm = socket.rcvhwm = _QUEUE
        socket.maxmsgsize = most_bytes
        if self._authenticator:
            self._authenticator.secure(socket)
        return socket

    def _start(self, port: Port | MulticastPort, name: str) -> str:
        """Serve a port in a thread of that name. Returns the port's address."""
        thread = threading.Thread(target=self._serve, args=(port,), name=name, daemon=True)
        thread.start()
        self._threads.append(thread)
        return port.address

    def _serve(self, port: Port | MulticastPort) -> None:
        with contextlib.closing(port):
            while not self._stopping.is_set():
                port.serve(_STOP_CHECK_MS)

    def _answer(self, frames: list[bytes]) -> bytes:
        try:
            if len(frames) != 1:
                raise Invalid(f"a request is one frame, not {len(frames)}")
            with without_collections():
                return json.dumps(self._handler(requests.decode(frames[0]))).encode()
        except Invalid as error:
            reply = requests.refusal(error)
        except Exception as error:  # the port must outlive any one request
            _logger.exception("a command failed")
            reply = requests.refusal(f"internal error: {error!r}")
        return json.dumps(reply).encode()


def _is_reachable(address: str) -> bool:
    """Whether a client could connect. None can to an inproc address in the server's context."""
    return bool(address) and not address.startswith("inproc://")
