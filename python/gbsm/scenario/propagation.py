"""The sections that add to the environment or change how it evolves. Angles are in degrees."""

from dataclasses import dataclass

from gbsm.common import limits
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid
from gbsm.parsing.readers import Choice, Count, Flag, ListOf, Quantity, Section, key
from gbsm.scenario import values
from gbsm.scenario.values import Vector

_LENGTH = Quantity(units.LENGTH, 0.01, 1e9)


@dataclass(frozen=True, kw_only=True)
class Scatterer:
    """An entry of `scatterers`: one point that reflects, at a given place.

    Attributes:
        position: the scatterer's position at time zero.
        power_db: the power of its path, against the total of the environment's paths.
        velocity: the scatterer's constant velocity, as [x, y, z].
    """

    position: Vector = key(values.POSITION)
    power_db: float = key(values.DECIBELS, 0.0)
    velocity: Vector = key(values.VELOCITY, values.ZERO)


@dataclass(frozen=True, kw_only=True)
class Bounce:
    """One end of a cluster, as its terminal sees it when the cluster is born.

    Attributes:
        azimuth: the direction of the bounce from its terminal, from the x axis towards the y axis.
        elevation: the angle of the bounce above its terminal's horizontal.
        distance: the distance of the bounce from its terminal.
        concentration: how closely the rays keep to that direction, as the kappa of a von
            Mises-Fisher distribution.
        velocity: the constant velocity of the bounce, as [x, y, z].
    """

    azimuth: float = key(values.AZIMUTH)
    elevation: float = key(values.ELEVATION, 0.0)
    distance: float = key(values.DISTANCE)
    concentration: float | None = key(values.CONCENTRATION, None)
    velocity: Vector = key(values.VELOCITY, values.ZERO)


@dataclass(frozen=True, kw_only=True)
class GivenCluster:
    """An entry of `clusters`: a cluster that the user places.

    With one end alone it is a single-bounce cluster.

    Attributes:
        departure: the cluster's first bounce, as the transmitter sees it.
        arrival: the cluster's last bounce, as the receiver sees it.
        delay: how much later than the direct path the path of a cluster with both bounces arrives.
        power_db: the power of the cluster's path, against the total of the environment's paths.
    """

    departure: Bounce | None = key(Section(Bounce), None)
    arrival: Bounce | None = key(Section(Bounce), None)
    delay: float | None = key(Quantity(units.TIME, 0, limits.DELAY, "300 ns"), None)
    power_db: float = key(values.DECIBELS, 0.0)

    def __post_init__(self) -> None:
        if not (self.departure or self.arrival):
            raise Invalid(
                "a cluster needs a departure, an arrival or both, as in {arrival: {azimuth: 120, "
                "distance: 30}}"
            )
        if self.delay is not None and not (self.departure and self.arrival):
            raise Invalid(
                "the delay of a single-bounce cluster follows from its place; leave this out, or "
                "give both a departure and an arrival",
                "delay",
            )


@dataclass(frozen=True, kw_only=True)
class Scattering:
    """The `scattering` section: how a cluster is made of rays.

    Attributes:
        rays: how the rays' directions are chosen: the standard's 20 `offsets`, draws from a von
            Mises-Fisher distribution (`vmf`), or a weighted grid over it (`riemann`).
        ray_count: the number of rays in a cluster, with `rays: vmf`.
        ray_grid: the grid's steps in elevation and in azimuth, with `rays: riemann`.
        concentration: the von Mises-Fisher kappa of every cluster that does not give its own.
        distance_spread: the standard deviation of the scatterers' distances within a cluster.
        single_bounce_share: the share of the environment's random clusters that have one bounce.
        tx_distance: the distance from the transmitter at which a random cluster's first bounce is
            born.
        rx_distance: the distance from the receiver at which a random cluster's last bounce is born.
    """

    rays: str | None = key(Choice("offsets", "vmf", "riemann"), None)
    ray_count: int | None = key(Count(1, limits.RAYS), None)
    ray_grid: tuple[int, int] | None = key(ListOf(Count(1, 64), 2, 2), None)
    concentration: float | None = key(values.CONCENTRATION, None)
    distance_spread: float = key(Quantity(units.LENGTH, 0, 1000), 0.0)
    single_bounce_share: float = key(values.SHARE, 0.0)
    tx_distance: float | None = key(values.DISTANCE, None)
    rx_distance: float | None = key(values.DISTANCE, None)

    def __post_init__(self) -> None:
        for name, method in (("ray_count", "vmf"), ("ray_grid", "riemann")):
            if getattr(self, name) is not None and self.rays != method:
                raise Invalid(f"this key needs rays: {method}; write that beside it", name)

    @property
    def grid(self) -> tuple[int, int]:
        """The Riemann sum's steps in elevation and in azimuth."""
        return self.ray_grid or (8, 16)

    @property
    def count(self) -> int:
        """Rays at each end of a cluster."""
        return self.grid[0] * self.grid[1] if self.rays == "riemann" else self.ray_count or 20


