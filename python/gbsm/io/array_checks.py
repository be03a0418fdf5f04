"""Checks on the arrays that users hand in, with errors that name the array and the place in it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gbsm.common.arrays import Booleans
from gbsm.parsing.errors import Invalid


def numbers(name: str, values: ArrayLike, kind: type = float) -> NDArray[Any]:
    """A new array of the type `kind`, which is a real or a complex one."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise Invalid("its rows have unequal lengths; pad them with NaN", name) from None
    if array.dtype.kind not in "iufc":
        raise Invalid("must be an array of numbers", name)
    if array.dtype.kind == "c" and np.dtype(kind).kind != "c":
        raise Invalid("must be real, not complex", name)
    with np.errstate(over="ignore", invalid="ignore"):
        return array.astype(kind, order="C")


def one_number(name: str, value: ArrayLike, lowest: float, highest: float, unit: str) -> float:
    """A number within a range. MATLAB stores one as a matrix of one row and one column."""
    array = numbers(name, value)
    if array.size != 1:
        raise Invalid(f"must be one number, not an array of shape {array.shape}", name)
    number = float(array.item())
    if not lowest <= number <= highest:
        raise Invalid(f"must be from {lowest:g} to {highest:g} {unit}, not {number:g}", name)
    return number


def require(name: str, values: NDArray[Any], is_right: Booleans, rule: str) -> None:
    """Raise at the first of the values that is not right, and say which rule it breaks."""
    if not is_right.all():
        index = np.unravel_index(np.argmin(is_right), is_right.shape)
        place = ", ".join(str(int(each)) for each in index)
        raise Invalid(f"{rule}, not {values[index]:.6g}", f"{name}[{place}]")


def check_version(value: ArrayLike, newest: int) -> None:
    version = one_number("format_version", value, 1, np.inf, "")
    if version > newest:
        raise Invalid(
            f"{version:g} is from a later release, and this one reads up to {newest}; upgrade "
            "gr-gbsm",
            "format_version",
        )
