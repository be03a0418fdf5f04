"""Users' arrays of samples, as one row for each port."""

from typing import Any

import numpy as np

from gbsm.common.arrays import Rows

_SAMPLE = np.dtype(np.complex64)


def input_rows(x: Any, ports: int) -> tuple[Rows, bool]:
    """The rows, copied only if they must be, and whether the input was 1-D."""
    if _is_block(x, ports):
        return x, False
    if isinstance(x, (list, tuple)) and len(x) == ports and _are_rows(x):
        return list(x), False
    samples = np.asarray(x)
    if samples.dtype != _SAMPLE:
        if samples.dtype.kind not in "cfiub":
            raise TypeError(f"expected samples that are numbers, got an array of {samples.dtype}")
        with np.errstate(over="ignore"):  # what overflows is then counted as not finite
            samples = samples.astype(np.complex64)
    if samples.ndim == 1 and ports == 1:
        return [np.ascontiguousarray(samples)], True
    if samples.ndim != 2 or len(samples) != ports:
        raise ValueError(
            f"expected samples of shape ({ports}, n), a row for each transmit port, "
            f"got {samples.shape}"
        )
    return [np.ascontiguousarray(row) for row in samples], False


def output_rows(out: Any, ports: int, n: int) -> Rows:
    if _is_block(out, ports) and out.shape[1] == n:
        return out
    rows = [out] if ports == 1 and _is_row(out) else list(out)
    if len(rows) != ports or not _are_rows(rows) or len(rows[0]) != n:
        raise ValueError(f"out must be {ports} contiguous rows of {n} complex64 samples")
    return rows


def _is_block(rows: object, ports: int) -> bool:
    return (
        type(rows) is np.ndarray
        and rows.ndim == 2
        and len(rows) == ports
        and rows.dtype is _SAMPLE
        and rows.flags.c_contiguous
    )


def _is_row(row: object) -> bool:
    return (
        isinstance(row, np.ndarray)
        and row.ndim == 1
        and row.dtype == _SAMPLE
        and row.flags.c_contiguous
    )


def _are_rows(rows: list[Any] | tuple[Any, ...]) -> bool:
    return all(_is_row(row) and len(row) == len(rows[0]) for row in rows)
