"""A queue of samples that copies only where a request straddles two pieces."""

from collections import deque

import numpy as np

from gbsm.common.arrays import Samples


class SampleQueue:
    """A first-in, first-out queue of samples, kept in the pieces in which they came."""

    def __init__(self) -> None:
        self._pieces: deque[Samples] = deque()
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def first_piece(self) -> int:
        return len(self._pieces[0])

    def put(self, samples: Samples) -> None:
        if len(samples):
            self._pieces.append(samples)
            self._count += len(samples)

    def _put_back(self, samples: Samples) -> None:
        if len(samples):
            self._pieces.appendleft(samples)
            self._count += len(samples)

    def take(self, count: int) -> Samples:
        parts = []
        while count:
            piece = self._pieces.popleft()
            self._count -= len(piece)
            self._put_back(piece[count:])
            parts.append(piece[:count])
            count -= len(parts[-1])
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.complex64), *parts])

    def clear(self) -> None:
        self._pieces.clear()
        self._count = 0
