"""A time-variant MIMO radio channel for streams of complex baseband samples.

GBSM stands for geometry-based stochastic model. Clusters of scatterers are placed at random around
the terminals, and each ray's delay, angles and Doppler shift then follow from the geometry as the
terminals move. The package also plays 3GPP's TDL and CDL profiles, Rayleigh fading with the Jakes
spectrum, AWGN, ray-traced sites and measured channel impulse responses (CIRs).

`Channel` is one link, `Cell` a base station with its UEs, and `Network` any number of radios.
`load_scenario` reads the description of any of them, and `gbsm.analysis` looks at a channel without
streaming samples through it. `Server`, `Client` and `Subscriber` steer and watch a running channel
over ZMQ.

Example:
    >>> import numpy as np
    >>> import gbsm
    >>> channel = gbsm.Channel("EVA70", sample_rate=1.92e6, snr_db=20)
    >>> channel.process(np.ones(1000)).shape
    (1000,)
"""

import importlib
from types import ModuleType

from gbsm.cell import Cell
from gbsm.channel import Channel
from gbsm.common.version import __version__
from gbsm.control.client import Client, CommandError, Subscriber
from gbsm.control.server import Server
from gbsm.io.qd_files import import_qd
from gbsm.io.quadriga_files import import_quadriga
from gbsm.io.site_files import Site, read_site, write_site
from gbsm.network import Network
from gbsm.propagation.paths import Paths
from gbsm.scenario import Scenario, ScenarioError, load_scenario, shipped_scenarios

__all__ = [
    "Cell",
    "Channel",
    "Client",
    "CommandError",
    "Network",
    "Paths",
    "Scenario",
    "ScenarioError",
    "Server",
    "Site",
    "Subscriber",
    "__version__",
    "import_qd",
    "import_quadriga",
    "load_scenario",
    "read_site",
    "shipped_scenarios",
    "write_site",
]


def __getattr__(name: str) -> ModuleType:
    """Import `gbsm.analysis` or `gbsm.tracer` on first use, which keeps `import gbsm` quick."""
    if name in ("analysis", "tracer"):
        return importlib.import_module(f"gbsm.{name}")
    raise AttributeError(f"module 'gbsm' has no attribute {name!r}")
