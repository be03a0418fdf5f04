"""What a model hands to an engine: rays over a short piece of time, as polynomials.

A source of rays needs only to give their values at any instant. `snapshots` fits it at five
instants of each piece, ends included, so that one snapshot joins the next with no step. It checks
the fit at two more.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gbsm.common.arrays import Floats, Samples, listed
from gbsm.common.bundle import Bundle

TERMS = 5
# Values of x, which runs from -1 to 1 over a snapshot. The fit goes through the Chebyshev nodes
# among them, and is checked at the other two, where its error is largest.
_NODES = -np.cos(np.pi / 8 * np.array([0, 2, 3, 4, 5, 6, 8]))
_FITTED, _CHECKED = [0, 1, 3, 5, 6], slice(2, 5, 2)
_MIDDLE = 3
_PROGRESS = (_NODES + 1) / 2

# A piece is split while its error exceeds this. With the -61 dB of the knots, that leaves the
# stream within -60 dB.
_TOLERANCE = 10 ** (-67 / 20)
_MOST_PIECES = 512
_FAINT_RESPONSE = 1e-3
# An error of delay counts by the phase that it turns this far from the carrier, in Hz. The figure
# is fixed, so that the snapshots do not depend on the sample rate.
_BAND_EDGE = 60e6


def _fit_matrix() -> Floats:
    """The matrix that takes values at the nodes to the coefficients, and then to the two errors."""
    values = np.eye(len(_NODES))
    coefficients = np.linalg.inv(np.vander(_NODES[_FITTED], increasing=True)) @ values[_FITTED]
    errors = np.vander(_NODES[_CHECKED], TERMS, increasing=True) @ coefficients - values[_CHECKED]
    return np.concatenate([coefficients, errors])


_FIT = _fit_matrix()
_SINGLE_PRECISION_FIT = _FIT.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The channel from `start` until `stop`, in seconds."""

    start: Fraction
    stop: Fraction
    bundles: Sequence[Bundle]
    # For each power of x, a bound on its coefficient in any ray's phase (in radians) plus those
    # in its amplitude and responses (as fractions of the largest). Element 0 has no meaning.
    swing: Sequence[float]
    delay_swing: Sequence[float]  # likewise for the delays, in seconds
    # The fit's rms error where it was checked, as a fraction of the rms gain.
    error: float
    # If given, a phase that turns the filter's whole output, as coefficients in cycles.
    common_cycles: Sequence[float] = ()

    def reversed(self) -> "Snapshot":
        """The same paths, taken in the other direction."""
        return replace(self, bundles=[bundle.reversed() for bundle in self.bundles])

    def scaled(self, amplitude: float) -> "Snapshot":
        bundles = [replace(each, amplitudes=amplitude * each.amplitudes) for each in self.bundles]
        return replace(self, bundles=bundles)

    def with_delays_up_to(self, longest: float) -> "Snapshot":
        """The snapshot with each path that could be later than that held at that delay."""
        held = np.eye(TERMS, 1) * longest
        bundles = []
        for bundle in self.bundles:
            is_too_long = np.abs(bundle.delays).sum(axis=0) > longest
            bundles.append(replace(bundle, delays=np.where(is_too_long, held, bundle.delays)))
        return replace(self, bundles=bundles)

    def at(self, x: Floats) -> list[Bundle]:
        """The bundles at some values of x."""
        powers = np.vander(x, TERMS, increasing=True)

        def value(coefficients: np.ndarray) -> np.ndarray:
            return np.tensordot(powers, coefficients, 1) if len(coefficients) > 1 else coefficients

        return [
            Bundle(b.ids, *map(value, (b.delays, b.amplitudes, b.cycles, b.tx, b.rx)))
            for b in self.bundles
        ]


