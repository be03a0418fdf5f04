"""Turns paths as quadriga-lib describes them into a site. Both of its file formats use this."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Complexes, Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.io.array_checks import one_number
from gbsm.io.site_files import ANGLES, Site, padded
from gbsm.parsing.errors import Invalid

USUAL_SPEED = 1.0  # m/s
_AT_AN_END = 1e-4  # m from a terminal, within which a bounce stands for none


@dataclass(frozen=True, eq=False)
class QuadrigaRecord:
    """The P paths of one snapshot."""

    lengths: Floats  # (P,) metres
    gains: Complexes  # (P,) or (P, 2, 2), as in a site file
    angles: Floats  # (P, 4) radians, in the order of a site file's


def index_of(kind: str, names: list[str], wanted: int | str) -> int:
    """The index of one of a file's origins, destinations or channels, by its name or index."""
    if wanted in names:
        return names.index(str(wanted))
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return int(wanted)
    raise Invalid(
        f"it has no {kind} {wanted!r}; give one of these by its name, or by its index from 0: "
        f"{names!r:.300}"
    )


def jones_matrices(parts: Floats) -> Complexes:
    """(P, 2, 2) as in a site file, from the real and imaginary parts (P, 8), column by column.

    Its vertical polarisation points up, and ours down, which turns the cross terms round.
    """
    matrices = (parts[:, 0::2] + 1j * parts[:, 1::2]).reshape(-1, 2, 2).swapaxes(1, 2)
    return matrices * np.array([[1, -1], [-1, 1]])


def angles_of(tx: Floats, first_bounces: Floats, last_bounces: Floats, rx: Floats) -> Floats:
    """(P, 4) from the bounces (P, 3). The direct path has its bounces anywhere on its way."""
    angles = []
    for end, other, bounces in (tx, rx, first_bounces), (rx, tx, last_bounces):
        is_at_end = np.linalg.norm(bounces - end, axis=1, keepdims=True) < _AT_AN_END
        x, y, z = (np.where(is_at_end, other, bounces) - end).T
        angles += [np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]
    return np.column_stack(angles)


def times_of(ends: Floats, speed: float | None, interval: float | None) -> Floats:
    """The snapshots' times, which the files lack, from the positions (T, 2, 3) or an interval."""
    if interval is not None:
        if speed is not None:
            raise Invalid("give either a speed or an interval")
        return np.arange(len(ends)) * one_number("interval", interval, 1e-9, 1e6, "s")
    speed = one_number("speed", USUAL_SPEED if speed is None else speed, 1e-6, limits.SPEED, "m/s")
    steps = np.linalg.norm(np.diff(ends, axis=0), axis=2).max(axis=1)
    if not (steps > 0).all():
        raise Invalid("nothing moves between two of its snapshots, so give their interval")
    return np.append(0, np.cumsum(steps)) / speed


def site_of(
    records: Sequence[QuadrigaRecord], carrier_frequency: float, times: Floats, ends: Floats
) -> Site:
    angles = np.degrees(padded([record.angles for record in records])).transpose(2, 0, 1)
    return Site(
        carrier_frequency=carrier_frequency,
        times=times,
        tx_positions=ends[:, 0],
        rx_positions=ends[:, 1],
        delays=padded([record.lengths for record in records]) / SPEED_OF_LIGHT,
        gains=padded([record.gains for record in records]),
        credit="Imported from a file of quadriga-lib.",
        **dict(zip(ANGLES, angles, strict=True)),
    )
