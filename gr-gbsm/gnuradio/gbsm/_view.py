"""The Qt view block."""

from typing import Any

import pmt
from gnuradio import gr
from gnuradio.gbsm._base import keep_alive
from gnuradio.gbsm._view_frames import LatestFrames

from gbsm.scenario.nodes import Pair

_TELEMETRY, _COMMAND = pmt.intern("telemetry"), pmt.intern("command")


class view(gr.basic_block):
    """Draws telemetry: a map of all nodes, and one link's delay profile and Doppler spectrum.

    It needs a running Qt application. `node` is the UE of a cell to show at first. To let the user
    choose among a network's links, connect the message port `command` to the network block's.
    """

    def __init__(self, title: str = "", node: str = "") -> None:
        # Not at the top, so that the other blocks work without Qt.
        from gnuradio.gbsm._view_widget import ViewWidget

        super().__init__(name="gbsm_view", in_sig=None, out_sig=None)
        self._frames = LatestFrames(node)
        self._widget = ViewWidget(title, self._frames, self._choose)
        self.message_port_register_in(_TELEMETRY)
        self.set_msg_handler(_TELEMETRY, self._on_frame)
        self.message_port_register_out(_COMMAND)
        keep_alive(self)

    def widget(self) -> Any:
        """The QWidget, to be placed in a layout."""
        return self._widget

    def _on_frame(self, message: Any) -> None:
        self._frames.is_wired = not pmt.is_null(self.message_subscribers(_COMMAND))
        self._frames.put(message)

    def _choose(self, link: Pair) -> None:
        if self._frames.is_cell:
            self._frames.ue = link[1]
        else:
            request = {"cmd": "set_telemetry", "link": list(link)}
            self.message_port_pub(_COMMAND, pmt.to_pmt(request))
