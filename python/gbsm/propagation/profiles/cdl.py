"""The clustered delay lines of TR 38.901 clause 7.7.1: fixed angles, powers and delays."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from gbsm.common.arrays import listed
from gbsm.common.bundle import Bundle
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import Generators, RandomStream, Topic
from gbsm.geometry.vectors import direction
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.source import PathSource
from gbsm.propagation.stochastic.cluster import STRAIGHT_THROUGH, Scatterers, TwinCluster
from gbsm.propagation.stochastic.fixed_clusters import FixedClusters
from gbsm.propagation.stochastic.obstruction import Obstruction
from gbsm.propagation.stochastic.placing import ClusterEnds, place
from gbsm.propagation.stochastic.rays import Lobes
from gbsm.scenario.propagation import Wavefront
from gbsm.standards.profiles import Profile

_FAR = 1e4  # metres; the waves are plane, so the value has no effect


class ClusteredDelayLine(PathSource):
    """The path source of a CDL profile: its clusters or its specular ray, as `role` says."""

    def __init__(
        self,
        config: LinkConfig,
        movement: Movement,
        profile: Profile,
        role: str,
        stream: RandomStream,
    ) -> None:
        start = movement.start
        clusters = [
            _cluster(config, start, profile, row, role, stream.child(Topic.CLUSTER, row))
            for row in listed(profile.rows(role))
        ]
        self._fixed = FixedClusters(config, clusters, Wavefront(array="plane"), stationary=True)

        self._start = start
        self._velocity = None
        if (doppler := config.scenario.environment.max_doppler) is not None:
            heading = movement.rx.platform.heading(start.times)
            self._velocity = doppler * config.wavelength * direction(*heading)

    def bundles(self, scene: Scene) -> list[Bundle]:
        if self._velocity is not None:
            # A given Doppler shift stands for a receiver that keeps its first heading.
            tx = np.repeat(self._start.tx.position, len(scene.times), axis=1)
            rx = self._start.rx.position + self._velocity * (scene.times - self._start.times)
            scene = dataclasses.replace(
                scene,
                tx=dataclasses.replace(scene.tx, position=tx),
                rx=dataclasses.replace(scene.rx, position=rx),
            )
        return self._fixed.bundles(scene)

    def clusters(self, scene: Scene) -> Sequence[TwinCluster]:
        return self._fixed.clusters(scene)


def _cluster(
    config: LinkConfig, scene: Scene, profile: Profile, row: int, role: str, stream: RandomStream
) -> TwinCluster:
    assert profile.angles is not None
    angles, spreads = profile.angles[row, :, None], np.array(profile.cluster_spreads)[:, None]
    lobes = [Lobes(angles[end::2], spreads[end::2]) for end in (0, 1)]
    sites = scene.tx_site, scene.rx_site
    if role == "direct":
        first, last = (
            Scatterers(np.tile(site + _FAR * direction(*own.angles), 2), np.zeros(3), site[:, 0])
            for own, site in zip(lobes, sites, strict=True)
        )
        scattering = STRAIGHT_THROUGH
    else:
        ends = [
            ClusterEnds(own, np.array([_FAR]), np.zeros((1, 3)), site)
            for own, site in zip(lobes, sites, strict=True)
        ]
        options, xpr_db = config.scenario.scattering, config.scenario.environment.xpr_db
        xpr = (profile.xpr_db if xpr_db is None else xpr_db, 0.0)
        rng = Generators([stream.generator()])
        ((first, last, scattering),) = place(options, ends, sites, xpr, rng)
    return TwinCluster(
        id=ids.DIRECT if role == "direct" else ids.ENVIRONMENT + row,
        born_at=scene.times[0],
        first_bounce=first,
        last_bounce=last,
        virtual_link=scene.distance[0] + SPEED_OF_LIGHT * profile.delays[row] - 2 * _FAR,
        scattering=scattering,
        power=profile.powers[row],
        has_place=False,
        obstruction=Obstruction.draw(config, role, stream),
    )
