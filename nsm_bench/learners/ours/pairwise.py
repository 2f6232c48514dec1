"""Our bandit learner that is one statistical model. It needs neither L, T nor the delays.

The model (see `pair_model`) has a term for every element and every pair, and a residual for every
set. So playing one set often cannot bend the model, and the model cannot overrule what a set has
shown. Each round draws the whole model from its posterior, and plays the least set it can find:

1. among the tried sets that may still be the best;
2. among the untried neighbours of the best of those. Their residuals are drawn with heavy tails,
   so that each is tried in the end, even if the model is sure and wrong;
3. at or next to a local minimum of the singles and pairs.

No regret bound is claimed. It takes the losses to hold still, and does not follow a change. A best
set that no single or pair hints at can stay hidden. A round takes O(n⁴) time, so n is at most 40.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.pair_model.posterior import LARGEST_N, Posterior, new_posterior
from nsm_bench.learners.baselines.random_sets import draw_signs
from nsm_bench.learners.ours import Untuned
from nsm_bench.learners.ours.outliers import OutlierClipper, new_outlier_clipper
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy, inlined, jit_state

SPREAD = 0.65  # of each draw, in posterior standard deviations; 1 explores more than pays


@inlined
def flip(signs: Floats, i: int) -> None:
    if i < len(signs):
        signs[i] = -signs[i]


@jit_state
class SetSampling(NamedTuple):
    point: Point  # x marks the best of the tried sets in this round's draw
    model: Posterior
    screen: OutlierClipper
    chosen: Floats  # signs, like `centre`
    centre: Floats

    def propose(self, t: int) -> None:
        model, chosen, centre = self.model, self.chosen, self.centre
        if not model.is_fitted() or self.screen.on_probation():
            draw_signs(chosen, model.rng.random(), model.rng)  # of a random size
        else:
            model.draw_model(SPREAD)
            least = self.choose_a_tried_set()
            self.point.move_to_positive(chosen)
            copy(chosen, centre)
            favourite = model.tried.key_of(centre)
            least = self.look_around(least, True)
            model.minimise(centre)
            if model.tried.key_of(centre) != favourite:
                self.look_around(least, False)
        self.point.select_positive(chosen)

    def choose_a_tried_set(self) -> float:
        """Returns its drawn loss."""
        model, tried, least = self.model, self.model.tried, np.inf
        residual = model.numbers.residual
        for row in range(tried.numbers.filled):
            if model.contending[row]:
                own = residual * model.weight_of(tried.counts[row])  # the trust in its own mean
                loss = own * tried.means[row] + (1 - own) * model.drawn_loss(tried.signs[row])
                loss += SPREAD * sqrt(residual * max(0.0, 1 - own)) * model.rng.standard_normal()
                if loss < least:
                    least = loss
                    copy(tried.signs[row], self.chosen)
        return least

    def look_around(self, least: float, heavy_tails: bool) -> float:
        """Choose the centre or a neighbour instead, if it is untried and its drawn loss is less."""
        model, signs, rng, n = self.model, self.centre, self.model.rng, len(self.centre)
        at_centre, deviation = model.drawn_loss(signs), SPREAD * sqrt(model.numbers.residual)
        for i in range(n + 1):  # the last flips nothing
            residual = deviation * (rng.standard_cauchy() if heavy_tails else rng.standard_normal())
            loss = at_centre + residual + (model.change_on_flipping(signs, i) if i < n else 0.0)
            if loss < least:
                flip(signs, i)
                if model.tried.row_of(signs) < 0:
                    least = loss
                    copy(signs, self.chosen)
                flip(signs, i)
        return least

    def observe(self, play: Action, loss: float) -> None:
        if self.screen.warmup_had_outlier():
            self.model.start_over()
        self.model.take_in(play, self.screen.passed(loss))

    def update(self, t: int) -> None:
        pass  # `observe` has updated the model


class Pairwise(Untuned):
    bandit = True
    largest_n = LARGEST_N

    def start(self, problem: Problem) -> SetSampling:
        n, model = problem.n, new_posterior(problem.n, True, problem.rng)
        return SetSampling(
            new_point(np.full(n, 0.5)), model, new_outlier_clipper(), np.zeros(n), np.zeros(n)
        )
