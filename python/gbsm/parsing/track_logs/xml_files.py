"""GPX tracks and SUMO's floating car data, each as a table with a row for every fix."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from gbsm.common import limits
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.table_file import Row, Table

_CHUNK = 1 << 20  # characters that are parsed at once
# What programs leave unescaped in names: an & that starts none of XML's own entities, a < that
# starts no tag, and control characters.
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_BARE_LESS_THAN = re.compile(r"<(?=[\s\d=<>-])")
_CONTROL = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]")
_GPX_TITLES = ["latitude", "longitude", "altitude", "time", "fix", "trk number"]
_GPX_CELLS = {"ele": 2, "time": 3, "fix": 4}
_SUMO_MOVERS = ("vehicle", "person", "container")


def read_xml(text: str, track: int | None) -> Table:
    """A GPX or SUMO file as a table.

    `track` is the number of the one track to read from a GPX file.
    """
    if "<!ENTITY" in text:
        raise Invalid("an XML file must not define entities")
    text = _BARE_LESS_THAN.sub("&lt;", _BARE_AMPERSAND.sub("&amp;", _CONTROL.sub(" ", text)))
    root = re.search(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)", _without_comments(text[:100_000]))
    name = root[1] if root else ""
    if name == "gpx":
        return _Gpx(text, track).table
    if name in ("fcd-export", "sumo-fcd"):
        return _Sumo(text).table
    raise Invalid(
        f"this XML is {shown(name)}, and neither GPX nor SUMO's fcd-export; GPSBabel converts most "
        "other tracks to GPX, and `sumo --fcd-output` writes the positions of SUMO's vehicles"
    )


def _without_comments(text: str) -> str:
    return re.sub(r"<!--.*?(-->|$)", "", text, flags=re.DOTALL)


class _Reader:
    """The base of the XML readers. It parses a file piece by piece, as rows are asked for."""

    def __init__(self, text: str, titles: list[str], row_name: str) -> None:
        self._found: list[Row] = []
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self.table = Table(titles, self._rows(text.lstrip()), row_name=row_name)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def _rows(self, text: str) -> Iterator[Row]:
        for start in range(0, len(text), _CHUNK):
            try:
                self._parser.Parse(text[start : start + _CHUNK], False)
            except expat.ExpatError as error:
                raise Invalid(f"not valid XML: {error}") from None
            yield from self._found
            self._found.clear()
        try:
            self._parser.Parse("", True)
        except expat.ExpatError as error:  # as a logger leaves it when its battery runs out
            self.table.damaged[error.lineno] = Invalid(f"not valid XML: it is cut short ({error})")
        yield from self._found


class _Gpx(_Reader):
    """A reader of GPX. It takes the points of the tracks, or else of the routes or waypoints."""

    def __init__(self, text: str, track: int | None) -> None:
        super().__init__(text, _GPX_TITLES, "point")
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        kinds = (kind for kind in ("trkpt", "rtept") if re.search(rf"[<:]{kind}\s", text))
        self._kind = next(kinds, "wpt")
        if track is None and _without_comments(text).count(f"<{self._kind} ") > limits.WAYPOINTS:
            raise too_many_points()
        self._cells: list[str] | None = None
        self._cell: int | None = None
        self._points = self._tracks = self._depth = 0

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if self._cells is not None:
            self._depth += 1
            self._cell = _GPX_CELLS.get(name) if self._depth == 1 else None
        elif name == self._kind:
            place = attributes.get("lat", ""), attributes.get("lon", "")
            self._cells = [*place, "", "", "", str(max(self._tracks, 1))]
        elif name == self._kind[:3]:
            self._tracks += 1

    def _characters(self, text: str) -> None:
        if self._cells is not None and self._cell is not None:
            self._cells[self._cell] += text

    def _end(self, name: str) -> None:
        self._cell = None
        if self._depth:
            self._depth -= 1
        elif self._cells is not None:
            self._points += 1
            self._found.append((self._points, self._cells))
            self._cells = None


class _Sumo(_Reader):
    """A reader of SUMO's XML. Its rows are titled as those of SUMO's own CSV files are."""

    def __init__(self, text: str) -> None:
        is_geographic = re.search(r'fcd-output\.geo value="(true|1)"', text[:100_000])
        place = ["longitude", "latitude"] if is_geographic else ["vehicle_x", "vehicle_y"]
        titles = ["timestep_time (s)", "vehicle_id", *place, "vehicle_z", "vehicle_speed"]
        super().__init__(text, titles, "line")
        self._time = ""

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "timestep":
            self._time = attributes.get("time", "")
        elif name in _SUMO_MOVERS:
            cells = [attributes.get(each, "") for each in ("id", "x", "y", "z", "speed")]
            self._found.append((self._parser.CurrentLineNumber, [self._time, *cells]))


def too_many_points() -> Invalid:
    return Invalid(f"the file has more than the limit of {limits.WAYPOINTS} points")
