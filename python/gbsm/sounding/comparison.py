"""Compares a sounding with the channel that was asked for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gbsm.analysis import estimators
from gbsm.analysis.figures import decibels, new_figure, png
from gbsm.analysis.tracing import trace
from gbsm.common.arrays import Complexes, Floats
from gbsm.control.log import PathLike
from gbsm.scenario import Scenario
from gbsm.scenario.loading import one_link
from gbsm.sounding.recording import Sounding
from gbsm.sounding.waveform import OCCUPANCY

_MOST_VALUES = 4_000_000  # of the response that are compared; a longer recording is cut
_EARLIEST, _LATEST = -0.05, 0.5  # s of channel time at which the receiver may have found the signal
_FEWEST_MEASUREMENTS = 16
_EDGE = 0.95  # of the occupied band


@dataclass(frozen=True, eq=False)
class Comparison:
    """A measured frequency response beside the one that the model gives.

    Both responses are (T, rx, tx, frequencies), and the measured one is aligned to the other.
    """

    times: Floats
    frequencies: Floats
    measured: Complexes
    expected: Complexes
    start: float  # the channel time at which the signal was found
    gain: complex
    delay: float
    frequency_offset: float

    @property
    def error_db(self) -> float:
        return float(
            decibels(
                np.sum(np.abs(self.measured - self.expected) ** 2)
                / np.sum(np.abs(self.expected) ** 2)
            )
        )

    def delay_profile(self, response: Complexes) -> tuple[Floats, Floats]:
        size, step = 4 * len(self.frequencies), self.frequencies[1] - self.frequencies[0]
        window = np.hanning(len(self.frequencies) + 2)[1:-1]
        thinned = response[:: max(len(response) // 500, 1)]
        impulse_responses = size * np.fft.ifft(thinned * window / window.sum(), size)
        power = np.mean(np.abs(impulse_responses) ** 2, axis=(0, 1, 2))
        delays = (np.arange(size) - size // 4) / (size * step)
        return delays, np.roll(power, size // 4)

    def doppler_spectrum(self, response: Complexes) -> tuple[Floats, Floats]:
        step = float(np.median(np.diff(self.times)))
        slots = np.rint((self.times - self.times[0]) / step).astype(int)
        thinned = response[..., ::4]
        even = np.zeros((slots[-1] + 1, *thinned.shape[1:]), dtype=complex)  # gaps stay zero
        even[slots] = thinned
        return estimators.doppler_spectrum(
            np.moveaxis(even, 0, -1), 1 / step, max(len(even) // 4, 2)
        )

    def spreads(self, response: Complexes) -> tuple[float, float]:
        """The rms delay spread and Doppler spread of a response, over its strongest 25 dB.

        A limited band and a limited time widen even one steady path. Variances add under such a
        smoothing, so that path's are taken off.
        """
        seen, own = self._variances(response), self._variances(np.ones_like(response[:, :1, :1]))
        delay, doppler = np.sqrt(np.maximum(seen - own, 0))
        return float(delay), float(doppler)

    def _variances(self, response: Complexes) -> Floats:
        curves = self.delay_profile(response), self.doppler_spectrum(response)
        strongest = ((axis, power * (power > power.max() / 10**2.5)) for axis, power in curves)
        return np.square([estimators.delay_spread(*each) for each in strongest])

    def picture(self) -> bytes:
        figure, (delays, dopplers, gains, errors) = new_figure(2, 2, (5.2, 3.3))
        middle = len(self.frequencies) // 2
        for response, name, style in (
            (self.expected, "asked for", "C0-"),
            (self.measured, "measured", "C1--"),
        ):
            axis, power = self.delay_profile(response)
            delays.plot(1e6 * axis, decibels(power), style, label=name)
            shifts, density = self.doppler_spectrum(response)
            dopplers.plot(shifts, decibels(density), style)
            gains.plot(
                self.times[:2000], decibels(np.abs(response[:2000, 0, 0, middle]) ** 2), style, lw=1
            )
        reach = 2 * np.abs(shifts[density > density.max() / 1e3]).max() + shifts[1] - shifts[0]
        delays.set(
            title="Power delay profile",
            xlabel="Delay (µs)",
            ylabel="dB",
            ylim=decibels(power.max()) + np.array([-55, 5]),
        )
        dopplers.set(
            title="Doppler spectrum",
            xlabel="Doppler shift (Hz)",
            ylabel="dB/Hz",
            xlim=(max(-reach, shifts[0]), min(reach, shifts[-1])),
            ylim=decibels(density.max()) + np.array([-60, 5]),
        )
        gains.set(title="Gain from port 0 to port 0", xlabel="Channel time (s)", ylabel="dB")
        delays.legend()
        error = np.mean(np.abs(self.measured - self.expected) ** 2, axis=(1, 2, 3)) / np.mean(
            np.abs(self.expected) ** 2
        )
        errors.plot(self.times, decibels(error), "C3", lw=0.6)
        errors.set(
            title=f"Error: {self.error_db:.1f} dB overall",
            xlabel="Channel time (s)",
            ylabel="dB of the mean gain",
        )
        return png(figure)


def compare(
    sounding: Sounding,
    scenario: Scenario,
    seed: int,
    replay: PathLike | None = None,
    skip: float = 0.0,
) -> Comparison:
    """Compare a sounding with the channel of a scenario and a seed.

    The sounder cannot know when the channel started, nor tell the radios' gain, delay and frequency
    offset from the channel's. Those four numbers are fitted, and nothing else.
    """
    one_link(scenario, "a sounding is compared with one link, in a scenario with tx and rx")
    layout = sounding.layout
    if (layout.num_tx, layout.num_rx) != (scenario.num_tx, scenario.num_rx):
        raise ValueError(
            f"the sounding is {layout.num_tx}x{layout.num_rx}, "
            f"but the scenario is {scenario.num_tx}x{scenario.num_rx}; give the scenario that the "
            "channel ran, with the same numbers of transmit and receive ports"
        )
    cycles = np.linspace(-0.5, 0.5, layout.taps) * OCCUPANCY * _EDGE
    frequencies = cycles * layout.sample_rate
    kept = np.flatnonzero(sounding.times >= skip)[: _MOST_VALUES // sounding.taps[0].size]
    if len(kept) < _FEWEST_MEASUREMENTS:
        raise ValueError(
            f"the sounding has only {len(kept)} measurements after {skip:g} s, and a comparison "
            f"needs {_FEWEST_MEASUREMENTS}; sound for longer, or skip less"
        )
    times = sounding.times[kept]
    measured = sounding.taps[kept] @ np.exp(
        -2j * np.pi * np.outer(np.arange(layout.taps) - layout.lead, cycles)
    )

    def model_response(instants: Floats, at: Floats) -> Complexes:
        return trace(scenario, np.maximum(instants, 0), seed, replay).frequency_response(at)

    start = _find_start(
        times, measured[..., ::4], lambda instants: model_response(instants, frequencies[::4])
    )
    expected = model_response(times + start, frequencies)
    if not expected.any():
        raise ValueError("the scenario has no paths to compare with")
    products = (measured * expected.conj()).sum(axis=(1, 2))
    step = float(np.median(np.diff(times)))
    slots = np.rint((times - times[0]) / step).astype(int)
    grid = np.zeros((slots[-1] + 1, len(frequencies)), dtype=complex)
    grid[slots] = products
    per_step, per_bin = _peak(grid)
    turn = np.exp(
        2j * np.pi * np.add.outer(per_step * slots, per_bin * np.arange(len(frequencies)))
    )
    gain = np.sum(products / turn) / np.sum(np.abs(expected) ** 2)
    aligned = measured / (gain * turn[:, None, None])
    return Comparison(
        times + start,
        frequencies,
        aligned,
        expected,
        start,
        complex(gain),
        -per_bin / (frequencies[1] - frequencies[0]),
        per_step / step,
    )


def _find_start(
    times: Floats, measured: Complexes, model_response: Callable[[Floats], Complexes]
) -> float:
    """The channel time at which the sounding starts.

    It is found by magnitudes, which no delay or frequency offset changes.
    """
    step = float(np.median(np.diff(times)))
    first = times < times[0] + min(2.0, 4000 * step)
    slots = np.rint((times[first] - times[0]) / step).astype(int)
    shifts = np.arange(np.floor(_EARLIEST / step), np.ceil(_LATEST / step) + 1)
    grid = times[0] + step * (shifts[0] + np.arange(len(shifts) + slots[-1]))
    model = np.abs(model_response(grid)).reshape(len(grid), -1)
    seen = np.abs(measured[first]).reshape(len(slots), -1)
    scores = np.empty(len(shifts))
    for index in range(len(shifts)):
        shifted = model[slots + index]
        scores[index] = np.vdot(seen, shifted) / (np.linalg.norm(shifted) + 1e-300)
    best = int(np.argmax(scores))
    between = 0.0
    if 0 < best < len(scores) - 1 and (curvature := np.diff(scores[best - 1 : best + 2], 2)[0]) < 0:
        between = (scores[best - 1] - scores[best + 1]) / (2 * curvature)
    return float((shifts[best] + between) * step)


def _peak(grid: Complexes) -> tuple[float, float]:
    """The frequency of the strongest plane wave in a 2-D array, in cycles a step along each
    axis."""
    from scipy.optimize import minimize

    shape = 2 * np.array(grid.shape)
    spectrum = np.abs(np.fft.fft2(grid, tuple(shape)))
    strongest = np.array(np.unravel_index(spectrum.argmax(), spectrum.shape))
    coarse = np.where(strongest < shape // 2, strongest, strongest - shape)  # signed bins

    def negative_peak(bins: Floats) -> float:
        down, across = (
            np.exp(-2j * np.pi * f * np.arange(n))
            for f, n in zip(bins / shape, grid.shape, strict=True)
        )
        return float(-np.abs(down @ grid @ across) / spectrum.max())

    fine = minimize(negative_peak, coarse, method="Powell").x / shape
    return float(fine[0]), float(fine[1])
