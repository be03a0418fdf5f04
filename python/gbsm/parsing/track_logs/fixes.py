"""The fixes of a log: where its device was, and when."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gbsm.common.arrays import Floats, Integers
from gbsm.common.constants import EARTH_RADIUS


@dataclass
class Fixes:
    """The fixes of one track log, as arrays with a row for each.

    `notes` tell the user what was skipped or filled in.
    """

    row_name: str  # what `lines` count
    lines: Integers
    horizontal: Floats  # (N, 2) latitude and longitude in degrees, or x and y in metres
    is_geographic: bool
    vertical: Floats  # metres; NaN where there is none
    # What that is: a `height` above the ground, an `altitude`, or the z of one of SUMO's `road`s.
    vertical_kind: str
    times: Floats  # seconds on the log's own clock; NaN where there is none
    tracks: Floats  # the number of the GPX track
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def metres(self) -> Floats:
        """(N, 2 or 3) horizontal positions that are good for distances, to a third of a percent."""
        return on_a_sphere(self.horizontal) if self.is_geographic else self.horizontal

    def take(self, rows: np.ndarray) -> None:
        """Keep some rows, in the given order."""
        for name in ("lines", "horizontal", "vertical", "times", "tracks"):
            setattr(self, name, getattr(self, name)[rows])

    def skip(self, is_bad: np.ndarray, reason: str) -> None:
        self.note("skipped", is_bad, reason)
        self.take(~is_bad)

    def note(self, action: str, is_affected: np.ndarray, reason: str, advice: str = "") -> None:
        """Add a note such as "skipped 3 points with no time (from line 7)"."""
        if count := int(is_affected.sum()):
            where = f"{self.row_name} {self.lines[is_affected].min()}"
            one, more = f"1 point {reason} ({where})", f"{count} points {reason} (from {where})"
            self.notes.append(f"{action} {one if count == 1 else more}{advice}")


def on_a_sphere(degrees: Floats) -> Floats:
    latitude, longitude = np.radians(degrees).T
    outward = np.cos(latitude)
    unit = [outward * np.cos(longitude), outward * np.sin(longitude), np.sin(latitude)]
    return EARTH_RADIUS * np.column_stack(unit)


def step_lengths(metres: Floats) -> Floats:
    return np.linalg.norm(np.diff(metres, axis=0), axis=1)


def local_median(numbers: Floats, width: int) -> Floats:
    """The median of the `width` numbers around each. At the ends, the window stays inside."""
    medians = np.median(sliding_window_view(numbers, width), axis=1)
    return np.pad(medians, (width // 2, width - 1 - width // 2), mode="edge")


def is_tolerable(faulty: int, total: int) -> bool:
    """Whether so few rows are faulty that the log is usable without them: one in ten."""
    return 10 * faulty <= total
