"""What the learners over all 2^n subsets share: from weights to a distribution, and to x."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.learner_state import Point
from nsm_bench.game.sets.vectors import fast_sum
from nsm_bench.game.sets.walk import all_subsets
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.limits import MAX_EXPERTS_N


@jit_state
class Weights(NamedTuple):
    of: Floats  # each subset
    folded: Floats
    record_every: int
    horizon: int

    def spread_over(self, point: Point, total: float) -> None:
        """p ∝ the weights, or uniform while they are all 0."""
        weights, p = self.of, point.p
        if total == 0:
            p[:] = 1 / len(p)
            return
        for k in range(len(p)):
            p[k] = weights[k] / total

    def fold_into_x(self, point: Point, t: int) -> None:
        """x is each element's chance. The play needs none, so it is found only to be recorded."""
        is_power_of_2 = t & (t - 1) == 0
        if not (t % self.record_every == 0 or t == self.horizon or is_power_of_2):
            return
        x, p = point.x, point.p
        # The walk lists ∅, the sets with element 0, then the rest in the same order as those.
        # Adding the two halves leaves such a list for the elements from 1 on, and so on.
        chances, spare, other = p, self.folded[0], self.folded[1]
        for j in range(len(x)):
            half = len(chances) // 2
            holding, lacking = chances[1 : half + 1], chances[half:]
            x[j] = min(1.0, fast_sum(holding))
            for k in range(half):  # the first, for ∅, is never needed
                spare[k] = holding[k] + lacking[k]
            chances, spare, other = spare[:half], other, spare


def uniform_start(problem: Problem, weight: float) -> tuple[Point, Weights]:
    n = problem.n
    point = Point(np.full(n, 0.5), all_subsets(n), np.full(2**n, 0.5**n), np.zeros(0))
    return point, Weights(
        np.full(2**n, weight), np.zeros((2, 2**n)), problem.record_every, problem.rounds
    )


class OverAllSubsets(Algorithm):
    family = "rival"
    uses_all_subsets = True
    largest_n = MAX_EXPERTS_N
