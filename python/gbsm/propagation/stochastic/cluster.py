"""The twin cluster: the scatterers near each end of a link, and the way between them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gbsm.common.arrays import Complexes, Floats
from gbsm.propagation.stochastic.obstruction import Obstruction

# Takes a ray's vertical and horizontal parts across with no mixing. The two ends look along it
# from opposite sides, so their horizontal axes are opposed.
STRAIGHT_THROUGH = np.array([[1, 0], [0, -1]], dtype=complex)[..., None]


@dataclass(frozen=True, eq=False)
class Scatterers:
    """The scatterers at one end of a cluster, when it is born."""

    points: Floats  # (3, 1 + M): the centre, which sets the delay, and then one for each ray
    velocity: Floats  # (3,)
    terminal: Floats  # (3,) where the terminal at this end was

    @property
    def distance(self) -> float:
        return math.dist(self.points[:, 0], self.terminal)


@dataclass(frozen=True, eq=False)
class PlaceInDrop:
    """Where a cluster lay in the drop that it was taken from, which power_tilt.py needs.

    The columns of `figures` are the delay, the azimuths at tx and rx, and the elevations at tx and
    rx. Its rows are:

    0. The cluster's offsets from the direct path, over the rms of all the drop's.
    1. The logarithms of those rms values over the drop's scales, with delay as a length.
    2. Which of the drop's scales each column goes with.
    3. The rays' mean offset from the cluster's centre, in metres and radians.
    4. The rays' variance about that mean.
    """

    figures: Floats  # (5, 5)
    rank: int  # 0 for the drop's strongest cluster

    def reversed(self) -> "PlaceInDrop":
        """The same place, with tx and rx exchanged."""
        return PlaceInDrop(self.figures[:, [0, 2, 1, 4, 3]], self.rank)


@dataclass(frozen=True, eq=False)
class TwinCluster:
    """A cluster as the two groups of scatterers at which its rays first and last bounce.

    A ray runs from the transmitter to its first bounce, and from its last bounce to the receiver.
    Whatever lies between the two is not traced. It is called the virtual link, and has only a
    length.
    """

    id: int
    born_at: float  # seconds
    first_bounce: Scatterers
    last_bounce: Scatterers
    virtual_link: float  # metres
    # (2, 2, M) from the departing to the arriving polarisation, with the ray's amplitude and phase.
    # An unpolarised link uses element [0, 0].
    scattering: Complexes
    power: float  # relative to the others of its source
    # It has that power while it is this much longer than the direct path, in metres, and less by a
    # factor e for each decay length beyond.
    nominal_excess: float = 0.0
    decay_length: float = math.inf
    # The cluster fades out over this last stretch before it would overtake the direct path.
    guard_length: float = 0.0
    # The cluster delay spread as a length, if the rays are split into sub-clusters, and else zero.
    split_length: float = 0.0
    has_place: bool = True  # a profile's cluster has directions alone
    is_mirror: bool = False  # a point that reflects as a conductor does, whatever its `scattering`
    drift_key: int = 0
    obstruction: Obstruction | None = None
    origin: PlaceInDrop | None = None

    def reversed(self) -> "TwinCluster":
        """The same cluster, for a link whose ends are the other way round."""
        return replace(
            self,
            first_bounce=self.last_bounce,
            last_bounce=self.first_bounce,
            scattering=self.scattering.swapaxes(0, 1),
            origin=self.origin and self.origin.reversed(),
        )
