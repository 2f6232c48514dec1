"""Short names for the array types used throughout, and a way to lengthen an array."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def grow_rows(array: NDArray, length: int) -> NDArray:
    """Return a copy of the array, padded at the end with rows of zeros to `length` rows."""
    longer = np.zeros((length, *array.shape[1:]), dtype=array.dtype)
    longer[: len(array)] = array
    return longer
