"""Our gradient learner for full information. It needs neither L, the horizon nor the delays."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.game.sets.lovasz import chain_probabilities, greedy_vector, sort_decreasing
from nsm_bench.game.sets.walk import Walk
from nsm_bench.learners.ours import TuningFreeAlgorithm
from nsm_bench.learners.ours.outliers import OutlierClipper, new_outlier_clipper
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import copy_into, jit_state

STEP_SIZE = 1.0
MARGIN = 0.25  # how far y may leave the unit cube
# This fraction of the mean of Σ g_j² is added to each coordinate's sum. Otherwise a coordinate that
# has seen nothing but rounding error would take full steps on that error.
SHARED_FRACTION = 0.01


@jit_state
class AdaptiveDescent(NamedTuple):
    """The state of `adaptive`."""

    point: Point  # x is the projection of y onto the unit cube
    y: Floats  # the iterate
    squares: Floats  # Σ g_j², for each element j
    g: Floats  # the latest gradient
    values: Floats  # buffer for the losses of the chain
    others: Ints  # buffer for the elements of S ∖ j
    screen: OutlierClipper

    def propose(self, t: int) -> None:
        """Set the distribution over the chain of x, with ties ordered by y."""
        sort_decreasing(self.y, self.point.walk.elements)
        chain_probabilities(self.point.x, self.point.walk.elements, 0.0, self.point.p)

    def observe(self, action: Action, f: RoundLoss) -> None:
        """Take one step on f at the current point, whichever round f is from."""
        self.compute_adaptive_gradient(f)
        self.take_adagrad_step()

    def compute_adaptive_gradient(self, f: RoundLoss) -> None:
        """Set `g` to the greedy vector of f at y, with g_j ≥ f(S) − f(S ∖ j) for j in S.

        S is the set of elements with y_j > 1/2.
        """
        n, pi, g = len(self.point.x), self.point.walk.elements, self.g
        sort_decreasing(self.y, pi)
        f.evaluate(self.point.walk, self.values)
        greedy_vector(self.values, pi, g)

        size = 0
        while size < n and self.y[pi[size + 1]] > 0.5:
            size += 1
        f_of_S = self.values[size]
        for i in range(1, size):
            copy_into(pi[:i], self.others)
            copy_into(pi[i + 1 : size + 1], self.others[i:])
            f_without_j = f.loss_of_last_set(Walk(self.others[:size], self.point.walk.sizes[:size]))
            g[pi[i]] = max(g[pi[i]], f_of_S - f_without_j)

    def take_adagrad_step(self) -> None:
        """Move y and x by an AdaGrad step on `g`, after clipping `g` if it is an outlier.

        If the first gradients turn out to have included an outlier, reset the step sizes instead.
        """
        n, g, largest = len(self.g), self.g, 0.0
        for j in range(n):
            largest = max(largest, abs(g[j]))
        factor = self.screen.clip_factor(largest)
        if self.screen.warmup_had_outlier():
            self.squares[:] = 0.0
            return
        shared = 0.0
        for j in range(n):
            g[j] *= factor
            self.squares[j] += g[j] * g[j]
            shared += SHARED_FRACTION * self.squares[j] / n
        if shared > 0:
            for j in range(n):
                moved = self.y[j] - STEP_SIZE * g[j] / sqrt(self.squares[j] + shared)
                self.y[j] = min(1 + MARGIN, max(-MARGIN, moved))
                self.point.x[j] = min(1.0, max(0.0, moved))

    def update(self, t: int) -> None:
        """Do nothing, since `observe` has taken the steps."""

    def write_rounded_set(self, S: Floats) -> None:
        """Set S to the indicator vector of the elements with y_j > 1/2."""
        for j in range(len(S)):
            S[j] = self.y[j] > 0.5


def new_adaptive_descent(init: Floats) -> AdaptiveDescent:
    """Return the state of `adaptive` at the starting point `init`."""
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


class Adaptive(TuningFreeAlgorithm):
    """AdaGrad on the Lovász extension, with a test of each element by removing it.

    Each function is used as soon as it arrives, at the current point y and not the one played:

    1. g is the greedy vector, as in the paper.
    2. For each j in S = {j: y_j > 1/2}, g_j is raised to f(S) − f(S ∖ j) if that is larger. This
       changes nothing for a submodular f. Otherwise it stops a redundant element from staying in S
       only because it comes early in the chain.
    3. Each coordinate takes an AdaGrad step, of about −g_j / √(Σ g_j²), so rescaling the losses
       changes nothing. A single huge gradient is first clipped to the range of the others.

    y may leave the unit cube by a margin, and the learner plays from its projection x. So noise
    around a settled answer does not affect the sets played.

    No regret bound is claimed. The steps shrink with time, so a late change in the losses is
    followed slowly.
    """

    unused = ("lipschitz", "step_scale")

    def start(self, problem: Problem) -> AdaptiveDescent:
        """Return the state before round 1, at the point `init`."""
        return new_adaptive_descent(problem.init)
