"""How far the power of a link's own clusters lies above the report's map, for a sector antenna."""

import numpy as np

import gbsm
from gbsm.analysis.coverage import Coverage
from gbsm.analysis.levels import Levels

SEEDS = 40
PLACE = [300, 0, 1.5]
PANEL = {
    "type": "upa",
    "rows": 4,
    "columns": 2,
    "element": "sector",
    "polarization": "slant",
    "beams": [{"azimuth": 0, "elevation": -8}],
}


def ratio(azimuth: float, seed: int) -> float:
    """The paths' power over the map's, with the panel turned that far from the UE."""
    mast = {"role": "base", "position": [0, 0, 25], "orientation": {"azimuth": azimuth}}
    nodes = {
        "mast": mast | {"array": PANEL},
        "ue": {"position": PLACE, "array": {"polarization": "v"}},
    }
    keys = {"carrier_frequency": 2.6e9, "environment": "3gpp/uma-nlos", "gain": "path-loss"}
    levels = Levels(gbsm.load_scenario(keys | {"nodes": nodes}), seed, 1e6)
    mapped = Coverage(levels, "ue", np.transpose([PLACE])).reception
    return (levels.reception("ue", np.zeros(1)).powers / mapped.powers).item()


if __name__ == "__main__":
    for azimuth in (0, 60, 120):
        ratios = [ratio(azimuth, seed) for seed in range(SEEDS)]
        print(
            f"{azimuth:3d} degrees: mean power {10 * np.log10(np.mean(ratios)):+.1f} dB, "
            f"standard deviation {np.std(10 * np.log10(ratios)):.1f} dB"
        )
