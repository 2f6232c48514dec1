"""DOGD-NF and DBGD-NF of Yang, Wan and Zhang (AAAI 2025, arXiv 2508.00523).

There is no pool: each round takes one step on the sum of all gradients that arrived in it.
The rates are tuned to the mean delay, which must be known in advance.
"""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem, Rate
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.paper.estimators import Estimator, new_estimator
from nsm_bench.learners.paper.rates import (
    bandit_eta,
    bandit_mu,
    full_information_eta,
)
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import POSITIVE, key


@jit_state
class SummedDescent(NamedTuple):
    point: Point
    eta: Rate
    mu: Rate
    estimator: Estimator
    arrived: Floats

    def propose(self, t: int) -> None:
        self.point.set_chain_distribution(self.mu.at(t))

    def observe(self, play: Action, feedback: Any) -> None:
        self.estimator.estimate(play, feedback)
        for j in range(len(self.arrived)):
            self.arrived[j] += self.estimator.g[j]

    def update(self, t: int) -> None:
        self.point.descend(self.eta.at(t), self.arrived)
        self.arrived[:] = 0.0


class DOGDNF(Algorithm):
    family = "rival"
    gradient = True
    depends_on_delay = True

    def start(self, problem: Problem) -> SummedDescent:
        n = problem.n
        return SummedDescent(
            point=new_point(problem.init),
            eta=self.eta(problem),
            mu=self.mu(problem),
            estimator=new_estimator(n, self.bandit),
            arrived=np.zeros(n),
        )

    def eta_formula(self, problem: Problem) -> Rate:
        return full_information_eta(problem, 1 + problem.mean_delay)


class DBGDNF(DOGDNF):
    bandit = True

    q: float = key("multiplies the exploration rate μ", POSITIVE)

    def eta_formula(self, problem: Problem) -> Rate:
        return bandit_eta(problem, 1 + problem.mean_delay)

    def mu_formula(self, problem: Problem) -> Rate:
        return bandit_mu(problem, self.q, 1 + problem.mean_delay)
