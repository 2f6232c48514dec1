"""BDBGD-NF of Yang, Wan and Zhang (AAAI 2025, arXiv 2508.00523).

x stays fixed through a block of T^(1/3) rounds. At a block's end it takes one step on the sum of
the estimates from every unused block whose feedback has all arrived. So one piece of feedback
that never comes wastes its whole block.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem, Rate
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.paper.estimators import ImportanceWeighted
from nsm_bench.learners.paper.rates import bandit_eta, bandit_mu
from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import POSITIVE, key


@jit_state
class BlockDescent(NamedTuple):
    point: Point
    eta: Rate
    mu: Rate
    estimator: ImportanceWeighted
    block_length: int
    block_sums: Floats
    block_arrivals: Ints
    complete: Floats  # the sum over blocks that are complete and unused

    def propose(self, t: int) -> None:
        self.point.set_chain_distribution(self.mu.at(t))

    def observe(self, play: Action, loss: float) -> None:
        self.estimator.estimate(play, loss)
        g, block = self.estimator.g, (play.round - 1) // self.block_length
        self.block_arrivals[block] += 1
        for j in range(len(g)):
            self.block_sums[block, j] += g[j]
            if self.block_arrivals[block] == self.block_length:
                self.complete[j] += self.block_sums[block, j]

    def update(self, t: int) -> None:
        if t % self.block_length == 0:
            self.point.descend(self.eta.at(t), self.complete)
            self.complete[:] = 0.0

    def with_capacity(self, last_round: int, arrivals: int) -> "BlockDescent":
        blocks = last_round // self.block_length + 1
        if blocks <= len(self.block_sums):
            return self
        return self._replace(
            block_sums=grow_rows(self.block_sums, 2 * blocks),
            block_arrivals=grow_rows(self.block_arrivals, 2 * blocks),
        )


class BDBGDNF(Algorithm):
    family = "rival"
    gradient = True
    depends_on_delay = True
    bandit = True

    q: float = key("multiplies the exploration rate μ", POSITIVE)

    def start(self, problem: Problem) -> BlockDescent:
        n = problem.n
        return BlockDescent(
            point=new_point(problem.init),
            eta=self.eta(problem),
            mu=self.mu(problem),
            estimator=ImportanceWeighted(np.zeros(n + 1), np.zeros(n)),
            block_length=round(problem.rounds ** (1 / 3)),
            block_sums=np.zeros((0, n)),
            block_arrivals=np.zeros(0, dtype=np.int64),
            complete=np.zeros(n),
        )

    def eta_formula(self, problem: Problem) -> Rate:
        L, T, d = problem.lipschitz, problem.rounds, 1 + problem.max_delay
        return Rate(min(bandit_eta(problem, 1).scale, problem.step_scale / (L * sqrt(d * T))))

    def mu_formula(self, problem: Problem) -> Rate:
        return bandit_mu(problem, self.q, 1)
