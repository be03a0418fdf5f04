"""A sounding file: a line of JSON, and then one record for each measurement.

A record is the time as a float64, and then the taps as complex64 in the order (num_rx, num_tx,
taps), all little-endian.
"""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats, Samples
from gbsm.io.sample_types import FileError
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid
from gbsm.parsing.readers import Choice, Count, FormatVersion, Quantity, Section, key

FORMAT = "gbsm-sounding"
VERSION = 1
OCCUPANCY = 0.8  # the share of the band that is sounded; radios' filters roll off outside it


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The shape of a sounding's measurements, and their sample rate."""

    sample_rate: float = key(Quantity(units.SAMPLE_RATE, 1e3, limits.SAMPLE_RATE))
    num_tx: int = key(Count(1, limits.PORTS))
    num_rx: int = key(Count(1, limits.PORTS))
    period: int = key(Count(1, 1 << 16))
    taps: int = key(Count(1, 1 << 16))
    lead: int = key(Count(0, 1 << 16))  # the tap of the first path, or of the calibration's path


@dataclass(frozen=True, kw_only=True)
class _Header(Layout):
    """The first line of a sounding file."""

    format: str = key(Choice(FORMAT))
    version: int = key(FormatVersion(VERSION))


def record_type(layout: Layout) -> np.dtype:
    return np.dtype([("time", "<f8"), ("taps", "<c8", (layout.num_rx, layout.num_tx, layout.taps))])


def header_line(layout: Layout) -> bytes:
    header = {"format": FORMAT, "version": VERSION} | dataclasses.asdict(layout)
    return json.dumps(header).encode() + b"\n"


@dataclass(frozen=True, eq=False)
class Sounding:
    """A sounding file that has been read: its impulse responses and their times."""

    layout: Layout
    times: Floats  # (T,)
    taps: Samples  # (T, num_rx, num_tx, taps), mapped from the file


def read_sounding(path: Path) -> Sounding:
    """Read a sounding file.

    A last record that is cut short, as by a power failure, is left out.
    """
    with path.open("rb") as file:
        line = file.readline(1000)
    try:
        layout = Section(_Header).read(json.loads(line))
    except Invalid as error:
        raise FileError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise FileError(
            f"{path}: not a file from the sounder's receiver, since its first line is no sounding "
            "header"
        ) from None
    count = (path.stat().st_size - len(line)) // record_type(layout).itemsize
    if count == 0:
        raise FileError(
            f"{path}: it holds no measurements; the signal was not found, or the run was too short"
        )
    records = np.memmap(path, record_type(layout), "r", len(line), (count,))
    return Sounding(layout, np.array(records["time"]), records["taps"])
