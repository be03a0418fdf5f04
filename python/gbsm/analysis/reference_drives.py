"""Drives that end where the reference spreads of `gbsm.standards.realised` were taken."""

import math
from typing import Any

from gbsm.scenario import Scenario, load_scenario
from gbsm.standards.environments import environment_table
from gbsm.standards.lifetimes import typical_scales
from gbsm.standards.realised import USER_HEIGHT, reference_spreads

HEADINGS = ("start", "towards", "around", "away")
_SPEED = 30.0
# After this many mean lives, under 2 % of the first clusters are left.
_LIVES = 4


def reference_drive(name: str, heading: str, **keys: Any) -> tuple[Scenario, float]:
    """A scenario in an environment, and the time at which its UE is at the reference distance.

    With the heading `start` that time is zero. With the others the UE has by then driven `towards`,
    `around` or `away` from the base station for four mean lives of a cluster. IMT-Advanced takes
    the set-up of its 3GPP namesake, and SMa that of RMa. `keys` are added to the scenario.
    """
    if heading not in HEADINGS:
        raise ValueError(f"the heading must be one of {', '.join(HEADINGS)}, not {heading!r}")
    reference = reference_spreads("3gpp/" + name.partition("/")[2].replace("sma", "rma"))
    table = environment_table(name, reference.carrier_frequency)
    drive = 0 if heading == "start" else _LIVES * typical_scales(table).lifetime

    distance = reference.distance
    if heading == "towards":
        distance += drive
        trajectory = {"speed": _SPEED, "azimuth": 180.0}
    elif heading == "away":
        distance -= drive
        trajectory = {"speed": _SPEED, "azimuth": 0.0}
    else:
        turning = math.degrees(_SPEED / distance)
        trajectory = {"speed": _SPEED, "azimuth": 90.0, "azimuth_rate": turning}
    description = {
        "carrier_frequency": reference.carrier_frequency,
        "environment": name,
        "tx": {"position": [0, 0, reference.base_height]},
        "rx": {"position": [distance, 0, USER_HEIGHT], "trajectory": trajectory},
    }
    return load_scenario(description | keys), drive / _SPEED
