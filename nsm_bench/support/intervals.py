"""The one kind of interval and test used throughout: Student's t, for a mean over seeds."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

ROUNDING = 1e-9  # a relative difference this small means nothing


def half_width(deviation: Any, count: Any) -> Any:
    """Half the 95% interval, from the sample standard deviation of at least two seeds."""
    from scipy.special import stdtrit  # slow to import, and a single seed does not need it

    return stdtrit(count - 1, 0.975) * deviation / np.sqrt(count)


def mean_and_half_width(values: ArrayLike) -> tuple[float, float]:
    """The half width is NaN for a single value."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return float(sample.mean()), np.nan
    return float(sample.mean()), float(half_width(sample.std(ddof=1), len(sample)))


def p_value(differences: ArrayLike) -> float:
    """The two-sided p-value for a mean of 0. A single seed shows nothing."""
    from scipy.special import stdtr

    sample = np.asarray(differences, dtype=float)
    if len(sample) < 2 or not sample.any():
        return 1.0
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    if error <= ROUNDING * abs(sample.mean()):
        return 2.0 ** (1 - len(sample))  # all that equal differences show is their common sign
    return float(2 * stdtr(len(sample) - 1, -abs(sample.mean()) / error))
