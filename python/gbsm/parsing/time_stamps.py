"""Time stamps in their usual spellings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import cache
from types import ModuleType

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.parsing.errors import Invalid, shown

DAY = 86_400.0  # s

_STAMP = re.compile(
    r"(?P<date>.*?)(?:^|[ T_,]+)(?P<first>\d{1,6}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?"
    r"(?:[.,:](?P<fraction>\d+))? ?(?:(?P<half>[AP])\.?M\.?)? ?(?P<zone>[A-Z]{1,5})? ?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?P<year> \d{4})?(?: ?[(\[].*)?"
)
# A date, and a clock with other marks than colons or none, as is usual in the names of files.
_WITHOUT_COLONS = re.compile(
    r"(\d{8}|\d{1,4}[./-]\d\d?[./-]\d{1,4})[ T_-]+(\d\d?(?=\D)|\d\d)([._-]?)(\d\d)\3(\d\d)"
    r"(?:(?:[.,_]|-(?=\d{3}$))(\d+))?(?!\d)"
)
_SUMMER_TIME = re.compile(r"[A-Z]+DT|[CEWM]EST|MESZ|BST")
_EITHER_ORDER = re.compile(r"\d\d?[/-]\d\d?[/-]\d+")
_LONGEST_PAUSE = 2 * DAY  # a longer one between two dates does not show which order they are in


@dataclass(frozen=True)
class Stamps:
    """A column of time stamps, in seconds."""

    seconds: Floats  # NaN for a cell that is no time stamp
    has_dates: bool  # if so, the seconds count from 1970


def time_stamps(
    cells: Sequence[str], day_first: bool | None = None, two_fields: str | None = None
) -> Stamps:
    """A column of clock times, with or without dates. Those without may run past midnight.

    `day_first` settles dates such as 01/02/2024, where the order of the rows does not.
    `two_fields` is `h:mm` or `m:ss`, and settles times such as 9:30.
    """
    seconds = np.full(len(cells), np.nan)
    rows_by_date: dict[str, list[int]] = {}
    has_dates, period = False, DAY
    for row, cell in enumerate(cells):
        if (stamp := _iso_stamp(cell)) is not None:
            seconds[row], has_dates = stamp, True
        elif match := _STAMP.fullmatch(with_colons(" ".join(cell.upper().split()))):
            date = match["date"] + (match["year"] or "")
            is_minutes = _is_minutes(match, two_fields)
            seconds[row] = _clock(match, is_minutes)
            period = 3600 if is_minutes else period
            rows_by_date.setdefault(date, []).append(row)

    undated = rows_by_date.pop("", [])
    if not (has_dates or rows_by_date):
        return Stamps(past_midnight(seconds, period), False)
    seconds[undated] = np.nan
    return Stamps(_on_their_dates(seconds, rows_by_date, day_first), True)


def with_colons(cell: str) -> str:
    """A stamp such as 2024.03.05_14.09.30 with its clock as 14:09:30. Other text is unchanged."""
    if not (match := _WITHOUT_COLONS.match(cell)):
        return cell
    date, hours, _, minutes, seconds, fraction = match.groups()
    return f"{date} {hours}:{minutes}:{seconds}.{fraction or 0}{cell[match.end() :]}"


def past_midnight(seconds: Floats, period: float = DAY) -> Floats:
    """Clock times that go on counting where the clock starts again."""
    known = ~np.isnan(seconds)
    steps = np.diff(seconds[known], prepend=seconds[known][:1])
    counted = seconds.copy()
    # A fall of less than most of a period is a wrong stamp, and not a new day.
    counted[known] += period * np.cumsum(steps < -0.75 * period)
    return counted


def iso_seconds(text: str) -> float | None:
    """An ISO 8601 date and time as seconds since 1970, or None if the text is not one.

    A time without a zone is in UTC. `datetime.fromisoformat` would do on Python 3.11, but on 3.10
    it refuses a `Z`, most numbers of decimals, and the form without dashes and colons.
    """
    try:
        stamp = _date_parser().isoparse(text)
        return float((stamp if stamp.tzinfo else stamp.replace(tzinfo=timezone.utc)).timestamp())
    except (ValueError, OverflowError):
        return None


@cache
def _date_parser() -> ModuleType:
    # Imported here so that a flowgraph whose Python lacks it can still run scenarios without dates.
    from dateutil import parser

    return parser


def _iso_stamp(cell: str) -> float | None:
    if len(cell) >= 10 and (cell[4] == "-" or cell[8] == "T"):
        # In ISO 8601, the clock of 2024-03-05_14-09-30 would be an hour and a zone.
        return iso_seconds(cell if cell[13:14] == ":" else with_colons(cell))
    return None


def _is_minutes(match: re.Match[str], two_fields: str | None) -> bool:
    """Whether a stamp's first field counts minutes, as in a spreadsheet's mm:ss.0."""
    if match["third"] or match["date"] or match["half"]:
        return False
    if not (match["fraction"] or two_fields):
        raise Invalid(
            f"{shown(match[0])} could be hours or minutes; set `units.time` to h:mm or m:ss"
        )
    return two_fields != "h:mm"


def _clock(match: re.Match[str], is_minutes: bool) -> float:
    """Seconds after midnight, in UTC as far as the stamp says."""
    first, second = int(match["first"]), int(match["second"])
    fraction = float(f"0.{match['fraction'] or 0}")
    if is_minutes:
        return 60 * first + second + fraction
    hours = first
    if match["half"]:
        hours = first % 12 + (12 if match["half"] == "P" else 0)
    ahead = 0
    if match["sign"]:
        ahead = 3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0)
        ahead *= -1 if match["sign"] == "-" else 1
    elif _SUMMER_TIME.fullmatch(match["zone"] or ""):
        ahead = 3600
    return 3600 * hours + 60 * second + int(match["third"] or 0) + fraction - ahead


def _on_their_dates(
    seconds: Floats, rows_by_date: dict[str, list[int]], day_first: bool | None
) -> Floats:
    def dated(day_first: bool) -> Floats:
        result = seconds.copy()
        for date, rows in rows_by_date.items():
            result[rows] += _midnight(date, day_first)
        return result

    either = [date for date in rows_by_date if _EITHER_ORDER.fullmatch(date)]
    if day_first is not None or not either:
        return dated(bool(day_first))
    # A log is continuous, so the right order is the one with the shorter steps between rows.
    readings = [dated(False), dated(True)]
    unread = [np.isnan(each).sum() for each in readings]
    if unread[0] != unread[1]:
        return readings[int(np.argmin(unread))]
    steps = [np.diff(each[~np.isnan(each)]) for each in readings]
    longest = [np.abs(each).max(initial=0) for each in steps]
    if min(longest) > _LONGEST_PAUSE and not np.array_equal(steps[0], steps[1]):
        raise Invalid(
            f"the day could come first or second in {shown(either[0])}; "
            "set `day_first` to true or false"
        )
    return readings[int(np.argmin(longest))]


def _midnight(date: str, day_first: bool) -> float:
    """Seconds from 1970 to the start of a day, or NaN if the text is no date in that order."""
    parser = _date_parser()
    is_year_first = bool(re.match(r"\d{4}", date))
    is_either = bool(_EITHER_ORDER.fullmatch(date))
    day_first = day_first if is_either else "." in date and not is_year_first
    text = date.replace(":", "-") if is_year_first else date  # as cameras write them
    try:
        day = parser.parse(text, default=datetime(2000, 1, 1), dayfirst=day_first, ignoretz=True)
    except (ValueError, OverflowError):
        return np.nan
    # dateutil swaps the day and the month if the order that it was given is impossible.
    if is_either:
        month = int(re.split("[/-]", date)[1 if day_first else 0])
        if month not in (day.month, day.year % 100):
            return np.nan
    return float(day.replace(tzinfo=timezone.utc).timestamp())
