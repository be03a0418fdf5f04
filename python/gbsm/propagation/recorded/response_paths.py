"""The paths of recorded impulse responses, at any time within the recording."""

import heapq
from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Complexes, Floats, Integers
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.io.delay_fit import check_gain_count
from gbsm.io.responses import Responses
from gbsm.propagation.recorded.gain_curves import Curve, GainCurves

# A spline rings on for a few records after a path's last one. It is kept for so many, and fades
# out over the second half of them.
_MARGIN = 8
# Without ids, a column holds a new path where its length changes faster than this, in m/s.
_FASTEST_PATH = 1000.0
_DOPPLER_RECORDS = 32  # over which a path's mean Doppler shift is estimated
_LONGEST_PIECE, _SHORTEST_PIECE = 0.1, 2e-4  # s
_PIECE_ERROR = 1e-7  # a share of the power, a little under what the engine's snapshots allow
_TRIED_PIECES = 16


@dataclass(frozen=True, eq=False)
class RecordedPaths:
    """P paths at T instants. A path's gain is its weight times its response times its phasor."""

    numbers: Integers  # (P,) a path keeps its number
    delays: Floats  # (T, P) seconds
    weights: Floats  # (T, P) from 0 to 1
    cycles: Floats  # (T, P) the phase that its mean Doppler shift has built up
    responses: Complexes  # (T, rx ports, tx ports, P)


