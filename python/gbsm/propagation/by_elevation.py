"""The surroundings of a terminal under a satellite, by TR 38.811: line of sight, shadow fading
and clutter loss.

What is random in them belongs to the terminal's place on the ground. The satellite only sets the
elevation at which the tables are read, so its travel brings no new draws.
"""

import math

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.randomness import RandomStream
from gbsm.geometry.cubics import Cubics
from gbsm.propagation.place_fields import PlaceField
from gbsm.propagation.scene import Scene
from gbsm.scenario.environment import Environment
from gbsm.standards import ntn
from gbsm.standards.path_loss import free_space_loss


def over_elevation(rows: Floats) -> Cubics:
    """Smooth curves through some rows of TR 38.811's tables, over the elevation in radians.

    They are level below the first column, and at the zenith.
    """
    elevations = np.concatenate([[-math.pi], ntn.ELEVATIONS, [math.pi]])
    return Cubics.monotone(elevations, np.pad(rows, ((0, 0), (1, 1)), mode="edge"))


class ClutterLoss:
    """The loss of free space and of the clutter around the terminal, in the environment's state."""

    def __init__(
        self, environment: Environment, carrier_frequency: float, stream: RandomStream
    ) -> None:
        state = environment.state
        assert state is not None
        self._carrier_frequency = carrier_frequency
        self._curves = over_elevation(ntn.losses_db(environment.site, state, carrier_frequency))
        self._field = PlaceField(ntn.SHADOWING_DISTANCES[state], stream.named(environment.name))

    def loss_db(self, scene: Scene, shadowing_db: Floats | float = 0.0) -> Floats:
        """The path loss (T,) in dB. Positive shadowing is more power."""
        clutter_db = self._curves.at(scene.base_elevation)[0]
        return free_space_loss(scene.distance, self._carrier_frequency) + clutter_db - shadowing_db

    def shadowing_db(self, scene: Scene) -> Floats:
        """(T,) The shadow fading at the terminal's place."""
        return self._curves.at(scene.base_elevation)[1] * self._field.at(scene.user_site)
