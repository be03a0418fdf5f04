"""What a model hands to an engine: rays over a short stretch of time, as polynomials.

A source of rays needs only to give their values at any instant. `snapshots` samples it at five
instants of each stretch, ends included, so that one snapshot joins the next with no step.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gbsm.arrays import Complexes, Floats, Integers, Samples

TERMS = 5
# Chebyshev nodes of x, which runs from -1 to 1 over a snapshot.
_NODES = np.array([-1, -math.sqrt(0.5), 0, math.sqrt(0.5), 1])
_PROGRESS = (_NODES + 1) / 2
_VALUES_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_SINGLE_PRECISION_FIT = _VALUES_TO_COEFFICIENTS.astype(np.float32)

# A stretch is split while the last Chebyshev term of its fit exceeds this, as a fraction of the
# gain. The fit's error is the size of the term after that, which is smaller again.
_TOLERANCE = 1e-3
_MOST_PIECES = 512
_FAINT_RESPONSE = 1e-3


@dataclass(slots=True, eq=False)
class Bundle:
    """Paths with equally many rays. The gain of path p from port s to port u is

        amplitudes[p] * sum over m of rx[u, p, m] * tx[s, p, m] * exp(2j pi cycles[p, m])

    The leading axis counts instants; in a Snapshot, it counts coefficients in rising order. A
    response that is constant has length one there.
    """

    ids: Integers  # (paths,)
    delays: Floats  # (instants, paths), seconds
    amplitudes: Floats  # (instants, paths)
    cycles: Floats  # (instants, paths, rays)
    tx: Samples  # (instants, ports, paths, rays)
    rx: Samples  # (instants, ports, paths, rays)
    # The rest only describes the paths, and a Snapshot does not keep it. These are vectors from
    # each terminal along each path, (3, instants or 1, paths), if the paths have directions.
    departures: Floats | None = None
    arrivals: Floats | None = None
    # (1, paths, rays): the mean of |rx * tx| squared, if the responses themselves fade.
    port_powers: Floats | None = None

    def gains(self) -> Complexes:
        """(instants, rx ports, tx ports, paths)"""
        phasors = self.amplitudes[..., None] * np.exp(2j * np.pi * (self.cycles % 1))
        departing = (self.tx * phasors[:, None]).transpose(0, 2, 3, 1)
        return (self.rx.transpose(0, 2, 1, 3) @ departing).transpose(0, 2, 3, 1)

    def ray_powers(self) -> Floats:
        """(instants, paths, rays), averaged over the pairs of ports."""
        if self.port_powers is not None:
            return self.amplitudes[..., None] ** 2 * self.port_powers
        tx, rx = (np.mean(np.abs(response) ** 2, axis=1) for response in (self.tx, self.rx))
        return self.amplitudes[..., None] ** 2 * tx * rx

    def at(self, instants: Integers) -> "Bundle":
        """Some of its instants, by their indices."""

        def taken(values: Any, axis: int = 0) -> Any:
            is_constant = values is None or values.shape[axis] == 1
            return values if is_constant else values.take(instants, axis)

        return Bundle(
            self.ids,
            self.delays[instants],
            self.amplitudes[instants],
            self.cycles[instants],
            taken(self.tx),
            taken(self.rx),
            taken(self.departures, 1),
            taken(self.arrivals, 1),
            self.port_powers,
        )

    def reverse(self) -> None:
        """Swap its two ends."""
        self.tx, self.rx = self.rx, self.tx
        self.departures, self.arrivals = self.arrivals, self.departures


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The channel from `start` until `stop`, in seconds."""

    start: Fraction
    stop: Fraction
    bundles: list[Bundle]
    # For each power of x, a bound on its coefficient in any ray's phase (in radians) plus those
    # in its amplitude and responses (as fractions of the largest). Element 0 has no meaning.
    swing: Floats
    delay_swing: Floats  # likewise for the delays, in seconds

    @classmethod
    def fit(cls, start: Fraction, stop: Fraction, at_nodes: Sequence[Bundle]) -> "Snapshot":
        bundles = [
            Bundle(
                bundle.ids,
                _fit(bundle.delays),
                _fit(bundle.amplitudes),
                _fit(bundle.cycles - np.floor(bundle.cycles[TERMS // 2])),
                _fit_response(bundle.tx),
                _fit_response(bundle.rx),
            )
            for bundle in at_nodes
        ]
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
        return cls(start, stop, bundles, swing, delay_swing)

    def at(self, x: Floats) -> list[Bundle]:
        """The bundles at some values of x."""
        powers = np.vander(x, TERMS, increasing=True)

        def value(coefficients: np.ndarray) -> np.ndarray:
            return np.tensordot(powers, coefficients, 1) if len(coefficients) > 1 else coefficients

        return [
            Bundle(b.ids, *map(value, (b.delays, b.amplitudes, b.cycles, b.tx, b.rx)))
            for b in self.bundles
        ]


def node_times(start: Fraction, stop: Fraction) -> Floats:
    """The instants at which a stretch is sampled."""
    first, last = float(start), float(stop)
    times = first + (last - first) * _PROGRESS
    times[-1] = last
    return times


def snapshots(
    source: Callable[[Floats], Sequence[Bundle]],
    start: Fraction,
    stop: Fraction,
    most_pieces: int = _MOST_PIECES,
) -> Iterator[Snapshot]:
    """Cover a stretch with one snapshot, or with several where the rays change too fast for one.

    `source` takes instants in seconds. It takes several, for instance, when a large array turns or
    a terminal passes close to a scatterer.
    """
    snapshot = Snapshot.fit(start, stop, source(node_times(start, stop)))
    excess = snapshot.swing[-1] / 8 / _TOLERANCE
    if excess <= 1 or most_pieces == 1:
        yield snapshot
        return
    pieces = min(most_pieces, 2 ** math.ceil(math.log2(excess) / 4))
    step = (stop - start) / pieces
    for i in range(pieces):
        yield from snapshots(
            source, start + i * step, start + (i + 1) * step, most_pieces // pieces
        )


def _fit(values: Floats) -> Floats:
    return (_VALUES_TO_COEFFICIENTS @ values.reshape(TERMS, -1)).reshape(values.shape)


def _fit_response(values: Samples) -> Samples:
    values = np.ascontiguousarray(values, dtype=np.complex64)
    if len(values) == 1:
        return values
    parts = values.view(np.float32).reshape(TERMS, -1)
    return (_SINGLE_PRECISION_FIT @ parts).view(np.complex64).reshape(values.shape)


def _peaks(coefficients: Floats) -> Floats:
    return np.abs(coefficients).reshape(TERMS, -1).max(axis=1)
