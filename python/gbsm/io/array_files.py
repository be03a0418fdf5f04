"""Named arrays as a NumPy .npz or a MATLAB .mat file, written without a copy of any array."""

import io
import struct
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from gbsm.io.safe_files import replacing
from gbsm.io.sample_types import FileError

_CHUNK_VALUES = 1 << 16

# From MathWorks' "MAT-File Format", level 5: the codes of data types, and of an array's class.
_MI_INT8, _MI_INT32, _MI_UINT32, _MI_MATRIX = 1, 5, 6, 14
_MAT_TYPE_AND_CLASS = {"float64": (9, 6), "int64": (12, 14)}
_MAT_COMPLEX_FLAG = 0x800
_MAT_VARIABLE_BYTES = 1 << 31


def check_output(path: Path) -> None:
    """Raise now, and not after a long computation, if the file has a wrong name or no place."""
    if path.suffix.lower() not in (".npz", ".mat"):
        raise FileError(
            f"{path}: an export is named .npz or .mat; give the name one of those endings"
        )
    if path.is_dir():
        raise FileError(f"{path}: cannot write the file: it is a folder")
    if path.is_file() or not path.exists():
        try:
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
        except OSError as error:
            raise FileError(f"{path}: cannot write the file: {error.strerror}") from None


def write_arrays(path: Path, arrays: Mapping[str, Any], compress: bool = False) -> None:
    """Write arrays, numbers and text under their names. The file appears whole or not at all.

    Only a .npz is compressed.
    """
    check_output(path)
    is_npz = path.suffix.lower() == ".npz"
    for name, value in arrays.items():
        if not is_npz and np.asarray(value).nbytes >= _MAT_VARIABLE_BYTES:
            raise FileError(f"{path}: {name} is above MATLAB's 2 GiB for a variable; write .npz")
    with replacing(path) as file:
        if is_npz:
            _write_npz(file, arrays, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED)
        else:
            _write_mat(file, arrays)


def _write_npz(file: IO[bytes], arrays: Mapping[str, Any], compression: int) -> None:
    """Write a .npz file.

    `numpy.savez` leaves its archive open if the disk fills, which ends in a traceback.
    """
    with zipfile.ZipFile(file, "w", compression) as archive:
        for name, value in arrays.items():
            array = np.asarray(value)
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if not _is_large(array):
                    np.lib.format.write_array(member, array)
                    continue
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
                np.lib.format.write_array_header_1_0(member, header)
                member.writelines(_chunks(array, "C"))


def _write_mat(file: IO[bytes], arrays: Mapping[str, Any]) -> None:
    """Write a .mat file.

    `scipy.io.savemat` copies each array that it writes, so it gets only the small ones.
    """
    from scipy.io import savemat

    large = {name: value for name, value in arrays.items() if _is_large(value)}
    small = io.BytesIO()
    savemat(small, {name: value for name, value in arrays.items() if name not in large})
    file.write(small.getvalue())
    for name, array in large.items():
        file.writelines(_mat_variable(name, np.atleast_2d(array)))


def _mat_variable(name: str, array: np.ndarray) -> Iterator[bytes]:
    """Flags, shape and name, then the real and the imaginary parts in column-major order."""
    is_complex = np.iscomplexobj(array)
    parts = [array.real, array.imag] if is_complex else [array]
    data_type, array_class = _MAT_TYPE_AND_CLASS[array.real.dtype.name]
    flags = array_class | (_MAT_COMPLEX_FLAG if is_complex else 0)
    head = (
        _mat_element(_MI_UINT32, struct.pack("II", flags, 0))
        + _mat_element(_MI_INT32, np.array(array.shape, np.int32).tobytes())
        + _mat_element(_MI_INT8, name.encode("latin-1"))
    )
    yield struct.pack("II", _MI_MATRIX, len(head) + sum(8 + part.nbytes for part in parts)) + head
    for part in parts:
        yield struct.pack("II", data_type, part.nbytes)
        yield from _chunks(part, "F")


def _mat_element(data_type: int, data: bytes) -> bytes:
    return struct.pack("II", data_type, len(data)) + data + bytes(-len(data) % 8)


def _is_large(value: Any) -> bool:
    """Whether it is an array to be written in chunks."""
    return (
        isinstance(value, np.ndarray)
        and value.size > _CHUNK_VALUES
        and value.dtype in (np.float64, np.int64, np.complex128)
    )


def _chunks(array: np.ndarray, order: Literal["C", "F"]) -> Iterator[bytes]:
    values: Any = np.nditer(
        array, ["external_loop", "buffered"], order=order, buffersize=_CHUNK_VALUES
    )
    return (chunk.tobytes() for chunk in values)
