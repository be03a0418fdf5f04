"""The link-level profiles: the clustered and tapped delay lines of 3GPP, and the user's own."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.standards.tables import read_table

NOMINAL_DELAY_SPREAD = 100e-9
# The Doppler shift of a TDL profile's specular ray, over the highest (TR 38.901 clause 7.7.2).
DIRECT_DOPPLER = 0.7


@dataclass(frozen=True, eq=False)
class Profile:
    """A power delay profile. If `has_direct`, the first row of each array is the specular ray."""

    has_direct: bool
    delays: Floats  # (paths,) seconds
    powers: Floats  # (paths,) summing to one
    # The rest is for CDL alone. Angles are in radians, in the order departure azimuth, arrival
    # azimuth, departure elevation, arrival elevation.
    angles: Floats | None = None  # (paths, 4)
    cluster_spreads: Floats = dataclasses.field(default_factory=lambda: np.zeros(4))
    xpr_db: float = 0.0

    @property
    def delay_spread(self) -> float:
        """The rms delay spread in seconds."""
        return float(np.sqrt(self.powers @ (self.delays - self.powers @ self.delays) ** 2))

    def rows(self, role: str) -> Integers:
        """The specular ray's row for the role "direct", and otherwise those of the fading paths."""
        if role == "direct":
            return np.arange(1)
        return np.arange(1 if self.has_direct else 0, len(self.delays))


def profile_names() -> list[str]:
    return list(read_table("profiles"))


def is_scalable(name: str) -> bool:
    """Whether the table gives its delays in units of a delay spread, as TR 38.901's do."""
    return name in profile_names() and "delay_unit" not in read_table("profiles")[name]


def has_specular_ray(name: str) -> bool:
    return "direct" in read_table("profiles").get(name, ())


def profile(name: str, delay_spread: float | None, k_factor_db: float | None = None) -> Profile:
    """A table's profile, at another delay spread or K-factor if one is given."""
    entry = read_table("profiles")[name]
    rows = np.array([entry["direct"], *entry["rows"]] if "direct" in entry else entry["rows"])
    delay_spread = delay_spread or entry.get("delay_spread", NOMINAL_DELAY_SPREAD)
    delay_unit = entry.get("delay_unit", delay_spread)
    if "direct" not in entry and "cluster_spreads" not in entry:
        return own_profile(rows[:, 0] * delay_unit, rows[:, 1], k_factor_db)

    powers = 10 ** (rows[:, 1] / 10)
    if k_factor_db is not None:
        # TR 38.901 clause 7.7.6: K is the specular ray's power over that of all the other paths.
        powers[0] = 10 ** (k_factor_db / 10) * powers[1:].sum()
    result = Profile("direct" in entry, rows[:, 0] * delay_unit, powers / powers.sum())
    if k_factor_db is not None and is_scalable(name):
        # The new powers have changed the delay spread, which the same clause then restores.
        result = dataclasses.replace(
            result, delays=result.delays * delay_unit / result.delay_spread
        )
    if "cluster_spreads" in entry:
        result = dataclasses.replace(
            result,
            angles=np.radians(np.column_stack([rows[:, 2:4], 90 - rows[:, 4:6]])),
            cluster_spreads=np.radians(entry["cluster_spreads"]),
            xpr_db=entry["xpr_db"],
        )
    return result


def own_profile(
    delays: Sequence[float] | Floats, powers_db: Sequence[float] | Floats, k_factor_db: float | None
) -> Profile:
    """Taps that fade. With a K-factor, a specular ray takes that share of the first tap."""
    seconds, powers = np.array(delays, dtype=float), 10 ** (np.array(powers_db) / 10)
    powers /= powers.sum()
    if k_factor_db is None:
        return Profile(False, seconds, powers)
    fading = powers[0] / (1 + 10 ** (k_factor_db / 10))
    return Profile(
        True, np.append(seconds[0], seconds), np.append([powers[0] - fading, fading], powers[1:])
    )
