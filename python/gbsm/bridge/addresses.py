"""The ZMQ addresses in a bridge's configuration."""

import os
import re
from pathlib import Path

from gbsm.control.listening import numeric_host
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.readers import Checked, Text

_EVERY_INTERFACE = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}
# A name, an IPv4 address or an IPv6 one. ZMQ lets the address of one's own end go in front.
_HOST = r"([^\s;]+;)?((?:[A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?|\[[\w:.%]+\]|[0-9a-fA-F:]+)"
_LONGEST_PATH = 107  # bytes, of a Unix socket


def split(address: str) -> tuple[str, str]:
    """The host and the port of a TCP address. Any other address has no host."""
    if not address.startswith("tcp://"):
        return "", address
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    return host, str(int(port))


def reachable(address: str) -> str:
    """Where to connect to a port that is bound at this address, such as `tcp://*:2000`."""
    host, port = split(address)
    return f"tcp://{_EVERY_INTERFACE[host]}:{port}" if host in _EVERY_INTERFACE else address


def check_can_bind(address: str) -> None:
    """Raise Invalid for an address that is not this machine's.

    The port itself is left alone, since a radio that found it open would lose its request there.
    """
    host, place = split(address)
    if not host:
        folder = Path(place.removeprefix("ipc://")).parent
        if not place.startswith("ipc://@") and not os.access(folder, os.W_OK):
            raise Invalid(f"cannot open {address}, because {folder} is missing or read-only")
        return
    try:
        numeric_host(split(reachable(address))[0])
    except OSError:
        raise Invalid(
            f"the bridge binds this port, but {host} is no address or interface of this "
            "machine; write 127.0.0.1, or * for radios on other machines"
        ) from None


def _address(text: str) -> str:
    text = text.strip()
    match = re.fullmatch(r"tcp://\S+:(\d{1,5})|ipc://\S+", text)
    if not match or not 0 < int(match[1] or 1) < 65536:
        raise Invalid(f"expected an address such as tcp://127.0.0.1:2000, got {shown(text)}")
    if not match[1] and len(text.removeprefix("ipc://").encode()) > _LONGEST_PATH:
        raise Invalid(f"the path of an ipc address has at most {_LONGEST_PATH} bytes")
    return text.replace("://localhost:", "://127.0.0.1:")


def _address_to_connect(text: str) -> str:
    address = reachable(_address(text))
    if (host := split(address)[0]) and not re.fullmatch(_HOST, host):
        raise Invalid(
            f"{shown(host)} is no name or address of a machine; write one such as 127.0.0.1"
        )
    return address


TO_BIND = Checked(Text(), _address)
# A radio's own settings write its port as `tcp://*:2000`, which stands for this machine here.
TO_CONNECT = Checked(Text(), _address_to_connect)
