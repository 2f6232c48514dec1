"""Our Bayesian bandit learner. It needs neither L, the horizon nor the delays."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.pair_model.posterior import LARGEST_N, Posterior, new_posterior
from nsm_bench.learners.baselines.random_sets import draw_signs
from nsm_bench.learners.ours import TuningFreeAlgorithm
from nsm_bench.learners.ours.outliers import OutlierClipper, new_outlier_clipper
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy_into, inlined, jit_state

SPREAD = 0.65  # multiplies the standard deviation of each draw; 1 explores more than is useful


@inlined
def flip(signs: Floats, i: int) -> None:
    """Add or remove element i. Do nothing if i is n, which stands for the set itself."""
    if i < len(signs):
        signs[i] = -signs[i]


@jit_state
class PairwiseState(NamedTuple):
    """The state of `pairwise`."""

    point: Point  # x marks the best of the tried sets in this round's draw
    model: Posterior
    screen: OutlierClipper
    chosen: Floats  # the set to play: +1 for its elements, and −1 for the others
    centre: Floats  # the set whose neighbours are being tried, in the same form

    def propose(self, t: int) -> None:
        """Draw a model from the posterior, and play the best set found for that draw.

        Before the first fit, and during the clipper's probation, play a random set instead.
        """
        model, chosen, centre = self.model, self.chosen, self.centre
        if not model.is_fitted() or self.screen.on_probation():
            draw_signs(chosen, model.rng.random(), model.rng)  # of a random size
        else:
            model.draw_model(SPREAD)
            least = self.choose_tried_set()
            self.point.move_to_positive(chosen)
            copy_into(chosen, centre)
            favourite = model.tried.key_of(centre)
            least = self.try_neighbours(least, True)  # with heavy tails
            model.minimise(centre)
            if model.tried.key_of(centre) != favourite:
                self.try_neighbours(least, False)
        self.point.select_positive(chosen)

    def choose_tried_set(self) -> float:
        """Draw a loss for each contending set, put the best in `chosen`, and return its loss."""
        model, tried, least = self.model, self.model.tried, np.inf
        residual = model.numbers.residual
        for row in range(tried.numbers.filled):
            if model.contending[row]:
                trust = residual * model.weight_of_mean(tried.counts[row])  # in the set's mean loss
                loss = trust * tried.means[row] + (1 - trust) * model.drawn_loss(tried.signs[row])
                loss += SPREAD * sqrt(residual * max(0.0, 1 - trust)) * model.rng.standard_normal()
                if loss < least:
                    least = loss
                    copy_into(tried.signs[row], self.chosen)
        return least

    def try_neighbours(self, least: float, heavy_tails: bool) -> float:
        """Replace `chosen` if `centre` or a neighbour is untried and draws a loss below `least`.

        Return the least loss so far. The residuals are Cauchy if `heavy_tails`, and else normal.
        """
        model, signs, rng, n = self.model, self.centre, self.model.rng, len(self.centre)
        at_centre, deviation = model.drawn_loss(signs), SPREAD * sqrt(model.numbers.residual)
        for i in range(n + 1):  # the last flips nothing
            residual = deviation * (rng.standard_cauchy() if heavy_tails else rng.standard_normal())
            loss = at_centre + residual + (model.change_on_flipping(signs, i) if i < n else 0.0)
            if loss < least:
                flip(signs, i)
                if model.tried.find_row(signs) < 0:
                    least = loss
                    copy_into(signs, self.chosen)
                flip(signs, i)
        return least

    def observe(self, action: Action, loss: float) -> None:
        """Add the clipped loss to the model, which is first reset if its warm-up had an outlier."""
        if self.screen.warmup_had_outlier():
            self.model.discard_evidence()
        self.model.observe_loss(action, self.screen.clip_value(loss))

    def update(self, t: int) -> None:
        """Do nothing, since `observe` has updated the model."""


class Pairwise(TuningFreeAlgorithm):
    """Thompson sampling on the regression of BOCS, with a residual for each set.

    The model has a term for every element and every pair, and a residual for every set. So playing
    one set often cannot distort the other terms, and those terms cannot overrule the losses
    observed for a set. Each round draws the whole model from its posterior, and plays the set with
    the least drawn loss among:

    1. the tried sets that may still be the best;
    2. the untried neighbours of the best of those. Their residuals are drawn with heavy tails, so
       that each is tried in the end, even if the model is confident and wrong;
    3. a local minimum of the singles and pairs, and its neighbours, if they are untried.

    No regret bound is claimed. The learner assumes that the losses are stationary, and does not
    follow a change. It can miss a best set that no single or pair hints at. A round takes O(n⁴)
    time, so n is at most 40.

    References
    ----------
    The regression follows Baptista and Poloczek, ICML 2018.
    """

    bandit = True
    largest_n = LARGEST_N

    def start(self, problem: Problem) -> PairwiseState:
        """Return the state before round 1, with an unfitted model."""
        n, model = problem.n, new_posterior(problem.n, residuals=True, rng=problem.rng)
        point, clipper = new_point(np.full(n, 0.5)), new_outlier_clipper()
        return PairwiseState(point, model, clipper, np.zeros(n), np.zeros(n))
