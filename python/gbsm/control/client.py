"""The clients by which a script talks to a running emulator."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import zmq

from gbsm.control.log import PathLike
from gbsm.control.requests import Reply, encode
from gbsm.control.security import Socket, secure_client

CONTROL_ADDRESS = "tcp://127.0.0.1:5555"
TELEMETRY_ADDRESS = "tcp://127.0.0.1:5556"


_Self = TypeVar("_Self", bound="_Connection")


class CommandError(ValueError):
    """The error for a command that the emulator refused. The message is its reason."""


class _Connection:
    """A ZMQ socket that is connected to one of an emulator's ports."""

    def __init__(self, kind: int, address: str, timeout: float, keys: PathLike | None) -> None:
        self.address, self.timeout = address, timeout
        self._kind, self._keys = kind, keys
        self._socket = self._connect()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()

    def _connect(self) -> Socket:
        socket: Socket = zmq.Context.instance().socket(self._kind)
        socket.linger = 0
        socket.ipv6 = "[" in self.address
        try:
            if self._keys:
                secure_client(socket, self._keys)
            socket.connect(self.address)
        except zmq.ZMQError:
            socket.close()
            raise ValueError(
                f"{self.address!r} is not an address such as {CONTROL_ADDRESS}"
            ) from None
        return socket

    def _receive(self, what: str) -> dict[str, Any]:
        if not self._socket.poll(round(1000 * self.timeout)):
            raise TimeoutError(
                f"no {what} from {self.address} within {self.timeout:g} s; check that an emulator "
                "is running with that port, and that any keys are its own"
            )
        return json.loads(self._socket.recv())


class Client(_Connection):
    """A client that sends commands to the control port of a running emulator.

    After a timeout the next call starts afresh, so a script can carry on across a restart of the
    emulator. Close it when done, or use it in a `with` block.

    Args:
        address: that of the control port, such as "tcp://127.0.0.1:5555".
        timeout: the seconds to wait for a reply, after which TimeoutError is raised.
        keys: the folder that `gbsm ctl keys` made, if the emulator uses CURVE keys.

    Example:
        >>> import gbsm
        >>> channel = gbsm.Channel("urban-drive", 1.92e6)
        >>> with gbsm.Server(channel.command, "tcp://127.0.0.1:*") as server:
        ...     with gbsm.Client(server.control, timeout=20) as client:
        ...         client.command("set_gain", gain_db=-10)["ok"]
        True
    """

    def __init__(
        self, address: str = CONTROL_ADDRESS, timeout: float = 2.0, keys: PathLike | None = None
    ) -> None:
        super().__init__(zmq.REQ, address, timeout, keys)

    def request(self, request: Mapping[str, Any]) -> Reply:
        """Send any request, and return the reply whether it is a refusal or not."""
        self._socket.send(encode(request).encode())
        try:
            return self._receive("reply")
        except BaseException:
            # A REQ socket would wait for ever for the reply that it missed.
            self._socket.close()
            self._socket = self._connect()
            raise

    def command(self, name: str, /, **keys: Any) -> Reply:
        """Send one command with its keys, and return the reply. docs/commands.md lists them.

        An example is `command("set_velocity", node="rx", velocity=[0, 30, 0], at=1.5)`.

        Raises:
            CommandError: if the emulator refuses it. The message is the reason.
        """
        reply = self.request({"cmd": name, **keys})
        if not reply.get("ok"):
            raise CommandError(reply.get("error"))
        return reply

    def batch(self, commands: Sequence[Mapping[str, Any]], at: float | None = None) -> Reply:
        """Send several requests as one. The emulator takes all of them, or none.

        `at` is the channel time in seconds for those that have no `at` of their own.
        """
        return self.command("batch", commands=list(commands), at=at)

    def state(self) -> Reply:
        """The emulator's state now: its time, its nodes' places and its links' levels."""
        return self.command("get_state")


class Subscriber(_Connection):
    """A client that receives frames from the telemetry port of a running emulator.

    Iterating over it gives one frame after another, as dictionaries whose keys docs/commands.md
    lists. A subscriber that falls behind loses frames.

    Args:
        address: that of the telemetry port, such as "tcp://127.0.0.1:5556".
        timeout: the seconds to wait for a frame, after which TimeoutError is raised.
        keys: the folder that `gbsm ctl keys` made, if the emulator uses CURVE keys.
    """

    def __init__(
        self, address: str = TELEMETRY_ADDRESS, timeout: float = 5.0, keys: PathLike | None = None
    ) -> None:
        super().__init__(zmq.SUB, address, timeout, keys)
        self._socket.subscribe(b"")

    def __iter__(self) -> Iterator[dict[str, Any]]:
        while True:
            yield self.receive()

    def receive(self) -> dict[str, Any]:
        """The next frame. Raises TimeoutError, after which it can be called again."""
        return self._receive("telemetry")
