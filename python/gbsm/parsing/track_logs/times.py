"""Finds the column of a log that gives its times, and the unit that they are in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.time_stamps import DAY, past_midnight, time_stamps, with_colons
from gbsm.parsing.track_logs.column_titles import GUESSED, Column
from gbsm.parsing.track_logs.fixes import step_lengths
from gbsm.parsing.track_logs.log_table import LogTable

_SCALES = (1.0, 1e-3, 1e-6, 1e-9)
_SINCE_1970 = (6.3e8, 4.2e9)  # s: the years 1990 to 2100
_SINCE_1900 = (32_874, 73_051)  # the same years in days, as spreadsheets count them
# A log that moves this slowly, with this long between its rows, is hardly in seconds.
_SLOWEST_SPEED = 0.1  # m/s
_LONG_STEP = 5.0  # s
_SAMPLE = 200  # cells that show what kind a column is


@dataclass(frozen=True)
class Times:
    """One column's times, in seconds."""

    column: Column
    seconds: Floats  # NaN where there is none
    faults: dict[int, Invalid]  # of unreadable cells, by row
    # What shows the unit: `stated` by a title, key or stamp, the `size` of the numbers, or nothing.
    basis: str = "stated"

    @property
    def known(self) -> Floats:
        return self.seconds[~np.isnan(self.seconds)]

    @property
    def step(self) -> float:
        """The usual time between rows that differ in it."""
        steps = np.abs(np.diff(self.known))
        return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def read_times(
    table: LogTable, metres: Floats, is_geographic: bool, notes: list[str]
) -> Times | None:
    """Read the log's times, or give None if no column has any.

    `metres` has each row's place, by which a unit is judged.
    """
    readings, refusals = [], []
    for column in _candidates(table):
        try:
            readings.append(_read(table, column, metres))
        except Invalid as error:
            refusals.append(error)
    readings += _from_hours_and_minutes(table)
    running = [each for each in readings if each.step] or [e for e in readings if len(e.known)]
    if not running:
        refusals += [fault for each in readings for fault in each.faults.values()]
        if refusals:
            raise refusals[0]
        return None
    times = _finest([each for each in running if _runs_one_way(each.known)] or running[:1])
    _check_unit(times, metres, is_geographic, notes)
    return times


def _candidates(table: LogTable) -> list[Column]:
    columns = table.columns("time")
    named = [each for each in columns if each.rank < GUESSED]
    return named or [each for each in table.columns("date") if _has_stamps(table, each)] or columns


def _has_stamps(table: LogTable, column: Column) -> bool:
    texts = map(with_colons, _sample(table.texts(column)))
    return any(re.search(r"\d:\d|\d{8}T\d{6}", text) for text in texts)


