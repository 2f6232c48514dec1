"""What happens in every round: taking in a loss, drawing θ, and minimising the draw."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.learner_state import Action
from nsm_bench.game.sets.vectors import dot
from nsm_bench.learners.baselines.pair_model.evidence import SHARES, refit
from nsm_bench.learners.baselines.random_sets import draw_signs
from nsm_bench.learners.baselines.tried_sets import TriedSets, no_tried_sets
from nsm_bench.support.arrays import Bools, Floats
from nsm_bench.support.jit import Record, copy, jit_state, record
from nsm_bench.support.jit.calls import Handle, call_python

LARGEST_N = 40
REMEMBERED = 2048  # sets
OPENING = 4  # losses before the first fit
GROWTH = 1.1  # of the number of losses, from one fit to the next
RESTARTS = 2  # of the local search, from random sets


@jit_state
class Posterior(NamedTuple):
    tried: TriedSets
    contending: Bools  # by row of `tried`: whether the set may still be the best
    factor: Floats  # upper triangular; factorᵀ·factor is the precision of θ
    target: Floats  # factor·(the mean of θ)
    # The four variances; centre, the prior mean of θ_0; losses heard; and when the next fit is due.
    numbers: Record
    refit: Handle
    theta: Floats  # the latest draw
    coupling: Floats  # its pairs, as a symmetric matrix
    features: Floats
    start: Floats
    rng: np.random.Generator

    def is_fitted(self) -> bool:
        return bool(self.numbers.noise > 0)

    def weight_of(self, count: float) -> float:
        return float(count / (self.numbers.residual * count + self.numbers.noise))

    def take_in(self, play: Action, loss: float) -> None:
        own, tried, row = self.numbers, self.tried, self.tried.row_for(play)
        count, mean = tried.counts[row], tried.means[row]
        tried.count_in(row, loss)
        self.contending[row] = True
        own.heard += 1
        if own.heard >= own.due:
            own.due = GROWTH * own.heard
            call_python(self.refit, 0)
        elif self.is_fitted():
            # The set's row of the regression changes as if one more were added, of this weight.
            before, after = self.weight_of(count), self.weight_of(count + 1)
            gained = before * after * own.noise / (count * (count + 1)) if count else after
            moved = gained * (mean - own.centre) + after * (tried.means[row] - mean)
            self.add_row(tried.signs[row], sqrt(gained), moved / sqrt(gained))

    def add_row(self, signs: Floats, scale: float, value: float) -> None:
        """Rotate the equation scale·features(S)·θ = value into factor·θ = target."""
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
                upper[j], lower[j] = (
                    cos * upper[j] + sin * lower[j],
                    cos * lower[j] - sin * upper[j],
                )
            self.target[k], value = (
                cos * self.target[k] + sin * value,
                cos * value - sin * self.target[k],
            )

    def draw_model(self, spread: float) -> None:
        """Solve factor·θ = target + spread·(standard normal noise)."""
        n, theta = len(self.start), self.theta
        for k in range(len(theta) - 1, -1, -1):
            known = dot(self.factor[k, k + 1 :], theta[k + 1 :])
            wanted = self.target[k] + spread * self.rng.standard_normal()
            theta[k] = (wanted - known) / self.factor[k, k]
        k = n + 1
        for i in range(n):
            for j in range(i + 1, n):
                self.coupling[i, j] = self.coupling[j, i] = theta[k]
                k += 1

    def drawn_loss(self, signs: Floats) -> float:
        loss = self.numbers.centre + self.theta[0]
        for i in range(len(signs)):
            loss += signs[i] * (self.theta[1 + i] + dot(self.coupling[i], signs) / 2)
        return float(loss)

    def change_on_flipping(self, signs: Floats, i: int) -> float:
        return float(-2 * signs[i] * (self.theta[1 + i] + dot(self.coupling[i], signs)))

    def minimise(self, best: Floats) -> None:
        """Replace `best` by local search on the draw, from there and from random sets."""
        signs, least = self.start, np.inf
        copy(best, signs)
        for _ in range(1 + RESTARTS):
            i = unchanged = 0
            while unchanged < len(signs):
                if self.change_on_flipping(signs, i) < 0:
                    signs[i], unchanged = -signs[i], 0
                i, unchanged = (i + 1) % len(signs), unchanged + 1
            loss = self.drawn_loss(signs)
            if loss < least:
                least = loss
                copy(signs, best)
            draw_signs(signs, 0.5, self.rng)

    def start_over(self) -> None:
        own, tried = self.numbers, self.tried.numbers
        tried.filled, tried.repeats, tried.scatter = 0, 0, 0.0
        own.heard, own.due, own.noise = 0, OPENING, 0.0


def new_posterior(n: int, residuals: bool, rng: np.random.Generator) -> Posterior:
    terms, capacity = 1 + n * (n + 1) // 2, min(2**n, REMEMBERED)
    tried, contending = no_tried_sets(n, capacity, rng), np.zeros(capacity, dtype=bool)
    factor, target = np.eye(terms), np.zeros(terms)
    numbers = record(**dict.fromkeys(SHARES, 0.0), centre=0.0, heard=0, due=float(OPENING))
    handle = Handle(lambda _: refit(tried, numbers, factor, target, contending, residuals))
    workspace = np.zeros(terms), np.zeros((n, n)), np.zeros(terms), np.zeros(n)
    return Posterior(tried, contending, factor, target, numbers, handle, *workspace, rng)
