"""Exact α and β of nondecreasing set functions.

Each row of `tables` is one function f, with a column for each subset, indexed by its bit mask. The
marginal f(i | A) is f(A ∪ {i}) − f(A).
"""

from collections.abc import Iterator

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.support.arrays import Floats

# Marginals below this share of a function's largest value are rounding error.
ROUNDING = 1e-13


def exact_alpha(tables: Floats) -> float:
    """Return the largest α ≤ 1 with f(i | A) ≥ α·f(i | B) for all A ⊆ B, i ∉ B and rows f."""
    return min(_least_ratio(_extreme_over_subsets(np.minimum, m), m) for m in _marginals(tables))


def exact_beta(tables: Floats) -> float:
    """Return the largest β ≤ 1 with f(i | B) ≥ β·f(i | A) for all A ⊆ B, i ∉ B and rows f."""
    return min(_least_ratio(m, _extreme_over_subsets(np.maximum, m)) for m in _marginals(tables))


def _marginals(tables: Floats) -> Iterator[Floats]:
    """Yield f(i | ·) for each element i. Raise InputError if a marginal is clearly negative.

    Each array has an axis of length 2 for each other element, and a last axis for the rows.
    """
    n = tables.shape[1].bit_length() - 1
    cube = np.ascontiguousarray(tables.T).reshape((2,) * n + (-1,))
    noise = ROUNDING * np.abs(tables).max(axis=1)
    for i in range(n):
        marginal = cube.take(1, axis=i) - cube.take(0, axis=i)
        if np.any(marginal < -1e6 * noise):
            raise InputError("α and β are defined only for a cost and a gain that never decrease.")
        yield np.where(marginal > noise, marginal, 0.0)


def _extreme_over_subsets(extreme: np.ufunc, marginal: Floats) -> Floats:
    """Return, at each set B, the `extreme` (np.minimum or np.maximum) over all A ⊆ B."""
    result = marginal.copy()
    for axis in range(result.ndim - 1):
        without, including = np.moveaxis(result, axis, 0)
        extreme(without, including, out=including)
    return result


def _least_ratio(numerator: Floats, denominator: Floats) -> float:
    """Return the smallest elementwise ratio, counting a zero denominator as a ratio of 1."""
    ratios = np.divide(numerator, denominator, out=np.ones_like(numerator), where=denominator > 0)
    return float(ratios.min())
