"""Two learners of Yang, Wan and Zhang, which use every gradient in the round that it arrives.

Their rates depend on d̄ = 1 + the mean delay, which must be known in advance.
"""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem, Rate
from nsm_bench.game.learner_state import Action, LearnerState, Point, new_point
from nsm_bench.learners.paper.estimators import Estimator, new_estimator
from nsm_bench.learners.paper.rates import bandit_eta, bandit_mu, full_information_eta
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import POSITIVE, key


@jit_state
class SummedDescent(NamedTuple):
    """The state of DOGD-NF and DBGD-NF."""

    point: Point
    eta: Rate
    mu: Rate
    estimator: Estimator
    arrived: Floats  # the sum of the gradients that have arrived in this round

    def propose(self, t: int) -> None:
        """Set the distribution over the chain of x, as the paper's learners do."""
        self.point.set_chain_distribution(self.mu.at(t))

    def observe(self, action: Action, feedback: Any) -> None:
        """Add the gradient of the round of `action` to this round's sum."""
        self.estimator.estimate(action, feedback)
        for j in range(len(self.arrived)):
            self.arrived[j] += self.estimator.g[j]

    def update(self, t: int) -> None:
        """Take one projected step on the sum of this round's arrivals."""
        self.point.descend(self.eta.at(t), self.arrived)
        self.arrived[:] = 0.0


class DOGDNF(Algorithm):
    """DOGD-NF: delayed online gradient descent, for full information.

    The learner samples sets and computes gradients like OAGD. Unlike DOAGD it has no pool: each
    round takes one projected step x ← Π(x − η·Σg) on the sum of all gradients that arrived in that
    round. The step size is η = √n / (L·√(d̄T)).

    References
    ----------
    Yang, Wan and Zhang, "Online Nonsubmodular Optimization with Delayed Feedback in the Bandit
    Setting", AAAI 2025, arXiv 2508.00523.
    """

    family = "rival"
    gradient = True
    depends_on_delay = True

    def start(self, problem: Problem) -> LearnerState:
        """Return the state before round 1, at the point `init`."""
        point, estimator = new_point(problem.init), new_estimator(problem.n, self.bandit)
        eta, mu = self.eta(problem), self.mu(problem)
        return SummedDescent(point, eta, mu, estimator, arrived=np.zeros(problem.n))

    def eta_formula(self, problem: Problem) -> Rate:
        """Return the full-information step size for the mean delay."""
        return full_information_eta(problem, 1 + problem.mean_delay)


class DBGDNF(DOGDNF):
    """DBGD-NF: delayed gradient descent, for bandit feedback.

    The learner samples sets and estimates gradients like BAGD. Each round takes one projected step
    x ← Π(x − η·Σĝ) on the sum of all estimates that arrived in that round. The rates are
    η = 1 / (L·d̄^(1/3)·T^(2/3)) and μ = n·(d̄/T)^(1/3).

    Parameters
    ----------
    q : float
        A factor on μ. The product is capped at 1.

    References
    ----------
    Yang, Wan and Zhang, "Online Nonsubmodular Optimization with Delayed Feedback in the Bandit
    Setting", AAAI 2025, arXiv 2508.00523.
    """

    bandit = True

    q: float = key("multiplies the exploration rate μ", POSITIVE)

    def eta_formula(self, problem: Problem) -> Rate:
        """Return the bandit step size for the mean delay."""
        return bandit_eta(problem, 1 + problem.mean_delay)

    def mu_formula(self, problem: Problem) -> Rate:
        """Return the exploration rate for the mean delay."""
        return bandit_mu(problem, self.q, 1 + problem.mean_delay)
