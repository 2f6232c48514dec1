"""Three searches for the set of least total loss, given a way to total any walk.

Each returns that total and the set.
"""

from collections.abc import Callable
from math import sqrt

import numpy as np

from nsm_bench.game.sets.lovasz import greedy_vector, projected_step, sort_decreasing
from nsm_bench.game.sets.walk import Walk, all_subsets, chain, set_at, walk_through
from nsm_bench.support.arrays import Floats

Set = tuple[int, ...]
Totals = Callable[[Walk], Floats]

SUBGRADIENT_STEPS = 40
TIE = 1e-12


def by_enumeration(totals: Totals, n: int) -> tuple[float, Set]:
    walk = all_subsets(n)
    return _least(walk, totals(walk))


def among_intervals(totals: Totals, costs: Floats, most_gain: float) -> tuple[float, Set]:
    """Short intervals first: one whose cost no gain could repay need not be tried."""
    n = len(costs) - 1
    width = 4
    while True:
        walk = walk_through(range(i, min(i + width, n)) for i in range(n))
        value, best = _least(walk, totals(walk))
        longest_hopeful = int(np.sum(costs[1:] - most_gain < value))
        if longest_hopeful <= width:
            return value, best
        width = min(longest_hopeful, 4 * width)


def approximately(totals: Totals, n: int) -> tuple[float, Set]:
    """Projected subgradient descent on the Lovász extension, then local search."""
    x, g, walk = np.full(n, 0.5), np.zeros(n), chain(range(n))
    value, best = np.inf, tuple[int, ...]()
    for step in range(1, SUBGRADIENT_STEPS + 1):
        sort_decreasing(x, walk.elements)
        values = totals(walk)
        value, best = min((value, best), _least(walk, values))
        greedy_vector(values, walk.elements, g)
        if not g.any():
            break
        projected_step(x, sqrt(n / step) / (2 * float(np.linalg.norm(g))), g)

    while True:
        walk = _neighbours(best, n)
        nearby_value, nearby = _least(walk, totals(walk))
        if nearby_value >= value - TIE * abs(value):
            return value, best
        value, best = nearby_value, nearby


def _neighbours(S: Set, n: int) -> Walk:
    """Every set that is one addition, removal or swap away."""
    additions = [(), *((j,) for j in range(n) if j not in S)]
    stems = [S, *(S[:i] + S[i + 1 :] for i in reversed(range(len(S))))]
    return walk_through(stem + added for stem in stems for added in additions)


def _least(walk: Walk, values: Floats) -> tuple[float, Set]:
    """The least value and its set. Of sets that tie up to rounding, the smallest is taken."""
    tied = np.flatnonzero(values <= values.min() + TIE * np.abs(values).max())
    k = int(tied[np.argmin(walk.sizes[tied])])
    return float(values[k]), set_at(walk, k)