def node_times(ends: Sequence[Fraction]) -> Floats:
    """The instants at which the pieces between some times are sampled. Neighbours share an end."""
    times = np.array([float(end) for end in ends])[:, None]
    return np.append(times[:-1] + (times[1:] - times[:-1]) * _PROGRESS[:-1], times[-1])


def snapshots(
    source: Callable[[Floats], Sequence[Bundle]], start: Fraction, stop: Fraction
) -> list[Snapshot]:
    """Cover the time from `start` until `stop` with as many snapshots as it takes."""
    return [snapshot for step in fits(source, [start, stop]) for snapshot in step]


def fits(
    source: Callable[[Floats], Sequence[Bundle]],
    ends: Sequence[Fraction],
    most_pieces: int = _MOST_PIECES,
) -> Iterator[list[Snapshot]]:
    """Cover each piece between some times with a snapshot, or more if the rays change too fast.

    `source` takes instants in seconds, and is asked for those of all the pieces at once. More are
    needed, for instance, when a large array turns or a terminal passes close to a scatterer.
    After each step of the work it gives the snapshots that are new, so that the caller can pause.
    """
    sampled = source(node_times(ends))
    yield []
    most_pieces //= len(ends) - 1
    good: list[Snapshot] = []
    for snapshot in _fit_pieces(sampled, ends):
        if snapshot.error <= _TOLERANCE or most_pieces < 2:
            good.append(snapshot)
        else:
            yield good
            good = []
            halves = snapshot.start, (snapshot.start + snapshot.stop) / 2, snapshot.stop
            yield from fits(source, halves, most_pieces)
    yield good


def _fit_pieces(sampled: Sequence[Bundle], ends: Sequence[Fraction]) -> list[Snapshot]:
    """The snapshots between some times, from the bundles at their `node_times`."""
    pieces = len(ends) - 1
    fitted = [_fit_bundle(bundle, pieces) for bundle in sampled]
    error_power, power, strongest = np.zeros((3, pieces))
    for fit in fitted:
        error_power += fit.error_power
        power += fit.power
        strongest = np.maximum(strongest, fit.amplitude_peaks.max(axis=1))
    errors = np.sqrt(error_power / np.where(power > 0, power, 1))
    strongest[strongest == 0] = 1

    swing, delay_swing = np.zeros((2, pieces, TERMS))
    for fit in fitted:
        swing = np.maximum(swing, fit.swing + fit.amplitude_peaks / strongest[:, None])
        delay_swing = np.maximum(delay_swing, fit.delay_peaks)
    figures = list(zip(listed(swing), listed(delay_swing), listed(errors), strict=True))
    return [
        Snapshot(*times, [fit.bundles[i] for fit in fitted], *figures[i])
        for i, times in enumerate(itertools.pairwise(ends))
    ]


class _BundleFit(NamedTuple):
    """One bundle's polynomials in each piece. The first axis of each array counts the pieces."""

    bundles: list[Bundle]
    error_power: Floats
    power: Floats
    # For each power of x, the largest coefficients.
    swing: Floats  # as in a Snapshot, but without the amplitudes
    amplitude_peaks: Floats
    delay_peaks: Floats


