"""The view's map: the nodes and links from above, and the paths of the chosen link."""

from collections import defaultdict, deque
from typing import Any

import numpy as np
import pyqtgraph as pg
from gnuradio.gbsm._view_frames import Frame
from gnuradio.gbsm._view_style import BLUE, GREEN, GREY, ORANGE, styled

from gbsm.common.arrays import Floats
from gbsm.propagation import ids
from gbsm.scenario.environment import RECORDED, kind_of
from gbsm.scenario.nodes import Pair

_TRAIL_FRAMES = 300
_STRONG_PATHS = 5  # the paths that are drawn as lines
_MARGIN = 0.15  # around a network's nodes, as a share of the distance across them
_MARKER_PIXELS = 13
# Which point of a name's box lies on its node, from the top left corner, in the order of choice.
_ANCHORS = [(0, 1), (1, 1), (0, 0), (1, 0), (0.5, 1.2), (0.5, -0.2)]


class Map:
    """A plot of the ground, with its legend below it, in a pyqtgraph layout.

    With one link, it spans that link's clusters. With more, it spans the nodes, and names them.
    """

    def __init__(self, layout: Any) -> None:
        layout.setContentsMargins(0, 0, 0, 0)
        self.plot = styled(layout.addPlot(0, 0), "Map", "x (m)", "y (m)")
        self.plot.setAspectLocked()
        self.legend = layout.addLabel("", 1, 0, color="k", size="9pt")
        self._extent = self.plot.plot(pen="#00000000")  # transparent; it sets the automatic range
        self.links = self._lines(GREY)
        self._tracks = self._lines(GREY)
        self._departures = self._lines(BLUE + "70")
        self._arrivals = self._lines(ORANGE + "70")
        self.middle_legs = self._lines(GREY + "a0")
        self.chosen_link = self._lines(GREEN, width=2)
        self.first_bounces = self._markers("o", BLUE + "90")
        self.last_bounces = self._markers("o", ORANGE + "90")
        self.other_nodes = self._markers("d", GREY)
        self.terminals = [self._markers("t1", "k"), self._markers("s", GREEN)]
        self.names: dict[str, Any] = {}
        self._trails: dict[str, deque[list[float]]] = defaultdict(
            lambda: deque(maxlen=_TRAIL_FRAMES)
        )

    @staticmethod
    def suits(frame: Frame) -> bool:
        """Whether there is anything to draw. A tapped delay line has no clusters with places."""
        if "satellite" in frame:
            return True
        kind = kind_of(frame["environment"])
        # Plain impulse responses have taps, of which none is the direct path or has a bounce.
        are_taps = frame["ids"] and ids.DIRECT not in frame["ids"] and not any(frame["bounces"])
        if kind not in ("tdl", "awgn") and not (kind == RECORDED and are_taps):
            return True
        spots = {tuple(node["position"]) for node in frame["nodes"].values()}
        return len(spots) > 2

    def draw(self, frame: Frame, relative_db: Floats) -> None:
        """`relative_db` are the paths' powers against the top of the delay profile."""
        places = {name: node["position"][:2] for name, node in frame["nodes"].items()}
        ends = np.array([places[name] for name in frame["link"]])
        self._draw_nodes(places, frame["link"])
        bounces = self._draw_paths(frame, ends, relative_db)
        spots = np.array(list(places.values()))
        is_network = len(frame["links"]) > 1 or len(places) > 2
        if is_network:
            self._draw_links(places, frame["links"])
            self.chosen_link.setData(ends)
            margin = _MARGIN * max(np.ptp(spots, axis=0).max(), 10)
            self._extent.setData(np.vstack([spots - margin, spots + margin]))
            self._draw_names(places, frame["link"])
        else:
            trails = [np.array(trail) for trail in self._trails.values()]
            self._extent.setData(np.vstack([bounces, *trails]))
        if not self.legend.text:
            self.legend.setText(_legend(has_others=len(places) > 2))

    def _draw_nodes(self, places: dict[str, list[float]], link: Pair) -> None:
        for marker, name in zip(self.terminals, link, strict=True):
            marker.setData(np.array([places[name]]))
        others = np.reshape([at for name, at in places.items() if name not in link], (-1, 2))
        self.other_nodes.setData(*others.T)
        points = []
        for name, place in places.items():
            self._trails[name].append(place)
            points += [*self._trails[name], [np.nan, np.nan]]
        self._tracks.setData(np.array(points), connect="finite")

    def _draw_links(self, places: dict[str, list[float]], links: list[Pair]) -> None:
        """Draw each link once. The more there are, the paler, so that they hide nothing."""
        pairs = {tuple(sorted(link)) for link in links}
        opacity = float(np.clip(1.2 / np.sqrt(len(pairs)), 0.06, 0.4))
        self.links.setPen(pg.mkPen(f"{GREY}{round(255 * opacity):02x}"))
        self.links.setData(np.array([places[name] for pair in pairs for name in pair]))

    def _draw_paths(self, frame: Frame, ends: Floats, relative_db: Floats) -> Floats:
        """Mark every bounce, and join the strongest to their ends. Gives the bounces' places."""
        placed = [i for i, bounces in enumerate(frame["bounces"]) if bounces]
        points = np.reshape([frame["bounces"][i] for i in placed], (-1, 2, 3))[:, :, :2]
        sizes = np.clip(20 + relative_db[placed] * 0.55, 2, 20)
        strongest = np.argsort(-relative_db[placed])[:_STRONG_PATHS]
        for side, markers, lines in (
            (0, self.first_bounces, self._departures),
            (1, self.last_bounces, self._arrivals),
        ):
            markers.setData(*points[:, side].T, symbolSize=sizes)
            legs = np.reshape([(ends[side], points[i, side]) for i in strongest], (-1, 2))
            lines.setData(*legs.T)
        # A traced path runs straight between its bounces, where a cluster's has a virtual link.
        middles = points[:0]
        if frame["environment"] == RECORDED:
            direct = [ends] if ids.DIRECT in frame["ids"] else []
            middles = np.array([*points[strongest], *direct])
        self.middle_legs.setData(*middles.reshape(-1, 2).T)
        return points.reshape(-1, 2)

    def _draw_names(self, places: dict[str, list[float]], link: Pair) -> None:
        """Put each name on the side of its node where it covers least, the chosen link's first."""
        metres_per_pixel = np.array(self.plot.vb.viewPixelSize()) * [1, -1]
        pixels = {name: np.array(place) / metres_per_pixel for name, place in places.items()}
        half = _MARKER_PIXELS / 2
        taken = [np.array([at - half, at + half]) for at in pixels.values()]
        for name in sorted(places, key=lambda name: (name not in link, name)):
            if name not in self.names:
                self.names[name] = pg.TextItem(name, "k")
                self.plot.addItem(self.names[name], ignoreBounds=True)
            label = self.names[name]
            size = label.textItem.boundingRect().size()
            extent = np.array([size.width(), size.height()])
            corners = pixels[name] - np.array(_ANCHORS) * extent
            boxes = np.stack([corners + 3, corners + extent - 3], axis=1)  # less the text's margin
            best = int(np.argmin(_overlaps(boxes, np.array(taken))))
            taken.append(boxes[best])
            label.setAnchor(_ANCHORS[best])
            label.setPos(*places[name])

    def _lines(self, colour: str, width: int = 1) -> Any:
        return self._added(pg.PlotDataItem(pen=pg.mkPen(colour, width=width), connect="pairs"))

    def _markers(self, symbol: str, colour: str) -> Any:
        style = {"symbolSize": _MARKER_PIXELS, "symbolBrush": colour, "symbolPen": None}
        return self._added(pg.PlotDataItem(pen=None, symbol=symbol, **style))

    def _added(self, item: Any) -> Any:
        self.plot.addItem(item, ignoreBounds=True)
        return item


def _overlaps(boxes: Floats, others: Floats) -> Floats:
    """The area that each box shares with the others. A box is its lowest and highest corner."""
    low = np.maximum(boxes[:, None, 0], others[:, 0])
    high = np.minimum(boxes[:, None, 1], others[:, 1])
    return np.maximum(high - low, 0).prod(axis=-1).sum(axis=-1)


def _legend(has_others: bool) -> str:
    nodes = [("black", "▲", "Transmitter"), (GREEN, "■", "Receiver")]
    if has_others:
        nodes.append((GREY, "◆", "Other node"))
    # A dot may be a true bounce, a mirror image or an estimate, but its direction is always right.
    bounces = [(BLUE, "●", "Scatterer, seen from Tx"), (ORANGE, "●", "Seen from Rx")]
    return "<br>".join(
        " &nbsp; ".join(
            f'<span style="color: {colour}">{mark}</span> {name}' for colour, mark, name in row
        )
        for row in (nodes, bounces)
    )
