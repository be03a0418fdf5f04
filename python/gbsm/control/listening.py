"""Plain sockets that listen at ZMQ addresses."""

import socket
from pathlib import Path

import zmq

from gbsm.control.security import bind


def listen(address: str, purpose: str) -> tuple[str, socket.socket]:
    """The address with any wildcard filled in, and a socket that listens there.

    ZMQ binds it first and lets it go again, so that an address means just what it does to ZMQ.
    Raises an OSError that names the `purpose`.
    """
    with zmq.Context() as context, context.socket(zmq.PULL) as trial:
        trial.linger = 0
        address = bind(trial, address, purpose)
    transport, _, place = address.partition("://")
    if transport == "tcp":
        host, _, port = place.rpartition(":")
        family = socket.AF_INET6 if "[" in host else socket.AF_INET
        listener = socket.create_server(
            (host.strip("[]"), int(port)), family=family, dualstack_ipv6="[" in host
        )
    elif transport == "ipc":
        if place.startswith("@"):
            place = "\0" + place[1:]
        else:
            Path(place).parent.mkdir(0o700, exist_ok=True)  # that of `ipc://*` went with the trial
            Path(place).unlink(missing_ok=True)
        listener = socket.create_server(place, family=socket.AF_UNIX)
    else:
        raise OSError(f"cannot open {purpose} at {address}: it takes tcp:// or ipc://")
    listener.setblocking(False)
    return address, listener
