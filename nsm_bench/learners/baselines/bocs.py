"""The baseline BOCS. Its regression, which `pairwise` shares, is in the package pair_model."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.pair_model.posterior import LARGEST_N, Posterior, new_posterior
from nsm_bench.learners.baselines.random_sets import SearchBaseline, draw_signs
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import POSITIVE, key


@jit_state
class BOCSState(NamedTuple):
    """The state of BOCS."""

    point: Point  # x marks the set played
    model: Posterior
    spread: float  # multiplies the posterior's standard deviation in each draw
    signs: Floats  # the set played: +1 for its elements, and −1 for the others

    def propose(self, t: int) -> None:
        """Play a local minimum of a posterior draw, or a random set before the first fit."""
        if self.model.is_fitted():
            self.model.draw_model(self.spread)
            self.model.minimise(self.signs)
        else:
            draw_signs(self.signs, 0.5, self.model.rng)
        self.point.move_to_positive(self.signs)
        self.point.select_positive(self.signs)

    def observe(self, action: Action, loss: float) -> None:
        """Update the posterior with the loss of the set played."""
        self.model.observe_loss(action, loss)

    def update(self, t: int) -> None:
        """Do nothing, since `observe` has updated the model."""


class BOCS(SearchBaseline):
    """BOCS: Thompson sampling on a Bayesian regression over all elements and pairs.

    The model is loss(S) = θ_0 + Σ θ_i·s_i + Σ_{i<j} θ_ij·s_i·s_j + noise, where s_i is +1 if i is
    in S and −1 otherwise. Each round draws θ from its posterior, and plays the best set that it
    finds for that draw. The feedback is bandit, and n is at most 40.

    This version departs from the published one in three ways. The priors are Gaussian, with
    variances fitted to the data, in place of the horseshoe. The draw is minimised by local search,
    in place of annealing or a semidefinite programme. And the spread of the draw can be tuned.

    Parameters
    ----------
    spread : float
        A factor on the posterior's standard deviation in each draw.

    References
    ----------
    Baptista and Poloczek, ICML 2018.
    """

    largest_n = LARGEST_N

    spread: float = key("multiplies the posterior's standard deviation in each draw", POSITIVE)

    def start(self, problem: Problem) -> BOCSState:
        """Return the state before round 1, with an unfitted model."""
        n, model = problem.n, new_posterior(problem.n, residuals=False, rng=problem.rng)
        return BOCSState(new_point(np.full(n, 0.5)), model, self.spread, -np.ones(n))
