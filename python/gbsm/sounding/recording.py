"""Records the sounder's measurements in a file, whose format is in `gbsm.io.sounding_files`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gbsm.control.log import PathLike
from gbsm.io.safe_files import AppendOnlyFile
from gbsm.io.sounding_files import Layout, Sounding, header_line, read_sounding, record_type
from gbsm.sounding.receiver import Measurement

__all__ = ["Sounding", "SoundingWriter", "read_sounding"]


class SoundingWriter:
    """A sounding file that is being written."""

    def __init__(self, path: PathLike, layout: Layout) -> None:
        self._file = AppendOnlyFile(Path(path), header_line(layout))
        self._record = record_type(layout)

    def write(self, measurements: Sequence[Measurement]) -> None:
        records = np.array([(each.time, each.taps) for each in measurements], dtype=self._record)
        self._file.append(records.tobytes())
