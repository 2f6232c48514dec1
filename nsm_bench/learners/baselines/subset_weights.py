"""What Hedge, Exp3 and DORM+ share: a weight for each of the 2^n subsets."""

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
class SubsetWeights(NamedTuple):
    """Unnormalised weights, from which the point's distribution p and its x are computed."""

    of: Floats  # the weight of each subset, in the order of the point's walk
    folded: Floats  # two buffers for `write_marginals`
    record_every: int  # this and `horizon` determine the rounds in which x is recorded
    horizon: int

    def set_distribution(self, point: Point, total: float) -> None:
        """Set `point.p` to the weights divided by their `total`, or to uniform if that is 0."""
        weights, p = self.of, point.p
        if total == 0:
            p[:] = 1 / len(p)
            return
        for k in range(len(p)):
            p[k] = weights[k] / total

    def write_marginals(self, point: Point, t: int) -> None:
        """Set `point.x` to each element's probability of being played, if round t is recorded.

        The learner itself does not need x, so the other rounds skip this work.
        """
        is_power_of_2 = t & (t - 1) == 0
        if not (t % self.record_every == 0 or t == self.horizon or is_power_of_2):
            return
        # The walk lists ∅, then the sets with element 0, then the rest in the same order as those.
        # Adding the two halves gives such a list for the elements from 1 on, and so on.
        probabilities, buffer, next_buffer = point.p, self.folded[0], self.folded[1]
        for j in range(len(point.x)):
            half = len(probabilities) // 2
            with_j, without_j = probabilities[1 : half + 1], probabilities[half:]
            point.x[j] = min(1.0, fast_sum(with_j))
            for k in range(half):  # entry 0, for ∅, is never read
                buffer[k] = with_j[k] + without_j[k]
            probabilities, buffer, next_buffer = buffer[:half], next_buffer, buffer


def new_uniform_distribution(problem: Problem, weight: float) -> tuple[Point, SubsetWeights]:
    """Return a point that is uniform over all subsets, and weights that all equal `weight`."""
    n = problem.n
    point = Point(np.full(n, 0.5), all_subsets(n), np.full(2**n, 0.5**n), np.zeros(0))
    weights, buffers = np.full(2**n, weight), np.zeros((2, 2**n))
    return point, SubsetWeights(weights, buffers, problem.record_every, problem.rounds)


class AllSubsetsAlgorithm(Algorithm):
    """The base class of baselines that keep a distribution over all 2^n subsets."""

    family = "rival"
    uses_all_subsets = True
    largest_n = MAX_EXPERTS_N
