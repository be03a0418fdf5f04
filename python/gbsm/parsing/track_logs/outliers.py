"""Finds the outliers of a log.

A jump is a leg that is far faster than those around it. The jumps cut a log into segments, each
consistent in itself. A segment is kept or skipped whole, so no good fix is lost to bridge a jump.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gbsm.common.arrays import Floats
from gbsm.parsing.errors import Invalid
from gbsm.parsing.track_logs.fixes import Fixes, local_median

_NEIGHBOURS = 11  # legs whose median speed is the usual one there
_SURROUNDINGS = 100  # legs, of which a burst of outliers leaves a third or more alone
_FEWEST = 7  # fixes that show what speed is usual
# A leg is a jump if it takes more than twice the usual speed, and this much on top.
_SPEED_MARGIN = 15.0  # m/s in a receiver's log
_SPEED_MARGIN_FOR_METRES = 100.0  # m/s in a file of x and y, which may have been written by hand
_ACCELERATION_MARGIN = 2.0  # m/s^2, for the time since the fix before
_FEW_FIXES = 3  # so few in a row may all be outliers, even if they agree
_SHORT_INSIDE = 100  # fixes
_SHORT_AT_AN_END = 30  # fixes
_BRIEF = 30.0  # s; a segment that lasts no longer is short, however many fixes it has
_DRIFT = 5.0  # m for each second that a segment lasts, by which it must be off to be an outlier
_PAUSE = 10  # times as long as the jump beside it


def skip_outliers(fixes: Fixes, max_speed: float | None) -> None:
    """Skip the short segments that lie off the track, and replace such altitudes."""
    margin = _SPEED_MARGIN if fixes.is_geographic else _SPEED_MARGIN_FOR_METRES
    if len(fixes) < (2 if max_speed else _FEWEST):
        return
    legs = _Legs(fixes.times, fixes.metres, margin, max_speed)
    if max_speed and len(fixes) >= _FEWEST and np.median(legs.usual) > max_speed:
        raise Invalid(
            f"the log usually moves at {np.median(legs.usual):.3g} m/s, "
            f"which is above its `max_speed` of {max_speed:g} m/s"
        )
    if (is_frozen := _frozen_fixes(legs)).any():
        fixes.skip(is_frozen, "where the receiver held its place until it had a fix again")
        legs = _Legs(fixes.times, fixes.metres, margin, max_speed)
    is_outlier, follows_a_jump = _Segments(legs).classify()
    advice = "; `max_speed` skips a long stretch that is off the track"
    if max_speed:
        fixes.note("kept", follows_a_jump, "on the track, but reached faster than `max_speed`")
    else:
        fixes.note("kept", follows_a_jump, "after a sudden jump", advice)
    fixes.skip(is_outlier, "far off the track, which a higher `max_speed` would keep")
    _replace_outlying_altitudes(fixes, margin, max_speed)


def _replace_outlying_altitudes(fixes: Fixes, margin: float, max_speed: float | None) -> None:
    rows = np.flatnonzero(~np.isnan(fixes.vertical))
    if len(rows) < (2 if max_speed else _FEWEST):
        return
    is_outlier, follows_a_jump = np.zeros((2, len(fixes)), dtype=bool)
    legs = _Legs(fixes.times[rows], fixes.vertical[rows, None], margin, max_speed)
    if fixes.vertical_kind == "altitude":
        # A receiver writes zero until it sees enough satellites, however long that takes.
        segment = np.append(0, np.cumsum(legs.is_jump))
        is_zero = np.bincount(segment, fixes.vertical[rows] != 0) == 0
        if 0 < is_zero[segment].sum() < len(rows) - _FEW_FIXES:
            is_outlier[rows], rows = is_zero[segment], rows[~is_zero[segment]]
            legs = _Legs(fixes.times[rows], fixes.vertical[rows, None], margin, max_speed)
    is_outlier[rows], follows_a_jump[rows] = _Segments(legs).classify()
    advice = "; `on_ground: true` ignores the altitudes"
    fixes.note("kept the altitude of", follows_a_jump, "after a sudden jump", advice)
    fixes.note("replaced the altitude of", is_outlier, "far above or below the track")
    rows = rows[~is_outlier[rows]]
    fixes.vertical[is_outlier] = np.interp(
        fixes.times[is_outlier], fixes.times[rows], fixes.vertical[rows]
    )


class _Legs:
    """The legs between places (N, D) in metres. Leg k leads from fix k to the next."""

    def __init__(
        self, times: Floats, metres: Floats, margin: float, max_speed: float | None
    ) -> None:
        self.times, self.metres, self.max_speed = times, metres, max_speed
        self.steps = np.diff(times)
        self.velocities = np.diff(metres, axis=0) / self.steps[:, None]
        self.speeds = _norm(self.velocities)
        margins = margin + _ACCELERATION_MARGIN * self.steps
        self.usual = self._usual_speeds(margins)
        self.bounds = np.full(len(margins), max_speed) if max_speed else 2 * self.usual + margins
        self.is_jump = self.speeds > self.bounds

    def _usual_speeds(self, margins: Floats) -> Floats:
        """The usual speed around each leg.

        Outliers close together would take over a plain median. So a leg that is fast for its
        surroundings counts only if it is one of three in a row that go on alike.
        """
        speeds, index = self.speeds, np.arange(len(self.speeds))
        width = min(_SURROUNDINGS, len(speeds))
        windows = sliding_window_view(speeds, width)[::_NEIGHBOURS]
        middles = width / 2 + _NEIGHBOURS * np.arange(len(windows))
        slow = np.interp(index, middles, np.quantile(windows, 1 / 3, axis=1))
        goes_on = _norm(np.diff(self.velocities, axis=0)) < np.minimum(speeds[:-1], speeds[1:])
        counts = speeds <= 2 * slow + margins
        middles_of_three = np.flatnonzero(goes_on[:-1] & goes_on[1:]) + 1
        counts[middles_of_three[:, None] + [-1, 0, 1]] = True
        counted = np.flatnonzero(counts)
        medians = local_median(speeds[counted], min(_NEIGHBOURS, len(counted)))
        return np.interp(index, counted, medians)

    def cuts(self) -> np.ndarray:
        """The jumps, and the legs at the other end of a few outliers that are too slow to be
        jumps: the way back from a lone one, and a pause after which the receiver started cold."""
        is_cut, jumps = self.is_jump.copy(), np.flatnonzero(self.is_jump)
        for side in (-1, 1):
            jump = jumps[(jumps + 2 * side >= 0) & (jumps + 2 * side < len(is_cut))]
            jump = jump[~self.is_jump[jump + 2 * side]]
            onward = self.velocities[jump + 2 * side]
            out, back = (
                (self.velocities[leg] - onward) * self.steps[leg, None]
                for leg in (jump, jump + side)
            )
            is_cut[jump[_norm(out + back) < _norm(out) / 2] + side] = True
        for back_by in range(1, _FEW_FIXES):
            jump = jumps[jumps >= back_by]
            is_cut[jump[self.steps[jump - back_by] > _PAUSE * self.steps[jump]] - back_by] = True
        return np.flatnonzero(is_cut)


def _frozen_fixes(legs: _Legs) -> np.ndarray:
    """Which fixes repeat a place while the receiver moved on, as it does through a tunnel. They
    end in a jump, about as far as the speed before or after them would have led."""
    times, metres, speeds = legs.times, legs.metres, legs.speeds
    is_frozen = np.zeros(len(times), dtype=bool)
    # For each fix, the one at which the receiver arrived at that place.
    moved_to = np.where(speeds > 0, np.arange(1, len(times)), 0)
    arrivals = np.append(0, np.maximum.accumulate(moved_to))
    for leg in np.flatnonzero(legs.is_jump):
        first = arrivals[leg]
        if not 0 < first < leg or legs.is_jump[first - 1] or leg + 1 == len(speeds):
            continue
        distances = _norm(metres[leg + 1 : leg + 1 + _SHORT_INSIDE] - metres[leg])
        returns = legs.is_jump[leg : leg + len(distances)] & (distances < distances[0] / 2)
        before = float(np.median(speeds[max(first - 5, 0) : first]))
        speed = max(before, float(np.median(speeds[leg + 1 : leg + 6])))
        drives_on = not legs.is_jump[leg + 1] or speeds[leg + 1] <= 2 * before
        is_in_reach = distances[0] <= 2 * speed * (times[leg + 1] - times[first])
        if is_in_reach and drives_on and not returns.any():
            # Of a hold that is far longer than the way needs, the first part was a true halt.
            leaves = times[leg + 1] - 2 * distances[0] / speed
            is_frozen[first + 1 : leg + 1] = times[first + 1 : leg + 1] > leaves
    return is_frozen


class _Segments:
    """The parts of a log between its jumps. Segment k runs from fix `firsts[k]` to `lasts[k]`."""

    def __init__(self, legs: _Legs) -> None:
        self._legs, self._count = legs, len(legs.times)
        cuts = legs.cuts()
        self.firsts, self.lasts = np.append(0, cuts + 1), np.append(cuts, self._count - 1)
        self._sizes = self.lasts - self.firsts + 1
        # How far the jumps before it have moved each segment.
        jumps = legs.metres[cuts + 1] - legs.metres[cuts]
        self._offsets = np.cumsum(np.vstack([np.zeros_like(legs.metres[0]), jumps]), axis=0)
        durations = legs.times[self.lasts] - legs.times[self.firsts]
        drifts = _DRIFT + np.append(legs.usual, legs.usual[-1])[self.firsts] / 4
        self._least_offsets = np.zeros_like(durations) if legs.max_speed else drifts * durations

    def classify(self) -> tuple[np.ndarray, np.ndarray]:
        """Which fixes are outliers, and which follow a jump that stays.

        Of the chains of segments that leave out only what may be outliers, this finds the one with
        the most fixes, where each jump that stays counts as the loss of half of the log.
        """
        total, cost = len(self.firsts), self._count / 2 + 0.25
        scores, before = np.zeros(total), np.full(total, -1)
        follows_a_jump = np.zeros(total, dtype=bool)
        for segment in range(total):
            scores[segment] = 0 if segment == 0 or self._is_outlying_end(segment, True) else -np.inf
            earlier = np.arange(max(segment - _SHORT_INSIDE - 1, 0), segment)
            in_reach = self._in_reach(earlier, segment)
            candidates = scores[earlier] - np.where(in_reach, 0, cost)
            for at in np.argsort(-candidates, kind="stable"):
                if candidates[at] <= scores[segment]:
                    break
                if self._is_a_detour(earlier[at], segment, in_reach[at]):
                    scores[segment], before[segment] = candidates[at], earlier[at]
                    follows_a_jump[segment] = not in_reach[at]
            scores[segment] += self._sizes[segment]

        ends = (int(each) for each in np.argsort(-scores, kind="stable"))
        segment = next(k for k in ends if k == total - 1 or self._is_outlying_end(k + 1, False))
        is_outlier, is_after = np.ones(total, dtype=bool), np.zeros(self._count, dtype=bool)
        while segment >= 0:
            is_outlier[segment], is_after[self.firsts[segment]] = False, follows_a_jump[segment]
            segment = before[segment]
        return np.repeat(is_outlier, self._sizes), is_after

    def _in_reach(self, earlier: np.ndarray, segment: int) -> np.ndarray:
        legs, lasts, first = self._legs, self.lasts[earlier], self.firsts[segment]
        bounds = np.maximum(legs.bounds[lasts], legs.bounds[first - 1])
        distances = _norm(legs.metres[first] - legs.metres[lasts])
        return distances <= bounds * (legs.times[first] - legs.times[lasts])

    def _is_a_detour(self, left: int, right: int, in_reach: bool) -> bool:
        """Whether all between two segments is short, and further from each than the other is."""
        if right == left + 1:
            return True
        first, last = self.firsts[left + 1], self.lasts[right - 1]
        if not self._is_short(first, last, _SHORT_INSIDE, self._count / 2):
            return False
        between = np.arange(left + 1, right)
        if in_reach:
            between = between[self._sizes[between] >= _FEW_FIXES]
        sides = self._offsets[[left, right]]
        apart = _norm(self._offsets[between, None] - sides)
        least = np.maximum(_norm(sides[1] - sides[0]), self._least_offsets[between, None])
        return bool((apart > least).all())

    def _is_outlying_end(self, segment: int, is_start: bool) -> bool:
        """Whether all before a segment, or else all from it on, is short and far off."""
        legs, leg = self._legs, self.firsts[segment] - 1
        first, last = (0, leg) if is_start else (leg + 1, self._count - 1)
        if last - first < min(_FEW_FIXES, self._count // 2):
            return True
        if not self._is_short(first, last, _SHORT_AT_AN_END, self._count / 4):
            return False
        if legs.max_speed and legs.speeds[leg] > 2 * legs.max_speed:
            return True
        duration = legs.times[last] - legs.times[first]
        return bool(legs.speeds[leg] * legs.steps[leg] > _DRIFT * duration)

    def _is_short(self, first: int, last: int, fixes: int, most: float) -> bool:
        size, times = last - first + 1, self._legs.times
        if self._legs.max_speed:
            return 2 * size <= self._count
        return bool(size <= most and (size <= fixes or times[last] - times[first] <= _BRIEF))


def _norm(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=-1)
