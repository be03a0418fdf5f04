"""GNU Radio blocks that emulate radio channels with a geometry-based stochastic model (GBSM)."""

try:
    from gnuradio import gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"the gbsm blocks need GNU Radio 3.10, which this Python cannot import ({error}). "
        "`import gbsm` works without it, and `gbsm doctor` tells how to mend this."
    ) from error

from gnuradio.gbsm import companion
from gnuradio.gbsm._cell import cell
from gnuradio.gbsm._channel import channel
from gnuradio.gbsm._dialog import ports, simple_scenario
from gnuradio.gbsm._network import network
from gnuradio.gbsm._sounder import sounder_rx, sounder_tx
from gnuradio.gbsm._view import view

__all__ = [
    "cell",
    "channel",
    "companion",
    "network",
    "ports",
    "simple_scenario",
    "sounder_rx",
    "sounder_tx",
    "view",
]
