"""Vector arithmetic that the compiler may reorder, which makes it several times faster."""

import numpy as np

from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import fast_math


@fast_math
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@fast_math
def fast_sum(values: Floats) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@fast_math
def fast_min(values: Floats) -> float:
    least = values[0]
    for k in range(len(values)):
        least = values[k] if values[k] < least else least  # `min` would not be vectorised
    return least


STEPS_PER_UNIT = 16  # the resolution of the table of e^−x
_DECAYS = np.exp(-np.arange(600 * STEPS_PER_UNIT + 1) / STEPS_PER_UNIT)


@fast_math
def fast_exp_decay(x: float) -> float:
    """Return e^−x for x from 0 to 600, to 14 digits, in half the time of `exp`.

    The nearest entry of a table is corrected by a Taylor series.
    """
    nearest = np.uint32(np.int32(x * STEPS_PER_UNIT + 0.5))
    r = nearest / STEPS_PER_UNIT - x
    r2 = r * r
    e_to_the_r = 1 + r + r2 * (1 / 2 + r / 6 + r2 * (1 / 24 + r / 120 + r2 / 720))
    return _DECAYS[nearest] * e_to_the_r
