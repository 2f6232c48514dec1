"""The paper's mathematics (Section 3) for any small set function f.

The ground set is {0, …, n − 1}, and f is a Python function from a frozenset of elements to a
number. For a point x of the cube [0, 1]^n, the permutation π sorts x in decreasing order, with ties
going to the lower index, and A_i = {π(1), …, π(i)} is the chain of x.
"""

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
    """Return the Lovász extension of f at x.

    This is f_L(x) = Σ λ_i·f(A_i) over i = 0, …, n, where λ_i = x_π(i) − x_π(i+1), x_π(0) = 1 and
    x_π(n+1) = 0.

    Parameters
    ----------
    f : callable
        The set function. It is called on the n + 1 sets of the chain of x.
    x : array_like of shape (n,)
        A point of the cube [0, 1]^n.

    Returns
    -------
    float
        The expected value of f when A_i is drawn with probability λ_i.

    Raises
    ------
    InputError
        If x is not in the cube, or if f returns a value that is not finite.

    Examples
    --------
    >>> lovasz_extension(lambda S: len(S) ** 2, [0.25, 0.75])
    1.5
    """
    point, pi, values = _evaluate_chain(f, x)
    lambdas = np.empty(len(values))
    lovasz.chain_probabilities(point, pi, 0.0, lambdas)
    return float(lambdas @ values)


def greedy_vector(f: SetFunction, x: ArrayLike) -> Floats:
    """Return the vector of f's marginals along the chain of x: the paper's gradient.

    If f is submodular, this is a subgradient of the Lovász extension at x.

    Parameters
    ----------
    f : callable
        The set function. It is called on the n + 1 sets of the chain of x.
    x : array_like of shape (n,)
        A point of the cube [0, 1]^n.

    Returns
    -------
    ndarray of shape (n,)
        The vector g with g_π(i) = f(A_i) − f(A_{i−1}). Ties in x go to the lower index.

    Raises
    ------
    InputError
        If x is not in the cube, or if f returns a value that is not finite.

    Examples
    --------
    >>> greedy_vector(lambda S: len(S) ** 2, [0.25, 0.75])
    array([3., 1.])
    """
    point, pi, values = _evaluate_chain(f, x)
    g = np.empty(len(point))
    lovasz.greedy_vector(values, pi, g)
    return g


def convex_closure(f: SetFunction, x: ArrayLike) -> float:
    """Return the convex closure of f at x, by solving a linear programme.

    The closure f_C(x) is at most the Lovász extension, and equals it if f is submodular.

    Parameters
    ----------
    f : callable
        The set function. It is called on all 2^n subsets.
    x : array_like of shape (n,)
        A point of the cube [0, 1]^n, with n from 1 to 20.

    Returns
    -------
    float
        The least expected value of f over all distributions on sets that contain each element j
        with probability x_j.

    Raises
    ------
    InputError
        If x is not in the cube, n is out of range, or f returns a value that is not finite.

    Examples
    --------
    >>> round(convex_closure(lambda S: len(S) ** 2, [0.25, 0.75]), 6)
    1.0
    """
    point = _parse_point(x)
    values = _evaluate_all_subsets(f, len(point))
    contains = np.arange(len(values)) >> np.arange(len(point))[:, None] & 1
    constraints = np.vstack([contains, np.ones(len(values))])
    scale = np.abs(values).max() or 1.0  # the solver's tolerances are absolute
    return float(linprog(values / scale, A_eq=constraints, b_eq=[*point, 1]).fun * scale)


def alpha(f: SetFunction, n: int) -> float:
    """Return the largest α ≤ 1 for which f is α-weakly DR-submodular.

    That is, f(i | A) ≥ α·f(i | B) for all A ⊆ B and i ∉ B, where f(i | A) = f(A ∪ {i}) − f(A).

    Parameters
    ----------
    f : callable
        A nondecreasing set function. It is called on all 2^n subsets.
    n : int
        The size of the ground set, from 1 to 20.

    Returns
    -------
    float
        α, from 0 to 1. It is 1 if f is submodular.

    Raises
    ------
    InputError
        If n is out of range, f decreases somewhere, or f returns a value that is not finite.

    Examples
    --------
    The marginals of |S|² on three elements are 1, 3 and 5.

    >>> alpha(lambda S: len(S) ** 2, 3)
    0.2
    """
    return curvature.exact_alpha(_evaluate_all_subsets(f, n)[None])


def beta(f: SetFunction, n: int) -> float:
    """Return the largest β ≤ 1 for which f is β-weakly DR-supermodular.

    That is, f(i | B) ≥ β·f(i | A) for all A ⊆ B and i ∉ B, where f(i | A) = f(A ∪ {i}) − f(A).

    Parameters
    ----------
    f : callable
        A nondecreasing set function. It is called on all 2^n subsets.
    n : int
        The size of the ground set, from 1 to 20.

    Returns
    -------
    float
        β, from 0 to 1. It is 1 if f is supermodular.

    Raises
    ------
    InputError
        If n is out of range, f decreases somewhere, or f returns a value that is not finite.

    Examples
    --------
    The marginals of this function are 4, 2 and 1.

    >>> beta(lambda S: [0, 4, 6, 7][len(S)], 3)
    0.25
    """
    return curvature.exact_beta(_evaluate_all_subsets(f, n)[None])


def _parse_point(x: ArrayLike) -> Floats:
    """Return x as an array. Raise InputError unless it is a point of the unit cube."""
    point = np.asarray(x, dtype=float)
    if point.ndim != 1 or not np.all((point >= 0) & (point <= 1)):
        raise InputError("x must be a list of numbers from 0 to 1.")
    return point


def _evaluate_chain(f: SetFunction, x: ArrayLike) -> tuple[Floats, Ints, Floats]:
    """Return x as an array, the permutation π that sorts it, and f on each set of its chain."""
    point = _parse_point(x)
    pi = chain(range(len(point))).elements
    lovasz.sort_decreasing(point, pi)
    return point, pi, _evaluate_sets(f, [frozenset(pi[1 : i + 1].tolist()) for i in range(len(pi))])


def _evaluate_all_subsets(f: SetFunction, n: int) -> Floats:
    """Return f on every subset of n elements, indexed by bit mask."""
    n = parse("n", integer(1, MAX_ENUMERATED_N), n)
    return _evaluate_sets(
        f, (frozenset(j for j in range(n) if mask >> j & 1) for mask in range(2**n))
    )


def _evaluate_sets(f: SetFunction, sets: Iterable[frozenset[int]]) -> Floats:
    """Return f on each of the sets. Raise InputError if a value is not finite."""
    values = np.array([f(S) for S in sets], dtype=float)
    if not np.isfinite(values).all():
        raise InputError("f must return a finite number for every set.")
    return values
