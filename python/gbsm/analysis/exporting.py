"""A trace or a data set as a file for NumPy or MATLAB."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.analysis.tracing import Trace
from gbsm.control.log import PathLike
from gbsm.io.array_files import check_output, write_arrays

VERSION = 1


def export(
    trace: Trace | Mapping[str, Any],
    path: PathLike,
    frequencies: ArrayLike | None = None,
    **notes: float | str,
) -> None:
    """Write the arrays of a `Trace`, or of what `dataset` returns, as .npz or .mat.

    With `frequencies`, they and a trace's `response` take the place of its paths. `notes` go in
    too, each under its name.
    """
    path = Path(path)
    check_output(path)
    if not isinstance(trace, Trace):
        if frequencies is not None:
            raise ValueError("give the frequencies to dataset(), which makes the response")
        arrays = dict(trace)
    elif frequencies is None:
        arrays = dict(vars(trace))
    else:
        arrays = {
            "times": trace.times,
            "tx_positions": trace.tx_positions,
            "rx_positions": trace.rx_positions,
            "frequencies": np.asarray(frequencies),
            "response": trace.frequency_response(frequencies),
        }
    write_arrays(path, arrays | notes | {"format_version": VERSION})
