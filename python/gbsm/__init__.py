"""A moving 3D MIMO radio channel for streams of samples."""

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
