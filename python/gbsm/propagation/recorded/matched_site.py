"""A site that is ready to play: its records, their neighbours, and the tracks of their paths."""

from weakref import WeakKeyDictionary

import numpy as np

from gbsm.common.arrays import Floats, Integers
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.io.site_files import Site
from gbsm.propagation.recorded.matching import Matches, match, tracks
from gbsm.propagation.recorded.places import Places
from gbsm.propagation.recorded.records import Records

_SAME_PLACE = 1e-3  # wavelengths
_SAME_CHANNEL = 0.01  # the share of the power by which two records of one place may differ
_TEST_FREQUENCIES = np.array([0, 1.3e6, -7.7e6])  # Hz from the carrier, at which they are compared
_FAINT_POLARIZATION = 0.01
_LEAST_SIZE = 0.03  # of a path's strongest polarisation
_FAINTEST = 1e-30  # an amplitude whose inverse single precision can still hold
_NOTICED = 1e-5  # of the power
# Beside the traced places, the lengths that two records predict for a path drift apart. They are
# blended until they differ by this share of the way between the records. For a diffracted path the
# blend soon makes up a Doppler shift. Where both ends move, a reflected path's predictions differ
# too, but their blend stays right for much longer.
_EDGE_DISAGREEMENT, _DISAGREEMENT = 0.03, 0.25
_LEAST_TRUST = 1  # wavelengths

_matched: WeakKeyDictionary[Site, dict[str | None, "MatchedSite"]] = WeakKeyDictionary()


