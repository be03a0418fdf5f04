"""The Qt view block."""

from typing import Any

import pmt
from gnuradio import gr
from gnuradio.gbsm._base import keep_alive

_TELEMETRY = pmt.intern("telemetry")


class view(gr.basic_block):
    """Draws a channel's telemetry: a map, the delay profile and the Doppler spectrum.

    It needs a running Qt application. `node` picks one UE of a cell.
    """

    def __init__(self, title: str = "", node: str = "") -> None:
        # Not at the top, so that the other blocks work without Qt.
        from gnuradio.gbsm._view_widget import ViewWidget

        super().__init__(name="gbsm_view", in_sig=None, out_sig=None)
        self._widget = ViewWidget(title)
        self._node = node
        self.message_port_register_in(_TELEMETRY)
        self.set_msg_handler(_TELEMETRY, self._on_frame)
        keep_alive(self)

    def widget(self) -> Any:
        """The QWidget, to be placed in a layout."""
        return self._widget

    def _on_frame(self, message: Any) -> None:
        frame = pmt.to_python(message)
        if isinstance(frame, dict) and "doppler_spectrum" in frame:
            self._node = self._node or frame.get("node", "")
            if frame.get("node", self._node) == self._node:
                self._widget.latest = frame
