"""Reads a log of positions: CSV, GPX or SUMO's floating car data."""

import re
from pathlib import Path

import numpy as np

from gbsm.common import limits
from gbsm.parsing import log_cleaning, log_jumps
from gbsm.parsing.errors import Invalid
from gbsm.parsing.log_fixes import Fixes, is_a_blemish, step_lengths
from gbsm.parsing.log_keys import LogKeys
from gbsm.parsing.log_places import read_level, read_vertical
from gbsm.parsing.log_sheet import Sheet
from gbsm.parsing.log_times import read_times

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
    """The log's sound fixes, in order. Without `needs_times`, any times in it are ignored,
    and without `needs_heights` any heights and altitudes.

    A log may give its places both in degrees and in metres, and both altitudes and heights above
    the ground. The preferences choose between those.
    """
    sheet, notes = Sheet(path, keys), list[str]()
    if not len(sheet.lines) and sheet.damaged:
        raise sheet.damaged[min(sheet.damaged)]
    level = read_level(sheet, prefer_degrees, notes)
    vertical, kind = np.full(len(sheet.lines), np.nan), "height"
    if needs_heights:
        vertical, kind = read_vertical(sheet, level, prefer_altitude, notes)
    tracks = [sheet.numbers(column)[0] for column in sheet.columns("track")]
    unknown = np.full(len(sheet.lines), np.nan)
    fixes = Fixes(
        sheet.noun,
        sheet.lines,
        level.values,
        level.is_geographic,
        vertical,
        kind,
        times=unknown,
        tracks=tracks[0] if tracks else np.ones(len(sheet.lines)),
        notes=notes,
    )
    has_no_fix = _has_no_fix(sheet, fixes)
    faults = dict(level.faults)
    if needs_times:
        metres = np.where(has_no_fix[:, None], np.nan, fixes.metres)
        times = read_times(sheet, metres, fixes.is_geographic, notes)
        if times is None:
            raise Invalid("the file has no times; give a `speed` with it, or `columns.time`")
        fixes.times, faults = times.seconds, times.faults | faults
    if keys.vehicle is None:
        sheet.require_one_id(times_repeat=bool((np.diff(fixes.times) <= 0).any()))

    is_faulty = _faulty_rows(sheet, fixes, faults)
    fixes.skip(is_faulty, "that cannot be read")
    fixes.skip(has_no_fix[~is_faulty], "with no fix")
    if not len(fixes):
        raise Invalid("the file has no points with a fix")
    if fixes.is_geographic:
        _doubt_digits(fixes)
    if needs_times:
        log_cleaning.put_in_order(fixes)
        if fixes.is_geographic and not sheet.is_sumo:
            log_cleaning.skip_stale(fixes)
        log_jumps.skip_wild(fixes, keys.max_speed)
        log_cleaning.note_long_pause(fixes)
        _check_speeds(fixes)
        if not (fixes.is_geographic or sheet.is_sumo or level.columns[0].unit):
            _doubt_metres(fixes)
    elif fixes.is_geographic:
        log_cleaning.skip_wandering(fixes)
    log_cleaning.fill_in_vertical(fixes)
    return fixes


def _check_speeds(fixes: Fixes) -> None:
    speeds = step_lengths(fixes.metres) / np.diff(fixes.times)
    if speeds.max(initial=0) > limits.SPEED:
        raise Invalid(
            f"getting here takes {speeds.max():.3g} m/s, above {limits.SPEED:g} m/s; `units` can "
            "give other units, and `max_speed` skips wild fixes",
            f"{fixes.noun} {fixes.lines[speeds.argmax() + 1]}",
        )


def _doubt_digits(fixes: Fixes) -> None:
    """A spreadsheet saves numbers as it shows them, which may be 52.4 or 5.24E+01."""
    is_coarse = np.allclose(fixes.level, fixes.level.round(2), rtol=0, atol=1e-9)
    places = len(np.unique(fixes.level, axis=0)) if is_coarse else len(fixes)
    if len(fixes) >= 20 and 2 * places < len(fixes):
        fixes.notes.append(
            "its latitudes and longitudes are rounded to a kilometre or more; "
            "if it should move, save it with six decimals"
        )


def _doubt_metres(fixes: Fixes) -> None:
    """Indoor positioning systems write centimetres or millimetres, and do not say so."""
    steps = np.diff(fixes.times)
    if len(steps) < 50:
        return
    changes = step_lengths(np.diff(fixes.level, axis=0) / steps[:, None])
    # Over short steps, rounding alone would give any acceleration.
    usual = float(np.median(changes / np.maximum(steps[1:], 0.5)))
    if usual > _HARDEST_ACCELERATION:
        fixes.notes.append(
            f"x and y have no unit, and as metres they give a usual acceleration of {usual:.0f} "
            "m/s^2; `units.x` can give another unit, such as cm or mm"
        )


def _has_no_fix(sheet: Sheet, fixes: Fixes) -> np.ndarray:
    """A receiver that has none yet leaves its place empty, writes zeros, or says so."""
    is_empty = np.isnan(fixes.level).any(axis=1)
    if not fixes.is_geographic:
        return is_empty
    is_zero = ~fixes.level.any(axis=1)
    others = fixes.level[~is_empty & ~is_zero]
    if len(others) and np.abs(others).max(axis=1).min() < 0.1:  # a made-up track may start there
        is_zero[:] = False
    is_denied = np.zeros(len(fixes), dtype=bool)
    for column in sheet.columns("status"):
        is_denied |= [bool(_NO_FIX.fullmatch(text.strip())) for text in sheet.cells(column)]
    return is_empty | is_zero | (is_denied & ~is_denied.all())


def _faulty_rows(sheet: Sheet, fixes: Fixes, faults: dict[int, Invalid]) -> np.ndarray:
    """Raises the first fault, unless they are few. A row of units under the header and one of
    totals at the end do not count."""
    is_faulty = np.zeros(len(fixes), dtype=bool)
    is_faulty[list(faults)] = True
    sound = np.flatnonzero(~is_faulty)
    counted = dict(sheet.damaged)
    for row, fault in faults.items():
        is_outside = len(sound) > 1 and not sound[0] < row < sound[-1]
        if not (is_outside and sheet.has_a_label(row)):
            counted[int(sheet.lines[row])] = fault
    if not is_a_blemish(len(counted), len(fixes) + len(sheet.damaged)):
        raise counted[min(counted)]
    if sheet.damaged:
        more = f", and {len(sheet.damaged) - 1} more like it" if len(sheet.damaged) > 1 else ""
        fixes.notes.append(f"skipped a damaged part ({sheet.damaged[min(sheet.damaged)]}){more}")
    return is_faulty