@dataclass(frozen=True, kw_only=True)
class Evolution:
    """The `evolution` section: how clusters are born, move and die.

    Attributes:
        birth_death: whether clusters are born and die as the terminals move.
        birth_rate: the mean number of clusters that are born in each metre of movement.
        death_rate: one over a cluster's mean lifetime, in metres of movement.
        fade_length: the movement over which a path fades in or out.
        moving_share: the share of the environment's random clusters that move.
        max_speed: the highest speed of a moving cluster.
        link_drift: the coherence time with which the delay between a cluster's two bounces drifts.
        frozen: whether the paths keep their first delays, powers and angles, as in the standards'
            own models.
    """

    birth_death: bool | None = key(Flag(), None)
    birth_rate: float | None = key(Quantity(units.PER_LENGTH, 0, 1000), None)
    death_rate: float | None = key(Quantity(units.PER_LENGTH, 1e-6, 10), None)
    fade_length: float | None = key(Quantity(units.LENGTH, 0.01, 1e4), None)
    moving_share: float = key(values.SHARE, 0.3)
    max_speed: float = key(values.SPEED, 0.0)
    link_drift: float | None = key(Quantity(units.TIME, 0.05, 1e6), None)
    frozen: bool = key(Flag(), False)

    def __post_init__(self) -> None:
        for name in ("birth_death", "birth_rate", "death_rate", "link_drift"):
            if self.frozen and getattr(self, name):
                raise Invalid("a frozen channel does not evolve; remove this key or frozen", name)
        for name in ("birth_rate", "death_rate"):
            if self.birth_death is False and getattr(self, name) is not None:
                raise Invalid("this key has no effect with birth_death: false", name)


_WAVEFRONT = Choice("spherical", "parabolic", "plane")


@dataclass(frozen=True, kw_only=True)
class Wavefront:
    """The `wavefront` section: the shape of waves across an array, and over time.

    Attributes:
        array: the shape of the waves across an array.
        time: the shape of the waves along a terminal's route.
    """

    array: str = key(_WAVEFRONT, "spherical")
    time: str = key(_WAVEFRONT, "spherical")


@dataclass(frozen=True, kw_only=True)
class VisibilityLengths:
    """The mean lengths over which a path stays visible and stays hidden.

    Attributes:
        visible: the mean length over which a path stays visible.
        hidden: the mean length over which a path stays hidden.
    """

    visible: float = key(_LENGTH)
    hidden: float = key(_LENGTH)

    @property
    def visible_share(self) -> float:
        return self.visible / (self.visible + self.hidden)


@dataclass(frozen=True, kw_only=True)
class Lognormal:
    """A log-normal process: its standard deviation and its correlation distance.

    Attributes:
        sigma_db: the standard deviation of the shadowing.
        distance: the distance at which the shadowing's correlation has fallen to 1/e.
    """

    sigma_db: float = key(Quantity(units.DECIBELS, 0, 20))
    distance: float = key(_LENGTH)


@dataclass(frozen=True, kw_only=True)
class Visibility:
    """How one kind of path comes and goes, along each array and along the route.

    Attributes:
        tx: how a path comes and goes along the transmit array.
        rx: how a path comes and goes along the receive array.
        time: how a path comes and goes as the terminals move.
    """

    tx: VisibilityLengths | None = key(Section(VisibilityLengths), None)
    rx: VisibilityLengths | None = key(Section(VisibilityLengths), None)
    time: VisibilityLengths | None = key(Section(VisibilityLengths), None)


@dataclass(frozen=True, kw_only=True)
class Shadowing:
    """The shadowing of one kind of path, along each array and along the route.

    Attributes:
        tx: how a path's power varies along the transmit array.
        rx: how a path's power varies along the receive array.
        time: how a path's power varies as the terminals move.
    """

    tx: Lognormal | None = key(Section(Lognormal), None)
    rx: Lognormal | None = key(Section(Lognormal), None)
    time: Lognormal | None = key(Section(Lognormal), None)


@dataclass(frozen=True, kw_only=True)
class Visibilities:
    """The `visibility` section, for the clusters and for the direct path.

    Attributes:
        clusters: how the clusters' paths come and go.
        direct: how the direct path comes and goes.
    """

    clusters: Visibility = key(Section(Visibility), Visibility())
    direct: Visibility = key(Section(Visibility), Visibility())


@dataclass(frozen=True, kw_only=True)
class Shadowings:
    """The `shadowing` section, for the clusters and for the direct path.

    Attributes:
        clusters: the log-normal shadowing of each cluster's path.
        direct: the log-normal shadowing of the direct path.
    """

    clusters: Shadowing = key(Section(Shadowing), Shadowing())
    direct: Shadowing = key(Section(Shadowing), Shadowing())
