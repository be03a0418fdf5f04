"""What a model hands to an engine: rays over a short stretch of time, as polynomials.

A source of rays needs only to give their values at any instant. `snapshots` fits it at five
instants of each stretch, ends included, so that one snapshot joins the next with no step. It checks
the fit at two more.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from gbsm.common.arrays import Floats, Samples
from gbsm.common.bundle import Bundle

TERMS = 5
# Values of x, which runs from -1 to 1 over a snapshot. The fit goes through the Chebyshev nodes
# among them, and is checked at the other two, where its error is largest.
_NODES = -np.cos(np.pi / 8 * np.array([0, 2, 3, 4, 5, 6, 8]))
_FITTED, _CHECKED = [0, 1, 3, 5, 6], slice(2, 5, 2)
_MIDDLE = 3
_PROGRESS = (_NODES + 1) / 2

# A stretch is split while its error exceeds this. With the -61 dB of the knots, that leaves the
# stream within -60 dB.
_TOLERANCE = 10 ** (-67 / 20)
_MOST_PIECES = 512
_FAINT_RESPONSE = 1e-3
# An error of delay counts by the phase that it turns this far from the carrier, in Hz. The figure
# is fixed, so that the snapshots do not depend on the sample rate.
_BAND_EDGE = 60e6


def _fit_matrix() -> Floats:
    """Takes values at the nodes to the coefficients, and then to the two errors."""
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
    swing: Floats
    delay_swing: Floats  # likewise for the delays, in seconds
    # The fit's rms error where it was checked, as a fraction of the rms gain.
    error: float

    @classmethod
    def fit(cls, start: Fraction, stop: Fraction, at_nodes: Sequence[Bundle]) -> "Snapshot":
        fitted = [_fit_bundle(bundle) for bundle in at_nodes]
        bundles = [bundle for bundle, _, _ in fitted]
        error_power, power = sum(fit[1] for fit in fitted), sum(fit[2] for fit in fitted)
        amplitudes = [_peaks(bundle.amplitudes) for bundle in bundles]
        strongest = max((peaks.max() for peaks in amplitudes), default=0) or 1
        swing, delay_swing = np.zeros((2, TERMS))
        for bundle, amplitude in zip(bundles, amplitudes, strict=True):
            own = 2 * np.pi * _peaks(bundle.cycles) + amplitude / strongest
            for response in (bundle.tx, bundle.rx):
                if len(response) > 1:
                    peaks = _peaks(response.view(np.float32))
                    own += peaks / max(peaks.max(), _FAINT_RESPONSE)
            swing = np.maximum(swing, own)
            delay_swing = np.maximum(delay_swing, _peaks(bundle.delays))
        return cls(start, stop, bundles, swing, delay_swing, math.sqrt(error_power / (power or 1)))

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


def node_times(start: Fraction, stop: Fraction, pieces: int = 1) -> Floats:
    """The instants at which a stretch of equal pieces is sampled. Neighbours share an end."""
    step = (stop - start) / pieces
    ends = np.array([float(start + piece * step) for piece in range(pieces + 1)])[:, None]
    return np.append(ends[:-1] + (ends[1:] - ends[:-1]) * _PROGRESS[:-1], ends[-1])


def snapshots(
    source: Callable[[Floats], Sequence[Bundle]], start: Fraction, stop: Fraction
) -> list[Snapshot]:
    """Cover a stretch with as many snapshots as it takes."""
    return [snapshot for snapshot in fits(source, start, stop) if snapshot]


def fits(
    source: Callable[[Floats], Sequence[Bundle]],
    start: Fraction,
    stop: Fraction,
    pieces: int = 1,
    most_pieces: int = _MOST_PIECES,
) -> Iterator[Snapshot | None]:
    """Cover a stretch with that many snapshots, or with more where the rays change too fast.

    `source` takes instants in seconds, and is asked for those of all the pieces at once. More are
    needed, for instance, when a large array turns or a terminal passes close to a scatterer.
    Each fit that fails gives a None, so that the caller can pause before the next try.
    """
    sampled = source(node_times(start, stop, pieces))
    step, most_pieces = (stop - start) / pieces, most_pieces // pieces
    for piece in range(pieces):
        first, own = start + piece * step, piece * (len(_NODES) - 1) + np.arange(len(_NODES))
        at_nodes = sampled if pieces == 1 else [bundle.at(own) for bundle in sampled]
        snapshot = Snapshot.fit(first, first + step, at_nodes)
        if snapshot.error <= _TOLERANCE or most_pieces < 2:
            yield snapshot
        else:
            yield None
            yield from fits(source, first, first + step, 2, most_pieces)


def _fit_bundle(values: Bundle) -> tuple[Bundle, float, float]:
    """A bundle's polynomials, the power of their error, and the bundle's own power."""
    delays, amplitudes = _fit(values.delays), _fit(values.amplitudes)
    cycles = _fit(values.cycles - np.floor(values.cycles[_MIDDLE]))
    tx, rx = _fit_response(values.tx), _fit_response(values.rx)
    fitted = Bundle(
        values.ids, delays[:TERMS], amplitudes[:TERMS], cycles[:TERMS], tx[:TERMS], rx[:TERMS]
    )

    # These are (2, paths, rays), for the two instants that are checked, or broadcast to that.
    path_powers = (values.amplitudes**2).max(axis=0)[:, None]
    tx_powers, rx_powers = (
        _mean_square(each if len(each) == 1 else each[_CHECKED]) for each in (values.tx, values.rx)
    )
    ray_gains = tx_powers * rx_powers
    phases = (2 * np.pi) ** 2 * (cycles[TERMS:] ** 2 + (_BAND_EDGE * delays[TERMS:, :, None]) ** 2)
    errors = (amplitudes[TERMS:, :, None] ** 2 + path_powers * phases) * ray_gains
    for response, other_end in (tx, rx_powers), (rx, tx_powers):
        if len(response) > 1:
            errors += path_powers * _mean_square(response[TERMS:]) * other_end
    # In a null of the antennas, what is left of a response is rounding, which no fit could follow.
    powers = path_powers * (ray_gains + _FAINT_RESPONSE**2)
    return fitted, errors.sum() / len(errors), powers.sum() / len(powers)


def _mean_square(response: Samples) -> Floats:
    """Over the ports."""
    return np.add.reduce(response.real**2 + response.imag**2, axis=1) / response.shape[1]


def _fit(values: Floats) -> Floats:
    return (_FIT @ values.reshape(len(_NODES), -1)).reshape(values.shape)


def _fit_response(values: Samples) -> Samples:
    values = np.ascontiguousarray(values, dtype=np.complex64)
    if len(values) == 1:
        return values
    parts = values.view(np.float32).reshape(len(_NODES), -1)
    return (_SINGLE_PRECISION_FIT @ parts).view(np.complex64).reshape(values.shape)


def _peaks(coefficients: Floats) -> Floats:
    return np.abs(coefficients).reshape(TERMS, -1).max(axis=1)
