"""Reads the files that GNU Radio's File Meta Sink and `uhd_rx_cfile --metafile` write.

The samples come in segments. Each has a header, which stands before it, or else in a file of the
same name with .hdr added. A header is two serialised PMT dictionaries: fixed fields, and then extra
ones, among them the last value of every stream tag.
"""

import os
import re
import struct
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import IO, Any

from gbsm.common import limits
from gbsm.io import plausibility
from gbsm.io.captures import Capture
from gbsm.io.recording import Extent, IqRecording
from gbsm.io.sample_types import FileError, SampleType, chosen_type

_FIXED_BYTES = 149
# A dictionary's first link, which was a pair before GNU Radio 3.9, and its first key.
_START = re.compile(
    rb"[\x07\x09]\x07\x02\0.(strt|bytes|version|rx_rate|rx_time|size|type|cplx)", re.S
)
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}  # by PMT's type byte
_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}  # by gr_file_types


@dataclass(frozen=True)
class _Header:
    """The header of one segment."""

    size: int  # its own, in bytes
    segment_size: int
    item_size: int
    type: int
    is_complex: bool
    sample_rate: float
    time: Fraction
    frequency: float | None


def is_header(head: bytes) -> bool:
    return bool(_START.match(head)) and b"rx_rate" in head[:_FIXED_BYTES]


def detached_header(path: Path) -> Path | None:
    header = path.with_name(f"{path.name}.hdr")
    if not os.path.isfile(header):  # noqa: PTH113 (never raises)
        return None
    with header.open("rb") as file:
        return header if is_header(file.read(_FIXED_BYTES)) else None


def open_with_headers(
    path: Path, data: IO[bytes], size: int, header_path: Path | None, given: SampleType | None
) -> IqRecording:
    """Open a file from GNU Radio's File Meta Sink.

    `header_path` is the detached header, if there is one.
    """
    if header_path:
        with header_path.open("rb") as file:
            headers = _read_headers(header_path, file, is_inline=False)
    else:
        headers = _read_headers(path, data, is_inline=True)

    extents, position = [], 0
    for header in headers:
        position += 0 if header_path else header.size
        # A sink that was killed has left the size of its last segment at zero.
        length = size - position if header is headers[-1] else header.segment_size
        if max(length, header.segment_size) > size - position:
            raise FileError(f"{path}: the file is truncated")
        extents.append(Extent(position, length))
        position += length

    sample_type = _sample_type(path, headers[0], given)
    channels = max(headers[0].item_size // sample_type.size, 1)
    return IqRecording(
        name=path,
        files=(path, header_path) if header_path else (path,),
        data=data,
        extents=extents,
        sample_type=sample_type,
        channels=channels,
        sample_rate=headers[0].sample_rate if headers[0].sample_rate > 1 else None,  # 1 is unset
        captures=_captures(headers, extents, channels * sample_type.size),
        check_type=partial(plausibility.check_type, path, sample_type, given is not None),
    )


def _sample_type(path: Path, header: _Header, given: SampleType | None) -> SampleType:
    stated = SampleType.named(_TYPES.get(header.type))
    if stated is None:
        raise FileError(f"{path}: GNU Radio's sample type {header.type} cannot be read")
    if not (header.is_complex or given):
        raise FileError(
            f"{path}: its header says that the samples are real, which a channel cannot take; "
            f"if they are I and Q in turn, give --in-type {stated.name}"
        )
    return chosen_type(path, stated, given)


def _read_headers(path: Path, file: IO[bytes], is_inline: bool) -> list[_Header]:
    headers: list[_Header] = []
    position, end = 0, file.seek(0, os.SEEK_END)
    while position < end:
        file.seek(position)
        fixed = file.read(_FIXED_BYTES)
        try:
            size = _field(fixed, "strt")
            if not (is_header(fixed) and _FIXED_BYTES <= size <= limits.FILE_BYTES):
                raise ValueError
            header = _parse(fixed + file.read(size - _FIXED_BYTES), size)
            if header.segment_size < 0:
                raise ValueError
        except (ValueError, TypeError, OverflowError, struct.error):
            if is_inline and headers and headers[-1].segment_size == 0:
                break  # these are the samples of a segment that was never closed
            raise FileError(
                f"{path}: GNU Radio's header at byte {position} is damaged or truncated"
            ) from None
        headers.append(header)
        position += size + (header.segment_size if is_inline else 0)
    return headers


def _parse(text: bytes, size: int) -> _Header:
    time = text.partition(_key("rx_time"))[2]
    whole, fraction = struct.unpack_from(">5xxQxd", time)  # a tuple of two
    return _Header(
        size=size,
        segment_size=int(_field(text, "bytes")),
        item_size=int(_field(text, "size")),
        type=int(_field(text, "type")),
        is_complex=text.partition(_key("cplx"))[2][:1] == b"\0",
        sample_rate=float(_field(text, "rx_rate")),
        time=whole + Fraction(fraction),
        frequency=_field(text, "rx_freq") or None,
    )


def _key(name: str) -> bytes:
    """The start of a pair, and the symbol that is its first half."""
    return struct.pack(">BBH", 0x07, 0x02, len(name)) + name.encode()


def _field(text: bytes, name: str) -> Any:
    """A key's number, or None. A search spares us knowing every PMT that a tag may hold."""
    value = text.partition(_key(name))[2]
    layout = _NUMBERS.get(value[0]) if value else None
    return struct.unpack_from(layout, value, 1)[0] if layout else None


def _captures(headers: list[_Header], extents: list[Extent], frame_size: int) -> list[Capture]:
    """The capture segments that the headers describe.

    Only a time that came from an `rx_time` tag counts. For a segment that another tag began, the
    sink repeats the last time, and after a full segment it counts on from that.
    """
    captures, start = [], 0
    derived_times: list[Fraction] = []
    for header, extent in zip(headers, extents, strict=True):
        rate = Fraction(header.sample_rate) if 0 < header.sample_rate < 1e300 else Fraction(1)
        is_tagged = all(abs(header.time - time) * rate > 0.25 for time in derived_times)
        captures.append(
            Capture(
                start,
                time=header.time if is_tagged else None,
                frequency=header.frequency,
                sample_rate=header.sample_rate,
            )
        )
        count = extent.size // frame_size
        derived_times, start = [header.time, header.time + count / rate], start + count
    return captures
