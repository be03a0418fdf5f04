"""Repairs the usual defects of a track log. Each step says in the fixes' notes what it did."""

import bisect
import math

import numpy as np

from gbsm.common.arrays import Floats, listed
from gbsm.parsing.errors import Invalid
from gbsm.parsing.time_stamps import DAY
from gbsm.parsing.track_logs.fixes import Fixes, is_tolerable, local_median, step_lengths

_SAME_TIME = 2e-4  # s
_NEIGHBOURS = 11  # intervals whose median is the usual one there
_OUTLIERS_AT_AN_END = 3  # fixes
_TEN_YEARS = 3650 * DAY
_LONGEST_REPEAT = 2.5  # a place that is repeated for up to this many usual intervals is no halt
_LEAST_MOVE = 1.0  # m; a receiver at rest wanders by about this much


def put_in_order(fixes: Fixes) -> None:
    """Give every fix a time of its own, later than that of the one before."""
    _fill_in_times(fixes)
    _sort(fixes)
    _skip_those_out_of_order(fixes)
    _skip_before_the_clock_is_set(fixes)
    _separate_equal_times(fixes)


def _fill_in_times(fixes: Fixes) -> None:
    is_timed = ~np.isnan(fixes.times)
    inside = np.maximum.accumulate(is_timed) & np.maximum.accumulate(is_timed[::-1])[::-1]
    if 2 * inside.sum() < len(fixes):
        raise Invalid("most points have no time; give a `speed` with the file")
    fixes.skip(~inside, "with no time")
    is_timed = is_timed[inside]
    if not is_timed.all():
        along = np.concatenate([[0], np.cumsum(step_lengths(fixes.metres) + 1e-6)])
        fixes.note("worked out the time of", ~is_timed, "without one")
        filled = np.interp(along, along[is_timed], fixes.times[is_timed])
        fixes.times = np.where(is_timed, fixes.times, filled)


def _sort(fixes: Fixes) -> None:
    """Put the fixes in order of time.

    Some exports list the newest fix first, or their tracks in any order.
    """
    steps = np.diff(fixes.times)
    if (steps < 0).sum() > 4 * (steps > 0).sum():
        fixes.take(np.arange(len(fixes))[::-1])
        fixes.notes.append("read the points from the last to the first, as their times run")
    _, first, track = np.unique(fixes.tracks, return_index=True, return_inverse=True)
    fixes.take(np.argsort(fixes.times[first][track], kind="stable"))


def _skip_those_out_of_order(fixes: Fixes) -> None:
    is_back = np.diff(fixes.times) < 0
    if not is_back.any():
        return
    is_kept = _longest_rising(listed(fixes.times))
    if not is_tolerable(int((~is_kept).sum()), len(fixes)):
        advice = (
            "choose a `track`" if np.ptp(fixes.tracks) else "`columns.time` can name other times"
        )
        raise Invalid(
            f"its time is not after that of the point before; {advice}, or a `speed` replace them",
            f"{fixes.row_name} {fixes.lines[is_back.argmax() + 1]}",
        )
    fixes.skip(~is_kept, "whose time is out of order")


def _longest_rising(times: list[float]) -> np.ndarray:
    """Which belong to the longest sequence among them that never falls."""
    ends: list[float] = []  # the least last time of a sequence of each length
    lengths = []
    for time in times:
        length = bisect.bisect_right(ends, time)
        lengths.append(length)
        if length == len(ends):
            ends.append(time)
        else:
            ends[length] = time
    is_kept, wanted = np.zeros(len(times), dtype=bool), len(ends) - 1
    for row in reversed(range(len(times))):
        if lengths[row] == wanted:
            is_kept[row], wanted = True, wanted - 1
    return is_kept


def _skip_before_the_clock_is_set(fixes: Fixes) -> None:
    """Skip a few fixes that are dated days away from the rest.

    A receiver's first fixes may be dated 1970 or 1980, or be the last of its previous run.
    """
    steps = np.diff(fixes.times)
    if not len(steps) or steps.max() < max(DAY, 10 * (steps.sum() - steps.max())):
        return
    is_after = np.arange(len(fixes)) > steps.argmax()
    for side in (is_after, ~is_after):
        is_few = side.sum() <= _OUTLIERS_AT_AN_END and is_tolerable(int(side.sum()), len(fixes))
        if is_few or (steps.max() > _TEN_YEARS and 2 * side.sum() < len(fixes)):
            fixes.skip(side, "dated days away from the rest")
            return


