"""The straight line between a satellite and the other end of its link."""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.geometry.horizon import clearance, compass_bearing, satellite_elevation
from gbsm.geometry.vectors import dot, length
from gbsm.propagation.link import Link


@dataclass(frozen=True, eq=False)
class Sightline:
    """The figures that all paths of a satellite's link share. Each array is (T,)."""

    elevation: Floats  # degrees above the plane that is level at the other end
    bearing: Floats  # degrees from north towards east
    in_view: np.ndarray  # whether it is above the horizon
    range: Floats  # metres
    range_rate: Floats  # metres a second
    # The delay and shift that the samples get, which is after any compensation.
    delay: Floats  # seconds
    doppler: Floats  # Hz

    @classmethod
    def of(cls, link: Link, times: Floats) -> "Sightline":
        realisation = link.newest
        scene, movement = realisation.movement.scene(times), realisation.movement
        velocities = [end.platform.velocity(times) for end in (movement.tx, movement.rx)]
        line = scene.tx.position - scene.rx.position
        rate = left = dot(line, velocities[0] - velocities[1]) / length(line)
        if compensation := link.scenario.compensation:
            satellite, velocity = (
                (scene.tx, velocities[0]) if scene.tx.earth else (scene.rx, velocities[1])
            )
            reference = satellite.position - np.array(compensation.position)[:, None]
            left = rate - dot(reference, velocity) / length(reference)
        delay = np.zeros(len(times))
        if link.scenario.adds_direct_delay:
            delay = realisation.direct_delays(scene)
        return cls(
            elevation=np.degrees(satellite_elevation(scene.tx, scene.rx)),
            bearing=np.degrees(compass_bearing(scene.tx, scene.rx)),
            in_view=clearance(scene.tx, scene.rx) > 0,
            range=length(line),
            range_rate=rate,
            delay=delay,
            doppler=-left / realisation.config.wavelength,
        )
