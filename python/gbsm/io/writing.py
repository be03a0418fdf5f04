"""Writes an IQ file of the kind that its name says."""

import hashlib
import json
import logging
import tarfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from gbsm.common.arrays import Samples
from gbsm.io import file_names, sigmf_files, wav_files
from gbsm.io.safe_files import replacing
from gbsm.io.sample_types import CF32, FileError, SampleType
from gbsm.io.sigmf_metadata import Output, output_metadata

_NOT_WRITTEN = {*file_names.OTHER_FORMATS, "hdr", "sdriq"}
_CHOICES = "name it .cf32, .cs16, .cs8, .cu8, .sigmf-meta, .sigmf, .wav or .npy"


def output_files(path: Path) -> tuple[Path, ...]:
    return sigmf_files.pair(path) if sigmf_files.is_pair(path) else (path,)


def output_type(path: Path, given: SampleType | None) -> SampleType:
    """The sample type to write. A name that promises another format is refused."""
    extension = file_names.extension(path)
    if sigmf_files.is_archive(path) and extension != "sigmf":
        raise FileError(f"{path}: archives are written without compression; name it .sigmf")
    if extension in _NOT_WRITTEN:
        raise FileError(f"{path}: {path.suffix} files cannot be written; {_CHOICES}")
    if sample_type := given or file_names.read_name(path).sample_type:
        return sample_type
    if (equivalent := file_names.complex_equivalent(path)) and equivalent != CF32:
        raise FileError(
            f"{path}: {path.suffix} commonly means real samples, but the output is I and Q; "
            f"give --out-type {equivalent.name}, or {_CHOICES}"
        )
    is_container = extension in ("npy", "sigmf") or f".{extension}" in wav_files.SUFFIXES
    if extension[:1].isalpha() and not (
        is_container or sigmf_files.is_pair(path) or extension in file_names.NEUTRAL
    ):
        logging.getLogger("gbsm").warning(
            "%s: %s names no format that gbsm knows, so the file is raw cf32; --out-type chooses",
            path,
            path.suffix,
        )
    return CF32


def write_recording(path: Path, chunks: Iterable[Samples], output: Output) -> None:
    """Write a channel's output to a file.

    The chunks are (channels, n), and together as long as the source.
    """
    with recording_writer(path, output) as write:
        for chunk in chunks:
            write(chunk)


@contextmanager
def recording_writer(path: Path, output: Output) -> Iterator[Callable[[Samples], None]]:
    """A function that appends a chunk (channels, n) to a file, which appears only on success."""
    with _container(path, output) as write_bytes:

        def write(chunk: Samples) -> None:
            try:
                write_bytes(output.sample_type.encode(chunk.T))
            except OSError as error:  # named here, since several outputs may be open
                cause = error.strerror or error
                raise FileError(f"{path}: cannot write the file: {cause}") from None

        yield write


@contextmanager
def _container(path: Path, output: Output) -> Iterator[Callable[[bytes], object]]:
    """A function that takes the samples' bytes. What comes before and after is written here."""
    sample_type, channels, length = output.sample_type, output.channels, output.source.length
    if sigmf_files.is_pair(path):
        meta_path, data_path = sigmf_files.pair(path)
        with replacing(meta_path) as meta_file, replacing(data_path) as data_file:
            dataset = _Dataset(data_file, output)
            yield dataset.write
            meta_file.write(dataset.metadata())
            meta_file.flush()  # so that a full disk shows before either file takes its place
        return
    with replacing(path) as file:
        if sigmf_files.is_archive(path):
            # TarFile pulls a member from a file, but samples are pushed. So its headers and its
            # padding are written here.
            size = length * channels * sample_type.size
            file.write(_tar_header(path.stem, sigmf_files.DATA, size))
            dataset = _Dataset(file, output)
            yield dataset.write
            text = dataset.metadata()
            file.write(bytes(-size % tarfile.BLOCKSIZE))
            file.write(_tar_header(path.stem, sigmf_files.META, len(text)) + text)
            file.write(bytes(-len(text) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
            return
        if path.suffix.lower() == ".npy":
            if sample_type != CF32:
                raise FileError(f"{path}: .npy files are written as cf32")
            shape = (length,) if channels == 1 else (channels, length)
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<c8", "fortran_order": channels > 1, "shape": shape}
            )
        elif path.suffix.lower() in wav_files.SUFFIXES:
            carrier = output.source.carrier_frequency or output.carrier_frequency
            file.write(
                wav_files.header(path, sample_type, channels, length, output.sample_rate, carrier)
            )
        yield file.write


class _Dataset:
    """The samples of a SigMF recording as they are written, with their checksum."""

    def __init__(self, file: IO[bytes], output: Output) -> None:
        # This refuses bad metadata before the work. The lags are known only after it.
        output_metadata(output)
        self._file, self._output, self._digest = file, output, hashlib.sha512()

    def write(self, block: bytes) -> None:
        self._digest.update(block)
        self._file.write(block)

    def metadata(self) -> bytes:
        """The metadata file's content, once all samples are written."""
        metadata = output_metadata(self._output)
        metadata["global"]["core:sha512"] = self._digest.hexdigest()
        return json.dumps(metadata, indent=2).encode() + b"\n"


def _tar_header(name: str, suffix: str, size: int) -> bytes:
    member = tarfile.TarInfo(f"{name}/{name}{suffix}")
    member.size, member.mtime = size, int(time.time())
    return member.tobuf(tarfile.PAX_FORMAT)
