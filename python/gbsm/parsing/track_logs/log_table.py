"""The cells of a log that matter: the columns with a role, in the rows of one vehicle or track."""

import dataclasses
import itertools
import operator
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.parsing import table_file, units
from gbsm.parsing.errors import Invalid, abridged, inside, shown
from gbsm.parsing.table_file import Row, Table, plain
from gbsm.parsing.text import decoded, read_bytes
from gbsm.parsing.time_stamps import with_colons
from gbsm.parsing.track_logs import column_titles, paired_cells
from gbsm.parsing.track_logs.column_titles import Column
from gbsm.parsing.track_logs.keys import LogKeys
from gbsm.parsing.track_logs.xml_files import read_xml, too_many_points

_DIMENSIONS = {"time": units.TIME, "speed": units.SPEED}
_DIMENSIONS |= dict.fromkeys(("latitude", "longitude"), units.ANGLE)
_HEMISPHERE = re.compile(r"([NSEW]?) ?(.*?) ?([NSEW]?)", re.IGNORECASE | re.DOTALL)
_SEXAGESIMAL = re.compile(
    r"""([+-]?)(\d+) ?[°º:d ] ?([\d.,]+) ?(?:['\u2032:m ] ?(?:([\d.,]+) ?(?:"|\u2033|''|s)?)?)?"""
)
_CLOCK = re.compile(r"\d:\d\d:\d\d")
_NAMES_SHOWN = 8
_FIRST_ROWS = 20


class LogTable:
    """The cells of a track log, for the columns that are known and the rows that are chosen.

    `lines` has the number of each row, and `damaged` the faults of rows by their number.
    """

    def __init__(self, path: Path, keys: LogKeys) -> None:
        table, keys = _open(path, keys)
        self._table, self.keys = table, keys
        self.row_name, self.damaged = table.row_name, table.damaged
        self.is_sumo = bool(re.match("timestep_time", table.titles[0], re.IGNORECASE))
        first_rows = list(itertools.islice(table.rows, _FIRST_ROWS))
        columns = _columns(table.titles, keys)
        if not any(column.role in ("time", "date") for column in columns):
            columns += _columns_of_stamps(table.titles, first_rows)
        self._columns = [_with_its_unit(column, keys, table) for column in columns]
        is_one_route = not any(column.role in ("vehicle", "id") for column in columns)
        if is_one_route and table.count_rows() > limits.WAYPOINTS:
            raise too_many_points()
        indices = sorted({0, *(column.index for column in self._columns)})
        pick = operator.itemgetter(*indices, 0)
        lines, rows = [], []
        for line, row in self._chosen(itertools.chain(first_rows, table.rows)):
            lines.append(line)
            rows.append(pick(row))
            if len(rows) > limits.WAYPOINTS:
                break
        self.lines = np.array(lines, dtype=int)
        self._cells = {index: [row[at] for row in rows] for at, index in enumerate(indices)}
        if keys.vehicle is None:
            self._require_one_vehicle("vehicle")
        if len(rows) > limits.WAYPOINTS:
            raise too_many_points()
        marks = {"point": ".", "comma": ","}
        self._decimal = marks[keys.decimal] if keys.decimal else self._own_decimal()

    def columns(self, role: str) -> list[Column]:
        """Those of a role that are not empty, from the most to the least likely."""
        found = [each for each in self._columns if each.role == role]
        found = [each for each in found if any(map(plain, self._cells[each.index]))]
        return sorted(found, key=lambda each: (each.rank, each.order))

    def cells(self, column: Column) -> list[str]:
        return self._cells[column.index]

    def has_a_label(self, row: int) -> bool:
        """Whether a row starts with a word, as one of units or of totals does."""
        first = next(filter(None, (cells[row].strip() for cells in self._cells.values())), "")
        return not re.match(r"[+-]?\.?\d", first)

    def texts(self, column: Column) -> list[str]:
        return [plain(cell) for cell in self._cells[column.index]]

    def place(self, row: int, column: Column | None = None) -> str:
        """Names a row or a cell in messages."""
        return f"{self.row_name} {self.lines[row]}" + (f", {column.role}" if column else "")

    def numbers(self, column: Column, scale: float = 1.0) -> tuple[Floats, dict[int, Invalid]]:
        """A column's values, with bare numbers multiplied by `scale`, and the faults by row.

        An empty or faulty cell is NaN.
        """
        cells = self._cells[column.index]
        if (bare := table_file.bare_numbers(cells, self._decimal)) is not None:
            return _scaled(bare, scale), {}
        numbers, faults = np.full(len(cells), np.nan), {}
        is_bare = np.zeros(len(cells), dtype=bool)
        for row, text in enumerate(map(plain, cells)):
            try:
                if text:
                    numbers[row], is_bare[row] = self._number(text, column.role)
            except Invalid as error:
                faults[row] = Invalid(error.cause, self.place(row, column))
        return np.where(is_bare, _scaled(numbers, scale), numbers), faults

    def require_one_id(self, times_repeat: bool) -> None:
        """Refuse a log of several vehicles if the keys choose none of them.

        A column titled id may count rows or segments. It tells vehicles apart if the ids take
        turns, or if times repeat.
        """
        for column in self.columns("id")[:1]:
            ids = self.texts(column)
            if times_repeat or sum(map(operator.ne, ids, ids[1:])) > 2 * len(set(ids)):
                self._require_one_vehicle("id")

    def _number(self, text: str, role: str) -> tuple[float, bool]:
        """The value, and whether it has no unit of its own."""
        sign = 1
        if role in ("latitude", "longitude") and (match := _HEMISPHERE.fullmatch(text)):
            if letter := (match[1] or match[3]).upper():
                text, sign = match[2], -1 if letter in "SW" else 1
            if parts := _SEXAGESIMAL.fullmatch(text):
                sizes = [(part or "0").replace(",", ".") for part in parts.groups()[1:]]
                degrees, minutes, seconds = (units.to_number(each, units.NUMBER) for each in sizes)
                sign *= -1 if parts[1] == "-" else 1
                return sign * (degrees + minutes / 60 + seconds / 3600), False
        # No latitude or longitude in degrees has thousands.
        is_angle = role in ("latitude", "longitude") and text.count(",") + text.count(".") == 1
        text = text.replace(",", ".") if is_angle else table_file.with_a_point(text, self._decimal)
        return sign * units.to_number(text, _DIMENSIONS.get(role, units.LENGTH)), text[-1].isdigit()

    def _own_decimal(self) -> str | None:
        numeric = [each for each in self._columns if each.role in column_titles.UNITS]
        cells = [cell for each in numeric for cell in self._cells[each.index] if ":" not in cell]
        return table_file.decimal_mark(cells, self._table.delimiter)

    def _chosen(self, rows: Iterator[Row]) -> Iterator[Row]:
        """The rows of the vehicle or track that the keys name."""
        keys = self.keys
        if self.is_sumo:
            rows = _with_persons_as_vehicles(self._table.titles, rows)
        for name, wanted in (("track", keys.track), ("vehicle", keys.vehicle)):
            if wanted is not None:
                roles = ("vehicle", "id") if name == "vehicle" else ("track",)
                found = [each for role in roles for each in self._columns if each.role == role]
                if not found:
                    advice = "; name its column with `columns.vehicle`" if name == "vehicle" else ""
                    raise Invalid(f"`{name}` is given, but the file tells no {name}s apart{advice}")
                rows = _rows_with(rows, found[0].index, str(wanted), name)
        return rows

    def _require_one_vehicle(self, role: str) -> None:
        for column in self.columns(role)[:1]:
            names = dict.fromkeys(filter(None, self.texts(column)))
            if 1 < len(names) <= len(self.lines) / 2 or (len(names) > 1 and role == "vehicle"):
                raise Invalid(
                    f"the file has several vehicles; set `vehicle` to one of {_some(list(names))}"
                )