class ResponsePaths:
    """A recording, made ready to give its paths between the records. Time 0 is its first record."""

    def __init__(self, responses: Responses) -> None:
        self._times = times = responses.times - responses.times[0]
        gains, delays, dopplers = responses.gains, responses.delays, responses.dopplers
        if delays.ndim == 1:
            self._columns = np.arange(len(delays))
            self._first = np.zeros(len(delays), int)
            self._last = np.full(len(delays), len(times) - 1)
            self._delays = np.broadcast_to(delays, (len(times), len(delays)))
        else:
            gains, dopplers = self._in_columns_with_room(responses)
        # The records' times, which go on at the same pace for a margin at each end.
        padded = np.pad(times, _MARGIN, "reflect", reflect_type="odd")
        padded = padded if len(times) > 1 else np.arange(-_MARGIN, _MARGIN + 1.0)
        self._rise = padded[np.array([self._first, self._first + _MARGIN // 2])]
        self._fall = padded[np.array([self._last + 2 * _MARGIN, self._last + 3 * _MARGIN // 2])]

        # Known shifts are taken out first, so that the records need only follow what is left.
        self._is_demodulated = dopplers is not None
        shifts = _estimated_shifts(times, gains) if dopplers is None else (times, dopplers)
        self._cycles = _integral(*shifts)
        if self._is_demodulated:
            gains = gains * np.exp(-2j * np.pi * self._cycles(times))[:, None, None]
        self._gains = GainCurves(times, gains)
        self.piece_time = self._piece_time()

    def at(self, times: Floats) -> RecordedPaths:
        """The paths that have any power at some of the times."""
        paths = np.flatnonzero((self._rise[0] < times.max()) & (self._fall[0] > times.min()))
        columns, instants = self._columns[paths], times[:, None]
        weights = np.ones((len(times), len(paths)))
        for silent, full in (self._rise[:, paths], self._fall[:, paths]):
            weights *= np.sin(np.pi / 2 * np.clip((instants - silent) / (full - silent), 0, 1)) ** 2

        rows = np.interp(times, self._times, np.arange(len(self._times)))
        rows = np.clip(rows[:, None], self._first[paths], self._last[paths])
        below, above = (self._delays[row(rows).astype(int), columns] for row in (np.floor, np.ceil))
        delays = below + rows % 1 * (above - below)

        cycles, responses = self._cycles(times)[:, columns], self._gains.at(times)[..., columns]
        if not self._is_demodulated:
            responses *= np.exp(-2j * np.pi * cycles)[:, None, None]
        return RecordedPaths(paths, delays, weights, cycles, responses)

    def _piece_time(self) -> float:
        """The seconds for which most of the recording stays close to one quartic polynomial."""
        duration = float(self._times[-1])
        if not duration:
            return np.inf
        seconds = min(duration, _LONGEST_PIECE)
        starts = np.linspace(0, 1, _TRIED_PIECES, endpoint=False)[:, None]
        while seconds > _SHORTEST_PIECE:
            is_close = []
            for times in starts * (duration - seconds) + seconds * np.linspace(0, 1, 6):
                paths = self.at(times)
                # A quartic misses by about a tenth of the fifth difference.
                miss = np.sum(np.abs(np.diff(paths.responses, 5, axis=0)) ** 2) / 100
                is_close.append(miss <= _PIECE_ERROR * np.sum(np.abs(paths.responses[3]) ** 2))
            if np.mean(is_close) >= 0.85:
                break
            seconds *= 0.75
        return seconds

    def _in_columns_with_room(self, responses: Responses) -> tuple[Complexes, Floats | None]:
        """The gains and shifts, moved so that a margin parts the paths that share a column."""
        old_columns, self._first, self._last = _lives(responses)
        self._columns = np.zeros(len(old_columns), int)
        in_use: list[tuple[int, int]] = []  # the record from which each column is free
        for path, (first, last) in enumerate(zip(self._first, self._last, strict=True)):
            is_free = in_use and in_use[0][0] <= first
            self._columns[path] = heapq.heappop(in_use)[1] if is_free else len(in_use)
            heapq.heappush(in_use, (last + 2 * _MARGIN, self._columns[path]))

        check_gain_count(responses.gains[..., 0].size * len(in_use))
        gains = np.zeros((*responses.gains.shape[:3], len(in_use)), np.complex64)
        self._delays, dopplers = np.zeros((2, len(gains), len(in_use)))
        lives = zip(old_columns, self._columns, self._first, self._last, strict=True)
        for old, new, first, last in lives:
            life = slice(first, last + 1)
            gains[life, ..., new] = responses.gains[life, ..., old]
            self._delays[life, new] = responses.delays[life, old]
            if responses.dopplers is not None:
                around = np.arange(max(first - _MARGIN, 0), min(last + _MARGIN, len(gains)))
                dopplers[around, new] = responses.dopplers[around.clip(first, last), old]
        return gains, None if responses.dopplers is None else dopplers


def _lives(responses: Responses) -> tuple[Integers, Integers, Integers]:
    """Each path's column, first record and last record, in the order in which they begin."""
    is_there = ~np.isnan(responses.delays)
    if responses.ids is None:
        reach = _FASTEST_PATH / SPEED_OF_LIGHT * np.diff(responses.times)[:, None]
        goes_on = np.abs(np.diff(responses.delays, axis=0)) <= reach
    else:
        goes_on = (np.diff(responses.ids, axis=0) == 0) & is_there[1:] & is_there[:-1]
    columns, first = np.nonzero((is_there & ~np.pad(goes_on, [(1, 0), (0, 0)])).T)
    last = np.nonzero((is_there & ~np.pad(goes_on, [(0, 1), (0, 0)])).T)[1]
    order = np.argsort(first, kind="stable")
    return columns[order], first[order], last[order]


def _estimated_shifts(times: Floats, gains: Complexes) -> tuple[Floats, Floats]:
    """Some times, and each column's mean Doppler shift then, from its turn between records.

    They only describe the paths, and change no gain.
    """
    middles, shifts = [], []
    for start in range(0, len(times) - 1, _DOPPLER_RECORDS):
        rows = slice(start, start + _DOPPLER_RECORDS + 1)
        block = gains[rows].astype(complex)
        turn = np.sum(block[1:] * block[:-1].conj(), axis=(0, 1, 2))
        powers = np.sum(np.abs(block) ** 2, axis=(1, 2))
        most = np.sqrt(powers[1:].sum(axis=0) * powers[:-1].sum(axis=0))
        coherence = np.abs(turn) / np.where(most > 0, most, 1)  # noise turns any way, and has none
        interval = np.median(np.diff(times[rows]))
        middles.append(times[rows].mean())
        shifts.append(coherence**2 * np.angle(turn) / (2 * np.pi * interval))
    if not shifts:
        return times, np.zeros((1, gains.shape[-1]))
    return np.array([times[0], *middles, times[-1]]), np.array([shifts[0], *shifts, shifts[-1]])


def _integral(times: Floats, shifts: Floats) -> Curve:
    """The cycles that some Doppler shifts build up, as a function of time."""
    from scipy.interpolate import PchipInterpolator

    if len(times) == 1:
        return lambda instants: np.zeros((len(instants), shifts.shape[1]))
    with np.errstate(over="ignore"):  # it divides by the slopes, which may be next to nothing
        return PchipInterpolator(times, shifts).antiderivative()
