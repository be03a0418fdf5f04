"""Reads the numeric variables of a MATLAB file of level 5, which is what `save -v7` writes.

SciPy's reader believes a file's type codes and sizes, and crashes the process at a damaged one. The
layout is that of MathWorks' "MAT-File Format". Any damage is a `ValueError` or a `zlib.error`.
"""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_DATA_TYPES |= {12: "i8", 13: "u8", 16: "u1"}  # the last is UTF-8, as in a name
_NUMERIC_CLASSES, _OPAQUE_CLASS, _COMPLEX_FLAG = range(6, 16), 17, 0x800
_DESCRIPTION_BYTES = 1024  # which hold a variable's flags, shape and name


@dataclass(frozen=True)
class Variable:
    """One variable of a file, before its values are read."""

    name: str
    shape: tuple[int, ...]
    is_numeric: bool  # and not text, a cell array, a structure or a sparse matrix
    size: int  # in bytes, once it is unpacked
    position: int


class MatFile:
    """An open MATLAB file. `byte_order` is < or >."""

    def __init__(self, file: IO[bytes], byte_order: str) -> None:
        self._file, self._order = file, byte_order

    def variables(self) -> Iterator[Variable]:
        position, end = HEADER_BYTES, os.fstat(self._file.fileno()).st_size
        while position + 8 <= end:
            head, following = self._unpacked(position, _DESCRIPTION_BYTES)
            if following > end:
                raise ValueError("a variable ends after the file does")
            code, size = struct.unpack_from(f"{self._order}II", head)
            if code != _MATRIX:
                raise ValueError("it has something other than variables")
            parts = self._elements(head)
            kind = int(next(parts)[0]) & 0xFF
            if kind != _OPAQUE_CLASS:  # such as a string or a table, which has no shape
                shape = tuple(map(int, next(parts)))
                name = next(parts).tobytes().decode("latin-1")
                yield Variable(name, shape, kind in _NUMERIC_CLASSES, 8 + size, position)
            position = following

    def values(self, variable: Variable) -> NDArray[Any]:
        parts = self._elements(self._unpacked(variable.position, variable.size)[0])
        flags, _, _, values = next(parts), next(parts), next(parts), next(parts)
        if len(values) != math.prod(variable.shape):
            raise ValueError(f"{variable.name} does not have as many values as its shape says")
        if int(flags[0]) & _COMPLEX_FLAG:
            values = values.astype(complex)
            values.imag = next(parts).reshape(values.shape)
        return values.reshape(variable.shape, order="F")

    def _unpacked(self, position: int, most: int) -> tuple[bytes, int]:
        """The first bytes of the variable at a position, and the position of the next one."""
        self._file.seek(position)
        tag = self._file.read(8)
        code, size = struct.unpack(f"{self._order}II", tag)
        data = self._file.read(min(size, 2 * most))
        if code != _COMPRESSED:
            return tag + data, position + 8 + size
        # One byte more than there should be, so that it gets as far as the checksum.
        return zlib.decompressobj().decompress(data, most + 1), position + 8 + size

    def _elements(self, variable: bytes) -> Iterator[NDArray[Any]]:
        """Its flags, shape, name, real parts and imaginary parts."""
        position = 8
        while True:
            code, size = struct.unpack_from(f"{self._order}II", variable, position)
            if code >> 16:  # up to four bytes share the eight of their tag
                code, size, start, position = code & 0xFFFF, code >> 16, position + 4, position + 8
            else:
                start, position = position + 8, position + 8 + size + -size % 8
            if code not in _DATA_TYPES:
                raise ValueError(f"there is no data type {code}")
            kind = np.dtype(self._order + _DATA_TYPES[code])
            yield np.frombuffer(variable, kind, size // kind.itemsize, start)