def _open(path: Path, keys: LogKeys) -> tuple[Table, LogKeys]:
    """The file's table, and the keys as they apply to it."""
    data = read_bytes(path, limits.LOG_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise Invalid("this is a workbook or an archive; save the log in it as CSV or GPX")
    text = decoded(data).replace("\0", "")  # some loggers pad their cells with zero bytes
    if not text or text.isspace():
        raise Invalid("the file is empty")
    if re.match(r"\s*<", text):
        return read_xml(text, keys.track), keys
    names = keys.columns.latitude, keys.columns.longitude
    if names[0] is not None and names[0] == names[1] and (paired := _open_pairs(text, keys)):
        return paired
    table = table_file.read_table(text, lambda titles: _is_header(titles, keys))
    is_named = any((*names, keys.columns.x, keys.columns.y))
    if table is None and not is_named and (paired := _open_pairs(text, keys)):
        return paired
    given = [each for each in vars(keys.columns).values() if each is not None]
    if table is None and given and all(isinstance(each, int) for each in given):
        table = table_file.read_numbered_table(text, max(given))
        table = table if table and _has_a_place(_columns(table.titles, keys)) else None
    if table is None:
        if titled := table_file.read_table(text, lambda titles: _is_header(titles, LogKeys())):
            _columns(titled.titles, keys)  # names the title that is missing
        raise Invalid(
            "no header row names the columns x and y, or latitude and longitude; "
            "give their titles or their numbers in `columns`"
        )
    return table, keys


def _open_pairs(text: str, keys: LogKeys) -> tuple[Table, LogKeys] | None:
    """A table with both latitude and longitude in one column, which the keys may name."""
    name = keys.columns.latitude

    def indices(titles: list[str]) -> list[int]:
        if len(titles) < 2 or titles in tried:
            return []
        try:
            return (
                paired_cells.titled_as_a_pair(titles) if name is None else [_index_of(name, titles)]
            )
        except Invalid:
            return []

    tried: list[list[str]] = []  # lines above the header may have such a word too
    while table := table_file.read_table(text, lambda titles: bool(indices(titles))):
        if split := paired_cells.with_pairs_split(table, indices(table.titles)):
            last = len(split.titles)
            columns = dataclasses.replace(keys.columns, latitude=last - 1, longitude=last)
            return split, dataclasses.replace(keys, columns=columns)
        tried.append(table.titles)
        if len(tried) > _FIRST_ROWS:
            break
    return None


def _is_header(titles: list[str], keys: LogKeys) -> bool:
    """Whether a row is the header.

    Its own titles must give some role, so that a row of numbers is never taken for it.
    """
    try:
        if len(titles) < 2 or not _has_a_place(_columns(titles, keys)):
            return False
    except Invalid:
        return False
    is_named = any(isinstance(each, str) for each in vars(keys.columns).values())
    return is_named or any(column_titles.column(0, title) for title in titles)


def _has_a_place(columns: Sequence[Column]) -> bool:
    roles = {column.role for column in columns}
    return roles >= {"x", "y"} or roles >= {"latitude", "longitude"}


def _columns(titles: list[str], keys: LogKeys) -> list[Column]:
    """The columns that the keys name, and those whose titles give them one of the other roles."""
    named = []
    for role, name in vars(keys.columns).items():
        if name is not None:
            with inside(f"columns.{role}"):
                index = _index_of(name, titles)
            title = titles[index] or f"column {index + 1}"
            named.append(Column(index, title, role, column_titles.unit_in(titles[index], role)))
    settled = {column.role for column in named}
    for roles, alternatives in (
        ({"latitude", "longitude"}, {"x", "y"}),
        ({"x", "y"}, {"latitude", "longitude"}),
        ({"altitude", "z", "down"}, {"altitude", "z", "down", "above ground"}),
        ({"time"}, {"hour"}),
    ):
        if roles & {column.role for column in named}:
            settled |= alternatives
    taken = {column.index for column in named}
    titled = (column_titles.column(*each) for each in enumerate(titles) if each[0] not in taken)
    return named + [each for each in titled if each and each.role not in settled]


def _columns_of_stamps(titles: list[str], rows: list[Row]) -> list[Column]:
    """The columns of clock times, which can give the time whatever their titles are."""
    return [
        Column(index, title, "time", rank=column_titles.GUESSED)
        for index, title in enumerate(titles)
        if len({row[index] for _, row in rows if _CLOCK.search(with_colons(row[index]))}) > 1
    ]


def _with_its_unit(column: Column, keys: LogKeys, table: Table) -> Column:
    """A column with its unit, from the keys, or else its title, or else a row of units."""
    for cells in table.beside_titles:
        cell = "".join(cells[column.index : column.index + 1]).strip("()[] ")
        if not column.unit and len(cells) >= len(table.titles) - 1:
            column = dataclasses.replace(
                column, unit=column_titles.unit_in(f"({cell})", column.role)
            )
    given = vars(keys.units)
    # One unit serves both coordinates, and any vertical column.
    alike = (("latitude", "longitude"), ("x", "y"), ("altitude", "z", "down", "above ground"))
    others = next((group for group in alike if column.role in group), ())
    fallback = next((given[role] for role in others if given.get(role)), "")
    unit = given.get(column.role) or (column.unit if column.scale else fallback or column.unit)
    return dataclasses.replace(column, unit=unit)


def _index_of(name: str | int, titles: list[str]) -> int:
    if isinstance(name, int):
        if not 1 <= name <= len(titles):
            raise Invalid(f"the columns are numbered from 1 to {len(titles)}")
        return name - 1
    lowered = [title.casefold() for title in titles]
    bare = [re.sub(r"\s*[(\[].*", "", title) for title in lowered]
    for wanted, known in ((name, titles), (name.casefold(), lowered), (name.casefold(), bare)):
        if wanted in known:
            return known.index(wanted)
    raise Invalid(f"no column is titled {shown(name)}; the titles are {_some(titles, 30)}")


def _with_persons_as_vehicles(titles: list[str], rows: Iterator[Row]) -> Iterator[Row]:
    """The table of a SUMO CSV file, with its persons listed as vehicles.

    SUMO's CSV gives persons columns of their own, and has a row for each empty time step.
    """
    pairs = [
        (titles.index(title.replace("person_", "vehicle_")), index)
        for index, title in enumerate(titles)
        if title.startswith("person_") and title.replace("person_", "vehicle_") in titles
    ]
    for line, row in rows:
        for vehicle, person in pairs:
            row[vehicle] = row[person] = row[vehicle] or row[person]
        if any(row[1:]):
            yield line, row


def _rows_with(rows: Iterator[Row], index: int, wanted: str, row_name: str) -> Iterator[Row]:
    names: dict[str, None] = {}
    for line, row in rows:
        names[name := row[index].strip()] = None
        if name == wanted:
            yield line, row
    if wanted not in names:
        raise Invalid(
            f"there is no {row_name} {shown(wanted)}; set `{row_name}` to one of {_some([*names])}"
        )


def _some(names: Sequence[str], most: int = _NAMES_SHOWN) -> str:
    return abridged([shown(name) for name in names], most)


def _scaled(numbers: Floats, scale: float) -> Floats:
    # Dividing by 1000 gives the double nearest to 1.001; multiplying by 0.001 may not.
    return numbers * scale if scale >= 1 else numbers / round(1 / scale, 6)
