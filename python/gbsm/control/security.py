"""Access to sockets: loopback by default, and CURVE keys for anything else."""

import ipaddress
import os
from collections.abc import Iterable
from pathlib import Path

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator

from gbsm.control.log import PathLike

Socket = zmq.Socket  # pyzmq 22 cannot subscript it

_LOCAL_NAMES = ("localhost", "lo")
_KEY_LENGTH = 40  # characters


def is_local(address: str) -> bool:
    """Whether only this machine can reach a bound address. Names are not looked up."""
    transport, _, place = address.partition("://")
    if transport in ("ipc", "inproc"):
        return True
    host = place.rpartition(":")[0].strip("[]")
    try:
        return transport == "tcp" and (
            host in _LOCAL_NAMES or ipaddress.ip_address(host).is_loopback
        )
    except ValueError:
        return False


def check_exposure(addresses: Iterable[str], keys: PathLike | None, insecure: bool) -> None:
    """An address that others can reach needs `keys`, or `insecure`."""
    for address in addresses:
        if "://" in address and not (is_local(address) or keys or insecure):
            raise ValueError(
                f"other machines could reach {address}. Bind to 127.0.0.1, or give keys (see "
                "`gbsm ctl keys`), or set insecure to let anyone on the network in"
            )


def bind(socket: Socket, address: str, purpose: str) -> str:
    """Bind a socket, and return its address with any wildcard port filled in.

    Raises an OSError that names the address and the `purpose`.
    """
    socket.ipv6 = "[" in address
    try:
        socket.bind(address.replace("://localhost:", "://127.0.0.1:"))
    except zmq.ZMQError as error:
        hint = "" if "://" in address else "; write it as tcp://127.0.0.1:5555"
        cause = f"cannot open {purpose} at {address}: {zmq.strerror(error.errno)}{hint}"
        raise OSError(error.errno, cause) from None
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def create_keys(folder: PathLike) -> None:
    """A pair for the server and one for clients. Secret keys are for their owner's eyes alone."""
    folder = Path(folder)
    if any(folder.glob("*.key*")):
        raise FileExistsError(f"{folder} already holds keys")
    folder.mkdir(parents=True, exist_ok=True)
    mask = os.umask(0o077)
    try:
        for name in ("server", "client"):
            zmq.auth.create_certificates(folder, name)
    finally:
        os.umask(mask)


def _load(folder: PathLike, name: str) -> tuple[bytes, bytes]:
    path = Path(folder) / name
    if not path.is_file():
        raise FileNotFoundError(f"{path} is missing; `gbsm ctl keys FOLDER` makes the keys")
    try:
        public, secret = zmq.auth.load_certificate(path)
    except ValueError:
        public, secret = b"", None
    needed = [public, secret or b""] if name.endswith("_secret") else [public]
    if any(len(each) != _KEY_LENGTH for each in needed):
        raise ValueError(f"{path} does not hold its keys; `gbsm ctl keys FOLDER` makes new ones")
    return public, secret or b""


def check_server_keys(folder: PathLike) -> None:
    """Raise unless a folder holds the server's keys, and every public key in it can be read."""
    _load(folder, "server.key_secret")
    for path in Path(folder).glob("*.key"):
        _load(folder, path.name)


def secure_client(socket: Socket, folder: PathLike) -> None:
    socket.curve_publickey, socket.curve_secretkey = _load(folder, "client.key_secret")
    socket.curve_serverkey = _load(folder, "server.key")[0]


class Authenticator:
    """A CURVE authenticator, which admits only the clients whose public keys are in a folder."""

    def __init__(self, context: "zmq.Context[Socket]", folder: PathLike) -> None:
        check_server_keys(folder)
        self._public, self._secret = _load(folder, "server.key_secret")
        self._authenticator = ThreadAuthenticator(context)
        self._authenticator.start()
        self._authenticator.configure_curve("*", str(folder))

    def secure(self, socket: Socket) -> None:
        socket.curve_publickey, socket.curve_secretkey = self._public, self._secret
        socket.curve_server = True

    def close(self) -> None:
        self._authenticator.stop()
