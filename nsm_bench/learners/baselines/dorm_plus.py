"""The baseline DORM+, with each of the 2^n subsets as an expert. It needs a small n."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point
from nsm_bench.game.sets.lovasz import expectation
from nsm_bench.game.sets.vectors import fast_sum
from nsm_bench.learners.baselines import subset_weights
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state


@jit_state
class RegretMatching(NamedTuple):
    """The state of DORM+."""

    point: Point  # its snapshot is p, so feedback comes with the distribution of its own round
    weights: subset_weights.SubsetWeights  # the clipped cumulative regret against each subset
    g: Floats  # buffer for the loss of each subset

    def propose(self, t: int) -> None:
        """Do nothing, since `update` has already set the distribution."""

    def observe(self, action: Action, f: RoundLoss) -> None:
        """Add the round's regret against each subset to its weight, and clip the weight at 0."""
        g, regrets = self.g, self.weights.of
        f.evaluate(action.walk, g)
        expected_loss = expectation(action.snapshot, g)
        for k in range(len(g)):
            regrets[k] = max(0.0, regrets[k] + expected_loss - g[k])

    def update(self, t: int) -> None:
        """Set the next round's distribution in proportion to the weights."""
        self.weights.set_distribution(self.point, fast_sum(self.weights.of))
        self.weights.write_marginals(self.point, t)


class DORMPlus(subset_weights.AllSubsetsAlgorithm):
    """DORM+ without hints: regret matching for delayed full information.

    When the losses g of round s arrive, the weights become p ← max(0, p + ⟨g, w_s⟩ − g), where w_s
    is the distribution played in round s. The learner samples from p/Σp. There is no step size, and
    rescaling the losses changes nothing.

    References
    ----------
    Flaspohler et al., ICML 2021, arXiv 2106.06885.
    """

    unused = ("init", "lipschitz", "step_scale")

    def start(self, problem: Problem) -> RegretMatching:
        """Return the state before round 1: zero weights and the uniform distribution."""
        point, weights = subset_weights.new_uniform_distribution(problem, weight=0.0)
        return RegretMatching(point._replace(snapshot=point.p), weights, np.zeros(2**problem.n))
