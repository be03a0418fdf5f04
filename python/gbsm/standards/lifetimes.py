"""How long clusters last and how far off they lie. The standards are silent; these are our choice.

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


def fade_length(lifetime: float, wavelength: float) -> float:
    """The movement over which a cluster appears or disappears.

    A quarter of a life leaves most clusters at full power. But a fade widens the Doppler spectrum
    unless it takes some tens of wavelengths, and for that it may take up to half a life.
    """
    return max(min(lifetime / 4, 10.0), min(lifetime / 2, 40 * wavelength))


def typical_scales(table: EnvironmentTable | None) -> Scales:
    """Without a table, those of UMa NLOS."""
    return _SCALES[(table.site, table.line_of_sight) if table else ("uma", False)]
