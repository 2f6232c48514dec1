"""The model's work in every round: observing a loss, drawing θ, and minimising the draw."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.learner_state import Action
from nsm_bench.game.sets.vectors import dot
from nsm_bench.learners.baselines.pair_model.evidence import VARIANCE_SHARES, refit
from nsm_bench.learners.baselines.random_sets import draw_signs
from nsm_bench.learners.baselines.tried_sets import TriedSets, new_tried_sets
from nsm_bench.support.arrays import Bools, Floats
from nsm_bench.support.jit import Record, copy_into, inlined, jit_state, record
from nsm_bench.support.jit.calls import Handle, call_python

LARGEST_N = 40
MAX_TRIED_SETS = 2048
LOSSES_BEFORE_FIT = 4
REFIT_GROWTH = 1.1  # the number of losses grows by this factor from one fit to the next
RESTARTS = 2  # of the local search, from random sets


@inlined
def rotate(a: float, b: float, cos: float, sin: float) -> tuple[float, float]:
    """Return the pair (a, b) after the Givens rotation with this cosine and sine."""
    return cos * a + sin * b, cos * b - sin * a


@jit_state
class Posterior(NamedTuple):
    """The Gaussian posterior of θ, and the latest draw from it.

    A set is passed as `signs`: +1 for its elements, and −1 for the others.
    """

    tried: TriedSets
    contending: Bools  # by row of `tried`: whether the set may still be the best
    factor: Floats  # upper triangular; factorᵀ·factor is the precision of θ
    target: Floats  # factor·(the mean of θ)
    # Singles, pairs, residual, noise: the four variances. centre: the prior mean of θ_0. heard: the
    # number of losses received. due: the number at which to refit.
    numbers: Record
    refit: Handle  # calls `evidence.refit` from compiled code
    theta: Floats  # the latest draw
    coupling: Floats  # the pair terms of that draw, as a symmetric matrix
    features: Floats  # buffer for `add_equation`
    start: Floats  # buffer for `minimise`
    rng: np.random.Generator

    def is_fitted(self) -> bool:
        return bool(self.numbers.noise > 0)

    def weight_of_mean(self, count: float) -> float:
        """Return the precision of the mean of `count` losses of one set."""
        return float(count / (self.numbers.residual * count + self.numbers.noise))

    def observe_loss(self, action: Action, loss: float) -> None:
        """Record the loss of the set played, and update the posterior or refit it if due."""
        numbers, tried, row = self.numbers, self.tried, self.tried.find_or_add_row(action)
        count, mean = tried.counts[row], tried.means[row]
        tried.add_loss(row, loss)
        self.contending[row] = True
        numbers.heard += 1
        if numbers.heard >= numbers.due:
            numbers.due = REFIT_GROWTH * numbers.heard
            call_python(self.refit, 0)
        elif self.is_fitted():
            # The set's mean and its weight have both changed. One more equation has that effect.
            before, after = self.weight_of_mean(count), self.weight_of_mean(count + 1)
            gain = before * after * numbers.noise / (count * (count + 1)) if count else after
            shift = gain * (mean - numbers.centre) + after * (tried.means[row] - mean)
            self.add_equation(tried.signs[row], sqrt(gain), shift / sqrt(gain))

    def add_equation(self, signs: Floats, scale: float, value: float) -> None:
        """Merge the equation scale·features(S)·θ = value into factor·θ = target, by rotations."""
        n, row, k = len(signs), self.features, len(signs) + 1
        row[0] = scale
        for i in range(n):
            row[1 + i] = scale * signs[i]
            for j in range(i + 1, n):
                row[k] = scale * signs[i] * signs[j]
                k += 1
        for k in range(len(row)):
            upper, lower = self.factor[k, k:], row[k:]
            length = sqrt(upper[0] ** 2 + lower[0] ** 2)
            cos, sin = upper[0] / length, lower[0] / length
            for j in range(len(upper)):
                upper[j], lower[j] = rotate(upper[j], lower[j], cos, sin)
            self.target[k], value = rotate(self.target[k], value, cos, sin)

    def draw_model(self, spread: float) -> None:
        """Draw `theta` from the posterior, with its standard deviation multiplied by `spread`.

        The draw solves factor·θ = target + spread·(standard normal noise).
        """
        n, theta = len(self.start), self.theta
        for k in range(len(theta) - 1, -1, -1):
            known = dot(self.factor[k, k + 1 :], theta[k + 1 :])
            right_side = self.target[k] + spread * self.rng.standard_normal()
            theta[k] = (right_side - known) / self.factor[k, k]
        k = n + 1
        for i in range(n):
            for j in range(i + 1, n):
                self.coupling[i, j] = self.coupling[j, i] = theta[k]
                k += 1

    def drawn_loss(self, signs: Floats) -> float:
        """Return the loss of the set under the latest draw, without the set's residual."""
        loss = self.numbers.centre + self.theta[0]
        for i in range(len(signs)):
            loss += signs[i] * (self.theta[1 + i] + dot(self.coupling[i], signs) / 2)
        return float(loss)

    def change_on_flipping(self, signs: Floats, i: int) -> float:
        """Return how much `drawn_loss` would grow if element i were added or removed."""
        return float(-2 * signs[i] * (self.theta[1 + i] + dot(self.coupling[i], signs)))

    def minimise(self, best: Floats) -> None:
        """Overwrite `best` with the best local minimum found for the latest draw.

        The searches start from `best` and from a few random sets.
        """
        signs, least = self.start, np.inf
        copy_into(best, signs)
        for _ in range(1 + RESTARTS):
            i = unchanged = 0
            while unchanged < len(signs):
                if self.change_on_flipping(signs, i) < 0:
                    signs[i], unchanged = -signs[i], 0
                i, unchanged = (i + 1) % len(signs), unchanged + 1
            loss = self.drawn_loss(signs)
            if loss < least:
                least = loss
                copy_into(signs, best)
            draw_signs(signs, 0.5, self.rng)

    def discard_evidence(self) -> None:
        """Forget all losses, and return to the unfitted state."""
        numbers, tried = self.numbers, self.tried.numbers
        tried.filled, tried.repeats, tried.scatter = 0, 0, 0.0
        numbers.heard, numbers.due, numbers.noise = 0, LOSSES_BEFORE_FIT, 0.0


def new_posterior(n: int, residuals: bool, rng: np.random.Generator) -> Posterior:
    """Return an unfitted model. With `residuals`, each set has a residual term."""
    terms, capacity = 1 + n * (n + 1) // 2, min(2**n, MAX_TRIED_SETS)
    tried, contending = new_tried_sets(n, capacity, rng), np.zeros(capacity, dtype=bool)
    factor, target = np.eye(terms), np.zeros(terms)
    variances = dict.fromkeys(VARIANCE_SHARES, 0.0)
    numbers = record(**variances, centre=0.0, heard=0, due=float(LOSSES_BEFORE_FIT))
    handle = Handle(lambda _: refit(tried, numbers, factor, target, contending, residuals))
    workspace = np.zeros(terms), np.zeros((n, n)), np.zeros(terms), np.zeros(n)
    return Posterior(tried, contending, factor, target, numbers, handle, *workspace, rng)