def _separate_equal_times(fixes: Fixes) -> None:
    is_same = np.diff(fixes.times, prepend=-np.inf) < _SAME_TIME
    if not is_same.any():
        return
    firsts = np.flatnonzero(~is_same)
    sizes = np.diff(firsts, append=len(fixes))
    metres = fixes.metres
    lengths = np.concatenate([[0], step_lengths(metres)])
    moved_meanwhile = is_same & (lengths > 0)
    if np.ptp(fixes.times) < _SAME_TIME * len(fixes) and moved_meanwhile.any():
        raise Invalid(
            "all points have one time; name other times with `columns.time`, or give a `speed`"
        )
    if 2 * moved_meanwhile.sum() < len(firsts) or np.median(sizes) < 2:
        chosen = _best_of_each(fixes.times, metres, firsts, sizes)
        differs = (metres != metres[np.repeat(chosen, sizes)]).any(axis=1)
        fixes.note("skipped", differs, "with the time of another")
        fixes.take(chosen)
        return

    # The clock is coarser than the fixes, unless the rows of one time are of several vehicles.
    if lengths.sum() > 3 * step_lengths(metres[firsts]).sum() + _LEAST_MOVE * len(fixes):
        raise Invalid(
            "places far apart share their times; if they are those of several vehicles, "
            "set `columns.vehicle` and `vehicle`"
        )
    ticks = np.diff(fixes.times[firsts])
    tick, usual = float(np.median(ticks)), float(np.median(sizes))
    spacing = np.minimum(np.append(ticks, tick), tick) / sizes
    spacing[[0, -1]] = np.minimum(spacing[[0, -1]], tick / usual)
    starts = fixes.times[firsts]
    starts[0] += min(ticks[0], tick) - sizes[0] * spacing[0]  # the log began within that tick
    group = np.repeat(np.arange(len(firsts)), sizes)
    fixes.times = starts[group] + (np.arange(len(fixes)) - firsts[group]) * spacing[group]
    fixes.notes.append(f"spread the points that share a time evenly over its {tick:.3g} s")
    fixes.take(np.diff(np.floor(fixes.times / _SAME_TIME / 2), prepend=-np.inf) > 0)


def _best_of_each(
    times: Floats, metres: Floats, firsts: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """Of each group of rows with one time, that which best fits the fixes before and after."""
    chosen = firsts.copy()
    for group in np.flatnonzero(sizes[1:-1] > 1) + 1:
        first, after = firsts[group], firsts[group + 1]
        before = chosen[group - 1]
        share = (times[first] - times[before]) / (times[after] - times[before])
        expected = metres[before] + share * (metres[after] - metres[before])
        chosen[group] += np.linalg.norm(metres[first:after] - expected, axis=1).argmin()
    return chosen


def skip_repeats(fixes: Fixes) -> None:
    """Skip the fixes that only repeat the last measured place.

    A logger that writes faster than its receiver measures repeats each place, which would have the
    terminal wait and then dash. A place that is repeated for longer is a halt, and stays.
    """
    firsts = np.flatnonzero(np.concatenate([[True], np.diff(fixes.horizontal, axis=0).any(axis=1)]))
    if not _NEIGHBOURS <= len(firsts) < len(fixes) or np.median(np.diff(fixes.times)) > 2:
        return
    durations = np.diff(fixes.times[firsts])
    usual = local_median(durations, min(_NEIGHBOURS, len(durations)))
    run = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(fixes)))
    # A halt ends one usual interval before the next place is reached.
    leaves = np.where(
        durations > _LONGEST_REPEAT * usual, fixes.times[firsts[1:]] - 0.99 * usual, -np.inf
    )
    is_repeat = fixes.times > np.append(leaves, np.inf)[run]
    is_repeat[firsts] = False
    fixes.skip(is_repeat, "whose place is a repeat of the last fix")


def skip_wandering(fixes: Fixes) -> None:
    """Skip the fixes that lie very near the one before.

    For a route at a given speed, which would else race around where the receiver stood still.
    """
    places = listed(np.column_stack([fixes.metres, np.nan_to_num(fixes.vertical)]))
    is_near, last = np.zeros(len(fixes), dtype=bool), places[0]
    for row, place in enumerate(places[1:-1], 1):
        is_near[row] = math.dist(place, last) < _LEAST_MOVE
        if not is_near[row]:
            last = place
    fixes.skip(is_near, f"within {_LEAST_MOVE:g} m of the last")


def fill_in_vertical(fixes: Fixes) -> None:
    is_known = ~np.isnan(fixes.vertical)
    if is_known.any():
        fixes.note("worked out the altitude of", ~is_known, "without one")
        along = np.arange(len(fixes)) if np.isnan(fixes.times).any() else fixes.times
        fixes.vertical = np.interp(along, along[is_known], fixes.vertical[is_known])


def note_long_pause(fixes: Fixes) -> None:
    steps = np.diff(fixes.times)
    if len(steps) >= _NEIGHBOURS and steps.max() > max(300, 30 * np.median(steps)):
        at = int(steps.argmax())
        advice = "; `track` chooses one track" if fixes.tracks[at] != fixes.tracks[at + 1] else ""
        fixes.notes.append(
            f"the log pauses for {steps[at]:.0f} s before {fixes.row_name} {fixes.lines[at + 1]}, "
            f"which the route crosses in a straight line{advice}"
        )
