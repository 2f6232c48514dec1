"""Hedge and Exp3 with each of the N = 2^n subsets as an expert: reference points for small n.

Both play S with probability ∝ exp(−η·total loss heard of for S), and use feedback on arrival.
With d̄ = 1 + the mean delay, Hedge has η = √(ln N / (d̄T)) / L and Exp3 η = √(ln N / ((N + d̄)T)) / L.
"""

from math import exp, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem, Rate
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point
from nsm_bench.game.sets.vectors import fast_exp_decay, fast_min, fast_sum
from nsm_bench.learners.baselines.subset_weights import (
    OverAllSubsets,
    Weights,
    uniform_start,
)
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, jit_state, record

# Measured from the leader, weights cannot overflow. Below e^−600 they only slow us.
LARGEST_EXPONENT = 600.0


@jit_state
class EveryLoss(NamedTuple):
    values: Floats

    def charge(self, play: Action, f: RoundLoss, totals: Floats) -> None:
        f.evaluate(play.walk, self.values)
        for k in range(len(totals)):
            totals[k] += self.values[k]

    def weigh(self, eta: float, totals: Floats, exponents: Floats, weights: Floats) -> float:
        """Returns the sum of the weights."""
        least = fast_min(totals)
        for k in range(len(totals)):
            exponent = eta * (totals[k] - least)
            weights[k] = fast_exp_decay(exponent) if exponent < LARGEST_EXPONENT else 0.0
        return fast_sum(weights)


@jit_state
class PlayedLoss(NamedTuple):
    lipschitz: float

    def charge(self, play: Action, loss: float, totals: Floats) -> None:
        # The probability is that of the round played, not today's. Adding L makes losses
        # non-negative, so that a rare draw can never make a set's weight explode.
        totals[play.choice] += max(0.0, loss + self.lipschitz) / play.probability

    def weigh(self, eta: float, totals: Floats, exponents: Floats, weights: Floats) -> float:
        """Add in order. p feeds back into the estimates, so even its rounding shapes the plays."""
        least, total = fast_min(totals), 0.0
        for k in range(len(totals)):
            exponent = min(LARGEST_EXPONENT, eta * (totals[k] - least))
            if exponent != exponents[k]:  # few change in a round
                exponents[k] = exponent
                weights[k] = exp(-exponent) if exponent < LARGEST_EXPONENT else 0.0
            total += weights[k]
        return total


@jit_state
class ExponentialWeights(NamedTuple):
    point: Point
    weights: Weights
    eta: float
    estimator: EveryLoss | PlayedLoss
    totals: Floats
    exponents: Floats
    numbers: Record  # news: whether anything has arrived this round

    def propose(self, t: int) -> None:
        pass  # `update` has left p ready

    def observe(self, play: Action, feedback: Any) -> None:
        self.estimator.charge(play, feedback, self.totals)
        self.numbers.news = True

    def update(self, t: int) -> None:
        if self.numbers.news:
            self.numbers.news = False
            total = self.estimator.weigh(self.eta, self.totals, self.exponents, self.weights.of)
            self.weights.spread_over(self.point, total)
        self.weights.fold_into_x(self.point, t)


class Hedge(OverAllSubsets):
    unused = ("init",)
    depends_on_delay = True

    def start(self, problem: Problem) -> ExponentialWeights:
        N, eta = 2**problem.n, self.eta(problem).scale
        estimator = PlayedLoss(problem.lipschitz) if self.bandit else EveryLoss(np.zeros(N))
        point, weights = uniform_start(problem, 1.0)
        totals, exponents = np.zeros((2, N))
        numbers = record(news=False)
        return ExponentialWeights(point, weights, eta, estimator, totals, exponents, numbers)

    def eta_formula(self, problem: Problem) -> Rate:
        N, d = 2**problem.n, 1 + problem.mean_delay
        spread = (N + d if self.bandit else d) * problem.rounds
        return Rate(problem.step_scale * sqrt(log(N) / spread) / problem.lipschitz)


class Exp3(Hedge):
    bandit = True
