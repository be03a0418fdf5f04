"""The channel between a bridge's radios, which a reload replaces while samples flow."""

import numpy as np

from gbsm.bridge.run import Run
from gbsm.common.arrays import Samples
from gbsm.geometry.ramp import cross_fade

_FADE = 0.02  # s, from one run to the next


class Emulator:
    """The runs of a bridge, on one count of samples from the bridge's start.

    There is one run, except for a moment after a reload. `sent` and `received` hold each node's
    place in that count. `hears` has each receiver's senders, and `heard_by` the reverse.
    """

    def __init__(self, run: Run) -> None:
        radios = run.config.all_radios
        self.sent = dict.fromkeys([*radios, *run.runtime.transmitters], 0)
        self.received = dict.fromkeys(run.runtime.receivers, 0)
        self.hears: dict[str, list[str]] = {}
        self.heard_by: dict[str, list[str]] = {}
        self._runs = [run]
        self._ports = {name: each.ports for name, each in run.runtime.receivers.items()}
        self._connect()

    @property
    def run(self) -> Run:
        """The newest run, which takes the commands."""
        return self._runs[-1]

    def replace(self, run: Run) -> None:
        """Cross-fade to a new run, from the first sample that no node has reached."""
        run.start = max(*self.sent.values(), *self.received.values())
        if run.levels and self.run.levels:
            run.levels.adopt(self.run.levels)
        if self.run.start >= run.start:  # it has had no samples, so the new one takes its place
            run.start = self._runs.pop().start
        elif len(self._runs) > 1:  # its own cross-fade ends first
            run.start = max(run.start, int(self._runs[-2].stop))
        if self._runs:
            self.run.stop = run.start + max(round(_FADE * run.config.sample_rate), 1)
        self._runs.append(run)
        for name in run.runtime.transmitters:
            self.sent.setdefault(name, min(self.received.values()))
        self._connect()

    def send(self, name: str, rows: list[Samples] | None, count: int) -> None:
        """Take in a node's next samples, as a row for each port. None is silence."""
        first = self.sent[name]
        self.sent[name] += count
        for run in self._runs:
            start, stop = _share_of(run, first, count)
            if stop - start == count:
                run.send(name, rows, count)
            elif start < stop:
                run.send(name, rows and [row[start:stop] for row in rows], stop - start)

    def receive(self, name: str, count: int) -> Samples:
        """A node's next (ports, count), which all the nodes that it hears have sent."""
        first = self.received[name]
        self.received[name] += count
        if len(self._runs) == 1:
            self.run.receive(name, y := np.empty((self._ports[name], count), np.complex64), count)
            return y
        y = np.zeros((self._ports[name], count), np.complex64)
        for index, run in enumerate(self._runs):
            start, stop = _share_of(run, first, count)
            if start < stop:
                part = np.empty((len(y), stop - start), np.complex64)
                run.receive(name, part, stop - start)
                y[:, start:stop] += part * self._weights(index, first + start, first + stop)
        self._retire()
        return y

    def discard(self, name: str, count: int) -> None:
        """As `receive`, for a radio that is not there."""
        first = self.received[name]
        self.received[name] += count
        for run in self._runs:
            start, stop = _share_of(run, first, count)
            if start < stop:
                run.receive(name, None, stop - start)
        self._retire()

    def _weights(self, index: int, first: int, stop: int) -> Samples:
        """A run's amplitude at some samples, as it fades in and then out."""
        samples, weights = np.arange(first, stop), np.ones(stop - first)
        for newer, side in ((index, 0), (index + 1, 1)):
            if 0 < newer < len(self._runs):
                start, end = self._runs[newer].start, self._runs[newer - 1].stop
                share = np.clip((samples - start) / (end - start), 0, 1).astype(float)
                weights *= cross_fade(share * share * (3 - 2 * share))[side]
        return weights.astype(np.float32)

    def _retire(self) -> None:
        while min(self.received.values()) >= self._runs[0].stop:
            self._runs.pop(0)
            self._connect()

    def _connect(self) -> None:
        self.hears = {
            name: list({sender: None for run in self._runs for sender in run.senders(name)})
            for name in self.received
        }
        self.heard_by = {
            sender: [name for name, senders in self.hears.items() if sender in senders]
            for sender in self.sent
        }


def _share_of(run: Run, first: int, count: int) -> tuple[int, int]:
    """Of `count` samples from number `first`, the range that belongs to a run."""
    return max(run.start - first, 0), int(min(run.stop - first, count))
