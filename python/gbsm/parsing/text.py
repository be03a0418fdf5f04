"""Text files, as editors on any system save them."""

import codecs
import contextlib
import gzip
import os
import re
import zlib
from pathlib import Path

from gbsm.common import limits
from gbsm.parsing.errors import Invalid

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_GZIP = b"\x1f\x8b"
# From the stand-ins that Python gives to bytes that are not UTF-8.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def relative_path(written: str, folder: Path) -> Path:
    """A path that a file in `folder` names, with either kind of slash."""
    return folder / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111 (never raises)


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    """The file's content, unpacked if gzip has packed it."""
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(_GZIP)
            data = (gzip.GzipFile(fileobj=file) if is_packed else file).read(limit + 1)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise Invalid(f"cannot read the file: {cause}") from None
    if len(data) > limit:
        raise Invalid(f"the file is larger than the limit of {limit >> 20} MiB")
    return data


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and spaces."""
    return decoded(read_bytes(path))


def decoded(data: bytes) -> str:
    """A file's bytes as text, with plain line ends and spaces.

    The encoding is told by a byte-order mark, or by an XML declaration. Otherwise it is UTF-8, and
    bytes that cannot be are Windows-1252. Digits, keys, ° and µ are the same in all European code
    pages.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise Invalid(f"line {line} is not {encoding.upper()} text; save it as UTF-8") from None
    else:
        text = _without_a_mark(data)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_in_another_code_page(data: bytes) -> bool:
    """Whether it has whole words outside ASCII and UTF-8, as Cyrillic or Japanese text does and
    Western text does not. `decoded` gets such words wrong."""
    if data.startswith(tuple(mark for mark, _ in _MARKS)):
        return False
    return bool(re.search("[\udc80-\udcff]{3}", data.decode(errors="surrogateescape")))


def _without_a_mark(data: bytes) -> str:
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode()
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data[:200]):
        with contextlib.suppress(LookupError, UnicodeError):
            return data.decode(declared[1].decode())
    return data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
