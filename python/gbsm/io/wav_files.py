"""I/Q WAV: two channels for each antenna, I and then Q.

Audio libraries stop at the first `data` chunk, trust its size, and pass over the chunks that hold
the carrier. SDR programs' files need all three done otherwise, so the chunks are walked here.
"""

import datetime
import logging
import re
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import IO

from gbsm.io import file_names
from gbsm.io.captures import Capture
from gbsm.io.recording import Extent, IqRecording
from gbsm.io.sample_types import CI24, FileError, SampleType

SUFFIXES = (".wav", ".wave", ".rf64")

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# By the format's code and the bytes of one number.
_TYPES = {
    (_PCM, 1): SampleType.named("cu8"),
    (_PCM, 2): SampleType.named("ci16"),
    (_PCM, 3): CI24,
    (_PCM, 4): SampleType.named("ci32"),
    (_FLOAT, 4): SampleType.named("cf32"),
    (_FLOAT, 8): SampleType.named("cf64"),
}
# The code, the channels, the sample rate, bytes a second, bytes a frame, and bits.
_FORMAT = struct.Struct("<HHIIHH")
_LARGEST = 2**32 - 1  # in a field of 32 bits
_AUXI_BYTES = 164
_STRAY_BYTES = 512  # after the samples, such as padding or an ID3 tag of version 1
_KIWI_TIME_ERROR = Fraction(1, 100)  # s; its stated rate is rounded, and it loses 25 ms or more

_logger = logging.getLogger("gbsm")


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(path: Path, data: IO[bytes], size: int) -> IqRecording:
    if data.read(4) == b"RIFX":
        raise FileError(f"{path}: a big-endian WAV file cannot be read; save it as a usual one")
    chunks = list(_chunks(path, data, size))

    def body(extent: Extent) -> bytes:
        data.seek(extent.offset)
        return data.read(min(extent.size, 1 << 16))

    bodies = {name: body(extent) for name, extent in chunks if name in (b"fmt ", b"auxi", b"rcvr")}
    sample_type, channels, rate = _read_format(path, bodies.get(b"fmt ", b""))
    frame_size = channels * sample_type.size
    captures = [Capture(0, frequency=_carrier(bodies) or file_names.read_name(path).frequency)]
    extents, start = [], 0
    for name, extent in chunks:
        if name == b"data":
            extents.append(Extent(extent.offset, extent.size - extent.size % frame_size))
            start += extent.size // frame_size
        elif name == b"kiwi" and extent.size == 10:  # KiwiSDR's GPS time of the next `data`
            seconds, nanoseconds = struct.unpack("<2xII", body(extent))
            if seconds and len(extents) >= 2:  # the first two may be left from an earlier user
                time = seconds + Fraction(nanoseconds, 10**9)
                captures.append(Capture(start, time=time, time_error=_KIWI_TIME_ERROR))
    return IqRecording(
        name=path,
        files=(path,),
        data=data,
        extents=extents,
        sample_type=sample_type,
        channels=channels,
        sample_rate=rate or None,
        captures=captures,
    )


def _chunks(path: Path, data: IO[bytes], file_size: int) -> Iterator[tuple[bytes, Extent]]:
    position, long_size = 12, None
    while header := _chunk_header(data, position):
        (name, size), start = header, position + 8
        if name == b"data":
            stated = long_size if size == _LARGEST and long_size is not None else size
            size = _true_size(data, start, stated, file_size)
            # A program that writes to a pipe cannot go back, and states a huge size.
            if size != stated and not (size < stated and 0x7FFF0000 <= stated <= _LARGEST):
                _logger.warning(
                    "%s: the header says %d bytes of samples, but there are %d, which are all read",
                    path,
                    stated,
                    size,
                )
        elif start + size > file_size:
            return
        elif name == b"ds64" and size >= 16:  # RF64's sizes of 64 bits
            long_size = int.from_bytes(data.read(16)[8:], "little")
        yield name, Extent(start, size)
        position = start + size + size % 2


def _chunk_header(data: IO[bytes], position: int) -> tuple[bytes, int] | None:
    data.seek(position)
    header = data.read(8)
    if len(header) < 8 or not re.fullmatch(rb"\w[\w ]{3}", header[:4]):
        return None
    return header[:4], int.from_bytes(header[4:], "little")


