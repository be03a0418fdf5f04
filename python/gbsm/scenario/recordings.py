"""The file that a `recorded` environment plays: how it is named, found and held."""

import hashlib
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from gbsm.io.response_files import holds_responses, read_responses
from gbsm.io.responses import Responses
from gbsm.io.site_files import ANGLES, Site, read_site
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.readers import Schema, key_name
from gbsm.parsing.text import relative_path

SHIPPED = Path(__file__).with_name("shipped")
SUFFIXES = (".npz", ".mat", ".sounding")
_DIGESTED = (
    "carrier_frequency",
    "times",
    "tx_positions",
    "rx_positions",
    "delays",
    "gains",
    *ANGLES,
)

# The files that are in use, by their identity on disk, so that links which name one share it.
_contents: WeakValueDictionary[object, Site | Responses] = WeakValueDictionary()
_only_open: ContextVar["Sequence[Recording] | None"] = ContextVar("only_open", default=None)


class Recording(os.PathLike[str]):
    """A file that has been read: a traced site, or impulse responses over time.

    Two are equal if they hold the same numbers, whatever they are called. A copy of a scenario has
    the content too, so the file may be moved or changed once it is loaded.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        try:
            self.content = _read(path)
        except ValueError as error:
            raise Invalid(str(error)) from None
        self._warned: set[str] = set()
        self._file_digest = ""
        if self.responses:  # their paths may be fitted, and so differ between machines
            self._file_digest = _sha256_of(path)

    @property
    def site(self) -> Site | None:
        return self.content if isinstance(self.content, Site) else None

    @property
    def responses(self) -> Responses | None:
        return self.content if isinstance(self.content, Responses) else None

    @cached_property
    def reversed_responses(self) -> Responses | None:
        return self.responses.reversed() if self.responses else None

    @property
    def carrier_frequency(self) -> float | None:
        return self.content.carrier_frequency

    @property
    def duration(self) -> float:
        """In seconds from the first record to the last. It is zero for an area."""
        return float(self.content.times[-1] - self.content.times[0])

    def warn_once(self, topic: str, text: str | Callable[[], str]) -> None:
        """Log a warning about the file, unless there has been one on that topic."""
        if topic not in self._warned:
            self._warned.add(topic)
            words = text if isinstance(text, str) else text()
            logging.getLogger("gbsm").warning("%s: %s", shown(self.path.name), words)

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__

    def __repr__(self) -> str:
        return f"<recording, SHA-256 {self._digest}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Recording):
            return False
        return self.content is other.content or self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __deepcopy__(self, _: object) -> "Recording":
        return self

    @cached_property
    def _digest(self) -> str:
        """The SHA-256 of the content.

        Fingerprints rest on this, so what goes into it must not change.
        """
        if self._file_digest:
            return self._file_digest
        digest = hashlib.sha256()
        for name in _DIGESTED:
            # Adding zero makes -0.0 and 0.0 alike.
            array = np.nan_to_num(np.asarray(getattr(self.content, name)) + 0.0, nan=-1.0)
            digest.update(f"{name} {array.shape}".encode())
            digest.update(array.astype("<c16" if np.iscomplexobj(array) else "<f8").tobytes())
        return digest.hexdigest()


def _sha256_of(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def _read(path: Path) -> Site | Responses:
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Invalid(f"cannot read {shown(str(path))}: {cause}") from None
    identity = path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns
    if (content := _contents.get(identity)) is None:
        content = read_responses(path) if holds_responses(path) else read_site(path)
        _contents[identity] = content
    return content


class RecordingReader:
    """A reader of a file's name, which opens that file."""

    def read(self, value: object) -> Recording:
        if isinstance(value, Recording):
            return value
        if not isinstance(value, str | os.PathLike) or not os.fspath(value):
            raise Invalid(f"expected the name of a file, got {shown(value)}")
        path = relative_path(os.fspath(value), Path())
        opened = _only_open.get()
        return Recording(path) if opened is None else _among(opened, path)

    def schema(self) -> Schema:
        return {"type": "string"}


@contextmanager
def only_open_files(recordings: Sequence[Recording]) -> Iterator[None]:
    """Within this, a file's name stands for one of those recordings, or for a shipped one.

    It is for commands, which may come from another machine and so must open no file.
    """
    token = _only_open.set(recordings)
    try:
        yield
    finally:
        _only_open.reset(token)


def _among(recordings: Sequence[Recording], path: Path) -> Recording:
    """The open recording that a path names.

    The folder may differ, as in a log that was made elsewhere, unless it holds another file.
    """
    if path.parent == SHIPPED and path in SHIPPED.glob("*.npz"):
        return Recording(path)
    named = [each for each in recordings if each.path.name == path.name]
    same = [each for each in named if each.path.parts[-len(path.parts) :] == path.parts]
    if named and not same:
        same = [each for each in named if os.path.realpath(each) == os.path.realpath(path)]
        if not same and not os.path.exists(path):  # noqa: PTH110 (never raises)
            same = named
    if not same:
        names = ", ".join(sorted({shown(each.path.name) for each in recordings})) or "none"
        raise Invalid(
            f"commands read no files, so list {shown(str(path))} under `recordings` in the "
            f"scenario that the channel starts with; it has opened {names}"
        )
    if any(each != same[0] for each in same):
        raise Invalid(f"several open files are called {shown(path.name)}; give its folder too")
    return same[0]


def with_recordings_in(folder: Path, document: Any) -> Any:
    """A scenario's keys, or a link's, with the names of recordings made to start from a folder."""

    def located(name: object) -> object:
        if not isinstance(name, str | os.PathLike) or isinstance(name, Recording) or not name:
            return name
        return str(relative_path(os.fspath(name), folder))

    def changed(name: str, value: Any) -> object:
        if name == "environment" and isinstance(value, Mapping):
            return {k: located(own) if key_name(k) == "file" else own for k, own in value.items()}
        if name == "recordings":
            is_list = isinstance(value, list | tuple)
            return [located(each) for each in value] if is_list else located(value)
        if name == "links" and isinstance(value, list | tuple):
            return [with_recordings_in(folder, link) for link in value]
        return value

    if not isinstance(document, Mapping):
        return document
    return {name: changed(key_name(name), value) for name, value in document.items()}
