"""A sounding file: a line of JSON, and then one record for each measurement.

A record is the time as a float64, and then the taps as complex64 in the order (num_rx, num_tx,
taps), all little-endian.
"""

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gbsm.common.arrays import Floats, Samples
from gbsm.control.log import PathLike
from gbsm.io.safe_files import AppendOnlyFile
from gbsm.io.sample_types import FileError
from gbsm.parsing.errors import Invalid
from gbsm.parsing.readers import Choice, FormatVersion, Section, key
from gbsm.sounding.receiver import Layout, Measurement

FORMAT = "gbsm-sounding"
VERSION = 1


@dataclass(frozen=True, kw_only=True)
class _Header(Layout):
    """The first line of a sounding file."""

    format: str = key(Choice(FORMAT))
    version: int = key(FormatVersion(VERSION))


def _record(layout: Layout) -> np.dtype[Any]:
    return np.dtype([("time", "<f8"), ("taps", "<c8", (layout.num_rx, layout.num_tx, layout.taps))])


class SoundingWriter:
    """A sounding file that is being written."""

    def __init__(self, path: PathLike, layout: Layout) -> None:
        header = {"format": FORMAT, "version": VERSION} | dataclasses.asdict(layout)
        self._file = AppendOnlyFile(Path(path), json.dumps(header).encode() + b"\n")
        self._record = _record(layout)

    def write(self, measurements: Sequence[Measurement]) -> None:
        records = np.array([(each.time, each.taps) for each in measurements], dtype=self._record)
        self._file.append(records.tobytes())


@dataclass(frozen=True, eq=False)
class Sounding:
    """A sounding file that has been read: its impulse responses and their times."""

    layout: Layout
    times: Floats  # (T,)
    taps: Samples  # (T, num_rx, num_tx, taps), mapped from the file


def read_sounding(path: Path) -> Sounding:
    """A last record that is cut short, as by a power failure, is left out."""
    with path.open("rb") as file:
        line = file.readline(1000)
    try:
        layout = Section(_Header).read(json.loads(line))
    except Invalid as error:
        raise FileError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise FileError(f"{path}: not a file from the sounder's receiver") from None
    count = (path.stat().st_size - len(line)) // _record(layout).itemsize
    if count == 0:
        raise FileError(
            f"{path}: it holds no measurements; the signal was not found, or the run was too short"
        )
    records = np.memmap(path, _record(layout), "r", len(line), (count,))
    return Sounding(layout, np.array(records["time"]), records["taps"])
