"""The clusters and point scatterers that a scenario lists under `clusters` and `scatterers`."""

import math
from collections.abc import Sequence

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import Generators, RandomStream, Topic
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.stochastic.birth_death import Life
from gbsm.propagation.stochastic.cluster import STRAIGHT_THROUGH, Scatterers, TwinCluster
from gbsm.propagation.stochastic.obstruction import Obstruction
from gbsm.propagation.stochastic.placing import ClusterEnds, place
from gbsm.propagation.stochastic.rays import Lobes
from gbsm.scenario import propagation

_CONCENTRATION = 100.0
_XPR_DB = 8.0


class GivenClusters:
    """The generator of the clusters that a scenario lists.

    A newborn is one of the given clusters at random, around where the terminals are then.
    """

    def __init__(self, config: LinkConfig, stream: RandomStream) -> None:
        self._config = config
        self._stream = stream
        self._given = config.scenario.clusters

    def initial(self, scene: Scene) -> list[TwinCluster]:
        return [self._cluster(serial, scene) for serial in range(len(self._given))]

    def newborn(
        self, lives: Sequence[Life], births: Scene, movement: Movement
    ) -> list[TwinCluster | None]:
        scenes = (movement.scene(np.array([time])) for time in births.times)
        return [self._cluster(life.serial, own) for life, own in zip(lives, scenes, strict=True)]

    def tilt(self, clusters: Sequence[TwinCluster]) -> None:
        """Given clusters keep their powers."""

    def _cluster(self, serial: int, scene: Scene) -> TwinCluster:
        stream = self._stream.child(Topic.CLUSTER, serial)
        rng = stream.generator()
        given = self._given[serial if serial < len(self._given) else rng.integers(len(self._given))]
        xpr_db = self._config.scenario.environment.xpr_db
        sites = scene.tx_site, scene.rx_site
        bounces = zip((given.departure, given.arrival), sites, strict=True)
        ends = [self._end(bounce, site) for bounce, site in bounces if bounce]
        xpr = _XPR_DB if xpr_db is None else xpr_db, 0.0
        options = self._config.scenario.scattering
        ((first, last, scattering),) = place(options, ends, sites, xpr, Generators([rng]))
        if given.delay is None:
            virtual_link = math.dist(first.points[:, 0], last.points[:, 0])
        else:
            path_length = scene.distance[0] + SPEED_OF_LIGHT * given.delay
            virtual_link = path_length - first.distance - last.distance
        return TwinCluster(
            id=ids.GIVEN + serial,
            born_at=scene.times[0],
            first_bounce=first,
            last_bounce=last,
            virtual_link=virtual_link,
            scattering=scattering,
            power=10 ** (given.power_db / 10),
            nominal_excess=first.distance + virtual_link + last.distance - scene.distance[0],
            drift_key=int(rng.integers(2**63)),
            obstruction=Obstruction.draw(self._config, "clusters", stream),
        )

    def _end(self, bounce: propagation.Bounce, terminal: Floats) -> ClusterEnds:
        choices = (
            bounce.concentration,
            self._config.scenario.scattering.concentration,
            _CONCENTRATION,
        )
        concentration = next(choice for choice in choices if choice is not None)
        lobes = Lobes.concentrated(
            np.radians([[bounce.azimuth], [bounce.elevation]]), concentration
        )
        return ClusterEnds(
            lobes, np.array([bounce.distance]), np.array([bounce.velocity]), terminal
        )


def point_scatterers(config: LinkConfig, scene: Scene, age: float) -> list[TwinCluster]:
    """The scenario's point scatterers, each as a cluster of one ray with no random phase.

    At the scene's instant, they have been moving for `age` seconds. They do not mix linear
    polarisations, but are mirrors to a circular one, whose hand they reverse.
    """
    clusters = []
    is_mirror = bool(config.scenario.tx.array.hands or config.scenario.rx.array.hands)
    for index, scatterer in enumerate(config.scenario.scatterers):
        velocity = np.array(scatterer.velocity)
        points = np.array([scatterer.position + velocity * age] * 2).T
        first, last = (
            Scatterers(points, velocity, site[:, 0]) for site in (scene.tx_site, scene.rx_site)
        )
        power = 10 ** (scatterer.power_db / 10)
        clusters.append(
            TwinCluster(
                ids.SCATTERERS + index,
                scene.times[0],
                first,
                last,
                0.0,
                STRAIGHT_THROUGH,
                power,
                is_mirror=is_mirror,
            )
        )
    return clusters
