"""The telemetry that a view has received, in one layout for channels, cells and networks."""

from typing import Any

import pmt
from gnuradio.gbsm._messages import pairs_of

from gbsm.scenario.nodes import Pair
from gbsm.scenario.ues import BASE

# A telemetry frame, with all `nodes`, its own `link` as a Pair, and `links` as a list of Pairs.
Frame = dict[str, Any]


class LatestFrames:
    """Keeps the newest telemetry message, or in a cell the newest of each UE.

    Any thread may `put` a message. Decoding one is slow, so it waits until a frame is wanted.

    Attributes:
        ue: the UE of a cell whose frame is wanted. Empty stands for the first.
        is_wired: whether the view can send commands to the block that it shows.
    """

    def __init__(self, ue: str) -> None:
        self.ue = ue
        self.is_wired = False
        self._messages: dict[str, dict[str, Any]] = {}  # each message's fields, by UE or else ""
        self._decoded: tuple[object, Frame | None] = None, None

    @property
    def is_cell(self) -> bool:
        return "" not in self._messages

    @property
    def can_choose(self) -> bool:
        """A cell sends the paths of every link. A network must be asked for another link's."""
        return self.is_cell or self.is_wired

    def put(self, message: Any) -> None:
        """Take a message. Anything but a telemetry frame is ignored."""
        fields = _fields(message)
        if "doppler_spectrum" in fields:
            ue = pmt.to_python(fields["node"]) if "node" in fields else ""
            self._messages = self._messages | {ue: fields}

    def latest(self) -> Frame | None:
        """The newest frame of the chosen link. It is the same object until another arrives."""
        messages = self._messages
        fields = messages.get(self.ue) or next(iter(messages.values()), None)
        source, frame = self._decoded
        if fields is not None and fields is not source:
            frame = _decode(fields, messages)
            self._decoded = fields, frame
        return frame


def _decode(fields: dict[str, Any], messages: dict[str, dict[str, Any]]) -> Frame:
    frame = {
        name: pmt.to_python(value)
        for name, value in fields.items()
        if name not in ("links", "matrix")  # large, and not drawn
    }
    links: list[Pair] = [("tx", "rx")]
    link = links[0]
    if "links" in fields:
        links = [(tx, rx) for tx, rx in (key.split(">") for key in _fields(fields["links"]))]
        link = tuple(frame["link"])
    elif "node" in fields:
        links, link = [(BASE, ue) for ue in messages], (BASE, frame["node"])
        for other in messages.values():
            frame["nodes"] = pmt.to_python(other["nodes"]) | frame["nodes"]
    return frame | {"link": link, "links": links}


def _fields(message: Any) -> dict[str, Any]:
    """The values of a PMT dictionary by name, still as PMTs."""
    return {pmt.write_string(name): value for name, value in pairs_of(message) or ()}