def _sample(texts: list[str]) -> list[str]:
    return list(filter(None, texts[:: len(texts) // _SAMPLE + 1]))


def _read(table: LogTable, column: Column, metres: Floats) -> Times:
    if _has_stamps(table, column):
        return _from_stamps(table, column, table.texts(column))
    if column.scale:
        return Times(column, *table.numbers(column, column.scale))
    numbers, faults = table.numbers(column)
    times = Times(column, numbers, faults, basis="")
    if not len(times.known):
        return times
    if column.unit == "hhmmss" or _is_hhmmss(table, times):
        clocks = [
            "" if np.isnan(n) else f"{n // 10_000:.0f}:{n // 100 % 100:02.0f}:{n % 100:09.6f}"
            for n in numbers
        ]
        return _from_stamps(table, column, clocks)
    size = float(np.median(times.known))
    for scale in _SCALES:
        if _SINCE_1970[0] < size * scale < _SINCE_1970[1]:
            return replace(times, seconds=numbers / round(1 / scale), basis="size")
    if 1.99e13 < size < 2.1e13 and re.fullmatch(r"\d{14}", _sample(table.texts(column))[0]):
        return _from_stamps(table, column, [f"{t[:8]}T{t[8:]}" for t in table.texts(column)])
    if _SINCE_1900[0] < size < _SINCE_1900[1] and _speed(times, metres) > limits.SPEED:
        return replace(times, seconds=np.round(numbers * DAY, 3), basis="size")
    if column.unit and not re.match(r"unix|epoch|posix|\d", column.unit):
        raise Invalid(
            f"the unit of the column {shown(column.title)} is not known; give it with `units.time`"
        )
    return times


def _from_stamps(table: LogTable, column: Column, texts: list[str]) -> Times:
    two_fields = column.unit if column.unit in ("h:mm", "m:ss") else None
    two_fields = two_fields or {"hhmm": "h:mm", "mmss": "m:ss"}.get(column.unit)
    cells = texts
    if all(re.match(r"\d+:", text) for text in _sample(texts)[1:]):
        # Six digits could be a date in any order. The clock's passing midnight then has to do.
        for dates in (table.texts(each) for each in table.columns("date") if each != column):
            if not any(re.fullmatch(r"\d{1,6}", date) for date in _sample(dates)):
                days = {date: re.sub(r"[ T]\d+:.*", "", date) for date in set(dates)}
                pairs = zip(dates, texts, strict=True)
                cells = [text and f"{days[date]} {text}" for date, text in pairs]
                break
    seconds = time_stamps(cells, table.keys.day_first, two_fields).seconds
    faults = {
        row: Invalid(
            f"expected a time stamp such as 2024-05-17 09:30:00, got {shown(cells[row])}",
            table.place(row, column),
        )
        for row in np.flatnonzero(np.isnan(seconds))
        if texts[row]
    }
    return Times(column, seconds, faults)


def _is_hhmmss(table: LogTable, times: Times) -> bool:
    """Whether the numbers are clock times without their colons, which never have 60 to 99."""
    known = times.known
    if known.min() < 0 or known.max() >= 240_000 or (known % 100 >= 60).any():
        return False
    if (known // 100 % 100 >= 60).any():
        return False
    sample = _sample(table.texts(times.column))
    has_six_digits = all(re.fullmatch(r"\d{6}([.,]\d+)?", text) for text in sample)
    if has_six_digits and (table.columns("date") or any(text[0] == "0" for text in sample)):
        return True
    has_minutes = len(np.unique(known // 100)) > 1
    return has_minutes and known.max() >= 10_000 and times.step < 20 and len(known) >= 20


def _from_hours_and_minutes(table: LogTable) -> Iterator[Times]:
    parts = [table.columns(role)[:1] for role in ("hour", "minute", "second")]
    if all(parts):
        hour, minute, second = (table.numbers(columns[0])[0] for columns in parts)
        yield Times(parts[2][0], past_midnight(3600 * hour + 60 * minute + second), {})


def _runs_one_way(seconds: Floats) -> bool:
    steps = np.diff(seconds)
    return 5 * min((steps < 0).sum(), (steps > 0).sum()) <= (steps != 0).sum()


def _finest(readings: list[Times]) -> Times:
    """Of columns that keep the same time, the one that tells the most rows apart."""
    reference = max(readings, key=lambda each: ("", "size", "stated").index(each.basis))
    agreeing = [reference]
    for other in readings:
        if other is reference:
            continue
        scales = (1.0,) if other.basis == "stated" else (*_SCALES, 1e3, 1e6, DAY)
        scaled = (replace(other, seconds=other.seconds * scale) for scale in scales)
        if match := next((each for each in scaled if _agree(each, reference)), None):
            agreeing.append(replace(match, basis=reference.basis))
        elif other.basis or not reference.basis:
            raise Invalid(
                f"the columns {shown(reference.column.title)} and {shown(other.column.title)} "
                "keep different times; name one with `columns.time`"
            )
    # Another must be clearly finer, since a computer's own clock adds jitter to a receiver's.
    counts = [len(np.unique(each.known)) for each in agreeing]
    return agreeing[int(np.argmax(counts))] if max(counts) > 1.2 * counts[0] else reference


def _agree(a: Times, b: Times) -> bool:
    """Whether most rows are as far apart by one as by the other."""
    both = ~np.isnan(a.seconds + b.seconds)
    if both.sum() < 2:
        return False
    first, second = (each.seconds[both] - np.median(each.seconds[both]) for each in (a, b))
    slack = 0.05 * np.abs(second) + min(b.step, 60) / 2 + min(a.step, b.step, 60) / 2
    return bool(np.mean(np.abs(first - second) <= slack) > 0.8)


def _speed(times: Times, metres: Floats, percentile: float = 90) -> float:
    """A speed that the log often reaches, in m/s."""
    known = ~np.isnan(times.seconds + metres[:, 0])
    stride = max(int(known.sum()) // 100, 1)  # so that rows with one time or place do not count
    steps = np.abs(np.diff(times.seconds[known][::stride]))
    lengths = step_lengths(metres[known][::stride])
    return (
        float(np.percentile(lengths[steps > 0] / steps[steps > 0], percentile))
        if steps.any()
        else 0.0
    )


def _check_unit(times: Times, metres: Floats, is_geographic: bool, notes: list[str]) -> None:
    """Refuse times without a unit if, as seconds, they make the log absurdly slow or fast."""
    if times.basis == "stated" or not times.step:
        return
    speed, lasts = _speed(times, metres), float(np.ptp(times.known))
    is_slow = speed < _SLOWEST_SPEED and times.step >= (3600 if times.basis else _LONG_STEP)
    is_fast = _speed(times, metres, 50) > limits.SPEED  # the median, which outliers leave alone
    if not (is_slow or is_fast) or (speed == 0 and lasts < DAY):
        return
    message = (
        f"the column {shown(times.column.title)} has no unit, and as it is read the route lasts "
        f"{lasts:.6g} s at {speed:.2g} m/s; set `units.time` to s, ms, us, ns or days"
    )
    # A few slow points, or a day or less in metres, may well have been written by hand.
    if is_slow and (len(times.known) < 10 or (not is_geographic and lasts < DAY)):
        notes.append(message)
    else:
        raise Invalid(message)
