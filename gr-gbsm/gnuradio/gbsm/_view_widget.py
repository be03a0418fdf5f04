"""The view's Qt widget: a caption, a choice of link, a map, and two plots of that link."""

import html
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets  # before pyqtgraph, which takes the Qt that it finds loaded

# isort: split
import pyqtgraph as pg
from gnuradio.gbsm._view_frames import Frame, LatestFrames
from gnuradio.gbsm._view_map import Map
from gnuradio.gbsm._view_style import BLUE, ORANGE, styled

from gbsm.common.arrays import Floats
from gbsm.common.prefixes import fixed, with_prefix
from gbsm.scenario.nodes import Pair

_RANGE_DB = 40
_SPECTRUM_RANGE_DB = 25
_REFRESH_MS = 50
# Drawing holds Python's lock, which the channel needs too. So it rests this many times as long.
_REST = 5


class ViewWidget(QtWidgets.QWidget):
    """Draws the latest of some telemetry frames, in Qt's own thread.

    `choose` is called with the sender and the receiver when the user picks another link.
    """

    def __init__(self, title: str, frames: LatestFrames, choose: Callable[[Pair], None]) -> None:
        super().__init__()
        self._frames = frames
        self._drawn: Frame | None = None
        self._title = title
        self._axis_limits = {"delay": 0.0, "doppler": 0.0}

        self.caption = QtWidgets.QLabel(html.escape(title) or "Waiting for telemetry")
        self.caption.setTextFormat(QtCore.Qt.TextFormat.RichText)
        self.caption.setWordWrap(True)
        self._canvas = canvas = pg.GraphicsLayoutWidget()
        canvas.setBackground("w")
        canvas.setMinimumSize(760, 360)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self.caption)
        self.chooser = LinkChooser(choose)
        layout.addWidget(self.chooser)
        layout.addWidget(canvas, 1)

        self._left = canvas.addLayout(0, 0, rowspan=2)
        self.map = Map(self._left)

        self._delays = styled(
            canvas.addPlot(0, 1), "Power delay profile", "Delay (ns)", "Power (dB)"
        )
        self._stems = self._delays.plot(pen=pg.mkPen(BLUE, width=2), connect="pairs")
        self.heads = self._delays.plot(
            pen=None, symbol="o", symbolSize=6, symbolBrush=BLUE, symbolPen=None
        )
        self._dopplers = styled(
            canvas.addPlot(1, 1), "Doppler spectrum", "Doppler shift (Hz)", "Power (dB)"
        )
        self.spectrum = self._dopplers.plot(pen=pg.mkPen(ORANGE), brush=ORANGE + "40")

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    @property
    def latest(self) -> Frame | None:
        """The newest frame of the chosen link."""
        return self._frames.latest()

    def showEvent(self, event: Any) -> None:
        """GRC opens its window too small for the plots, and then scrolls. So this enlarges it."""
        window, screen = self.window(), self.screen()
        if window and screen:
            wanted = QtCore.QSize(1000, 890)
            area = window.findChild(QtWidgets.QScrollArea)
            if isinstance(area, QtWidgets.QScrollArea) and (content := area.widget()):
                # The margin has room for the menus, which appear with the first frame.
                height = content.heightForWidth(wanted.width()) + 75
                wanted.setHeight(max(wanted.height(), height))
            room = screen.availableGeometry().size()
            window.resize(window.size().expandedTo(wanted.boundedTo(room)))
        super().showEvent(event)

    def refresh(self) -> None:
        frame = self.latest
        if frame is None or frame is self._drawn:
            return
        self._drawn, began = frame, time.thread_time()
        powers_db = np.array(frame["powers_db"])
        top = 10 * np.ceil(frame["channel_gain_db"] / 10 - 0.05)
        self.chooser.offer(list(frame["links"]), frame["link"], self._frames.can_choose)
        self._show_map(Map.suits(frame))
        self.map.draw(frame, powers_db - top)
        satellite = frame.get("satellite") or {"delay": 0.0, "doppler": 0.0}
        self._draw_delays(1e9 * (np.array(frame["delays"]) - satellite["delay"]), powers_db, top)
        self._draw_spectrum(frame["doppler_spectrum"], satellite["doppler"])
        figures = [
            html.escape(frame["environment"]),
            f"{frame['time']:.1f} s",
            f"{len(frame['ids'])} paths",
            f"gain {fixed(frame['channel_gain_db'])} dB",
            f"delay spread {with_prefix(round(frame['delay_spread'], 9), 's')}",
            f"Doppler spread {frame['doppler_spread']:.0f} Hz",
            f"load {frame['load']:.0%}",
        ]
        for name, key in ("SINR", "sinr_db"), ("SNR", "received_snr_db"):
            if frame.get(key) is not None:
                figures.insert(4, f"{name} {fixed(frame[key])} dB")
        if (los := frame.get("los")) is not None and not frame["environment"].endswith("los"):
            figures.insert(1, "LOS" if los >= 0.5 else "NLOS")
        if "satellite" in frame:
            figures.append(_sightline_in_words(satellite))
        if self._title:
            figures.insert(0, f"<b>{html.escape(self._title)}</b>")
        self.caption.setText(" &nbsp;·&nbsp; ".join(figures))
        self._canvas.viewport().repaint()
        self._timer.setInterval(
            max(_REFRESH_MS, round(1000 * _REST * (time.thread_time() - began)))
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

    def _draw_delays(self, delays: Floats, powers_db: Floats, top: float) -> None:
        shown = powers_db > top - _RANGE_DB
        delays, powers_db = delays[shown], powers_db[shown]
        ends = np.column_stack([np.full(len(delays), top - _RANGE_DB), powers_db])
        self._stems.setData(np.repeat(delays, 2), ends.ravel())
        self.heads.setData(delays, powers_db)
        limit = self._steady("delay", delays.max(initial=50))
        self._delays.setRange(xRange=(0, limit), yRange=(top - _RANGE_DB, top), padding=0.03)

    def _draw_spectrum(self, spectrum: dict[str, list[float]], centre: float) -> None:
        """The power of the rays, which drops to the floor at the highest shift from `centre`."""
        top = 5 * np.ceil(max(spectrum["powers_db"]) / 5 - 0.05)
        shifts, floor = np.array(spectrum["shifts"]) - centre, top - _SPECTRUM_RANGE_DB
        powers_db = np.maximum(spectrum["powers_db"], floor)
        self.spectrum.setData(
            np.pad(shifts, 1, "edge"), np.pad(powers_db, 1, constant_values=floor), fillLevel=floor
        )
        limit = self._steady("doppler", max(1.2 * shifts[-1], 5))
        self._dopplers.setRange(xRange=(-limit, limit), yRange=(floor, top), padding=0.03)

    def _steady(self, axis: str, needed: float) -> float:
        """An axis grows at once and shrinks slowly, so that it does not jitter."""
        self._axis_limits[axis] = max(needed, 0.95 * self._axis_limits[axis])
        return self._axis_limits[axis]


def _sightline_in_words(satellite: dict[str, float]) -> str:
    if not satellite["in_view"]:
        return "the satellite is below the horizon"
    delay = with_prefix(round(satellite["delay"], 9), "s")
    shift = with_prefix(round(satellite["doppler"], 1), "Hz")
    return f"elevation {satellite['elevation']:.1f}°; all paths add {delay} and {shift}"


class LinkChooser(QtWidgets.QWidget):
    """Two menus, for the sender and the receiver of the link whose paths are shown."""

    def __init__(self, choose: Callable[[Pair], None]) -> None:
        super().__init__()
        self._choose = choose
        self._links: list[Pair] = []
        self._shown: Pair | None = None
        self.sender_menu, self.receiver_menu = QtWidgets.QComboBox(), QtWidgets.QComboBox()
        self.hint = QtWidgets.QLabel("To choose, wire the view's command port to the network's.")
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for words, menu in ("Paths from", self.sender_menu), ("to", self.receiver_menu):
            menu.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToContents)
            menu.activated.connect(self._on_choice)
            layout.addWidget(QtWidgets.QLabel(words))
            layout.addWidget(menu)
        layout.addWidget(self.hint)
        layout.addStretch()
        self.hide()

    def offer(self, links: list[Pair], shown: Pair, can_choose: bool) -> None:
        """Follow a frame. The menus are left alone while it brings nothing new."""
        self.setVisible(len(links) > 1)
        self.hint.setVisible(not can_choose)
        self.sender_menu.setEnabled(can_choose)
        self.receiver_menu.setEnabled(can_choose)
        if (links, shown) != (self._links, self._shown):
            self._links, self._shown = links, shown
            self._fill(*shown)

    def _on_choice(self) -> None:
        self._fill(self.sender_menu.currentText(), self.receiver_menu.currentText())
        self._choose((self.sender_menu.currentText(), self.receiver_menu.currentText()))

    def _fill(self, sender: str, receiver: str) -> None:
        """List the nodes that hear this sender. If that receiver is none of them, the first is."""
        senders = sorted({tx for tx, _ in self._links})
        receivers = sorted(rx for tx, rx in self._links if tx == sender)
        for menu, names, name in (
            (self.sender_menu, senders, sender),
            (self.receiver_menu, receivers, receiver),
        ):
            menu.clear()
            menu.addItems(names)
            menu.setCurrentText(name)
