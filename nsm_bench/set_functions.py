"""The paper's mathematics for any small set function f, given as a function of a frozenset."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from nsm_bench.errors import InputError
from nsm_bench.game.sets import curvature, lovasz
from nsm_bench.game.sets.walk import chain
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, parse
from nsm_bench.support.keys.limits import MAX_ENUMERATED_N

__all__ = ["alpha", "beta", "convex_closure", "greedy_vector", "lovasz_extension"]

SetFunction = Callable[[frozenset[int]], float]


def lovasz_extension(f: SetFunction, x: ArrayLike) -> float:
    """f_L(x) = Σ λ_i·f(A_i) over the chain that sorts x."""
    point, pi, values = _along_chain(f, x)
    lambdas = np.empty(len(values))
    lovasz.chain_probabilities(point, pi, 0.0, lambdas)
    return float(lambdas @ values)


def greedy_vector(f: SetFunction, x: ArrayLike) -> Floats:
    """g_π(i) = f(A_i) − f(A_{i−1}), with ties in x going to the lower index."""
    point, pi, values = _along_chain(f, x)
    g = np.empty(len(point))
    lovasz.greedy_vector(values, pi, g)
    return g


def convex_closure(f: SetFunction, x: ArrayLike) -> float:
    """f_C(x): the least expected f over all distributions on sets whose marginals are x."""
    point = _in_cube(x)
    values = _table(f, len(point))
    contains = np.arange(len(values)) >> np.arange(len(point))[:, None] & 1
    constraints = np.vstack([contains, np.ones(len(values))])
    scale = np.abs(values).max() or 1.0  # the solver's tolerances are absolute
    solution = linprog(values / scale, A_eq=constraints, b_eq=[*point, 1])
    return float(solution.fun * scale)


def alpha(f: SetFunction, n: int) -> float:
    """The largest α ≤ 1 for which a nondecreasing f is α-weakly DR-submodular."""
    return curvature.exact_alpha(_table(f, n)[None])


def beta(f: SetFunction, n: int) -> float:
    """The largest β ≤ 1 for which a nondecreasing f is β-weakly DR-supermodular."""
    return curvature.exact_beta(_table(f, n)[None])


def _in_cube(x: ArrayLike) -> Floats:
    point = np.asarray(x, dtype=float)
    if point.ndim != 1 or not np.all((point >= 0) & (point <= 1)):
        raise InputError("x must be a list of numbers from 0 to 1.")
    return point


def _along_chain(f: SetFunction, x: ArrayLike) -> tuple[Floats, Ints, Floats]:
    point = _in_cube(x)
    pi = chain(range(len(point))).elements
    lovasz.sort_decreasing(point, pi)
    return point, pi, _values(f, [frozenset(pi[1 : i + 1].tolist()) for i in range(len(pi))])


def _table(f: SetFunction, n: int) -> Floats:
    n = parse("n", integer(1, MAX_ENUMERATED_N), n)
    return _values(f, (frozenset(j for j in range(n) if mask >> j & 1) for mask in range(2**n)))


def _values(f: SetFunction, sets: Iterable[frozenset[int]]) -> Floats:
    values = np.array([f(S) for S in sets], dtype=float)
    if not np.isfinite(values).all():
        raise InputError("f must return a finite number for every set.")
    return values
