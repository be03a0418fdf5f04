"""The line that a route follows: straight between its points, with rounded corners.

It is made of straight lines and circular arcs, so the position at a distance along it is in closed
form. Vectors are (3, N), with one column for each point, leg or piece.
"""

import math

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.geometry.vectors import dot
from gbsm.parsing.pacing import give_way

# A corner is rounded within this distance on each side, unless one of the rules below says less.
_REACH = 4.0  # m
_REACH_TIME = 0.5  # s of travel, if that is further, so that fixes a second apart make one curve
# The reach times the angle off the leg. It keeps the road within a metre of a long leg's line.
_MOST_OFFSET = 2.5  # m rad
_DETOUR = 0.015  # the share by which rounding may lengthen a leg
_GENTLE = math.cos(math.radians(60))
REVERSAL = math.cos(math.radians(170))
_STRAIGHT = 1e-9  # rad
_TINY = 1e-300


class Road:
    """The road through `points`, whose legs take `durations`.

    It passes through every point, heading half way between the two legs. A pair of arcs takes it
    from there back onto each leg's line. Where the points lie close together on a curve, one pair
    spans the whole leg. `first` and `last` are its directions at the ends, if not those of the
    legs; neither may point backwards. With `first_halt`, the first corner is not rounded.
    """

    def __init__(
        self,
        points: Floats,
        durations: Floats,
        first: Floats | None,
        last: Floats | None,
        first_halt: bool,
    ) -> None:
        chords = points[:, 1:] - points[:, :-1]
        self.chord_lengths = lengths = _norm(chords)  # (legs,) metres
        self.directions = along = chords / np.maximum(lengths, _TINY)
        speeds = lengths / durations
        farthest = np.maximum(_REACH, _REACH_TIME * speeds)
        spans = durations * np.minimum(2 * farthest / np.maximum(lengths, _REACH), 1)
        # (legs - 1,) at each inner point, whether the terminal waits there or turns back.
        self.is_halt, tangents = _corners(along, speeds, spans)
        self.is_halt[:1] |= first_halt
        # (3, 2, legs) the directions at the start and end of each leg.
        self.tangents = ends = np.stack([along, along], axis=1)
        ends[:, 0, 1:] = np.where(self.is_halt, along[:, 1:], tangents)
        ends[:, 1, :-1] = np.where(self.is_halt, along[:, :-1], tangents)
        if first is not None and lengths[0]:
            ends[:, 0, 0] = first
        if last is not None and lengths[-1]:
            ends[:, 1, -1] = last
        give_way()

        # (2, legs) the angles between those and the leg, and how far each rounding reaches.
        self.angles = 2 * np.arcsin(np.minimum(_norm(ends - along[:, None]) / 2, 1))
        off = np.maximum(self.angles, _STRAIGHT)
        reaches = np.minimum(farthest, _MOST_OFFSET / off)
        # One pair of arcs over the leg adds off^2 / 6 of its length, as much as two pairs that
        # reach all of the way from each end would.
        self.is_curve = ((reaches >= lengths / 2) & (off**2 / 6 <= _DETOUR)).all(axis=0)
        self.reaches = np.minimum(reaches, lengths * np.minimum(0.5, 5 * _DETOUR / off**2))

        pieces = self._pieces(chords)
        pieces[:3] += points[:, None, :-1]
        self.lengths = pieces[10].sum(axis=0)  # (legs,) metres along the road
        self._concatenate(pieces, points[:, -1])

    def position(self, distance: Floats) -> Floats:
        piece, run = self._find(distance)
        half = piece[9] * run / 2
        chord = run * np.sinc(half / np.pi)
        return piece[:3] + chord * (np.cos(half) * piece[3:6] + np.sin(half) * piece[6:9])

    def direction(self, distance: Floats) -> Floats:
        piece, run = self._find(distance)
        return np.cos(piece[9] * run) * piece[3:6] + np.sin(piece[9] * run) * piece[6:9]

    def _pieces(self, chords: Floats) -> Floats:
        """(11, 5, legs): each leg's two arcs, its line and two more arcs, as `_arcs` has them and
        from the leg's own start. Those that it does not need have no length."""
        along, ends = self.directions, self.tangents
        is_bent = self.angles > _STRAIGHT
        is_curve = self.is_curve & is_bent.any(axis=0)
        whole_leg = np.outer([1, 0], self.chord_lengths)
        reaches = np.where(is_curve, whole_leg, np.where(is_bent, self.reaches, 0.0))
        give_way()
        arcs = _biarcs(
            reaches * along[:, None],
            np.stack([ends[:, 0], along], axis=1),
            np.stack([np.where(is_curve, ends[:, 1], along), ends[:, 1]], axis=1),
        )
        arcs[:3, :, 1] += (chords - reaches[1] * along)[:, None]
        line = np.zeros((11, 1, chords.shape[1]))
        line[:3, 0], line[3:6, 0] = reaches[0] * along, along
        line[10, 0] = np.maximum(self.chord_lengths - reaches[0] - reaches[1], 0)
        return np.concatenate([arcs[:, :, 0], line, arcs[:, :, 1]], axis=1)

    def _concatenate(self, pieces: Floats, end: Floats) -> None:
        """Put the pieces one after another, with one of no length at the end."""
        give_way()
        in_order = pieces.transpose(2, 1, 0).reshape(-1, 11)
        starts = np.concatenate([[0], np.cumsum(in_order[:, 10])])
        self.distances = starts[::5]  # (points,) metres along the road
        is_used = in_order[:, 10] > 0
        self._starts = starts[np.append(is_used, True)]
        self._table = np.vstack([in_order[is_used, :10], [*end, *[0.0] * 7]])

    def _find(self, distance: Floats) -> tuple[Floats, Floats]:
        index = np.maximum(self._starts.searchsorted(distance, side="right") - 1, 0)
        return self._table[index].T, distance - self._starts[index]


