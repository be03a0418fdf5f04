"""Two-line element sets (TLEs), as they are published and as people paste them."""

import re
from dataclasses import dataclass
from datetime import datetime, timezone

from gbsm.parsing.errors import Invalid, abridged, shown
from gbsm.parsing.spelling import suggestion
from gbsm.parsing.time_stamps import DAY

_MOST_NAMES_SHOWN = 5
_SGP4_XP = "4"  # the ephemeris type, in column 63 of the first line
_NUMBER = r"([0-9A-Z]?\d{1,4})"
_ANGLE = r"(\d{0,3}\.\d{4})"
_EXPONENTIAL = r"([+-]?\d{5}[+ -]\d)"
# Any run of spaces will do between fields, since web pages and e-mails squeeze them.
_FIRST = re.compile(
    rf"1 +{_NUMBER}([A-Z]?) +(?:(\d[\d ]{{4}} ?[A-Z]{{0,3}}|[A-Z]\S*) +)?"
    rf"(\d\d) *(\d{{1,3}}\.\d{{8}}) +([+-]?)0?(\.\d{{8}}) +{_EXPONENTIAL} +{_EXPONENTIAL}(.*)",
    re.ASCII,
)
_SECOND = re.compile(
    rf"2 +{_NUMBER} +{_ANGLE} +{_ANGLE} +(\d{{7}}) +{_ANGLE} +{_ANGLE} +(\d{{1,2}}\.\d{{8}})(.*)",
    re.ASCII,
)
# A line whose decimal point is in its standard column.
_IN_COLUMNS, _COLUMNS = re.compile(r"1 .{21}\..{10}\.|2 .{9}\..{42}\."), 69
_LINE = re.compile(r"([12]) +[0-9A-Z]?\d{1,4}[A-Z]? +\S+ +\S")


@dataclass(frozen=True)
class ElementSet:
    """One satellite's two lines as they were written, and the name that stood above them."""

    name: str
    first: str
    second: str

    @property
    def number(self) -> str:
        """Its catalogue number, without leading zeros."""
        return re.sub(r"^0+(?=.)|[A-Z]$", "", self.first.split()[1])

    @property
    def label(self) -> str:
        return f"{self.name} ({self.number})" if self.name else self.number

    @property
    def epoch(self) -> float:
        """The date at which the elements hold."""
        fields = _fields(_FIRST, self.first)
        year = 1957 + (int(fields[3]) - 57) % 100
        return datetime(year, 1, 1, tzinfo=timezone.utc).timestamp() + (float(fields[4]) - 1) * DAY

    def lines(self) -> tuple[str, str]:
        """The two lines, checked, with each field in its standard columns."""
        number, mark, launch, year, day, sign, drag, *terms, rest = _fields(_FIRST, self.first)
        other, *angles, motion, _ = _fields(_SECOND, self.second)
        if number.zfill(5) != other.zfill(5):
            raise Invalid(
                f"line 1 is of satellite {number}, but line 2 is of {other}; copy both lines again"
            )
        _check_sum(self.first)
        _check_sum(self.second)
        if rest.split()[:-1] == [_SGP4_XP]:
            raise Invalid(
                f"this TLE is of ephemeris type {_SGP4_XP}, whose elements hold only for the "
                "propagator SGP4-XP; get an ordinary one, of type 0"
            )
        first = (
            f"1 {number:0>5}{mark or 'U'} {launch.strip()[:8]:<8} {year}{day:0>12} "
            f"{sign.strip('+'):1}{drag} {terms[0].lstrip('+'):>8} {terms[1].lstrip('+'):>8} 0    0"
        )
        columns = " ".join(each.rjust(8) if "." in each else each for each in angles)
        return _with_sum(first), _with_sum(f"2 {number:0>5} {columns} {motion:>11}    0")