class MatchedSite:
    """A site whose paths have been matched from each record to its neighbours.

    `varies_with` is "place", "time", or None to tell from the records. Of several records at one
    place, a site that varies with place keeps one.

    Attributes:
        tracks: (E,) each path's track.
        reference: the row of the records' `strengths` that a link with no polarisation gets.
        sizes: (E,) the magnitude of each path's strength in that row, but never near zero.
        has_paths: (N,) whether anything arrives in each record.
        usual_power: the median of the records' total power gains.
        spacing: metres between records, which nine in ten of the steps do not exceed.
        unmatched: the mean share of the power in paths that are missing from the next record.
        unsteady: the median square of the share by which matched gains change to the next record.
        is_corner: (N,) whether a record's gains differ noticeably from a neighbour's.
        trusts: (E,) metres beside the records, up to which a path's images agree.
        rates: (E,) m/s at which a scene that moves changes each path's length.
    """

    def __init__(self, site: Site, varies_with: str | None) -> None:
        self.wavelength = SPEED_OF_LIGHT / site.carrier_frequency
        points = np.hstack([site.tx_positions, site.rx_positions])
        cells = np.rint(points / (_SAME_PLACE * self.wavelength)).astype(np.int64)
        _, firsts, places = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        self.by_time = varies_with == "time"
        if varies_with is None and site.is_route:
            self.by_time = _changes_in_place(site, firsts[places.ravel()])
        rows = np.arange(len(points)) if self.by_time else np.sort(firsts)

        self.records = records = Records.of(site, rows)
        self.places = Places(records.times[:, None] if self.by_time else points[rows])
        pairs = self.places.pairs
        matches = match(records, pairs, self.wavelength, self.by_time)
        self.tracks = tracks(records, pairs, matches)
        self.track_count = int(self.tracks.max(initial=0)) + 1

        sizes = np.abs(records.strengths).astype(float)
        powers = sizes**2 / np.maximum(records.lengths, 1e-3) ** 2
        totals = powers.sum(axis=1)
        self.reference = 0 if totals[0] >= _FAINT_POLARIZATION * totals.max() else totals.argmax()
        self.sizes = np.maximum(sizes[self.reference], _LEAST_SIZE * sizes.max(axis=0))
        self.sizes += _FAINTEST
        by_record = np.bincount(records.owners, powers[self.reference], len(rows))
        self.has_paths = by_record > 0
        self.usual_power = float(np.median(by_record[self.has_paths]))

        steps = np.linalg.norm(points[rows[pairs[:, 1]]] - points[rows[pairs[:, 0]]], axis=1)
        self.spacing = float(np.percentile(steps[self.places.steps], 90)) if len(steps) else 0.0
        shares = powers[self.reference] / (by_record[records.owners] + 1e-300)
        lost, changed = self._differences(matches, shares)
        self.unmatched = float(lost[self.places.steps].mean()) if len(pairs) else 0.0
        self.unsteady = float(np.median(changed[self.places.steps])) if len(pairs) else 0.0
        self.is_corner = np.zeros(len(rows), bool)
        self.is_corner[pairs[lost + changed > _NOTICED]] = True
        self.trusts = self._trusts(matches, steps)
        self.rates = self._rates(matches) if self.by_time else None

    @classmethod
    def of(cls, site: Site, varies_with: str | None) -> "MatchedSite":
        """The matched form of a site, which is built once and then kept with it.

        So links share it, and a command can build it before the stream needs it.
        """
        built = _matched.setdefault(site, {})
        if varies_with not in built:
            built[varies_with] = cls(site, varies_with)
        return built[varies_with]

    def coordinates(self, times: Floats, ends: Floats) -> Floats:
        """(T, D) Where terminals at `ends` (2, 3, T) are among the `places`."""
        return times[:, None] if self.by_time else ends.reshape(6, -1).T

    def _differences(self, matches: Matches, shares: Floats) -> tuple[Floats, Floats]:
        """For each pair of neighbours, the share of the power that is in paths with no match, and
        the square of the share by which the other paths' gains change."""
        records, places = self.records, self.places
        direct = np.bincount(records.owners, shares * records.is_direct, len(records.times))
        direct = direct[places.pairs]
        kept = np.bincount(matches.pairs, shares[matches.paths].sum(axis=0), len(places.pairs))
        kept = kept + direct.sum(axis=1) * direct.all(axis=1)
        lost = (self.has_paths[places.pairs].sum(axis=1) - kept) / 2
        first, second = records.strengths[self.reference, matches.paths]
        changes = np.abs(second - first) / self.sizes[matches.paths[0]]
        changed = np.zeros(len(places.pairs))
        np.add.at(changed, matches.pairs, shares[matches.paths[0]] * changes**2)
        return np.maximum(lost, 0), changed

    def _trusts(self, matches: Matches, steps: Floats) -> Floats:
        bends = np.maximum(matches.bends / _DISAGREEMENT, matches.edge_bends / _EDGE_DISAGREEMENT)
        own = (steps[matches.pairs] + 1e-9) / (bends + 1e-30)
        trusts = np.full(len(self.tracks), np.inf)
        for paths in matches.paths:
            np.minimum.at(trusts, paths, own)
        return np.maximum(trusts, _LEAST_TRUST * self.wavelength)

    def _rates(self, matches: Matches) -> Floats:
        """What the terminals' motion leaves unexplained, from the record before to the next."""
        seconds = np.diff(self.records.times[self.records.owners[matches.paths]], axis=0)[0]
        gaps, spans = (
            np.bincount(matches.paths.ravel(), np.tile(each, 2), len(self.tracks))
            for each in (matches.gaps, seconds)
        )
        return gaps / (spans + 1e-300)


def _changes_in_place(site: Site, firsts: Integers) -> bool:
    """Whether any record differs from the first at its place, whose index `firsts` has."""
    again = np.flatnonzero(firsts != np.arange(len(firsts)))
    if not len(again):
        return False
    rows = np.array([again, firsts[again]])
    gains = site.gains[rows].reshape(*rows.shape, site.delays.shape[1], -1)
    delays = np.nan_to_num(site.delays[rows])[..., None]
    power = (np.abs(gains) ** 2).sum(axis=(2, 3)).max(axis=0)
    for frequency in site.carrier_frequency + _TEST_FREQUENCIES:
        later, first = (gains * np.exp(-2j * np.pi * frequency * delays)).sum(axis=2)
        if ((np.abs(later - first) ** 2).sum(axis=1) > _SAME_CHANNEL * power).any():
            return True
    return False
