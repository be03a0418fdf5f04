"""Names for the array types in signatures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# In quotes, since NumPy 1.21 cannot subscript these classes.
Floats = NDArray["np.floating[Any]"]
Complexes = NDArray["np.complexfloating[Any, Any]"]
Integers = NDArray["np.integer[Any]"]
Booleans = NDArray[np.bool_]
Samples = NDArray[np.complex64]
# One contiguous 1-D array for each port, all equally long: in a list, or as one C-ordered array.
Rows = Sequence[Samples] | Samples


def listed(array: NDArray[Any]) -> list[Any]:
    """An array as a list of Python's own numbers.

    NumPy 2.2 types `tolist` as a union that nothing accepts.
    """
    values: Any = array.tolist()
    return values
