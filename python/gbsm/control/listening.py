"""Plain sockets that listen at ZMQ addresses."""

import errno
import os
import socket
import tempfile
from pathlib import Path

import zmq

from gbsm.control.security import bind


def listen(address: str, purpose: str) -> tuple[str, socket.socket]:
    """The address with any wildcard filled in, and a socket that listens there.

    Raises an OSError that names the `purpose`.
    """
    transport, _, place = address.partition("://")
    host, _, port = place.rpartition(":")
    is_port = port == "*" or (port.isdecimal() and int(port) < 65536)
    if transport != "ipc" and not (transport == "tcp" and host and is_port):
        cause = "Invalid argument; write it as tcp://127.0.0.1:5555"
        raise OSError(errno.EINVAL, f"cannot open {purpose} at {address}: {cause}")
    try:
        if transport == "ipc":
            address, listener = _on_path(place)
        else:
            address, listener = _on_port(numeric_host(host), 0 if port == "*" else int(port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise OSError(error.errno, f"cannot open {purpose} at {address}: {cause}") from None
    listener.setblocking(False)
    return address, listener


def numeric_host(host: str) -> str:
    """The IP address that ZMQ takes a host to mean, which may be `*` or an interface's name.

    It is tried on any free port, since a client that met this trial would not connect again.
    Raises OSError if the host is not this machine.
    """
    with zmq.Context() as context, context.socket(zmq.PULL) as trial:
        trial.linger = 0
        return bind(trial, f"tcp://{host}:*", "a port").removeprefix("tcp://").rpartition(":")[0]


def _on_port(host: str, port: int) -> tuple[str, socket.socket]:
    is_ipv6 = "[" in host
    family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
    listener = socket.create_server((host.strip("[]"), port), family=family, dualstack_ipv6=is_ipv6)
    return f"tcp://{host}:{listener.getsockname()[1]}", listener


def _on_path(path: str) -> tuple[str, socket.socket]:
    """Listen on a Unix socket.

    As in ZMQ, `*` is a new path, `@` starts a name with no file, and an old socket gives way.
    """
    if path == "*":
        path = f"{tempfile.mkdtemp()}/socket"
    if not path.startswith("@") and Path(path).is_socket():
        Path(path).unlink()
    name = f"\0{path[1:]}" if path.startswith("@") else path
    return f"ipc://{path}", socket.create_server(name, family=socket.AF_UNIX)
