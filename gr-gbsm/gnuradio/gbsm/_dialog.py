"""The scenario that a block's dialog describes, and the ports that a scenario has."""

from collections.abc import Mapping
from typing import Any

import gbsm
from gbsm.scenario import Scenario, ScenarioLike
from gbsm.scenario.loading import one_link
from gbsm.scenario.ues import scenarios_for

# The base station's height and a typical range, in metres.
_SITES = {"inh": (3.0, 20.0), "umi": (10.0, 80.0), "sma": (35.0, 400.0), "rma": (35.0, 600.0)}
_MACRO_SITE = (25.0, 200.0)


def simple_scenario(
    environment: str = "imt-a/uma-nlos",
    carrier_frequency: float = 3.5e9,
    num_tx: int = 1,
    num_rx: int = 1,
    speed: float = 10.0,
    heading: float = 90.0,
    **environment_keys: Any,
) -> dict[str, Any]:
    """A base station at the origin, and a receiver that starts on the x axis at a typical range.

    Both have linear arrays at half a wavelength. `speed` is in m/s and `heading` in degrees.
    Other arguments, such as `max_doppler` or `delay_spread`, are keys of the `environment`.
    """
    height, distance = _SITES.get(environment.partition("/")[2][:3], _MACRO_SITE)
    with_keys = {"name": environment, **environment_keys}
    return {
        "carrier_frequency": carrier_frequency,
        "environment": with_keys if environment_keys else environment,
        "tx": {"position": [0, 0, height], "array": {"elements": num_tx}},
        "rx": {
            "position": [distance, 0, 1.5],
            "trajectory": {"speed": speed, "azimuth": heading},
            "array": {"elements": num_rx},
        },
    }


def ports(
    scenario: ScenarioLike,
    otherwise: tuple[int, int] = (1, 1),
    ues: Mapping[str, Mapping[str, Any]] | None = None,
) -> tuple[int, int]:
    """The ports at `tx`, and at `rx` or at all the `ues` together. A network has those of all
    its nodes on both sides.

    While a flowgraph is edited its scenario may not be readable, and then `otherwise` stands.
    """
    try:
        loaded = gbsm.load_scenario(scenario)
        if loaded.nodes:
            count = sum(node.array.num_ports for node in loaded.nodes.values())
            return count, count
        return count_ports(loaded, ues)
    except gbsm.ScenarioError:
        return otherwise


def count_ports(
    scenario: ScenarioLike, ues: Mapping[str, Mapping[str, Any]] | None
) -> tuple[int, int]:
    loaded = load_one_link(scenario)
    links = scenarios_for(loaded, ues).values() if ues else [loaded]
    return loaded.num_tx, sum(link.num_rx for link in links)


def load_one_link(scenario: ScenarioLike, **changes: Any) -> Scenario:
    """The scenario of a channel block or a cell block. A network's is refused."""
    advice = "use the GBSM Network block, which is gnuradio.gbsm.network"
    return one_link(gbsm.load_scenario(scenario, **changes), advice)