def _true_size(data: IO[bytes], start: int, stated: int, file_size: int) -> int:
    """The number of bytes of samples, which the header may state wrongly.

    A recorder that was killed leaves a size that is too small, and so does one that passes 4 GiB. A
    size is believed if the file ends there, or another chunk follows.
    """
    for size in range(stated, file_size - start + 1, 2**32):
        end = start + size + size % 2
        following = _chunk_header(data, end)
        if following and (following[0] == b"data" or end + 8 + following[1] <= file_size):
            return size
        data.seek(end)
        if size and (file_size - end < _STRAY_BYTES or data.read(3) == b"ID3"):
            return size
    return file_size - start


def _read_format(path: Path, body: bytes) -> tuple[SampleType, int, int]:
    """The sample type, the antennas and the sample rate."""
    if len(body) < _FORMAT.size:
        raise FileError(f"{path}: the WAV header is damaged or truncated")
    code, channels, rate, _, _, bits = _FORMAT.unpack_from(body)
    if code == _EXTENSIBLE:
        code = int.from_bytes(body[24:26], "little")
    if channels % 2 or not channels:
        raise FileError(
            f"{path}: it has {channels} WAV channel(s), so it is audio or real samples; "
            "record the baseband, which has two for each antenna, I and Q"
        )
    sample_type = _TYPES.get((code, (bits + 7) // 8))
    if sample_type is None:
        raise FileError(
            f"{path}: WAV format {code} with {bits} bits cannot be read; save it as PCM or floats"
        )
    return sample_type, channels // 2, rate


def _carrier(bodies: dict[bytes, bytes]) -> float | None:
    """The carrier frequency, if a chunk of the file states it.

    SpectraVue, HDSDR, SDRuno and SDRangel put it in `auxi` after two dates. SDR Console fills that
    chunk with XML. Perseus begins `rcvr` with it.
    """
    auxi = bodies.get(b"auxi", b"")
    text = auxi.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    if text.startswith(b"<"):
        match = re.search(rb'RadioCenterFreq="(\d{1,15}(\.\d+)?)"', text)
        return float(match[1]) if match else None
    return int.from_bytes(auxi[32:36] or bodies.get(b"rcvr", b"")[:4], "little") or None


def header(
    path: Path,
    sample_type: SampleType,
    channels: int,
    length: int,
    sample_rate: float,
    carrier: float | None,
) -> bytes:
    """All that comes before the samples. It is RF64 if the file will pass 4 GiB."""
    code = next((code for (code, _), known in _TYPES.items() if known == sample_type), None)
    if code is None:
        raise FileError(
            f"{path}: a WAV file cannot hold {sample_type.name}; "
            "--out-type can be cf32, cf64, ci16, ci32 or cu8"
        )
    rate, frame_size = round(sample_rate), channels * sample_type.size
    if rate > _LARGEST:
        raise FileError(f"{path}: a WAV file cannot state so high a sample rate; write SigMF")
    if abs(rate - sample_rate) > 1e-3:
        _logger.warning("%s: a WAV file's rate is a whole number, so it says %d", path, rate)

    def chunk(name: bytes, body: bytes) -> bytes:
        return name + struct.pack("<I", len(body)) + body

    byte_rate = min(rate * frame_size, _LARGEST)
    chunks = chunk(
        b"fmt ", _FORMAT.pack(code, 2 * channels, rate, byte_rate, frame_size, 4 * sample_type.size)
    )
    if code == _FLOAT:
        chunks += chunk(b"fact", struct.pack("<I", min(length, _LARGEST)))
    if carrier and round(carrier) <= _LARGEST:
        body = _date(0) + _date(length / sample_rate) + struct.pack("<II", round(carrier), rate)
        chunks += chunk(b"auxi", body.ljust(_AUXI_BYTES, b"\0"))
    size = length * frame_size
    total = 4 + len(chunks) + 8 + size
    if total <= _LARGEST:
        return struct.pack(
            f"<4sI4s{len(chunks)}s4sI", b"RIFF", total, b"WAVE", chunks, b"data", size
        )
    chunks = chunk(b"ds64", struct.pack("<QQQI", total + 36, size, length, 0)) + chunks
    return b"RF64\xff\xff\xff\xffWAVE" + chunks + b"data\xff\xff\xff\xff"


def _date(seconds: float) -> bytes:
    """Channel time as Windows' SYSTEMTIME, counted from 1970."""
    t = datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc)
    day = t.year, t.month, t.isoweekday() % 7, t.day
    return struct.pack("<8H", *day, t.hour, t.minute, t.second, t.microsecond // 1000)
