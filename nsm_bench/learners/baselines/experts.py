"""Exponential weights, with each of the N = 2^n subsets as an expert: baselines for small n.

Feedback is used as soon as it arrives. The step sizes depend on d̄ = 1 + the mean delay.
"""

from math import exp, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem, Rate
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point
from nsm_bench.game.sets.vectors import fast_exp_decay, fast_min, fast_sum
from nsm_bench.learners.baselines import subset_weights
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, jit_state, record

# Exponents are measured from the smallest total loss, so weights cannot overflow. Weights below
# e^−600 are set to 0, since they would only slow the arithmetic.
LARGEST_EXPONENT = 600.0


@jit_state
class HedgeEstimator(NamedTuple):
    """The part of exponential weights that is specific to full information."""

    values: Floats  # buffer for the loss of each subset

    def add_to_totals(self, action: Action, f: RoundLoss, totals: Floats) -> None:
        """Add the loss of every subset to its total."""
        f.evaluate(action.walk, self.values)
        for k in range(len(totals)):
            totals[k] += self.values[k]

    def set_weights(self, eta: float, totals: Floats, exponents: Floats, weights: Floats) -> float:
        """Set `weights` to exp(−η·(total − smallest total)), and return their sum.

        Only `Exp3Estimator` uses `exponents`.
        """
        least = fast_min(totals)
        for k in range(len(totals)):
            exponent = eta * (totals[k] - least)
            weights[k] = fast_exp_decay(exponent) if exponent < LARGEST_EXPONENT else 0.0
        return fast_sum(weights)


@jit_state
class Exp3Estimator(NamedTuple):
    """The part of exponential weights that is specific to bandit feedback."""

    lipschitz: float

    def add_to_totals(self, action: Action, loss: float, totals: Floats) -> None:
        """Add the importance-weighted loss to the total of the set played.

        The probability is that of the round played, not the current one. Adding L makes the loss
        non-negative, so that a rare draw can never make a set's weight explode.
        """
        totals[action.choice] += max(0.0, loss + self.lipschitz) / action.probability

    def set_weights(self, eta: float, totals: Floats, exponents: Floats, weights: Floats) -> float:
        """Set `weights` to exp(−η·(total − smallest total)), and return their sum.

        `exponents` caches the previous exponents. The sum is taken in a fixed order, because the
        probabilities feed back into the estimates, and so even their rounding affects the plays.
        """
        least, total = fast_min(totals), 0.0
        for k in range(len(totals)):
            exponent = min(LARGEST_EXPONENT, eta * (totals[k] - least))
            if exponent != exponents[k]:  # few exponents change in a round
                exponents[k] = exponent
                weights[k] = exp(-exponent) if exponent < LARGEST_EXPONENT else 0.0
            total += weights[k]
        return total


@jit_state
class ExponentialWeights(NamedTuple):
    """The state of Hedge and Exp3."""

    point: Point
    weights: subset_weights.SubsetWeights
    eta: float
    estimator: HedgeEstimator | Exp3Estimator
    totals: Floats  # the total (estimated) loss of each subset
    exponents: Floats  # the exponent of each of Exp3's current weights
    numbers: Record  # news: whether any feedback has arrived in this round

    def propose(self, t: int) -> None:
        """Do nothing, since `update` has already set the distribution."""

    def observe(self, action: Action, feedback: Any) -> None:
        """Add the feedback to the subsets' total losses."""
        self.estimator.add_to_totals(action, feedback, self.totals)
        self.numbers.news = True

    def update(self, t: int) -> None:
        """Recompute the distribution if feedback has arrived, and x if the round is recorded."""
        if self.numbers.news:
            self.numbers.news = False
            weights = self.weights.of
            total = self.estimator.set_weights(self.eta, self.totals, self.exponents, weights)
            self.weights.set_distribution(self.point, total)
        self.weights.write_marginals(self.point, t)


class Hedge(subset_weights.AllSubsetsAlgorithm):
    """Hedge over all subsets, for full information.

    The learner plays S with probability proportional to exp(−η·total(S)), where total(S) is the sum
    of f(S) over the functions received. The step size is η = √(ln N / (d̄T)) / L.
    """

    unused = ("init",)
    depends_on_delay = True

    def start(self, problem: Problem) -> ExponentialWeights:
        """Return the state before round 1: zero totals and the uniform distribution."""
        N, eta = 2**problem.n, self.eta(problem).scale
        estimator = Exp3Estimator(problem.lipschitz) if self.bandit else HedgeEstimator(np.zeros(N))
        point, weights = subset_weights.new_uniform_distribution(problem, weight=1.0)
        totals, exponents = np.zeros((2, N))
        numbers = record(news=False)
        return ExponentialWeights(point, weights, eta, estimator, totals, exponents, numbers)

    def eta_formula(self, problem: Problem) -> Rate:
        """Return the step size of Hedge or, under bandit feedback, of Exp3."""
        N, d = 2**problem.n, 1 + problem.mean_delay
        variance_bound = (N + d if self.bandit else d) * problem.rounds
        return Rate(problem.step_scale * sqrt(log(N) / variance_bound) / problem.lipschitz)


class Exp3(Hedge):
    """Exp3 over all subsets, for bandit feedback.

    The learner plays S with probability proportional to exp(−η·total(S)). When a loss arrives, the
    total of the set played grows by max(0, loss + L) / p, where p was the probability of playing
    that set. The step size is η = √(ln N / ((N + d̄)T)) / L.
    """

    bandit = True
