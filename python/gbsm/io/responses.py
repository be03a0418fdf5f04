"""Impulse responses over time, with no angles, in the one form in which they are played."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from gbsm.common.arrays import Floats, Integers, Samples
from gbsm.io.array_files import write_arrays

VERSION = 1
_SEGMENT = 32  # records in one Doppler spectrum
_MOST_SEGMENTS = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class Responses:
    """A recorded channel impulse response (CIR) at T times, in P columns of paths.

    Attributes:
        times: (T,) in seconds, rising.
        delays: (P,) in seconds, or (T, P) if they change. There, NaN means no path.
        gains: (T, rx ports, tx ports, P), with the antennas and the carrier's phase in them.
        ids: (T, P) which path a column holds, if that is known.
        dopplers: (T, P) each path's mean Doppler shift in Hz, if that is known.
        carrier_frequency: in Hz, if that is known.
        bandwidth: in Hz, the band that was recorded, if the file tells it.
        added_delay: the seconds by which all delays were raised, so that none is negative.
        overlap: the channel's power over the sum of its paths' powers. It is not 1 if the paths
            were fitted to taps or tones, since neighbours then add up in phase.
        smoothed_from: how many measurements the records were made from, if they were smoothed.
    """

    times: Floats
    delays: Floats
    gains: Samples
    ids: Integers | None = None
    dopplers: Floats | None = None
    carrier_frequency: float | None = None
    bandwidth: float | None = None
    added_delay: float = 0.0
    overlap: float = 1.0
    smoothed_from: int = 0

    @property
    def num_rx(self) -> int:
        return self.gains.shape[1]

    @property
    def num_tx(self) -> int:
        return self.gains.shape[2]

    @property
    def duration(self) -> float:
        """The seconds from the first record to the last."""
        return float(self.times[-1] - self.times[0])

    @property
    def interval(self) -> float:
        """The usual seconds between records. It is infinite if there is only one."""
        return float(np.median(np.diff(self.times))) if self.duration else np.inf

    @cached_property
    def powers(self) -> Floats:
        """(T,) the total power of each record, averaged over the pairs of ports."""
        parts = np.ascontiguousarray(self.gains).view(np.float32).reshape(len(self.times), -1)
        total = np.einsum("tv,tv->t", parts, parts, dtype=float)
        return self.overlap * total / (self.num_rx * self.num_tx)

    @cached_property
    def doppler_spectrum(self) -> tuple[Floats, Floats]:
        """Shifts in cycles a record, and the share of the power at each, about any `dopplers`."""
        size = min(_SEGMENT, len(self.times))
        count = min(len(self.times) // size, _MOST_SEGMENTS)
        window, spectrum = np.kaiser(size + 2, 9)[1:-1, None, None, None], np.zeros(size)
        for start in np.linspace(0, len(self.times) - size, count).astype(int):
            rows = slice(start, start + size)
            gains = self.gains[rows] * window
            if self.dopplers is not None:
                steps = np.diff(self.times[rows], prepend=self.times[start])[:, None]
                means = (self.dopplers[rows] + np.roll(self.dopplers[rows], 1, axis=0)) / 2
                gains = gains * np.exp(-2j * np.pi * np.cumsum(steps * means, 0))[:, None, None]
            powers = np.sum(np.abs(np.fft.fft(gains, axis=0)) ** 2, axis=(1, 2, 3))
            spectrum += powers / max(powers.sum(), 1e-300)
        return np.fft.fftfreq(size, 1.0), spectrum / max(spectrum.sum(), 1e-300)

    @cached_property
    def highest_doppler(self) -> float:
        """In Hz, about: the shift that bounds 99 % of the power, or the highest of `dopplers`."""
        if self.dopplers is not None:
            return float(np.abs(self.dopplers).max())
        shifts, shares = self.doppler_spectrum
        order = np.argsort(np.abs(shifts))
        last = min(int(np.searchsorted(np.cumsum(shares[order]), 0.99)), len(order) - 1)
        return float(abs(shifts[order[last]])) / self.interval

    @property
    def description(self) -> str:
        """One sentence on what it holds."""
        ports = f"{self.num_tx}x{self.num_rx}"
        text = (
            f"{len(self.times):,} impulse responses of a {ports} channel over {self.duration:g} s"
        )
        if len(self.times) == 1:
            text = f"One impulse response of a {ports} channel"
        if self.smoothed_from:
            text += f", smoothed from {self.smoothed_from:,} measurements"
        if self.added_delay:
            text += f", delayed by {self.added_delay * 1e9:.0f} ns so that no delay is negative"
        return f"{text}."

    def reversed(self) -> "Responses":
        """The same channel, taken in the other direction."""
        return replace(self, gains=np.ascontiguousarray(self.gains.swapaxes(1, 2)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the arrays as a .npz or .mat file, which `environment.file` can name."""
        names = "times", "delays", "gains", "ids", "dopplers", "carrier_frequency"
        arrays = {name: value for name in names if (value := getattr(self, name)) is not None}
        write_arrays(Path(path), {"format_version": VERSION} | arrays)
