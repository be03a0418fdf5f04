"""Imports quadriga-lib's QRT files, in which its ray tracer stores each path's bounces.

A file has some origins, which stand still, and one list of places, of which each destination has a
stretch. For each origin and place there is a block of paths. All numbers are little-endian.
"""

import os
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gbsm.common.arrays import Floats
from gbsm.io import quadriga_paths
from gbsm.io.quadriga_paths import QuadrigaRecord
from gbsm.io.sample_types import FileError
from gbsm.io.site_files import Site, check_site_size
from gbsm.parsing.errors import Invalid

MAGIC = b"#QRT-BINv"
_LOSS_AT_1_M_AND_1_GHZ = 32.45  # dB, as quadriga-lib rounds it


class _Reader:
    """A binary file whose counts are not believed until the data are there."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._size = os.fstat(file.fileno()).st_size

    def go_to(self, position: int) -> None:
        self._file.seek(min(position, self._size))

    def array(self, kind: str, count: int) -> NDArray[Any]:
        size = np.dtype(kind).itemsize * count
        if self._file.tell() + size > self._size:
            raise Invalid("the file is damaged or cut short")
        return np.frombuffer(self._file.read(size), kind)

    def floats(self, count: int) -> Floats:
        values = self.array("<f4", count)
        if not np.isfinite(values).all():
            raise Invalid("the file is damaged: it has a number that is not finite")
        return values.astype(float)

    def count(self, kind: str = "<u4") -> int:
        return int(self.array(kind, 1)[0])

    def name(self) -> str:
        return self.array("u1", self.count("u1")).tobytes().decode(errors="replace")

    def positions(self, count: int) -> Floats:
        """(count, 3). The orientations that follow are the antennas', and are passed over."""
        angles = (self.count("u1") & 7).bit_count()
        return self.floats((3 + angles) * count)[: 3 * count].reshape(3, count).T


def import_qrt(
    path: str | os.PathLike[str],
    tx: int | str = 0,
    rx: int | str = 0,
    *,
    carrier_frequency: float | None = None,
    speed: float | None = None,
    interval: float | None = None,
) -> Site:
    """The site from one origin of a QRT file to one destination, each by its name or its index.

    `carrier_frequency` chooses one of the file's, which is otherwise the first. The file has no
    times, so the receiver passes its places at `speed`, by default 1 m/s, or `interval` apart.
    """
    with Path(path).open("rb") as file:
        try:
            carrier, ends, records = _read(_Reader(file), tx, rx, carrier_frequency)
            times = quadriga_paths.times_of(ends, speed, interval)
            return quadriga_paths.site_of(records, carrier, times, ends)
        except Invalid as error:
            raise FileError(f"{path}: {error}") from None


def _read(
    file: _Reader, tx: int | str, rx: int | str, carrier: float | None
) -> tuple[float, Floats, list[QuadrigaRecord]]:
    head = file.array("u1", len(MAGIC) + 2).tobytes()
    if head not in (MAGIC + b"04", MAGIC + b"05"):
        raise Invalid("not a QRT file of version 4 or 5, which are those for radio waves")
    is_version_4 = head.endswith(b"04")
    origins, places, destinations = file.count(), file.count(), file.count()
    if not (origins and places):
        raise Invalid("it holds no paths")
    gigahertz = np.zeros(0) if is_version_4 else file.floats(file.count())
    rx_positions = file.positions(places)
    firsts = [*map(int, file.array("<u4", destinations))] or [0]
    rx = quadriga_paths.index_of(
        "destination", [file.name() for _ in range(destinations)] or ["RX"], rx
    )
    tx_positions, blocks = file.positions(origins), [*map(int, file.array("<u8", origins))]

    names = []
    for block in blocks:
        file.go_to(block)
        names.append(file.name() if block else "")
    tx = quadriga_paths.index_of("origin", names, tx)
    own = range(firsts[rx], [*firsts, places][rx + 1])
    if not blocks[tx] or not own or own.stop > places:
        raise Invalid("it holds no paths between that origin and that destination")
    file.go_to(blocks[tx])
    file.name()
    gigahertz = file.floats(1) if is_version_4 else gigahertz
    file.count()  # the most paths at any place
    starts = file.array("<u8", places)
    band, carrier = _band(gigahertz, carrier)

    ends = np.stack(np.broadcast_arrays(tx_positions[tx], rx_positions[own]), axis=1)
    records = []
    for place, pair in zip(own, ends, strict=True):
        file.go_to(int(starts[place]))
        count = file.count()
        check_site_size((len(own), max(count, 1)))
        records.append(_record(file, count, pair, gigahertz, band))
    return carrier, ends, records


def _band(gigahertz: Floats, wanted: float | None) -> tuple[int, float]:
    """The index of a carrier, and that carrier in Hz without the rounding of single precision."""
    carriers = [float(f"{np.float32(each)!s}") * 1e9 for each in gigahertz]
    for index, carrier in enumerate(carriers):
        if carrier > 0 and (wanted is None or abs(carrier - wanted) <= 1e-6 * carrier):
            return index, round(carrier)
    listed = ", ".join(f"{carrier / 1e9:g}" for carrier in carriers)
    raise Invalid(f"it was not traced for that carrier, but for {listed:.200} GHz")


def _record(
    file: _Reader, count: int, ends: Floats, gigahertz: Floats, band: int
) -> QuadrigaRecord:
    bounces = file.array("u1", count).astype(int)
    parts = file.floats(len(gigahertz) * count * 8).reshape(len(gigahertz), count, 8)[band]
    points = file.floats(3 * int(bounces.sum())).reshape(-1, 3)

    # All paths as one chain of points, in which each runs from tx over its bounces to rx.
    stops = np.cumsum(bounces + 2)
    firsts, lasts = stops - bounces - 2, stops - 1
    chain = np.full((len(points) + 2 * count, 3), np.nan)
    chain[firsts], chain[lasts] = ends
    chain[np.isnan(chain[:, 0])] = points
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(chain, axis=0), axis=1)))
    lengths = along[lasts] - along[firsts]
    if not (lengths > 0).all():
        raise Invalid("a path has no length, since its two ends are on one spot")
    free_space = 10 ** (-_LOSS_AT_1_M_AND_1_GHZ / 20) / (gigahertz[band] * lengths)
    gains = quadriga_paths.jones_matrices(parts) * free_space[:, None, None]
    angles = quadriga_paths.angles_of(ends[0], chain[firsts + 1], chain[lasts - 1], ends[1])
    return QuadrigaRecord(lengths, gains, angles)
