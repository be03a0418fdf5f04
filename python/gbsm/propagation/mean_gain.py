"""The power of the environment as a whole: path loss and shadow fading."""

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.propagation.scene import Scene
from gbsm.scenario import Scenario
from gbsm.standards.path_loss import PathLoss, free_space_loss


class MeanGain:
    def __init__(self, scenario: Scenario, carrier_frequency: float) -> None:
        self._normalized = scenario.gain == "normalized"
        self._carrier_frequency = carrier_frequency
        table, environment = scenario.table, scenario.environment
        self._law = (
            None
            if table is None
            else PathLoss(
                table.family,
                table.site,
                table.line_of_sight,
                carrier_frequency,
                environment.building_height,
                environment.street_width,
            )
        )

    def at(self, scene: Scene, shadowing_db: Floats | float = 0.0) -> Floats:
        """(T,) as a power ratio. Positive shadowing is more power, as in the standards' tables."""
        if self._normalized:
            return np.ones(len(scene.times))
        return 10 ** (-self.loss_db(scene, shadowing_db) / 10)

    def loss_db(self, scene: Scene, shadowing_db: Floats | float = 0.0) -> Floats:
        if self._law is None:
            return free_space_loss(scene.distance, self._carrier_frequency)
        geometry = scene.distance, *scene.heights
        return self._law.loss(*geometry) - shadowing_db * self._law.shadowing_scale(*geometry)
