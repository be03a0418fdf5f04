"""Connects to a radio's transmit port, without ever holding up the stream."""

import contextlib
import re
import socket
import threading
from typing import Any

from gbsm.bridge.addresses import split


class Connector:
    """The maker of connections to one address.

    A host's name is looked up in a thread of its own. That may take seconds, as for a container
    that has not started, and the other radios must go on meanwhile.
    """

    def __init__(self, address: str) -> None:
        host, self._port = split(address)
        self._source, _, host = host.rpartition(";")  # ZMQ lets one's own end go in front
        self._host = host.strip("[]")
        self._family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._target: Any = None
        self._lookup: threading.Thread | None = None
        if host:
            self._look_up(socket.AI_NUMERICHOST)
        else:
            self._family = socket.AF_UNIX
            self._target = re.sub("^@", "\0", address.removeprefix("ipc://"))
        self._has_name = self._target is None

    def start(self) -> socket.socket:
        """A socket that is on its way to the address. Raises OSError if that fails at once."""
        if self._has_name and not (self._lookup and self._lookup.is_alive()):
            # Again for each try, since a container that restarts may get another address.
            self._lookup = threading.Thread(target=self._look_up, name="gbsm-lookup", daemon=True)
            self._lookup.start()
        if self._target is None:
            raise OSError(f"{self._host} is not known yet")
        connection = socket.socket(self._family)
        connection.setblocking(False)
        try:
            if self._source:
                host, _, port = self._source.rpartition(":")
                connection.bind((host.strip("[]"), int(port) if port.isdigit() else 0))
            connection.connect(self._target)
        except BlockingIOError:
            pass
        except OSError:
            connection.close()
            raise
        return connection

    def _look_up(self, flags: int = 0) -> None:
        with contextlib.suppress(OSError):
            found = socket.getaddrinfo(self._host, self._port, self._family, flags=flags)
            self._target = found[0][4]
