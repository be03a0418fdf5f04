"""The control port and the telemetry port."""

import contextlib
import json
import logging
import threading
from collections.abc import Mapping
from typing import Any

import zmq

from gbsm.common import limits
from gbsm.control import requests
from gbsm.control.control_port import ControlPort
from gbsm.control.log import PathLike
from gbsm.control.security import Authenticator, Socket, bind, check_exposure
from gbsm.parsing.errors import Invalid
from gbsm.parsing.pacing import without_collections

_QUEUE = 16  # messages for each peer, each way
_STOP_CHECK_MS = 50

_logger = logging.getLogger("gbsm")


class Server:
    """A ZMQ server that answers requests with `handler` in its own thread, and sends telemetry.

    Either address may be empty. The ports are bound at once, freed by `close`, and bound again by
    `open`. An address that others can reach needs `keys`, or `insecure`.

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
        self._publisher: Socket | None = None
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()
        self.open()

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        if self._context or not (self.control or self.telemetry):
            return
        # A context of our own, because ending it is the one way to wait until a port is free.
        self._context = context = zmq.Context()
        try:
            self._authenticator = Authenticator(context, self._keys) if self._keys else None
            if self.telemetry:
                self._publisher = publisher = self._socket(context, zmq.PUB)
                self.telemetry = bind(publisher, self.telemetry, "the telemetry port")
            # Nothing outside this context could reach an inproc address.
            if self.control and not self.control.startswith("inproc://"):
                self._start(
                    ControlPort(
                        self.control, lambda: self._socket(context, zmq.ROUTER), self._answer
                    )
                )
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with self._lock:
            context, self._context = self._context, None
            publisher, self._publisher = self._publisher, None
        self._stopping.set()
        if self._thread:
            self._thread.join()
        if self._authenticator:
            self._authenticator.close()
        self._thread = self._authenticator = None
        if publisher:
            publisher.close()
        if context:
            context.term()

    def publish(self, frame: Mapping[str, Any]) -> None:
        """A subscriber that falls behind loses frames, and holds nothing up."""
        with self._lock:
            if self._publisher:
                self._publisher.send(json.dumps(frame).encode(), zmq.NOBLOCK)

    def _socket(self, context: "zmq.Context[Socket]", kind: int) -> Socket:
        socket = context.socket(kind)
        socket.linger = 0
        socket.sndhwm = socket.rcvhwm = _QUEUE
        socket.maxmsgsize = limits.MESSAGE_BYTES
        if self._authenticator:
            self._authenticator.secure(socket)
        return socket

    def _start(self, port: ControlPort) -> None:
        self.control = port.address
        self._stopping.clear()
        self._thread = threading.Thread(
            target=self._serve, args=(port,), name="gbsm-control", daemon=True
        )
        self._thread.start()

    def _serve(self, port: ControlPort) -> None:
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
