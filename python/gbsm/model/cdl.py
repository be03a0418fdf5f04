"""The clustered delay lines of TR 38.901 clause 7.7.1: fixed angles, powers and delays."""

import dataclasses

import numpy as np

from gbsm.constants import SPEED_OF_LIGHT
from gbsm.model import ids
from gbsm.model.cluster import STRAIGHT_THROUGH, Bounce, Cluster, End, place
from gbsm.model.fixed_clusters import FixedClusters
from gbsm.model.geometry import direction
from gbsm.model.obstruction import Obstruction
from gbsm.model.rays import Lobe
from gbsm.model.scene import Movement, Scene, Setup
from gbsm.randomness import Stream, Topic
from gbsm.scenario.propagation import Wavefront
from gbsm.snapshot import Bundle
from gbsm.standards.profiles import Profile

_FAR = 1e4  # metres; the waves are plane, so the value has no effect


class ClusteredDelayLine:
    """Either the clusters of a profile or its specular ray, as `role` says."""

    def __init__(
        self, setup: Setup, movement: Movement, profile: Profile, role: str, stream: Stream
    ) -> None:
        start = movement.start
        rows = [0] if role == "direct" else range(profile.has_direct, len(profile.delays))
        self.clusters = clusters = [
            _cluster(setup, start, profile, row, role, stream.child(Topic.CLUSTER, row))
            for row in rows
        ]
        self._fixed = FixedClusters(setup, clusters, Wavefront(array="plane"), stationary=True)

        self._start = start
        self._velocity = None
        if (doppler := setup.scenario.environment.max_doppler) is not None:
            heading = movement.terminals["rx"].heading(start.times)
            self._velocity = doppler * setup.wavelength * direction(*heading)

    def bundle(self, scene: Scene) -> Bundle:
        if self._velocity is not None:
            # A given Doppler shift stands for a receiver that keeps its first heading.
            tx = self._start.tx.position + 0 * scene.times
            rx = self._start.rx.position + self._velocity * (scene.times - self._start.times)
            scene = dataclasses.replace(
                scene,
                tx=dataclasses.replace(scene.tx, position=tx),
                rx=dataclasses.replace(scene.rx, position=rx),
            )
        return self._fixed.bundle(scene)


def _cluster(
    setup: Setup, scene: Scene, profile: Profile, row: int, role: str, stream: Stream
) -> Cluster:
    assert profile.angles is not None
    lobes = [Lobe(*profile.angles[row, end::2], *profile.cluster_spreads[end::2]) for end in (0, 1)]
    if role == "direct":
        first, last = (
            Bounce(
                site + _FAR * direction([lobe.azimuth] * 2, lobe.elevation), np.zeros(3), site[:, 0]
            )
            for lobe, site in zip(lobes, (scene.tx_site, scene.rx_site), strict=True)
        )
        scattering = STRAIGHT_THROUGH
    else:
        departure, arrival = (End(lobe, _FAR, np.zeros(3)) for lobe in lobes)
        xpr_db = setup.scenario.environment.xpr_db
        xpr = (profile.xpr_db if xpr_db is None else xpr_db, 0.0)
        first, last, scattering = place(setup, scene, (departure, arrival), xpr, stream.generator())
    return Cluster(
        id=ids.DIRECT if role == "direct" else ids.ENVIRONMENT + row,
        born_at=scene.times[0],
        first_bounce=first,
        last_bounce=last,
        virtual_link=scene.distance[0] + SPEED_OF_LIGHT * profile.delays[row] - 2 * _FAR,
        scattering=scattering,
        power=profile.powers[row],
        obstruction=Obstruction.draw(setup, role, stream),
    )
