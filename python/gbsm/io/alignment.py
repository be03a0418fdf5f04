"""Several recordings on one clock, as the senders of a network play them.

All start together. A sender is silent during a gap in its recording, and after its end. Time in
which none has samples is a gap in the whole.
"""

import bisect
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gbsm.common.arrays import Samples
from gbsm.io.captures import find_gaps
from gbsm.io.recording import IqRecording

_CHUNK_SAMPLES = 1 << 15


class Piece(NamedTuple):
    """Consecutive samples of all the senders that have any."""

    lost: int  # how many samples before these no sender has
    samples: dict[str, Samples]  # (ports, n) by sender


class Alignment:
    """The recordings of several senders on one time axis, each with the gaps that it states.

    A position counts the samples of the whole, which has none for its gaps.

    Attributes:
        length: the samples of the whole.
        gaps: for each position that follows a gap in the whole, how many samples were lost.
        own_gaps: the same for each recording, by the number of its own sample.
    """

    def __init__(self, recordings: Mapping[str, IqRecording], sample_rate: float) -> None:
        self.recordings = recordings
        self.own_gaps = {
            name: find_gaps(each.name, each.captures, each.sample_rate or sample_rate)
            for name, each in recordings.items()
        }
        # At each time in samples, the senders that start or stop, with their next sample if any.
        changes: dict[int, dict[str, int | None]] = {}
        for name, recording in recordings.items():
            gaps, lost = self.own_gaps[name], 0
            edges = [0, *sorted(at for at in gaps if at < recording.length), recording.length]
            for start, stop in itertools.pairwise(edges):
                lost += gaps.get(start, 0)
                changes.setdefault(start + lost, {})[name] = start
                changes.setdefault(stop + lost, {})[name] = None

        self.length = 0
        self.gaps: dict[int, int] = {}
        self._senders_from: dict[int, list[str]] = {}  # by position
        # For each sender, the first sample and the position of each run between its gaps.
        self._runs: dict[str, list[tuple[int, int]]] = {name: [] for name in recordings}
        sending: set[str] = set()
        for time, following in itertools.pairwise(sorted(changes)):
            for name, sample in changes[time].items():
                if sample is None:
                    sending.remove(name)
                else:
                    sending.add(name)
                    self._runs[name].append((sample, self.length))
            if sending:
                self._senders_from[self.length] = sorted(sending)
                self.length += following - time
            else:
                self.gaps[self.length] = following - time

    def position(self, sender: str, sample: int) -> int:
        """Where one sample of a sender's recording lies in the whole."""
        runs = self._runs[sender]
        first, position = runs[max(bisect.bisect(runs, sample, key=lambda run: run[0]) - 1, 0)]
        return position + sample - first

    def pieces(self, cuts: set[int]) -> Iterator[Piece]:
        """The whole, in order. A piece also ends just before each of the positions `cuts`."""
        readers = {name: _Reader(each) for name, each in self.recordings.items()}
        edges = sorted({*self._senders_from, *(at for at in cuts if at < self.length), self.length})
        senders: list[str] = []
        for start, stop in itertools.pairwise(edges):
            senders = self._senders_from.get(start, senders)
            for first in range(start, stop, _CHUNK_SAMPLES):
                count = min(_CHUNK_SAMPLES, stop - first)
                samples = {name: readers[name].read(count) for name in senders}
                yield Piece(self.gaps.get(first, 0), samples)
        for reader in readers.values():
            reader.finish()


class _Reader:
    """A reader of one recording's samples, in pieces of any length."""

    def __init__(self, recording: IqRecording) -> None:
        self._chunks = recording.chunks()
        self._left: Samples = np.zeros((recording.channels, 0), np.complex64)

    def read(self, count: int) -> Samples:
        while self._left.shape[1] < count:
            self._left = np.hstack([self._left, next(self._chunks)])
        piece, self._left = self._left[:, :count], self._left[:, count:]
        return piece

    def finish(self) -> None:
        """Read to the end, since only then is a checksum verified."""
        next(self._chunks, None)
