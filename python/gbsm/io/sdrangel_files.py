"""SDRangel's .sdriq: a header of 32 bytes, and then 16-bit samples, or 24-bit ones in 32 bits."""

import struct
import zlib
from dataclasses import replace
from pathlib import Path
from typing import IO

from gbsm.io.captures import Capture
from gbsm.io.recording import Extent, IqRecording
from gbsm.io.sample_types import FileError, SampleType

# The sample rate, the carrier, the start time, the bits, a filler, and the CRC of those.
_HEADER = struct.Struct("<IQQIII")


def is_sdriq(head: bytes) -> bool:
    return len(head) >= _HEADER.size and zlib.crc32(head[:28]) == _HEADER.unpack_from(head)[-1]


def open_sdriq(path: Path, data: IO[bytes], size: int) -> IqRecording:
    head = data.read(_HEADER.size)
    if not is_sdriq(head):
        raise FileError(
            f"{path}: the header is damaged, or is from before SDRangel 4.2.1; "
            "SDRangel's tool rescuesdriq writes a new one"
        )
    rate, frequency, _, bits, _, _ = _HEADER.unpack(head)
    sample_type = SampleType.named({16: "ci16", 24: "ci32"}.get(bits))
    if sample_type is None:
        raise FileError(f"{path}: expected samples of 16 or 24 bits, got {bits}")
    return IqRecording(
        name=path,
        files=(path,),
        data=data,
        extents=[Extent(_HEADER.size, size - _HEADER.size)],
        sample_type=replace(sample_type, unused_bits=8 if bits == 24 else 0),
        channels=1,
        sample_rate=rate or None,
        captures=[Capture(0, frequency=frequency or None)],
    )
