"""The paper's two ways to compute a gradient from feedback, on the chain that was played."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action
from nsm_bench.game.sets.lovasz import greedy_vector
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state


@jit_state
class ExactEstimator(NamedTuple):
    """The full-information gradient: line 6 of Algorithms 1 and 3."""

    values: Floats  # f(A_0), …, f(A_n) of the latest estimate
    g: Floats  # the latest gradient

    def estimate(self, action: Action, f: RoundLoss) -> None:
        """Set `g` to g_π(i) = f(A_i) − f(A_{i−1}), on the chain of `action`."""
        f.evaluate(action.walk, self.values)
        greedy_vector(self.values, action.walk.elements, self.g)

    def incurred_loss(self, action: Action, feedback: RoundLoss) -> float:
        """Return the loss of the set played. `estimate` must have been called for `action`."""
        return self.values[action.choice]


@jit_state
class BanditEstimator(NamedTuple):
    """The importance-weighted gradient estimate: lines 6 and 7 of Algorithms 2 and 4."""

    f_hat: Floats  # f̂_i = 1(S = A_i)·f(S) / P(A_i), which is unbiased for f(A_i)
    g: Floats  # the latest estimate ĝ

    def estimate(self, action: Action, loss: float) -> None:
        """Set `g` to ĝ_π(i) = f̂_i − f̂_{i−1}, given the loss of the set played."""
        for i in range(len(self.f_hat)):
            self.f_hat[i] = loss / action.probability if i == action.choice else 0.0
        greedy_vector(self.f_hat, action.walk.elements, self.g)

    def incurred_loss(self, action: Action, feedback: float) -> float:
        """Return the loss of the set played, which is the feedback itself."""
        return feedback


Estimator = ExactEstimator | BanditEstimator


def new_estimator(n: int, bandit: bool) -> Estimator:
    """Return the estimator for bandit feedback, or else the one for full information."""
    return (BanditEstimator if bandit else ExactEstimator)(np.zeros(n + 1), np.zeros(n))
