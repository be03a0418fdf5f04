"""Tables of text, as programs and spreadsheets save them."""

import contextlib
import csv
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.parsing.errors import Invalid, shown

_DELIMITERS = ",;\t| "
_HEADER_LINES = 200
# What programs and spreadsheets write for a value that they do not have.
_NO_VALUE = re.compile(r"|-+|\?|[+-]?nan|n/?a|null|none|nat|#[\w/]+[!?]?", re.IGNORECASE)
_NUMERAL = re.compile(r"[+-]?[\d.,]*\d(?:[ '\u2019\u202f]\d{3}[\d.,]*)*")
_LINE_WITH_A_DIGIT = re.compile(r"^(?!#)[^\d\n]*(\d).*", re.MULTILINE)
_SHAPE = str.maketrans("23456789", "11111111")
_ONE_GROUP = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # such as 1,234, whose mark could be of either kind

Row = tuple[int, list[str]]  # its line number, and its cells


@dataclass(frozen=True)
class Table:
    """A file's rows, which are read as they are asked for, and the titles of their cells."""

    titles: list[str]
    rows: Iterator[Row]
    delimiter: str = ""
    row_name: str = "line"  # what the rows' numbers count
    count_rows: Callable[[], int] = lambda: 0  # quickly, without reading them; 0 if it cannot
    # The lines above and below the titles, where some programs write the units.
    beside_titles: Sequence[list[str]] = ()
    # Rows that are cut short or have too many cells, which `rows` leaves out and adds here.
    damaged: dict[int, Invalid] = field(default_factory=dict)


def read_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first line that `is_header` accepts.

    Lines above it, empty rows, comments and repeats of the header are left out.
    """
    for number, line in enumerate(itertools.islice(_lines(text), _HEADER_LINES), 1):
        for delimiter in _DELIMITERS:
            titles = _cells(line.lstrip("#"), delimiter)
            if is_header(titles):
                return _table(text, titles, delimiter, number)
    return None


def read_numbered_table(text: str, columns: int) -> Table | None:
    """The table from the first line with that many cells and a number, under empty titles."""
    for number, line in enumerate(itertools.islice(_lines(text), _HEADER_LINES)):
        for delimiter in ";\t|, ":
            cells = _cells(line, delimiter)
            if len(cells) >= columns and any(map(_NUMERAL.fullmatch, cells)):
                return _table(text, [""] * len(cells), delimiter, number)
    return None


def _table(text: str, titles: list[str], delimiter: str, lines_before: int) -> Table:
    damaged: dict[int, Invalid] = {}
    last_line = math.inf if text.endswith("\n") else text.count("\n") + 1

    def rows() -> Iterator[Row]:
        lines = itertools.islice(_lines(text), lines_before, None)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        width, number = 0, lines_before
        try:
            for row in reader:
                first, number = number + 1, lines_before + reader.line_num
                if number > first and max(cell.count(delimiter) for cell in row) >= len(titles) - 1:
                    raise Invalid("a quotation mark is not closed", f"line {first}")
                if not any(row) or _is_comment(row[0]) or row[:2] == titles[:2]:
                    continue
                if len(row) > len(titles) and "".join(row[len(titles) :]).strip():
                    cause = f"it has {len(row)} cells, but the header has {len(titles)}"
                    damaged[number] = Invalid(cause, f"line {number}")
                elif number == last_line and len(row) < width:
                    damaged[number] = Invalid("it is cut short", f"line {number}")
                else:
                    width = min(len(row), len(titles))
                    yield number, row + [""] * (len(titles) - width)
        except csv.Error as error:
            raise Invalid(str(error), f"line {number + 1}") from None

    def count_rows() -> int:
        above = sum(map(len, itertools.islice(_lines(text), lines_before)))
        return len(_LINE_WITH_A_DIGIT.findall(text, above))

    around = itertools.islice(_lines(text), max(lines_before - 2, 0), lines_before + 1)
    beside = [cells for line in around if (cells := _cells(line.lstrip("#"), delimiter)) != titles]
    return Table(
        titles, rows(), delimiter, "line", count_rows, beside_titles=beside, damaged=damaged
    )


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", cell)


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def plain(cell: str) -> str:
    """A cell without the padding and the marks with which a spreadsheet keeps it as text. It is
    empty if it stands for no value."""
    cell = cell.strip()
    if cell[:1].isdigit():
        return cell
    if cell.startswith(("'", '="')):
        cell = cell.removeprefix("=").strip("'\"")
    return "" if _NO_VALUE.fullmatch(cell) else cell


def bare_numbers(cells: Sequence[str], decimal: str | None) -> Floats | None:
    """The cells as numbers, if every one is empty or has no unit and no thousands separators."""
    if decimal == "," and any("." in cell for cell in cells):
        return None
    if decimal in (",", ""):
        cells = [cell.replace(",", ".") for cell in cells]
    with contextlib.suppress(ValueError):
        numbers = np.array([float(cell or "nan") for cell in cells])
        return np.where(np.isfinite(numbers), numbers, np.nan)
    return None


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """The point or comma that is decimal in these cells, so that the other separates thousands.

    It is "" if either is decimal wherever it stands, and None if a cell such as 1,234 leaves it
    open. A lone comma is decimal in a file that does not separate its cells with commas.
    """
    if not any("," in cell for cell in cells):
        return "."
    decimal, is_open = set(), False
    # Only a number's shape matters, and a log has few of those.
    shapes = re.sub(r"(?<=\d)0", "1", "\n".join(cells)).translate(_SHAPE)
    for cell in dict.fromkeys(shapes.split("\n")):
        numeral = _NUMERAL.match(plain(cell))
        if not numeral or not (marks := re.findall("[.,]", numeral[0])):
            continue
        if len(marks) > 1:
            return marks[-1] if marks[-1] != marks[-2] else ".,".replace(marks[-1], "")
        if re.fullmatch(_ONE_GROUP, numeral[0]):
            is_open = is_open or marks == [","]
        else:
            decimal.add(marks[0])
    if decimal == {","}:
        return ","
    return None if is_open and delimiter == "," else ""


def with_a_point(cell: str, decimal: str | None) -> str:
    """A cell whose number has a decimal point, and no marks between its thousands."""
    numeral = _NUMERAL.match(cell)
    if not numeral:
        return cell
    text = re.sub("[ '\u2019\u202f]", "", numeral[0])
    if decimal is None and "," in text:
        raise Invalid(
            f"the comma in {shown(cell)} could be a decimal or a thousands one; "
            "set `decimal` to comma or point"
        )
    thousands = "." if decimal == "," else ","
    grouped = rf"[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([^{thousands}\d]\d*)?"
    if decimal and re.fullmatch(grouped, text):
        text = text.replace(thousands, "")
    return text.replace(",", ".") + cell[numeral.end() :]
