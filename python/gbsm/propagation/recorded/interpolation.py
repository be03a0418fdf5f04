"""A site's paths at any places of the terminals, from the records around them.

Each record predicts a path by its mirror images, and the predictions of one track are blended. It
is the length that is blended, and never the phase, so records may be many wavelengths apart. A
track that only some of the records have fades with their weight.
"""

from typing import NamedTuple

import numpy as np

from gbsm.common.arrays import Booleans, Complexes, Floats, Integers
from gbsm.geometry.vectors import length, ramp
from gbsm.propagation.recorded.matched_site import MatchedSite
from gbsm.propagation.recorded.matching import DIRECT_TRACK
from gbsm.propagation.recorded.places import Weights


class Interpolated(NamedTuple):
    """P paths at T instants. A path's gain is its amplitude times its pattern."""

    numbers: Integers  # (P,) each path keeps its own, and the direct path's is DIRECT_TRACK
    lengths: Floats  # (T, P) metres
    directions: Floats  # (2, 3, T, P) from tx and from rx, of about unit length
    amplitudes: Floats  # (T, P)
    patterns: Complexes  # (1 or 4, T, P), as the records' strengths, of at most about unit size
    powers: Floats  # (T,) the total for a link with no polarisation
    coverage: Floats  # (T,) one, but falling to zero towards records that have no path


def interpolate(site: MatchedSite, times: Floats, ends: Floats) -> Interpolated:
    """The paths for terminals at `ends` (2, 3, T), at times in seconds after the first record."""
    records = site.records
    times = np.minimum(np.maximum(times, 0), records.times[-1])
    weights = site.places.weights(site.coordinates(times, ends))
    steps = ends[..., None] - records.ends[..., weights.records]  # (2, 3, T, J)
    # The weighted steps cancel on the route, or within a grid. What is left is the way beside it.
    beside = np.sqrt(((steps * weights.linear).sum(axis=-1) ** 2).sum(axis=(0, 1)))
    coverage = (weights.smooth * site.has_paths[weights.records]).sum(axis=1)

    numbers, paths, shares = _columns(site, weights, beside)
    if not len(numbers):
        none, zero = np.zeros((len(times), 0)), np.zeros(len(times))
        return Interpolated(numbers, none, none, none, none + 0j, zero, zero)
    presence = np.einsum("tj,tjp->tp", weights.smooth, shares)
    paths, has = _with_stand_ins(paths)
    linear, smooth = (_among(each, has) for each in (weights.linear, weights.smooth))

    lengths, directions = records.mirrored(paths, ends[..., None, None])  # (..., T, J, P)
    line = ends[1] - ends[0]
    distance = length(line)
    if numbers[0] == DIRECT_TRACK:
        traced = records.ends[..., records.owners[paths[..., 0]]]
        excess = records.lengths[paths[..., 0]] - length(traced[1] - traced[0])
        lengths[..., 0] = distance[:, None] + excess
        directions[..., 0] = (np.array([line, -line]) / distance)[..., None]

    # A length's slope is minus its direction. Where the records disagree about that, as they do for
    # a diffracted path, half of the difference over each record's step is added to its prediction.
    # Between two records, the blend is then the cubic with both of their lengths and slopes.
    direction = np.einsum("tjp,ectjp->ectp", linear, directions)
    directions -= direction[:, :, :, None]
    lengths += np.einsum("ectj,ectjp->tjp", steps / 2, directions)
    if site.rates is not None:
        rates = site.rates[paths]
        since = (times[:, None] - records.times[weights.records])[..., None]
        lengths += since * (rates + (linear * rates).sum(axis=1, keepdims=True)) / 2
    blended = np.einsum("tjp,tjp->tp", smooth, lengths)

    strengths = records.strengths.take(paths, axis=1)
    # One size for all the instants leaves a pattern linear, even where a gain passes through zero.
    size = np.einsum("tjp,tjp->tp", linear, site.sizes[paths]).max(axis=0)
    patterns = np.einsum("tjp,ctjp->ctp", (linear / size).astype(np.float32), strengths)
    amplitudes = presence * size / np.maximum(blended, distance[:, None])
    powers = ((amplitudes * np.abs(patterns[site.reference])) ** 2).sum(axis=1)
    return Interpolated(numbers, blended, direction, amplitudes, patterns, powers, coverage)


def _columns(
    site: MatchedSite, weights: Weights, beside: Floats
) -> tuple[Integers, Integers, Floats | Booleans]:
    """The number of each of P columns, each record's path in it or -1 (T, J, P), and the share of
    that path which goes there.

    A column is a track. But further beside the records than a path's images are trusted, it passes
    to a column of its own. The records are then cross-faded, and no Doppler shift is made up.
    """
    used, rows = np.unique(weights.records, return_inverse=True)
    paths, owners = site.records.paths_of(used)
    numbers = site.tracks[paths]
    is_loose = site.trusts[paths] < beside.max()
    if any_loose := is_loose.any():
        numbers = np.concatenate([numbers, site.track_count + paths[is_loose]])
        paths, owners = (np.concatenate([each, each[is_loose]]) for each in (paths, owners))
    numbers, columns = np.unique(numbers, return_inverse=True)
    table = np.full((len(used), len(numbers)), -1)
    table[owners, columns] = paths
    paths = table[rows.reshape(weights.records.shape)]
    if not any_loose:
        return numbers, paths, paths >= 0
    alone = ramp(beside[:, None, None] / site.trusts[paths] - 1)
    shares = np.where(numbers < site.track_count, 1 - alone, alone) * (paths >= 0)
    is_used = shares.any(axis=(0, 1))
    return numbers[is_used], paths[..., is_used], shares[..., is_used]


def _with_stand_ins(paths: Integers) -> tuple[Integers, Booleans]:
    """The paths with no -1 among them, and which are the records' own.

    A path needs a length even while it has no power, since the engine fits polynomials across its
    birth and death. It goes on as the record that had it last, or that will have it first.
    """
    has = paths >= 0
    if has.all():
        return paths, has
    any_path = paths.max(axis=1)  # (T, P)
    instants = np.arange(len(paths))[:, None]
    latest = np.maximum.accumulate(np.where(any_path >= 0, instants, -1), axis=0)
    latest = np.where(latest >= 0, latest, (any_path >= 0).argmax(axis=0))
    stand_ins = any_path[latest, np.arange(paths.shape[2])]
    return np.where(has, paths, stand_ins[:, None]), has


def _among(weights: Floats, has: Booleans) -> Floats:
    """(T, J, P) The weights among those records that have each path."""
    own = weights[..., None] * has + 1e-30
    return own / own.sum(axis=1, keepdims=True)
