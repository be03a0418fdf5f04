"""Tables that have the latitude and the longitude in one cell, such as `48.1 11.5`."""

import dataclasses
import itertools
import re

from gbsm.parsing.table_file import Table, plain

_LONGITUDE_FIRST = r"(lon|lng|long|longitude)(lat|latitude)"
_TITLE = re.compile(
    r"(gps|gnss|geo)?(|pos|position|location|coords?|coordinates?|point|geom|geometry|wkt"
    rf"|(lat|latitude)(lon|lng|long|longitude)|{_LONGITUDE_FIRST})"
)
# Well-known text, as map programs write it. It has the longitude first.
_POINT = re.compile(r"POINT ?Z? ?\((\S+) (\S+)( \S+)?\)", re.IGNORECASE)
_SEPARATORS = (r"\s*[;/|]\s*", r",\s+", r"(?<=[NS])[\s,]+(?=\d)", r"\s+(?=[EW]\s*\d)", r"\s+", ",")
_FIRST_ROWS = 1000


def titled_as_a_pair(titles: list[str]) -> list[int]:
    """The columns whose titles, such as `GPS` or `Position`, may stand for both."""
    names = map(_letters, titles)
    return [index for index, name in enumerate(names) if name and _TITLE.fullmatch(name)]


def with_pairs_split(table: Table, indices: list[int]) -> Table | None:
    """The table with two more columns, latitude and longitude, from the first of some columns
    that holds pairs. None if none does."""
    first_rows = list(itertools.islice(table.rows, _FIRST_ROWS))
    paired = (i for i in indices if any(_holds_a_pair(row[i]) for _, row in first_rows))
    if (index := next(paired, None)) is None:
        return None
    width = len(table.titles)
    is_longitude_first = bool(re.search(_LONGITUDE_FIRST, _letters(table.titles[index])))
    titles = [*table.titles, "latitude", "longitude"]
    if {"Callsign", "Position", "Altitude", "Direction"} <= set(titles):
        titles[titles.index("Altitude")] = "Altitude (ft)"  # Flightradar24 does not say so
    rows = (
        (line, [*row[:width], *_halves(row[index], is_longitude_first)])
        for line, row in itertools.chain(first_rows, table.rows)
    )
    beside = [[*cells, "", ""] for cells in table.beside_titles]
    return dataclasses.replace(table, titles=titles, rows=rows, beside_titles=beside)


def _letters(title: str) -> str:
    return re.sub(r"[^a-z]|\b(deg|degrees|wgs84)\b", "", title.casefold())


def _holds_a_pair(cell: str) -> bool:
    return all(re.search(r"\d[.,°]", half) for half in _halves(cell, False))


def _halves(cell: str, is_longitude_first: bool) -> list[str]:
    """The latitude and the longitude. A cell that is no pair gives only the first."""
    if point := _POINT.fullmatch(cell := plain(cell)):
        return [point[2], point[1]]
    for separator in _SEPARATORS:
        if len(halves := re.split(separator, cell.strip("()[] "))) == 2:
            is_lettered = re.search("[EW]", halves[0]) and re.search("[NS]", halves[1])
            return halves[::-1] if is_lettered or is_longitude_first else halves
    return [cell, ""]
