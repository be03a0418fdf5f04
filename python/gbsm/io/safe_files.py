"""Output files that lose nothing that was there, and are never half written."""

import io
import itertools
import logging
import secrets
import shutil
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from gbsm.io.sample_types import FileError

_postponed: ContextVar[list[Callable[[], None]] | None] = ContextVar("postponed", default=None)


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, or a link to one."""
    inputs = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in inputs):
            raise FileError(f"{output}: the output would overwrite an input; choose another name")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write beside the path, and take its place only on success. Devices and pipes are written
    to."""
    target = path.resolve()
    is_special = path.exists() and not path.is_file()
    partial = (
        path
        if is_special
        else target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    )
    try:
        with partial.open("wb") as file:
            yield file
        if not is_special:
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
    except OSError as error:
        raise FileError(f"{path}: cannot write the file: {error.strerror or error}") from None
    finally:
        if not is_special and partial.exists():
            partial.unlink()


class AppendOnlyFile:
    """A record that grows while a stream runs, and is whole after each append.

    A file that is already there is kept, under its name with a number added. If the disk fills, the
    record ends with a warning and the stream goes on.
    """

    def __init__(self, path: Path, header: bytes) -> None:
        self._path = path
        self._file: IO[bytes] = (so_far := io.BytesIO())
        so_far.write(header)
        if (postponed := _postponed.get()) is None:
            self._open(so_far)
        else:
            postponed.append(lambda: self._open(so_far))

    def append(self, data: bytes) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            logging.getLogger("gbsm").warning("%s ends here: %s", self._path, error.strerror)
            with suppress(OSError):
                self._close()

    def _open(self, so_far: io.BytesIO) -> None:
        path = self._path
        if path.is_file():
            spare = (Path(f"{path}.{number}") for number in itertools.count(1))
            path.rename(next(name for name in spare if not name.exists()))
        # It stays open, so that it stays whole if another run moves it aside.
        self._file = path.open("wb")
        self._close = weakref.finalize(self, self._file.close)
        self._file.write(so_far.getvalue())
        self._file.flush()


@contextmanager
def opening_on_success() -> Iterator[None]:
    """Keep each `AppendOnlyFile` that is made in this block in memory, until the block has ended.

    If the block raises, nothing is written, and no older file is moved aside.
    """
    postponed: list[Callable[[], None]] = []
    token = _postponed.set(postponed)
    try:
        yield
    finally:
        _postponed.reset(token)
    for open_file in postponed:
        open_file()
