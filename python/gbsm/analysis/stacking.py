"""A large array that is filled piece by piece, and whose width is known only at the end."""

import math

import numpy as np
from numpy.typing import DTypeLike

_MOVED_VALUES = 1 << 16


class Stack:
    """An array of `rows` rows, whose last axis grows to that of the widest piece.

    It grows in place. Joining the pieces at the end would take twice the memory.
    """

    def __init__(self, rows: int, dtype: DTypeLike, fill: int = 0) -> None:
        self._values = np.zeros(0, dtype)
        self._shape: tuple[int, ...] = (rows, 0)
        self._fill = fill
        self._filled = 0

    def size_with(self, piece: np.ndarray) -> int:
        """How many values the whole array holds once this piece is in."""
        return math.prod(self._shape_with(piece))

    def append(self, piece: np.ndarray) -> None:
        """Fill the next rows. Whatever lies beyond the piece's last axis is the fill value."""
        if (shape := self._shape_with(piece)) != self._shape:
            self._widen(shape)
        self._put(self._filled, piece)
        self._filled += len(piece)

    def finish(self) -> np.ndarray:
        """The array. Nothing can be appended after this."""
        array = self._values.reshape(self._shape)
        del self._values
        return array

    def _shape_with(self, piece: np.ndarray) -> tuple[int, ...]:
        return (self._shape[0], *piece.shape[1:-1], max(self._shape[-1], piece.shape[-1]))

    def _put(self, start: int, piece: np.ndarray) -> None:
        rows = self._values.reshape(self._shape)[start : start + len(piece)]
        rows[..., : piece.shape[-1]] = piece
        rows[..., piece.shape[-1] :] = self._fill

    def _widen(self, shape: tuple[int, ...]) -> None:
        # No view of the values outlives a method, so they are free to move.
        self._values.resize(math.prod(shape), refcheck=False)
        narrow = self._values[: math.prod(self._shape)].reshape(self._shape)
        self._shape = shape
        step = max(_MOVED_VALUES // max(math.prod(shape[1:]), 1), 1)
        # Each row moves to a higher address, so the last goes first.
        for start in reversed(range(0, self._filled, step)):
            self._put(start, narrow[start : min(start + step, self._filled)].copy())
