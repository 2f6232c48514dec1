"""The blocked bandit learner of Yang, Wan and Zhang. Their other two are in dgd_nf.py."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem, Rate
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.dgd_nf import DBGDNF
from nsm_bench.learners.paper.estimators import BanditEstimator
from nsm_bench.learners.paper.rates import bandit_eta, bandit_mu
from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit import jit_state


@jit_state
class BlockDescent(NamedTuple):
    """The state of BDBGD-NF."""

    point: Point
    eta: Rate
    mu: Rate
    estimator: BanditEstimator
    block_length: int  # in rounds
    block_sums: Floats  # for each block, the sum of the gradient estimates that have arrived
    block_arrivals: Ints  # for each block, the number of those estimates
    complete: Floats  # the sum over the blocks that are complete and not yet used

    def propose(self, t: int) -> None:
        """Set the distribution over the chain of x, as BAGD does."""
        self.point.set_chain_distribution(self.mu.at(t))

    def observe(self, action: Action, loss: float) -> None:
        """Add the round's estimate to its block, and a block that is now full to `complete`."""
        self.estimator.estimate(action, loss)
        g, block = self.estimator.g, (action.round - 1) // self.block_length
        self.block_arrivals[block] += 1
        for j in range(len(g)):
            self.block_sums[block, j] += g[j]
            if self.block_arrivals[block] == self.block_length:
                self.complete[j] += self.block_sums[block, j]

    def update(self, t: int) -> None:
        """If round t ends a block, take one step on all complete, unused blocks."""
        if t % self.block_length == 0:
            self.point.descend(self.eta.at(t), self.complete)
            self.complete[:] = 0.0

    def with_capacity(self, last_round: int, arrivals: int) -> "BlockDescent":
        """Return this state with a row for every block up to `last_round`."""
        blocks = last_round // self.block_length + 1
        if blocks <= len(self.block_sums):
            return self
        return self._replace(
            block_sums=grow_rows(self.block_sums, 2 * blocks),
            block_arrivals=grow_rows(self.block_arrivals, 2 * blocks),
        )


class BDBGDNF(DBGDNF):
    """BDBGD-NF: delayed bandit gradient descent with one step for each block of rounds.

    The learner samples sets and estimates gradients like BAGD, but x stays fixed through a block of
    T^(1/3) rounds. At the end of a block, it takes one projected step on the sum of the estimates
    of every unused block whose feedback has all arrived. So one loss that never arrives wastes its
    whole block.

    The rates are η = min(1/(L·T^(2/3)), 1/(L·√(dT))) and μ = n / T^(1/3), where d is 1 + the
    largest delay.

    Parameters
    ----------
    q : float
        A factor on μ. The product is capped at 1.

    References
    ----------
    Yang, Wan and Zhang, "Online Nonsubmodular Optimization with Delayed Feedback in the Bandit
    Setting", AAAI 2025, arXiv 2508.00523.
    """

    def start(self, problem: Problem) -> BlockDescent:
        """Return the state before round 1, with blocks of T^(1/3) rounds."""
        n = problem.n
        return BlockDescent(
            point=new_point(problem.init),
            eta=self.eta(problem),
            mu=self.mu(problem),
            estimator=BanditEstimator(np.zeros(n + 1), np.zeros(n)),
            block_length=round(problem.rounds ** (1 / 3)),
            block_sums=np.zeros((0, n)),
            block_arrivals=np.zeros(0, dtype=np.int64),
            complete=np.zeros(n),
        )

    def eta_formula(self, problem: Problem) -> Rate:
        """Return η = step_scale·min(1/(L·T^(2/3)), 1/(L·√(dT)))."""
        L, T, d = problem.lipschitz, problem.rounds, 1 + problem.max_delay
        return Rate(min(bandit_eta(problem, 1).scale, problem.step_scale / (L * sqrt(d * T))))

    def mu_formula(self, problem: Problem) -> Rate:
        """Return BAGD's exploration rate, which does not depend on the delays."""
        return bandit_mu(problem, self.q, 1)
