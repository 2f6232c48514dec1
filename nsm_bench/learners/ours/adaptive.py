"""Our full-information learner. It needs neither L, the horizon nor the delays.

Each function is used the moment it arrives, at the current point rather than the one played:

1. g is the greedy vector, as in the paper.
2. For each j in S = {j: y_j > 1/2}, g_j is raised to f(S) − f(S ∖ j) if that is larger. This
   changes nothing for a submodular f. Otherwise it stops a redundant element from staying on the
   credit it gets for coming early in the chain.
3. Each coordinate takes an AdaGrad step, which is unchanged when the losses are rescaled. One
   huge gradient is first cut down to the range of the others (outliers.py).

y may leave the unit cube by a margin and x is its projection, so noise around a settled answer
does not reach the play. No regret bound is claimed. Steps shrink with time, so a late change in
the losses is followed slowly.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.game.sets.lovasz import chain_probabilities, greedy_vector, sort_decreasing
from nsm_bench.game.sets.walk import Walk
from nsm_bench.learners.ours import Untuned
from nsm_bench.learners.ours.outliers import OutlierClipper, new_outlier_clipper
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import copy, jit_state

STEP = 1.0
MARGIN = 0.25
# A share of the mean squared gradient joins each coordinate's own, or a coordinate that has seen
# nothing but rounding error would take full steps on it.
SHARED = 0.01


@jit_state
class AdaptiveDescent(NamedTuple):
    point: Point
    y: Floats
    squares: Floats  # Σ g_j²
    g: Floats
    values: Floats
    others: Ints
    screen: OutlierClipper

    def propose(self, t: int) -> None:
        sort_decreasing(self.y, self.point.walk.elements)
        chain_probabilities(self.point.x, self.point.walk.elements, 0.0, self.point.p)

    def observe(self, play: Action, f: RoundLoss) -> None:
        n, pi, g = len(self.point.x), self.point.walk.elements, self.g
        sort_decreasing(self.y, pi)
        f.evaluate(self.point.walk, self.values)
        greedy_vector(self.values, pi, g)

        size = 0
        while size < n and self.y[pi[size + 1]] > 0.5:
            size += 1
        f_of_S = self.values[size]
        for i in range(1, size):
            copy(pi[:i], self.others)
            copy(pi[i + 1 : size + 1], self.others[i:])
            without = f.loss_of_last_set(Walk(self.others[:size], self.point.walk.sizes[:size]))
            g[pi[i]] = max(g[pi[i]], f_of_S - without)

        largest = 0.0
        for j in range(n):
            largest = max(largest, abs(g[j]))
        factor = self.screen.shrinking(largest)
        if self.screen.warmup_had_outlier():
            self.squares[:] = 0.0
            return
        shared = 0.0
        for j in range(n):
            g[j] *= factor
            self.squares[j] += g[j] * g[j]
            shared += SHARED * self.squares[j] / n
        if shared > 0:
            for j in range(n):
                moved = self.y[j] - STEP * g[j] / sqrt(self.squares[j] + shared)
                self.y[j] = min(1 + MARGIN, max(-MARGIN, moved))
                self.point.x[j] = min(1.0, max(0.0, moved))

    def update(self, t: int) -> None:
        pass  # `observe` has taken the steps

    def round_into(self, S: Floats) -> None:
        for j in range(len(S)):
            S[j] = self.y[j] > 0.5


def adaptive_descent(init: Floats) -> AdaptiveDescent:
    n = len(init)
    return AdaptiveDescent(
        point=new_point(init),
        y=init.copy(),
        squares=np.zeros(n),
        g=np.zeros(n),
        values=np.zeros(n + 1),
        others=np.zeros(n + 1, dtype=np.int64),
        screen=new_outlier_clipper(),
    )


class Adaptive(Untuned):
    unused = ("lipschitz", "step_scale")

    def start(self, problem: Problem) -> AdaptiveDescent:
        return adaptive_descent(problem.init)
