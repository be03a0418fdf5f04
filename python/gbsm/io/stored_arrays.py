"""Reads named arrays from a NumPy .npz or a MATLAB .mat file. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gbsm.common import limits
from gbsm.io.mat_variables import HEADER_BYTES, MatFile
from gbsm.io.sample_types import FileError

_MOST_ARRAYS = 10_000


class StoredArrays:
    """The arrays of an open file. Their shapes are known before any is unpacked."""

    path: Path
    shapes: dict[str, tuple[int, ...]]
    is_matlab = False  # MATLAB gives a vector two axes, and drops last axes of length one

    def __contains__(self, name: str) -> bool:
        return name in self.shapes

    def __getitem__(self, name: str) -> NDArray[Any]:
        with _naming_damage(self.path):
            return self._read(name)

    def _read(self, name: str) -> NDArray[Any]:
        raise NotImplementedError

    def _refuse_objects(self, name: str, kind: str) -> FileError:
        return FileError(
            f"{self.path}: {name} holds {kind}, and only plain arrays are read; "
            "pad rows of unequal length with NaN"
        )


@contextmanager
def open_arrays(path: Path) -> Iterator[StoredArrays]:
    """Open a file, whose content says which of the two formats it has."""
    if path.exists() and not path.is_file():
        raise FileError(f"{path}: cannot read it: it is a folder or a device")
    try:
        file = path.open("rb")
    except OSError as error:
        raise FileError(f"{path}: cannot read the file: {error.strerror}") from None
    with file:
        head = file.read(HEADER_BYTES)
        file.seek(0)
        with _naming_damage(path):
            if head.startswith(b"PK"):
                arrays: StoredArrays = _NpzArrays(path, file)
            elif head.startswith((b"MATLAB 7.3", b"\x89HDF")):
                raise FileError(
                    f"{path}: this is an HDF5 file. In MATLAB or Octave, save it with -v7. "
                    "If it is quadriga-lib's, convert it with `gbsm import-site`"
                )
            elif head[-2:] in (b"IM", b"MI") and len(head) == HEADER_BYTES:
                arrays = _MatArrays(path, file, "<" if head.endswith(b"IM") else ">")
            elif head.startswith(b"\x93NUMPY"):
                raise FileError(f"{path}: this is one bare array; save named ones with np.savez")
            elif not head:
                raise FileError(f"{path}: the file is empty")
            else:
                raise FileError(
                    f"{path}: this is not a .npz or .mat file that can be read; write it with "
                    "np.savez, or in MATLAB or Octave with `save -v7`"
                )
        yield arrays


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    """Turn any error from a damaged file into a `FileError`.

    The readers of zip, .npy and .mat files raise errors of a dozen types at damaged data.
    """
    try:
        yield
    except FileError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise FileError(f"{path}: the file is damaged or cut short ({cause})") from None


def _check_size(path: Path, name: str, size: int) -> None:
    in_proportion = limits.UNPACKING_RATIO * path.stat().st_size
    most = min(max(in_proportion, limits.ARRAY_BYTES), limits.LARGE_ARRAY_BYTES)
    if size > most:
        raise FileError(f"{path}: too large: {name} unpacks to more than {most >> 20} MiB")


class _NpzArrays(StoredArrays):
    """The arrays of a .npz file, which is a zip archive of .npy files."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path = path
        self._archive = zipfile.ZipFile(file)
        members = [name for name in self._archive.namelist() if name.endswith(".npy")]
        if len(members) > _MOST_ARRAYS:
            raise FileError(f"{path}: too large: it holds more than {_MOST_ARRAYS} arrays")
        self._headers = {name.removesuffix(".npy"): self._header(name) for name in members}
        self.shapes = {name: shape for name, (shape, _) in self._headers.items()}

    def _header(self, member: str) -> tuple[tuple[int, ...], np.dtype]:
        # The other methods of compression have no bound on what one read unpacks.
        if self._archive.getinfo(member).compress_type > zipfile.ZIP_DEFLATED:
            raise FileError(
                f"{self.path}: it is not compressed as np.savez_compressed does it; save it again "
                "with that"
            )
        with self._archive.open(member) as file:
            major, _ = np.lib.format.read_magic(file)
            if major == 1:
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            elif int.from_bytes(file.peek(4)[:4], "little") < 1 << 16:  # type: ignore[attr-defined]
                shape, _, dtype = np.lib.format.read_array_header_2_0(file)
            else:
                raise ValueError(f"the header of {member} is too long")
        return shape, dtype

    def _read(self, name: str) -> NDArray[Any]:
        shape, dtype = self._headers[name]
        if dtype.hasobject:
            raise self._refuse_objects(name, "pickled Python objects")
        size = math.prod(shape) * dtype.itemsize
        _check_size(self.path, name, size)
        if size > self._archive.getinfo(f"{name}.npy").file_size:
            raise ValueError(f"{name} is shorter than its shape says")
        with self._archive.open(f"{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)


class _MatArrays(StoredArrays):
    """The variables of a MATLAB file."""

    is_matlab = True

    def __init__(self, path: Path, file: IO[bytes], byte_order: str) -> None:
        self.path, self._file = path, MatFile(file, byte_order)
        self._variables = {variable.name: variable for variable in self._file.variables()}
        self.shapes = {name: variable.shape for name, variable in self._variables.items()}

    def _read(self, name: str) -> NDArray[Any]:
        variable = self._variables[name]
        if not variable.is_numeric:
            raise self._refuse_objects(name, "text, cells, a structure or a sparse matrix")
        _check_size(self.path, name, max(variable.size, 8 * math.prod(variable.shape)))
        return self._file.values(variable)
