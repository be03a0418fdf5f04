"""The paths that the tracer found for one place of each terminal."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gbsm.common.arrays import Complexes, Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.geometry.vectors import direction

_DYNAMIC_RANGE_DB = 70  # paths that are further below a record's strongest are left out


@dataclass(frozen=True, eq=False)
class Record:
    """One record of a site, with its P paths in the order of their power."""

    ends: Floats  # (2, 3) the positions of tx and of rx, in metres
    delays: Floats  # (P,) seconds
    gains: Complexes  # (P, 2, 2), as in a site file
    angles: Floats  # (2, 2, P) in degrees: [departure, arrival][azimuth, elevation]

    @classmethod
    def from_sionna(cls, ends: Floats, found: Mapping[str, Any], most_paths: int) -> "Record":
        """The record of the strongest paths that Sionna RT found.

        Sionna RT's angles are in radians, and its theta counts from the zenith.
        """
        gains = (np.array(found["real"]) + 1j * np.array(found["imag"])).reshape(-1, 2, 2)
        powers = np.nan_to_num(np.sum(np.abs(gains) ** 2, axis=(1, 2)), posinf=0)
        kept = np.argsort(-powers, kind="stable")[:most_paths]
        kept = kept[powers[kept] > powers.max(initial=0) * 10 ** (-_DYNAMIC_RANGE_DB / 10)]
        angles = np.degrees([[found[f"phi_{end}"], found[f"theta_{end}"]] for end in "tr"])
        angles[:, 1] = 90 - angles[:, 1]
        return cls(ends, np.array(found["tau"])[kept], gains[kept], angles[..., kept])

    @property
    def lengths(self) -> Floats:
        """(P,) in metres."""
        return self.delays * SPEED_OF_LIGHT

    @property
    def powers(self) -> Floats:
        """(P,) summed over the polarisations."""
        return np.sum(np.abs(self.gains) ** 2, axis=(1, 2))

    @property
    def directions(self) -> Floats:
        """(2, 3, P) unit vectors from tx and from rx along each path."""
        return np.array([direction(*end) for end in np.radians(self.angles)])

    def reversed(self) -> "Record":
        """The same paths, taken in the other direction."""
        return Record(self.ends[::-1], self.delays, self.gains.swapaxes(1, 2), self.angles[::-1])


def changed_share(first: Record, second: Record) -> float:
    """The share of two records' power in paths that begin, end or change abruptly between them.

    A path goes on if the other record has one with about its directions and its gain, and with the
    length that follows from those directions: a step along a path shortens it by as much.
    """
    total = first.powers.sum() + second.powers.sum()
    if not (len(first.delays) and len(second.delays)):
        return float(total > 0)
    steps = second.ends - first.ends
    step = np.linalg.norm(steps, axis=1).sum()
    before, after = first.directions[..., :, None], second.directions[..., None, :]
    turns = np.linalg.norm(after - before, axis=1).max(axis=0)
    shortening = np.einsum("ex,expq->pq", steps, (before + after) / 2)
    misfits = np.abs(second.lengths - first.lengths[:, None] + shortening)
    # The mean of the two directions is only exact if the path turns evenly, or not at all.
    is_near = (misfits < 1e-3 + step * turns**2 / 4) & (turns < 0.05 + step / 4)

    rows, columns = np.nonzero(is_near)
    differences = np.sum(np.abs(first.gains[rows] - second.gains[columns]) ** 2, axis=(1, 2))
    goes_on = differences < 0.1 * np.maximum(first.powers[rows], second.powers[columns])
    kept = first.powers[np.unique(rows[goes_on])].sum()
    kept += second.powers[np.unique(columns[goes_on])].sum()
    return float(1 - kept / total)
