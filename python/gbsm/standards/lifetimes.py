"""How long clusters last and how far off they lie.

With spatial consistency, the lifetimes are TR 38.901's correlation distances. For a link on
its own the standards are silent, and the figures are our choice.

UMa NLOS has the 25 m of the non-stationary IMT-Advanced model. A lifetime must be short beside two
other lengths: the correlation distances, so that the clusters keep up with the large-scale
parameters; and the delay spread as a length, so that drifting delays keep their distribution. The
other environments are scaled to theirs. Scatterers lie some lifetimes away, so that angles drift
by a part of their spread.
"""

from dataclasses import dataclass

from gbsm.standards.environments import EnvironmentTable


@dataclass(frozen=True)
class Scales:
    """An environment's typical cluster lifetime and distance to its scatterers."""

    lifetime: float  # m of movement
    scatterer_distance: float  # m from a terminal, the median


_SCALES = {
    ("inh", True): Scales(3, 15),
    ("inh", False): Scales(3, 15),
    ("umi", True): Scales(6, 40),
    ("umi", False): Scales(8, 40),
    ("uma", True): Scales(10, 80),
    ("uma", False): Scales(25, 100),
    ("sma", True): Scales(6, 100),
    ("sma", False): Scales(10, 100),
    ("rma", True): Scales(8, 150),
    ("rma", False): Scales(8, 150),
}
# UMi and UMa share one outdoor-to-indoor table. That of RMa has the distances of its NLOS.
_URBAN_INDOOR_SCALES = Scales(8, 40)
# Of clusters and rays, with and without a line of sight. IMT-Advanced has none, and borrows these.
_CORRELATION_DISTANCES = {
    "inh": (10.0, 10.0),
    "umi": (12.0, 15.0),
    "uma": (40.0, 50.0),
    "sma": (40.0, 50.0),
    "rma": (50.0, 60.0),
}
_INDOOR_CORRELATION_DISTANCE = 15.0
USER_HEIGHT, FLOOR_HEIGHT = 1.5, 3.0  # m
_BASE_HEIGHTS = {"inh": 3.0, "umi": 10.0, "uma": 25.0, "sma": 35.0, "rma": 35.0}


def fade_length(lifetime: float, wavelength: float) -> float:
    """The movement over which a cluster appears or disappears.

    A quarter of a life leaves most clusters at full power. But a fade widens the Doppler spectrum
    unless it takes some tens of wavelengths, and for that it may take up to half a life.
    """
    return max(min(lifetime / 4, 10.0), min(lifetime / 2, 40 * wavelength))


def typical_scales(table: EnvironmentTable | None) -> Scales:
    """An environment's cluster lifetime and scatterer distance. The default is UMa NLOS's."""
    if table and table.is_outdoor_to_indoor and table.site != "rma":
        return _URBAN_INDOOR_SCALES
    return _SCALES[(table.site, table.line_of_sight) if table else ("uma", False)]


def correlation_distance(table: EnvironmentTable) -> float:
    """A cluster's mean lifetime with spatial consistency, in metres (TR 38.901 Table 7.6.3.1-2)."""
    if table.is_outdoor_to_indoor:
        return _INDOOR_CORRELATION_DISTANCE
    los, nlos = _CORRELATION_DISTANCES[table.site]
    return los if table.line_of_sight else nlos


def shared_fade_length(lifetime: float, wavelength: float) -> float:
    """The movement over which a cluster appears or disappears, with spatial consistency.

    A longer fade would keep too many clusters alive at once, and for too long.
    """
    return min(max(lifetime / 5, 30 * wavelength), lifetime / 4)


def usual_base_height(table: EnvironmentTable) -> float:
    """The height of a base station in the standards' deployments, in metres."""
    return _BASE_HEIGHTS[table.site]
