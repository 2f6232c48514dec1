"""Student's t interval and test for a mean over seeds, as used in every table and figure."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

ROUNDING_TOLERANCE = 1e-9  # a relative difference this small is taken for a rounding error


def half_width(deviation: Any, count: Any) -> Any:
    """Return half the width of the 95% confidence interval for a mean.

    `deviation` is the sample standard deviation of `count` values, which must be at least two. Both
    may be arrays.
    """
    from scipy.special import stdtrit  # slow to import, and a single seed does not need it

    return stdtrit(count - 1, 0.975) * deviation / np.sqrt(count)


def mean_and_half_width(values: ArrayLike) -> tuple[float, float]:
    """Return the mean and half the width of its 95% interval, which is NaN for a single value."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return float(sample.mean()), np.nan
    return float(sample.mean()), float(half_width(sample.std(ddof=1), len(sample)))


def p_value(differences: ArrayLike) -> float:
    """Return the two-sided p-value of the t-test that the differences have a mean of 0.

    It is 1 for a single difference, or if all are 0. If all are equal, the t statistic is infinite,
    so the sign test is used instead.
    """
    from scipy.special import stdtr

    sample = np.asarray(differences, dtype=float)
    if len(sample) < 2 or not sample.any():
        return 1.0
    standard_error = sample.std(ddof=1) / np.sqrt(len(sample))
    if standard_error <= ROUNDING_TOLERANCE * abs(sample.mean()):
        return 2.0 ** (1 - len(sample))
    return float(2 * stdtr(len(sample) - 1, -abs(sample.mean()) / standard_error))
