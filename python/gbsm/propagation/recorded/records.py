"""A site's records as flat arrays, with each path as a pair of mirror images.

A path that is reflected by flat walls seems to come straight from a mirror image of the
transmitter, which lies one path length from the receiver in the direction of arrival. The image
stays where it is when the receiver moves. So it gives the path's length and direction at other
places, with no error for as long as the path exists. The receiver's image does the same for a
transmitter that moves.
"""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Booleans, Complexes, Floats, Integers
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.geometry.vectors import direction, dot, length
from gbsm.io.site_files import Site

# The direct path lies within these of the straight line, which allows for rounded figures.
_DIRECT_ANGLE = np.radians(1.0)
_DIRECT_SHARE, _DIRECT_METRES = 2e-3, 0.02
_VERTICAL = 1e-5  # rad


@dataclass(frozen=True, eq=False)
class Records:
    """N records with E paths in all. The first axis of `ends` and `images` is tx and then rx."""

    times: Floats  # (N,) seconds after the first
    ends: Floats  # (2, 3, N) the terminals' positions
    first_paths: Integers  # (N + 1,) record n has the paths from first_paths[n] until the next
    owners: Integers  # (E,) each path's record
    lengths: Floats  # (E,) metres
    images: Floats  # (2, 3, E) of the other terminal, as each terminal sees it
    # (1, E), or (4, E) for VV, VH, HV and HH with the receiver's first. These are the gains times
    # the lengths, which spreading does not change.
    strengths: Complexes
    is_direct: Booleans  # (E,)

    @classmethod
    def of(cls, site: Site, rows: Integers) -> "Records":
        """Some of a site's records. Paths with no gain are left out."""
        gains = site.gains[rows].reshape(len(rows), site.delays.shape[1], -1)
        owners, columns = np.nonzero(gains.any(axis=2))
        at = rows[owners], columns
        lengths = site.delays[at] * SPEED_OF_LIGHT
        ends = np.array([site.tx_positions[rows].T, site.rx_positions[rows].T])
        angles = [
            (site.departure_azimuths, site.departure_elevations),
            (site.arrival_azimuths, site.arrival_elevations),
        ]
        units = np.array([direction(np.radians(a[at]), np.radians(e[at])) for a, e in angles])
        gains = gains[owners, columns]
        if site.is_polarized:
            turns = np.radians(site.departure_azimuths[at] + 180 - site.arrival_azimuths[at])
            _align_vertical_paths(gains.reshape(-1, 2, 2), units, turns)
        return cls(
            times=site.times[rows] - site.times[0],
            ends=ends,
            first_paths=np.searchsorted(owners, np.arange(len(rows) + 1)),
            owners=owners,
            lengths=lengths,
            images=ends[..., owners] + lengths * units,
            strengths=(gains.T * lengths).astype(np.complex64, order="C"),
            is_direct=_direct_paths((ends[1] - ends[0])[:, owners], lengths, units, owners),
        )

    def paths_of(self, records: Integers) -> tuple[Integers, Integers]:
        """All the paths of some records, and for each the index of its record among those."""
        first = self.first_paths[records]
        counts = self.first_paths[records + 1] - first
        which = np.repeat(np.arange(len(records)), counts)
        return np.arange(len(which)) + (first + counts - np.cumsum(counts))[which], which

    def mirrored(self, paths: Integers, ends: Floats) -> tuple[Floats, Floats]:
        """The lengths of some paths if the terminals are at `ends` (2, 3, ...), and their
        directions (2, 3, ...) from each terminal."""
        legs = self.images.take(paths, axis=2) - ends
        distances = length(legs.swapaxes(0, 1))
        legs /= distances[:, None]
        return distances[0] + distances[1] - self.lengths[paths], legs


def _align_vertical_paths(matrices: Complexes, units: Floats, turns: Floats) -> None:
    """Turn the receiver's V and H, in place, for each path that runs straight up or down.

    Right under an access point a tracer's azimuths are arbitrary, and so are the V and H that go
    with them. At all places around, the two azimuths are opposite, and the turns make them so.
    """
    vertical = np.flatnonzero(np.hypot(units[:, 0], units[:, 1]).max(axis=0) < _VERTICAL)
    cos, sin = np.cos(turns[vertical]), np.sin(turns[vertical]) * units[1, 2, vertical]
    matrices[vertical] = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1) @ matrices[vertical]


def _direct_paths(lines: Floats, lengths: Floats, units: Floats, owners: Integers) -> Booleans:
    """In each record, the path that is nearest to the straight line, if any is near it."""
    distances = length(lines)
    lines = lines / distances
    off = np.maximum(*(dot(each, each) for each in (units[0] - lines, units[1] + lines)))
    is_as_long = np.abs(lengths - distances) < _DIRECT_SHARE * distances + _DIRECT_METRES
    near = np.flatnonzero(is_as_long & (off < _DIRECT_ANGLE**2))
    near = near[np.argsort(off[near], kind="stable")]
    is_direct = np.zeros(len(lengths), bool)
    is_direct[near[np.unique(owners[near], return_index=True)[1]]] = True
    return is_direct