def _corners(along: Floats, speeds: Floats, spans: Floats) -> tuple[np.ndarray, Floats]:
    """For each inner point, whether it is a halt, and else the road's direction there.

    `spans` are the seconds of each leg that bear on it.
    """
    before, after = along[:, :-1], along[:, 1:]
    cosine = dot(before, after)
    is_halt = (speeds[:-1] == 0) | (speeds[1:] == 0) | (cosine < REVERSAL)
    # On a gentle curve this is the velocity of the parabola through three points.
    weighted = before * (speeds[:-1] * spans[1:]) + after * (speeds[1:] * spans[:-1])
    tangents = np.where(cosine > _GENTLE, weighted, before + after)
    return is_halt, tangents / np.maximum(_norm(tangents), _TINY)


def _biarcs(chord: Floats, first: Floats, last: Floats) -> Floats:
    """(11, 2, ...): two arcs from the origin to `chord` that set out along `first`, meet with no
    corner, and arrive along `last`. All four of their tangent lines are equally long."""
    both = first + last
    squared, ahead = dot(chord, chord), dot(chord, both)
    root = np.sqrt(ahead**2 + np.maximum(4 - dot(both, both), 0) * squared)
    tangent_length = squared / np.maximum(ahead + root, _TINY)
    joint = (chord + tangent_length * (first - last)) / 2
    at_joint = (chord - tangent_length * both) / np.maximum(2 * tangent_length, _TINY)
    give_way()
    return _arcs(
        np.stack([np.zeros_like(joint), joint], axis=1),
        np.stack([first, at_joint], axis=1),
        np.stack([joint, chord - joint], axis=1),
    )


def _arcs(start: Floats, tangent: Floats, chord: Floats) -> Floats:
    """(11, ...): the start, the tangent there, the unit vector towards the centre, the curvature
    and the length of the arc that spans a chord."""
    ahead = dot(chord, tangent)
    aside = chord - ahead * tangent
    offset = _norm(aside)
    half_turn = np.arctan2(offset, np.abs(ahead))
    length = _norm(chord) / np.sinc(half_turn / np.pi)
    curvature = 2 * half_turn / np.maximum(length, _TINY)
    inward = aside / np.maximum(offset, _TINY)
    return np.concatenate([start, tangent, inward, curvature[None], length[None]])


def _norm(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))