def element_sets(text: str) -> list[ElementSet]:
    """All the TLEs in a file's text. Each may have a name on the line before it."""
    sets, name, first, first_row = [], "", "", 0
    for row, written in enumerate(text.splitlines(), 1):
        line = _tidied(written)
        if not line or line.startswith("#"):
            continue
        kind = match[1] if (match := _LINE.match(line)) else None
        if first and kind != "2":
            break
        if kind == "1":
            first, first_row = line, row
        elif kind == "2":
            if not first:
                raise Invalid(f"line {row} is a TLE's second line, and its first is missing")
            sets.append(ElementSet(name, first, line))
            name = first = ""
        else:
            name = "".join(filter(str.isprintable, line.removeprefix("0 ")))[:80]
    if first:
        raise Invalid(f"line {first_row} is a TLE's first line, and its second is missing")
    if not sets:
        is_omm = "MEAN_MOTION" in text
        advice = "; this is an OMM, so download it as TLE or 3LE instead" if is_omm else ""
        raise Invalid(f"found no TLE, whose two lines begin with '1 ' and '2 '{advice}")
    return sets


def chosen(sets: list[ElementSet], satellite: str | None, date: float | None) -> ElementSet:
    """The set of a satellite, by name or number. Of several, it is the nearest to a date, or else
    the newest."""
    own = sets if satellite is None else _called(sets, satellite)
    labels = list({each.number: each.label for each in own}.values())
    if len(labels) > 1:
        cause = "this key is required, since there are" if satellite is None else "this fits"
        listed = abridged(labels, _MOST_NAMES_SHOWN)
        advice = "give the whole name or the number of one"
        raise Invalid(f"{cause} {len(labels)} satellites: {listed}; {advice}", "satellite")
    if date is None:
        return max(own, key=lambda each: each.epoch)
    return min(own, key=lambda each: abs(each.epoch - date))


def _tidied(written: str) -> str:
    """A line with single spaces. Some programs leave its checksum off, and some add notes."""
    line = written.replace("\N{MINUS SIGN}", "-").strip().strip("\"'\ufeff")
    if _IN_COLUMNS.match(line):
        is_bare = len(line) == _COLUMNS - 1 and line[-6] in "0123456789"
        line = _with_sum(line) if is_bare else line[:_COLUMNS]
    return " ".join(line.split())


def _called(sets: list[ElementSet], satellite: str) -> list[ElementSet]:
    """The TLEs of the satellite with some name or number.

    A whole name goes before a part of one, such as the ISS of `ISS (ZARYA)`.
    """
    wanted = " ".join(satellite.upper().split())
    whole = [each for each in sets if wanted == each.name.upper()]
    numbered = [each for each in sets if wanted.lstrip("0") == each.number]
    part = re.compile(rf"(?<!\w){re.escape(wanted)}(?!\w)")
    if found := whole or numbered or [each for each in sets if part.search(each.name.upper())]:
        numbers = {each.number for each in found}
        return [each for each in sets if each.number in numbers]
    names = list(dict.fromkeys(each.name or each.number for each in sets))
    raise Invalid(
        f"{shown(satellite)} is not there among the TLEs; {suggestion(wanted, names)}", "satellite"
    )


def _fields(pattern: re.Pattern[str], line: str) -> tuple[str, ...]:
    if not (match := pattern.fullmatch(line)):
        raise Invalid(
            f"line {line[0]} of the TLE is cut short, or a field in it is mistyped: {shown(line)}"
        )
    return match.groups("")


def _sum(line: str) -> int:
    return (sum(int(each) for each in line if each in "0123456789") + line.count("-")) % 10


def _with_sum(line: str) -> str:
    return f"{line}{_sum(line)}"


def _check_sum(line: str) -> None:
    if (found := str(_sum(line[:-1]))) != line[-1]:
        raise Invalid(
            f"line {line[0]} of the TLE ends in the checksum {line[-1]}, but its digits give "
            f"{found}; copy it again, or if you changed it on purpose, end it in {found}"
        )
