"""Stored samples, whatever their container."""

import hashlib
import lzma
import tarfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from gbsm.common.arrays import Samples
from gbsm.io.captures import Capture
from gbsm.io.sample_types import FileError, SampleType

_CHUNK_SAMPLES = 1 << 18  # over all channels

ARCHIVE_ERRORS = (tarfile.TarError, EOFError, lzma.LZMAError, zlib.error)


class Extent(NamedTuple):
    """A run of bytes that are all samples."""

    offset: int
    size: int


@dataclass(frozen=True, kw_only=True)
class IqRecording:
    """An open file of samples. Channels are interleaved sample by sample, unless `planar`."""

    name: Path
    files: tuple[Path, ...]  # all that it is read from
    data: IO[bytes]
    extents: Sequence[Extent]  # in order; headers may lie between them
    sample_type: SampleType
    channels: int
    planar: bool = False
    sha512: str | None = None  # of all of `data`, headers too
    sample_rate: float | None = None
    captures: Sequence[Capture] = ()
    metadata: dict[str, Any] = field(default_factory=dict)  # SigMF's
    # Is shown the samples' bytes, chunk by chunk, until it returns True. It raises if they are not
    # of the sample type.
    check_type: Callable[[bytes], bool] | None = None

    def __post_init__(self) -> None:
        if self.size <= 0:
            raise FileError(f"{self.name}: the file has no samples")
        if self.size % (step := self.sample_type.size * self.channels):
            raise FileError(
                f"{self.name}: {self.size} bytes are not whole samples of {self.channels} x "
                f"{self.sample_type.name}, {step} bytes each; it is truncated, or has another "
                "channel count, or another type, which --in-type gives for a raw file"
            )

    @property
    def size(self) -> int:
        """Bytes of samples."""
        return sum(extent.size for extent in self.extents)

    @property
    def length(self) -> int:
        """Samples in each channel."""
        return self.size // (self.sample_type.size * self.channels)

    @property
    def carrier_frequency(self) -> float | None:
        """The first that the file states."""
        return next((each.frequency for each in self.captures if each.frequency), None)

    def chunks(self) -> Iterator[Samples]:
        """Arrays (channels, n) that together are the whole recording."""
        step = max(_CHUNK_SAMPLES // self.channels, 1) * self.sample_type.size
        if self.planar:
            first, row_size = self.extents[0].offset, self.size // self.channels
            for start in range(0, row_size, step):
                rows = [
                    self._read(first + row * row_size + start, min(step, row_size - start))
                    for row in range(self.channels)
                ]
                yield np.array([self.sample_type.decode(row) for row in rows])
            return
        check_type = self.check_type
        for data in self._blocks(step * self.channels):
            if check_type and check_type(data):
                check_type = None
            yield self.sample_type.decode(data).reshape(-1, self.channels).T

    def _blocks(self, size: int) -> Iterator[bytes]:
        """The samples' bytes, `size` at a time. The checksum is verified after the last."""
        digest, position = hashlib.sha512(), 0
        parts: list[bytes] = []
        wanted = size
        for extent in self.extents:
            if self.sha512:
                for start in range(position, extent.offset, size):
                    digest.update(self._read(start, min(size, extent.offset - start)))
            position, end = extent.offset, extent.offset + extent.size
            while position < end:
                parts.append(part := self._read(position, min(wanted, end - position)))
                if self.sha512:
                    digest.update(part)
                position, wanted = position + len(part), wanted - len(part)
                if not wanted:
                    yield b"".join(parts)
                    parts, wanted = [], size
        if parts:
            yield b"".join(parts)
        if self.sha512:
            while trailing := self.data.read(size):
                digest.update(trailing)
            if digest.hexdigest() != self.sha512.lower():
                raise FileError(
                    f"{self.name}: the file does not match core:sha512; it is truncated or changed"
                )

    def _read(self, offset: int, size: int) -> bytes:
        try:
            self.data.seek(offset)
            data = self.data.read(size)
        except (OSError, *ARCHIVE_ERRORS) as error:
            raise FileError(f"{self.name}: cannot read the samples: {error}") from None
        if len(data) < size:
            raise FileError(f"{self.name}: the file is truncated")
        return data
