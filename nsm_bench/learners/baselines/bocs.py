"""BOCS, after Baptista and Poloczek (ICML 2018): Thompson sampling on all singles and pairs.

It departs from theirs in three ways. The priors are Gaussian, with variances fitted to the data,
in place of the horseshoe. The draw is minimised by local search, in place of annealing or a
semidefinite programme. And a tuned factor scales the spread of the draw.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.pair_model.posterior import LARGEST_N, Posterior, new_posterior
from nsm_bench.learners.baselines.random_sets import Searcher, draw_signs
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import POSITIVE, key


@jit_state
class ModelSampling(NamedTuple):
    point: Point  # x marks the set played
    model: Posterior
    spread: float
    signs: Floats

    def propose(self, t: int) -> None:
        if self.model.is_fitted():
            self.model.draw_model(self.spread)
            self.model.minimise(self.signs)
        else:
            draw_signs(self.signs, 0.5, self.model.rng)
        self.point.move_to_positive(self.signs)
        self.point.select_positive(self.signs)

    def observe(self, play: Action, loss: float) -> None:
        self.model.take_in(play, loss)

    def update(self, t: int) -> None:
        pass  # `observe` has updated the model


class BOCS(Searcher):
    largest_n = LARGEST_N

    spread: float = key("multiplies the posterior's standard deviation in each draw", POSITIVE)

    def start(self, problem: Problem) -> ModelSampling:
        n, model = problem.n, new_posterior(problem.n, False, problem.rng)
        return ModelSampling(new_point(np.full(n, 0.5)), model, self.spread, -np.ones(n))
