"""The sounder's receiver, which turns received samples into impulse responses."""

import math
from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Complexes, Samples
from gbsm.io.sounding_files import Layout
from gbsm.parsing import units
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Count, Quantity
from gbsm.scenario import values
from gbsm.sounding.acquisition import PERIODS, acquire
from gbsm.sounding.waveform import Waveform

_REGULARIZATION = 1e-4  # holds down the taps that the unused part of the band leaves free
_MOST_CALIBRATION_PERIODS = 2000


@dataclass(frozen=True, eq=False)
class Measurement:
    """One measured channel impulse response (CIR)."""

    time: float  # the middle of its period, in seconds since the signal was found
    taps: Samples  # (num_rx, num_tx, taps)


class SoundingReceiver:
    """The sounder's receiver. It searches for the signal, calibrates if asked to, and measures.

    Without calibration, the channel's mean Doppler shift at the start counts as frequency offset.
    """

    def __init__(
        self,
        waveform: Waveform,
        num_rx: int,
        sample_rate: float,
        amplitude: float,
        calibration: float,
        interval: float,
    ) -> None:
        rate = argument("sample_rate", values.SAMPLE_RATE.read, sample_rate)
        num_rx = argument("num_rx", Count(1, 64).read, num_rx)
        amplitude = argument("amplitude", Quantity(units.NUMBER, 1e-9, 1e9).read, amplitude)
        size, taps = waveform.period, waveform.taps
        self.layout = Layout(
            sample_rate=rate,
            num_tx=waveform.num_tx,
            num_rx=num_rx,
            period=size,
            taps=taps,
            lead=min(max(taps // 4, 8), 24),
        )
        self._waveform = waveform
        self._sent = amplitude * waveform.scale * waveform.symbols
        self._every = max(round(argument("interval", values.TIME.read, interval) * rate / size), 1)
        self._calibration_periods = round(
            argument("calibration", values.TIME.read, calibration) * rate / size
        )
        self._calibration_step = math.ceil(self._calibration_periods / _MOST_CALIBRATION_PERIODS)

        # From taps to each port's tones, (ports, tones, taps), and back by least squares.
        self._synthesis = np.exp(
            -2j * np.pi * waveform.tones[..., None] * (np.arange(taps) - self.layout.lead) / size
        )
        adjoint = self._synthesis.conj().swapaxes(1, 2)
        regularization = _REGULARIZATION * waveform.tones.shape[1] * np.eye(taps)
        self._analysis = np.linalg.solve(adjoint @ self._synthesis + regularization, adjoint)

        self._buffer: Samples = np.empty((num_rx, 0), dtype=np.complex64)
        self._position = 0  # of the buffer's first sample, in the stream
        self._origin: int | None = None  # where period 0 starts
        self._frequency = 0.0  # cycles a sample
        self._references: list[tuple[int, Complexes]] = []
        self._radio_response: Complexes | None = None  # (num_rx, num_tx, tones)

    @property
    def is_locked(self) -> bool:
        return self._origin is not None

    @property
    def frequency_offset(self) -> float:
        """The frequency offset between the radios, in Hz."""
        return float(self._frequency * self.layout.sample_rate)

    def skip(self, count: int) -> None:
        """Note that so many samples were lost before the next ones."""
        self._drop(self._buffer.shape[1])
        self._position += count

    def push(self, samples: Samples) -> list[Measurement]:
        """Take in more samples (num_rx, n), and return the measurements that they complete."""
        self._buffer = np.concatenate(
            [self._buffer, np.where(np.isfinite(samples), samples, 0)], axis=1
        )
        size = self.layout.period
        while self._origin is None and self._buffer.shape[1] >= PERIODS * size:
            found = acquire(
                self._waveform, self._buffer[:, : PERIODS * size].reshape(-1, PERIODS, size)
            )
            if found:
                # Two periods on, past whatever the radios did as the signal began.
                self._origin = self._position + found.delay + 2 * size
                self._frequency = found.frequency
            else:
                self._drop(PERIODS // 2 * size)
        if self._origin is None:
            return []

        measurements = []
        first = max(math.ceil((self._position - self._origin) / size), 0)
        stop = (self._position + self._buffer.shape[1] - self._origin) // size
        for index in range(first, stop):
            if index < self._calibration_periods:
                if index % self._calibration_step == 0:
                    self._references.append((index, self._tones(index)))
            elif index % self._every == 0:
                measurements.append(self._measure(index))
        if stop > first:
            self._drop(self._origin + stop * size - self._position)
        return measurements

    def _drop(self, count: int) -> None:
        self._buffer = self._buffer[:, count:]
        self._position += count

    def _tones(self, index: int) -> Complexes:
        """The response at each port's tones in one period, (num_rx, num_tx, tones)."""
        assert self._origin is not None
        size = self.layout.period
        start = self._origin + index * size - self._position
        turning = np.exp(-2j * np.pi * self._frequency * (index * size + np.arange(size)))
        return (
            np.fft.fft(self._buffer[:, start : start + size] * turning)[:, self._waveform.tones]
            / self._sent
        )

    def _taps(self, tones: Complexes) -> Complexes:
        return (self._analysis @ tones[..., None])[..., 0]

    def _measure(self, index: int) -> Measurement:
        if self._references:
            self._calibrate()
        tones = self._tones(index)
        if self._radio_response is not None:
            tones /= self._radio_response
        time = (index + 0.5) * self.layout.period / self.layout.sample_rate
        return Measurement(time, self._taps(tones).astype(np.complex64))

    def _calibrate(self) -> None:
        """Measure the radios' own response. In bypass, output u carries input u alone."""
        indices = np.array([index for index, _ in self._references])
        tones = np.array([each for _, each in self._references])
        self._references = []
        if len(indices) > 1:
            # What is left of the frequency offset turns the phase steadily.
            phases = np.unwrap(np.angle((tones * tones[0].conj()).sum(axis=(1, 2, 3))))
            slope = np.polyfit(indices, phases, 1)[0]
            self._frequency += slope / (2 * np.pi * self.layout.period)
            tones *= np.exp(-1j * slope * (indices + 0.5))[:, None, None, None]
        outputs = np.arange(self.layout.num_rx)
        own = self._taps(tones.mean(axis=0))[outputs, outputs % self.layout.num_tx]
        response = np.einsum("skl,ul->usk", self._synthesis, own)
        self._radio_response = np.where(response == 0, 1, response)
