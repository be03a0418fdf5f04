"""Opens an IQ file of any kind."""

import os
import stat
import tokenize
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from gbsm.io import gnuradio_files, raw_files, sdrangel_files, sigmf_files, wav_files
from gbsm.io.recording import Extent, IqRecording
from gbsm.io.sample_types import FileError, SampleType


@contextmanager
def open_recording(
    path: Path, channels: int, sample_type: SampleType | None = None
) -> Iterator[IqRecording]:
    """Open an IQ file of any format that is read.

    `channels` is what is wanted, and `sample_type` is for a raw file.
    """
    with ExitStack() as stack:
        try:
            recording = _open(path, channels, sample_type, stack)
        except OSError as error:
            raise FileError(
                f"{error.filename or path}: cannot read the file: {error.strerror or error}"
            ) from None
        if sample_type and sample_type.name != recording.sample_type.name:
            raise FileError(
                f"{path}: the file itself says that its type is {recording.sample_type.name}; "
                "leave out --in-type"
            )
        if recording.channels != channels:
            raise FileError(
                f"{path}: it has {recording.channels} channel(s), "
                f"but the scenario has {channels} transmit port(s); give a file with a channel "
                "for each port, or change the number of transmit antennas"
            )
        yield recording


def _open(path: Path, channels: int, given: SampleType | None, stack: ExitStack) -> IqRecording:
    """Open a file by its header, whatever it is called, or else as raw samples."""
    if sigmf_files.is_archive(path):
        return sigmf_files.open_archive(path, given, stack)
    if meta_path := sigmf_files.metadata_of(path):
        return sigmf_files.open_pair(meta_path, given, stack)
    if path.suffix == ".hdr" and gnuradio_files.detached_header(path.with_suffix("")):
        path = path.with_suffix("")
    if not stat.S_ISREG(path.stat().st_mode):
        raise FileError(f"{path}: not a regular file")
    data = stack.enter_context(path.open("rb"))
    size, head, suffix = os.fstat(data.fileno()).st_size, data.read(256), path.suffix.lower()
    data.seek(0)
    if not size:
        raise FileError(f"{path}: the file has no samples")
    if suffix == ".npy" or head.startswith(np.lib.format.MAGIC_PREFIX):
        return _open_npy(path, data, size, channels)
    if wav_files.is_wav(head):
        return wav_files.open_wav(path, data, size)
    if sdrangel_files.is_sdriq(head) or (suffix == ".sdriq" and not given):
        return sdrangel_files.open_sdriq(path, data, size)
    if gnuradio_files.is_header(head):
        return gnuradio_files.open_with_headers(path, data, size, None, given)
    if header_path := gnuradio_files.detached_header(path):
        return gnuradio_files.open_with_headers(path, data, size, header_path, given)
    return raw_files.open_raw(path, data, size, channels, given)


def _open_npy(path: Path, data: IO[bytes], file_size: int, channels: int) -> IqRecording:
    """Open a .npy file.

    The shape is (n,) or (channels, n). (n, channels) is taken if only that fits.
    """
    npy = np.lib.format
    try:
        if npy.read_magic(data) == (1, 0):
            shape, fortran, dtype = npy.read_array_header_1_0(data)
        else:
            shape, fortran, dtype = npy.read_array_header_2_0(data)
    except (ValueError, SyntaxError, tokenize.TokenError) as error:
        raise FileError(f"{path}: not a whole .npy file: {error}") from None
    order = "be" if dtype.str[0] == ">" else "le"
    sample_type = SampleType.named(f"cf{4 * dtype.itemsize}_{order}") if dtype.kind == "c" else None
    if sample_type is None or len(shape) not in (1, 2):
        raise FileError(
            f"{path}: expected complex samples of shape (channels, n), got {dtype} of shape {shape}"
        )
    rows, length = shape if len(shape) == 2 else (1, shape[0])
    if rows != channels and length == channels:
        rows, length, fortran = length, rows, not fortran
    size = rows * length * sample_type.size
    if file_size - data.tell() < size:
        raise FileError(f"{path}: the file is truncated")
    return IqRecording(
        name=path,
        files=(path,),
        data=data,
        extents=[Extent(data.tell(), size)],
        sample_type=sample_type,
        channels=rows,
        planar=not fortran,
    )
