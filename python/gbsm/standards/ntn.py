"""What TR 38.811 gives for non-terrestrial networks (NTN), by the satellite's elevation: the
probability of a line of sight, the shadow fading and the clutter loss (clause 6.6)."""

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.standards.environments import STATES
from gbsm.standards.tables import read_table

FAMILY = "ntn"
ELEVATIONS = np.radians(np.arange(10, 91, 10))  # of the tables' columns
PROFILES = {"los": "ntn-tdl-c", "nlos": "ntn-tdl-a"}
# Correlation distances in metres. Those of the shadow fading are from clause 6.7.2. The report has
# none for the state, which borrows that of TR 38.901's cities.
SHADOWING_DISTANCES = {"los": 37.0, "nlos": 50.0}
STATE_DISTANCE = 50.0

_TOP_OF_S_BAND = 6e9  # Hz; the Ka band's figures serve above it


def environment_names() -> list[str]:
    """Such as ntn/urban, ntn/urban-los and ntn/urban-nlos."""
    endings = ["", *(f"-{state}" for state in STATES)]
    return [f"{FAMILY}/{site}{ending}" for site in read_table("ntn") for ending in endings]


def los_probability(site: str) -> Floats:
    """The probability of a line of sight at each of the ELEVATIONS (clause 6.6.1)."""
    return np.array(read_table("ntn")[site]["los_probability"])


def losses_db(site: str, state: str, carrier_frequency: float) -> Floats:
    """(2, ELEVATIONS) The clutter loss, and the standard deviation of the shadow fading."""
    band = read_table("ntn")[site]["S" if carrier_frequency <= _TOP_OF_S_BAND else "Ka"]
    clutter = band["clutter"] if state == "nlos" else np.zeros(len(ELEVATIONS))
    return np.array([clutter, band[state]], dtype=float)
