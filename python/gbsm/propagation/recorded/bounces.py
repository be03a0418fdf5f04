"""Where a recorded path bounces, for maps. A file has only its length and its directions."""

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.geometry.vectors import dot, length


def likely_bounces(tx: Floats, rx: Floats, directions: Floats, lengths: Floats) -> Floats:
    """(2, 3, P) A first and a last bounce that give each path its two directions (2, 3, P) and its
    length, between terminals (3, 1).

    For a path of one bounce they coincide, and are the true place. For others they are one of many
    pairs that would do.
    """
    line = np.broadcast_to(rx - tx, directions.shape[1:])
    excess = np.maximum(lengths**2 - dot(line, line), 0)
    # First each leg goes as far as a single bounce would have to lie along it.
    legs = []
    for towards, to_other in zip(directions, (line, -line), strict=True):
        unit = towards / length(towards)
        legs.append(unit * excess / (2 * np.maximum(lengths - dot(unit, to_other), 1e-9)))
    # Then both shrink by one factor, until the way between their tips makes up the length.
    both, between = length(legs[0]) + length(legs[1]), legs[1] - legs[0]
    half_slope = lengths * both + dot(line, between)
    root = np.sqrt(np.maximum(half_slope**2 - (both**2 - dot(between, between)) * excess, 0))
    factor = np.minimum(excess / np.maximum(half_slope + root, 1e-9), 1)
    return np.array([tx + factor * legs[0], rx + factor * legs[1]])
