"""The path loss and shadow fading of a link in one state, such as LOS or NLOS."""

from gbsm.common.arrays import Floats
from gbsm.propagation.scene import Scene
from gbsm.propagation.surroundings import Surroundings
from gbsm.scenario import Scenario
from gbsm.standards.path_loss import PathLoss, free_space_loss


class OutdoorLoss:
    """The loss by the environment's law, or as in free space if it has none. Walls are not in it.

    The scenario's environment has a fixed state, if it has states at all.
    """

    def __init__(
        self, scenario: Scenario, carrier_frequency: float, surroundings: Surroundings
    ) -> None:
        self._carrier_frequency = carrier_frequency
        self._surroundings = surroundings
        self.law = None
        if table := scenario.table:
            environment = scenario.environment
            self._has_own_shadowing = table.is_outdoor_to_indoor
            self.law = PathLoss(
                table.family,
                table.site,
                environment.state == "los",
                carrier_frequency,
                environment.building_height,
                environment.street_width,
            )

    def loss_db(self, scene: Scene, shadowing_db: Floats | float = 0.0) -> Floats:
        """The path loss (T,) in dB. Positive shadowing is more power, as in the standards."""
        if self.law is None:
            return free_space_loss(scene.distance, self._carrier_frequency)
        geometry = scene.distance, *scene.heights
        if not self._has_own_shadowing:
            shadowing_db = shadowing_db * self.law.shadowing_scale(*geometry)
        return self.law.loss(*geometry, self._surroundings.environment_height(scene)) - shadowing_db
