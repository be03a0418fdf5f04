"""The three plots of the Qt view."""

import html
import time
from collections import deque
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets  # before pyqtgraph, which takes the Qt that it finds loaded

# isort: split
import pyqtgraph as pg

from gbsm.common.arrays import Floats
from gbsm.common.prefixes import with_prefix
from gbsm.scenario.environment import kind_of

_BLUE, _ORANGE, _GREEN, _GREY = "#1f6fb4", "#e07b1a", "#2c9446", "#606060"
_LEGEND = " &nbsp; ".join(
    f'<span style="color: {colour}">{symbol}</span> {name}'
    for colour, symbol, name in (
        ("black", "▲", "Transmitter"),
        (_GREEN, "■", "Receiver"),
        (_BLUE, "●", "First bounce"),
        (_ORANGE, "●", "Last bounce"),
    )
)
_RANGE_DB = 40
_SPECTRUM_RANGE_DB = 25
_REFRESH_MS = 50
# Drawing holds Python's lock, which the channel needs too. So it rests this many times as long.
_REST = 5


class ViewWidget(QtWidgets.QWidget):
    """Any thread may set `latest`. Only Qt's own draws it."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.latest: dict[str, Any] | None = None
        self._drawn: dict[str, Any] | None = None
        self._title = title
        self._trail: deque[list[float]] = deque(maxlen=300)
        self._reach = {"delay": 0.0, "doppler": 0.0}

        self.caption = QtWidgets.QLabel(html.escape(title) or "Waiting for telemetry")
        self.caption.setTextFormat(QtCore.Qt.TextFormat.RichText)
        self.caption.setWordWrap(True)
        self._canvas = canvas = pg.GraphicsLayoutWidget()
        canvas.setBackground("w")
        canvas.setMinimumSize(760, 400)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self.caption)
        layout.addWidget(canvas, 1)

        # The legend stands below the map, where it covers no marker.
        self._left = left = canvas.addLayout(0, 0, rowspan=2)
        left.setContentsMargins(0, 0, 0, 0)
        self.map = _plot(left.addPlot(0, 0), "Map", "x (m)", "y (m)")
        self.map.setAspectLocked()
        self.legend = left.addLabel(_LEGEND, 1, 0, color="k", size="9pt")
        self._track = self.map.plot(pen=pg.mkPen(_GREY, width=1))
        self.first_bounces = self._markers("o", _BLUE + "90")
        self.last_bounces = self._markers("o", _ORANGE + "90")
        self.terminals = [self._markers("t1", "k"), self._markers("s", _GREEN)]

        self._delays = _plot(canvas.addPlot(0, 1), "Delay profile", "Delay (ns)", "Power (dB)")
        self._stems = self._delays.plot(pen=pg.mkPen(_BLUE, width=2), connect="pairs")
        self.heads = self._delays.plot(
            pen=None, symbol="o", symbolSize=6, symbolBrush=_BLUE, symbolPen=None
        )
        self._dopplers = _plot(
            canvas.addPlot(1, 1), "Doppler spectrum", "Doppler shift (Hz)", "Power (dB)"
        )
        self.spectrum = self._dopplers.plot(pen=pg.mkPen(_ORANGE), brush=_ORANGE + "40")

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def showEvent(self, event: Any) -> None:
        """GRC opens its window too small for three plots, and then scrolls."""
        window = self.window()
        if window:
            window.resize(window.size().expandedTo(QtCore.QSize(1000, 890)))
        super().showEvent(event)

    def refresh(self) -> None:
        frame = self.latest
        if frame is None or frame is self._drawn:
            return
        self._drawn, began = frame, time.thread_time()
        powers_db = np.array(frame["powers_db"])
        top = 10 * np.ceil(frame["channel_gain_db"] / 10 - 0.05)
        self._show_map(kind_of(frame["environment"]) not in ("tdl", "awgn"))  # these have no places
        self._draw_map(frame, powers_db - top)
        self._draw_delays(1e9 * np.array(frame["delays"]), powers_db, top)
        self._draw_spectrum(frame["doppler_spectrum"])
        figures = [
            html.escape(frame["environment"]),
            f"{frame['time']:.1f} s",
            f"{len(frame['ids'])} paths",
            f"gain {round(frame['channel_gain_db'], 1) + 0:.1f} dB",
            f"delay spread {with_prefix(round(frame['delay_spread'], 9), 's')}",
            f"Doppler spread {frame['doppler_spread']:.0f} Hz",
            f"load {frame['load']:.0%}",
        ]
        if (snr_db := frame["snr_db"]) is not None:
            figures.insert(4, f"SNR {round(snr_db, 1) + 0:.1f} dB")
        heading = [f"<b>{html.escape(self._title)}</b>"] * bool(self._title)
        self.caption.setText(" &nbsp;·&nbsp; ".join(heading + figures))
        self._canvas.viewport().repaint()
        self._timer.setInterval(
            max(_REFRESH_MS, round(1000 * _REST * (time.thread_time() - began)))
        )

    def _markers(self, symbol: str, colour: str) -> Any:
        return self.map.plot(
            pen=None, symbol=symbol, symbolSize=13, symbolBrush=colour, symbolPen=None
        )

    def _show_map(self, wanted: bool) -> None:
        """Without the map, the other two plots take its room."""
        if wanted == self._left.isVisible():
            return
        self._left.setVisible(wanted)
        if wanted:
            self._canvas.addItem(self._left, 0, 0, rowspan=2)
        else:
            self._canvas.removeItem(self._left)

    def _draw_map(self, frame: dict[str, Any], relative_db: Floats) -> None:
        nodes = frame["nodes"]
        ends = (
            [nodes["base"], nodes[frame["node"]]] if "node" in frame else [nodes["tx"], nodes["rx"]]
        )
        for marker, end in zip(self.terminals, ends, strict=True):
            marker.setData([end["position"][0]], [end["position"][1]])
        self._trail.append(ends[1]["position"][:2])
        self._track.setData(np.array(self._trail))
        placed = [i for i, bounces in enumerate(frame["bounces"]) if bounces]
        points = np.array([frame["bounces"][i] for i in placed]).reshape(-1, 2, 3)
        sizes = np.clip(20 + relative_db[placed] * 0.55, 2, 20)
        self.first_bounces.setData(points[:, 0, 0], points[:, 0, 1], symbolSize=sizes)
        self.last_bounces.setData(points[:, 1, 0], points[:, 1, 1], symbolSize=sizes)

    def _draw_delays(self, delays: Floats, powers_db: Floats, top: float) -> None:
        shown = powers_db > top - _RANGE_DB
        delays, powers_db = delays[shown], powers_db[shown]
        ends = np.column_stack([np.full(len(delays), top - _RANGE_DB), powers_db])
        self._stems.setData(np.repeat(delays, 2), ends.ravel())
        self.heads.setData(delays, powers_db)
        reach = self._steady("delay", delays.max(initial=50))
        self._delays.setRange(xRange=(0, reach), yRange=(top - _RANGE_DB, top), padding=0.03)

    def _draw_spectrum(self, spectrum: dict[str, list[float]]) -> None:
        """The power of the rays, which drops to the floor at the highest shift either way."""
        top = 5 * np.ceil(max(spectrum["powers_db"]) / 5 - 0.05)
        shifts, floor = np.array(spectrum["shifts"]), top - _SPECTRUM_RANGE_DB
        powers_db = np.maximum(spectrum["powers_db"], floor)
        self.spectrum.setData(
            np.pad(shifts, 1, "edge"), np.pad(powers_db, 1, constant_values=floor), fillLevel=floor
        )
        reach = self._steady("doppler", max(1.2 * shifts[-1], 5))
        self._dopplers.setRange(xRange=(-reach, reach), yRange=(floor, top), padding=0.03)

    def _steady(self, axis: str, needed: float) -> float:
        """An axis grows at once and shrinks slowly, so that it does not jitter."""
        self._reach[axis] = max(needed, 0.95 * self._reach[axis])
        return self._reach[axis]


def _plot(plot: Any, title: str, across: str, up: str) -> Any:
    plot.setTitle(title, color="k")
    plot.showGrid(x=True, y=True, alpha=0.15)
    for side, label in (("bottom", across), ("left", up)):
        axis = plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setPen(_GREY)
        axis.setTextPen("k")
        axis.setLabel(label, color="k")
    return plot
