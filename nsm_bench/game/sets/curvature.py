"""Exact α and β of nondecreasing set functions, given as tables indexed by bit mask."""

from collections.abc import Iterator

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.support.arrays import Floats

# Marginals below this share of a function's largest value are rounding error.
ROUNDING = 1e-13


def exact_alpha(tables: Floats) -> float:
    """The largest α ≤ 1 with f(i | A) ≥ α·f(i | B) for all A ⊆ B and every row f."""
    return min(_least_ratio(_over_subsets(np.minimum, m), m) for m in _marginals(tables))


def exact_beta(tables: Floats) -> float:
    """The largest β ≤ 1 with f(i | B) ≥ β·f(i | A) for all A ⊆ B and every row f."""
    return min(_least_ratio(m, _over_subsets(np.maximum, m)) for m in _marginals(tables))


def _marginals(tables: Floats) -> Iterator[Floats]:
    """For each i, f(i | ·), with an axis for each other element and a last one for the rows."""
    n = tables.shape[1].bit_length() - 1
    cube = np.ascontiguousarray(tables.T).reshape((2,) * n + (-1,))
    noise = ROUNDING * np.abs(tables).max(axis=1)
    for i in range(n):
        marginal = cube.take(1, axis=i) - cube.take(0, axis=i)
        if np.any(marginal < -1e6 * noise):
            raise InputError("α and β are defined only for a cost and a gain that never decrease.")
        yield np.where(marginal > noise, marginal, 0.0)


def _over_subsets(extreme: np.ufunc, marginal: Floats) -> Floats:
    """At each B, the extreme over all A ⊆ B."""
    result = marginal.copy()
    for axis in range(result.ndim - 1):
        without, including = np.moveaxis(result, axis, 0)
        extreme(without, including, out=including)
    return result


def _least_ratio(top: Floats, bottom: Floats) -> float:
    return float(np.divide(top, bottom, out=np.ones_like(top), where=bottom > 0).min())
