"""Three searches for the set of least total loss. Each returns that total and the set."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from nsm_bench.game.sets.lovasz import greedy_vector, projected_step, sort_decreasing
from nsm_bench.game.sets.walk import Walk, all_subsets, chain, set_at, walk_through
from nsm_bench.support.arrays import Floats

Set = tuple[int, ...]
Totals = Callable[[Walk], Floats]  # returns the total loss of each set of a walk

SUBGRADIENT_STEPS = 40
TIE = 1e-12  # losses that differ by less than this fraction count as equal


def search_all_subsets(totals: Totals, n: int) -> tuple[float, Set]:
    """Return the least total loss among all subsets of n elements, and the set that has it."""
    walk = all_subsets(n)
    return _best_in_walk(walk, totals(walk))


def search_intervals(totals: Totals, costs: Floats, max_gain: float) -> tuple[float, Set]:
    """Return the least total loss among all intervals {i, …, j} and ∅, and the set that has it.

    `costs[k]` is the total cost of an interval of length k, and `max_gain` bounds any set's total
    gain. Short intervals are tried first, and longer ones only if that gain could repay their cost.
    """
    n = len(costs) - 1
    width = 4  # the longest interval tried so far
    while True:
        walk = walk_through(range(i, min(i + width, n)) for i in range(n))
        value, best = _best_in_walk(walk, totals(walk))
        longest_candidate = int(np.sum(costs[1:] - max_gain < value))
        if longest_candidate <= width:
            return value, best
        width = min(longest_candidate, 4 * width)


def search_approximately(totals: Totals, n: int) -> tuple[float, Set]:
    """Return a low total loss and its set, without a guarantee that it is the least.

    The search is projected subgradient descent on the Lovász extension, and then local search.
    """
    x, g, walk = np.full(n, 0.5), np.zeros(n), chain(range(n))
    value, best = np.inf, tuple[int, ...]()
    for step in range(1, SUBGRADIENT_STEPS + 1):
        sort_decreasing(x, walk.elements)
        values = totals(walk)
        value, best = min((value, best), _best_in_walk(walk, values))
        greedy_vector(values, walk.elements, g)
        if not g.any():
            break
        projected_step(x, sqrt(n / step) / (2 * float(np.linalg.norm(g))), g)

    while True:
        walk = _neighbours(best, n)
        nearby_value, nearby = _best_in_walk(walk, totals(walk))
        if nearby_value >= value - TIE * abs(value):
            return value, best
        value, best = nearby_value, nearby


def _neighbours(S: Set, n: int) -> Walk:
    """Return a walk that includes every set that is one addition, removal or swap away from S."""
    additions = [(), *((j,) for j in range(n) if j not in S)]
    stems = [S, *(S[:i] + S[i + 1 :] for i in reversed(range(len(S))))]
    return walk_through(stem + added for stem in stems for added in additions)


def _best_in_walk(walk: Walk, values: Floats) -> tuple[float, Set]:
    """Return the least of `values` and its set. Ties up to rounding go to the smallest set."""
    tied = np.flatnonzero(values <= values.min() + TIE * np.abs(values).max())
    k = int(tied[np.argmin(walk.sizes[tied])])
    return float(values[k]), set_at(walk, k)