def _fit_bundle(values: Bundle, pieces: int) -> _BundleFit:
    cycles, levels = _by_piece(values.cycles), _by_piece(values.amplitudes)
    cycles = _fit(cycles - np.floor(cycles[:, _MIDDLE, None]))
    delays, amplitudes = _fit(_by_piece(values.delays)), _fit(levels)
    tx, rx = _ResponseFit(values.tx, pieces), _ResponseFit(values.rx, pieces)
    bundles = [
        Bundle(
            values.ids,
            delays[piece, :TERMS],
            amplitudes[piece, :TERMS],
            cycles[piece, :TERMS],
            tx.coefficients[piece],
            rx.coefficients[piece],
        )
        for piece in range(pieces)
    ]

    # These broadcast to (pieces, 2, paths, rays), for the two instants that are checked.
    path_powers = (levels**2).max(axis=1)[:, None, :, None]
    ray_gains = tx.powers * rx.powers
    phase_errors = cycles[:, TERMS:] ** 2 + (_BAND_EDGE * delays[:, TERMS:, :, None]) ** 2
    errors = amplitudes[:, TERMS:, :, None] ** 2 + (2 * np.pi) ** 2 * path_powers * phase_errors
    errors *= ray_gains
    for end, other_end in (tx, rx), (rx, tx):
        if end.error_powers is not None:
            errors += path_powers * end.error_powers * other_end.powers
    # In a null of the antennas, what is left of a response is rounding, which no fit could follow.
    powers = path_powers * (ray_gains + _FAINT_RESPONSE**2)
    error_power, power = (each.sum(axis=(1, 2, 3)) / each.shape[1] for each in (errors, powers))

    # A path that has no power in a piece sets no pace there.
    is_there = path_powers[..., 0] > 0
    swing = 2 * np.pi * _peaks(cycles, is_there[..., None])
    for end in tx, rx:
        if end.error_powers is not None:
            swing += response_swing(end.coefficients, is_there[..., None])
    amplitude_peaks, delay_peaks = _peaks(amplitudes, is_there), _peaks(delays, is_there)
    return _BundleFit(bundles, error_power, power, swing, amplitude_peaks, delay_peaks)


def response_swing(coefficients: Samples, counts: NDArray[np.bool_]) -> Floats:
    """(pieces, TERMS): one end's largest coefficients, as fractions of the largest of them all.

    `counts` is (pieces, 1, paths, 1), and says which paths have any power.
    """
    # Before 1.23, NumPy can view only a contiguous array as another type.
    peaks = _peaks(np.ascontiguousarray(coefficients).view(np.float32), counts[:, None])
    return peaks / np.maximum(peaks.max(axis=1, keepdims=True), _FAINT_RESPONSE)


class _ResponseFit:
    """One end's responses as polynomials in each piece.

    `powers` and `error_powers` are means over the ports. A constant response has no error.
    """

    def __init__(self, values: Samples, pieces: int) -> None:
        values = np.ascontiguousarray(values, dtype=np.complex64)
        self.error_powers: Floats | None = None
        if len(values) == 1:
            self.coefficients: Samples = np.broadcast_to(values, (pieces, *values.shape))
            self.powers = _mean_square(values[None])
        else:
            parts = _by_piece(values.view(np.float32)).reshape(pieces, len(_NODES), -1)
            values = _by_piece(values)
            fitted = (_SINGLE_PRECISION_FIT @ parts).view(np.complex64).reshape(values.shape)
            self.coefficients = fitted[:, :TERMS]
            self.powers = _mean_square(values[:, _CHECKED])
            self.error_powers = _mean_square(fitted[:, TERMS:])


def _by_piece(values: NDArray[Any]) -> NDArray[Any]:
    """A view of (instants, ...) as (pieces, nodes, ...), in which neighbours share an end."""
    values, step = np.ascontiguousarray(values), len(_NODES) - 1
    shape = (len(values) // step, len(_NODES), *values.shape[1:])
    return np.ndarray(
        shape, values.dtype, values, strides=(step * values.strides[0], *values.strides)
    )


def _mean_square(response: Samples) -> Floats:
    """The mean squared magnitude over the ports."""
    return np.add.reduce(response.real**2 + response.imag**2, axis=2) / response.shape[2]


def _fit(values: Floats) -> Floats:
    return (_FIT @ values.reshape(*values.shape[:2], -1)).reshape(values.shape)


def _peaks(coefficients: Floats, counts: NDArray[np.bool_]) -> Floats:
    """(pieces, TERMS): the largest magnitudes among those that count."""
    sizes = np.abs(coefficients[:, :TERMS])
    if not counts.all():
        sizes *= counts
    return sizes.reshape(len(sizes), TERMS, -1).max(axis=2)
