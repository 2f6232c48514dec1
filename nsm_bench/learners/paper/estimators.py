"""The paper's two ways from feedback to a gradient, both on the chain that was played.

Each leaves the gradient in its `g`.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action
from nsm_bench.game.sets.lovasz import greedy_vector
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state


@jit_state
class Exact(NamedTuple):
    """g_π(i) = f(A_i) − f(A_{i−1})."""

    values: Floats
    g: Floats

    def estimate(self, play: Action, f: RoundLoss) -> None:
        f.evaluate(play.walk, self.values)
        greedy_vector(self.values, play.walk.elements, self.g)

    def incurred(self, play: Action, feedback: RoundLoss) -> float:
        return self.values[play.choice]


@jit_state
class ImportanceWeighted(NamedTuple):
    """The same differences of f̂_i = 1(S = A_i)·f(S) / P(A_i), which is unbiased for f(A_i)."""

    f_hat: Floats
    g: Floats

    def estimate(self, play: Action, loss: float) -> None:
        for i in range(len(self.f_hat)):
            self.f_hat[i] = loss / play.probability if i == play.choice else 0.0
        greedy_vector(self.f_hat, play.walk.elements, self.g)

    def incurred(self, play: Action, feedback: float) -> float:
        return feedback


Estimator = Exact | ImportanceWeighted


def new_estimator(n: int, bandit: bool) -> Estimator:
    return (ImportanceWeighted if bandit else Exact)(np.zeros(n + 1), np.zeros(n))
