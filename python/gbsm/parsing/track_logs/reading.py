"""Reads a log of positions: CSV, GPX or SUMO's floating car data."""

import re
from pathlib import Path

import numpy as np

from gbsm.common import limits
from gbsm.parsing.errors import Invalid
from gbsm.parsing.track_logs import cleaning, outliers
from gbsm.parsing.track_logs.fixes import Fixes, is_tolerable, step_lengths
from gbsm.parsing.track_logs.keys import LogKeys
from gbsm.parsing.track_logs.log_table import LogTable
from gbsm.parsing.track_logs.positions import read_horizontal, read_vertical
from gbsm.parsing.track_logs.times import read_times

_HARDEST_ACCELERATION = 30.0  # m/s^2, which no vehicle keeps up
_NO_FIX = re.compile(r"no[ _]?fix|none|invalid|void", re.IGNORECASE)


def read_fixes(
    path: Path,
    keys: LogKeys,
    *,
    needs_times: bool,
    needs_heights: bool,
    prefer_degrees: bool,
    prefer_altitude: bool,
) -> Fixes:
    """The log's valid fixes, in order. Without `needs_times`, any times in it are ignored,
    and without `needs_heights` any heights and altitudes.

    A log may give its places both in degrees and in metres, and both altitudes and heights above
    the ground. The preferences choose between those.
    """
    table, notes = LogTable(path, keys), list[str]()
    if not len(table.lines) and table.damaged:
        raise table.damaged[min(table.damaged)]
    horizontal = read_horizontal(table, prefer_degrees, notes)
    vertical, kind = np.full(len(table.lines), np.nan), "height"
    if needs_heights:
        vertical, kind = read_vertical(table, horizontal, prefer_altitude, notes)
    tracks = [table.numbers(column)[0] for column in table.columns("track")]
    unknown = np.full(len(table.lines), np.nan)
    fixes = Fixes(
        table.row_name,
        table.lines,
        horizontal.values,
        horizontal.is_geographic,
        vertical,
        kind,
        times=unknown,
        tracks=tracks[0] if tracks else np.ones(len(table.lines)),
        notes=notes,
    )
    has_no_fix = _has_no_fix(table, fixes)
    faults = dict(horizontal.faults)
    if needs_times:
        metres = np.where(has_no_fix[:, None], np.nan, fixes.metres)
        times = read_times(table, metres, fixes.is_geographic, notes)
        if times is None:
            raise Invalid("the file has no times; give a `speed` with it, or `columns.time`")
        fixes.times, faults = times.seconds, times.faults | faults
    if keys.vehicle is None:
        table.require_one_id(times_repeat=bool((np.diff(fixes.times) <= 0).any()))

    is_faulty = _faulty_rows(table, fixes, faults)
    fixes.skip(is_faulty, "that cannot be read")
    fixes.skip(has_no_fix[~is_faulty], "with no fix")
    if not len(fixes):
        raise Invalid("the file has no points with a fix")
    if fixes.is_geographic:
        _note_rounded_degrees(fixes)
    if needs_times:
        cleaning.put_in_order(fixes)
        if fixes.is_geographic and not table.is_sumo:
            cleaning.skip_repeats(fixes)
        outliers.skip_outliers(fixes, keys.max_speed)
        cleaning.note_long_pause(fixes)
        _check_speeds(fixes)
        if not (fixes.is_geographic or table.is_sumo or horizontal.columns[0].unit):
            _note_unlikely_metres(fixes)
    elif fixes.is_geographic:
        cleaning.skip_wandering(fixes)
    cleaning.fill_in_vertical(fixes)
    return fixes


def _check_speeds(fixes: Fixes) -> None:
    speeds = step_lengths(fixes.metres) / np.diff(fixes.times)
    if speeds.max(initial=0) > limits.SPEED:
        raise Invalid(
            f"getting here takes {speeds.max():.3g} m/s, above {limits.SPEED:g} m/s; `units` can "
            "give other units, and `max_speed` skips wild fixes",
            f"{fixes.row_name} {fixes.lines[speeds.argmax() + 1]}",
        )


def _note_rounded_degrees(fixes: Fixes) -> None:
    """Warn of latitudes and longitudes that have lost their decimals.

    A spreadsheet saves numbers as it shows them, which may be 52.4 or 5.24E+01.
    """
    is_coarse = np.allclose(fixes.horizontal, fixes.horizontal.round(2), rtol=0, atol=1e-9)
    places = len(np.unique(fixes.horizontal, axis=0)) if is_coarse else len(fixes)
    if len(fixes) >= 20 and 2 * places < len(fixes):
        fixes.notes.append(
            "its latitudes and longitudes are rounded to a kilometre or more; "
            "if it should move, save it with six decimals"
        )


def _note_unlikely_metres(fixes: Fixes) -> None:
    """Warn of x and y that seem not to be in metres.

    Indoor positioning systems write centimetres or millimetres, and do not say so.
    """
    steps = np.diff(fixes.times)
    if len(steps) < 50:
        return
    changes = step_lengths(np.diff(fixes.horizontal, axis=0) / steps[:, None])
    # Over short steps, rounding alone would give any acceleration.
    usual = float(np.median(changes / np.maximum(steps[1:], 0.5)))
    if usual > _HARDEST_ACCELERATION:
        fixes.notes.append(
            f"x and y have no unit, and as metres they give a usual acceleration of {usual:.0f} "
            "m/s^2; `units.x` can give another unit, such as cm or mm"
        )


def _has_no_fix(table: LogTable, fixes: Fixes) -> np.ndarray:
    """Which rows were written while the receiver had no fix.

    A receiver that has none yet leaves its place empty, writes zeros, or says so.
    """
    is_empty = np.isnan(fixes.horizontal).any(axis=1)
    if not fixes.is_geographic:
        return is_empty
    is_zero = ~fixes.horizontal.any(axis=1)
    others = fixes.horizontal[~is_empty & ~is_zero]
    if len(others) and np.abs(others).max(axis=1).min() < 0.1:  # a made-up track may start there
        is_zero[:] = False
    is_marked_invalid = np.zeros(len(fixes), dtype=bool)
    for column in table.columns("status"):
        is_marked_invalid |= [bool(_NO_FIX.fullmatch(text.strip())) for text in table.cells(column)]
    return is_empty | is_zero | (is_marked_invalid & ~is_marked_invalid.all())


def _faulty_rows(table: LogTable, fixes: Fixes, faults: dict[int, Invalid]) -> np.ndarray:
    """Which rows cannot be read.

    Raises the first fault, unless they are few. A row of units under the header and one of totals
    at the end do not count.
    """
    is_faulty = np.zeros(len(fixes), dtype=bool)
    is_faulty[list(faults)] = True
    sound = np.flatnonzero(~is_faulty)
    counted = dict(table.damaged)
    for row, fault in faults.items():
        is_outside = len(sound) > 1 and not sound[0] < row < sound[-1]
        if not (is_outside and table.has_a_label(row)):
            counted[int(table.lines[row])] = fault
    if not is_tolerable(len(counted), len(fixes) + len(table.damaged)):
        raise counted[min(counted)]
    if table.damaged:
        more = f", and {len(table.damaged) - 1} more like it" if len(table.damaged) > 1 else ""
        fixes.notes.append(f"skipped a damaged part ({table.damaged[min(table.damaged)]}){more}")
    return is_faulty
