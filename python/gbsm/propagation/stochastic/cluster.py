"""A twin cluster, and how one is placed around the terminals."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gbsm.common.arrays import Complexes, Floats, Integers
from gbsm.geometry.vectors import direction
from gbsm.propagation.scene import LinkConfig, Scene
from gbsm.propagation.stochastic.obstruction import Obstruction
from gbsm.propagation.stochastic.rays import Lobe, couple, fan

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

    def seen_from(self, terminal: Floats) -> "Scatterers":
        return Scatterers(self.points, self.velocity, terminal)


@dataclass(frozen=True, eq=False)
class PlaceInDrop:
    """Where a cluster lay in the drop that it was taken from, which power_tilt.py needs.

    Each array is (5,): the delay, the azimuths at tx and rx, and the elevations at tx and rx.
    """

    shape: Floats  # its offsets from the direct path, over the rms of all the drop's
    log_widths: Floats  # ln(those rms values over the drop's scales), with delay as a length
    scale_rows: Integers  # which of the drop's scales each goes with
    lags: Floats  # its rays' mean offset from its centre, in metres and radians
    variances: Floats  # of its rays about that mean
    rank: int  # 0 for the drop's strongest cluster

    @cached_property
    def as_array(self) -> Floats:
        """The arrays as rows, in their order."""
        return np.array([self.shape, self.log_widths, self.scale_rows, self.lags, self.variances])

    def reversed(self) -> "PlaceInDrop":
        """With tx and rx exchanged."""
        shape, log_widths, rows, lags, variances = self.as_array[:, [0, 2, 1, 4, 3]]
        return PlaceInDrop(shape, log_widths, rows, lags, variances, self.rank)


@dataclass(frozen=True, eq=False)
class TwinCluster:
    """A ray runs from the transmitter to its first bounce, over the virtual link to its last
    bounce, and on to the receiver."""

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


@dataclass(frozen=True, eq=False)
class End:
    """What is chosen for one end of a cluster before its rays are drawn."""

    lobe: Lobe
    distance: float
    velocity: Floats


def place(
    config: LinkConfig,
    scene: Scene,
    ends: tuple[End | None, End | None],
    xpr_db: tuple[float, float],
    rng: np.random.Generator,
    split: bool = False,
) -> tuple[Scatterers, Scatterers, Complexes]:
    """Scatterers around the terminals of a one-instant scene, and what they do to each ray.

    With one end alone, both bounces are the same scatterers. `split` orders the rays for a
    cluster that has sub-clusters.
    """
    options = config.scenario.scattering
    terminals = scene.tx_site[:, 0], scene.rx_site[:, 0]
    present = [(end, terminal) for end, terminal in zip(ends, terminals, strict=True) if end]
    concentrated = any(end.lobe.concentration is not None for end, _ in present)
    method = options.rays or ("vmf" if concentrated else "offsets")
    fans = [fan(end.lobe, method, options, rng, split) for end, _ in present]
    *directions, powers = couple(*fans) if len(fans) == 2 else (fans[0].directions, fans[0].powers)

    scatterers = []
    for (end, terminal), towards in zip(present, directions, strict=True):
        # Bian et al. spread the rays' distances normally. None may come out behind the terminal.
        distances = np.maximum(
            rng.normal(end.distance, options.distance_spread, len(powers)), end.distance / 10
        )
        centre = end.distance * direction(end.lobe.azimuth, end.lobe.elevation)
        scatterers.append(
            (
                terminal[:, None] + np.concatenate([centre[:, None], distances * towards], 1),
                end.velocity,
            )
        )

    scattering = np.sqrt(powers) * polarization_matrices(xpr_db, len(powers), rng)
    return (
        Scatterers(*scatterers[0], terminals[0]),
        Scatterers(*scatterers[-1], terminals[1]),
        scattering,
    )


def polarization_matrices(
    xpr_db: tuple[float, float], rays: int, rng: np.random.Generator
) -> Complexes:
    """Steps 9 and 10 of TR 38.901, clause 7.5: (2, 2, rays), each term with its own random phase.

    A ray's cross terms are down by its own XPR, which is normal in dB with that mean and deviation.
    """
    leakage = 10 ** (-rng.normal(*xpr_db, rays) / 20)
    magnitudes = np.where(STRAIGHT_THROUGH != 0, 1, leakage)
    return magnitudes * np.exp(2j * np.pi * rng.random(magnitudes.shape))
