"""Evaluate the paper's regret bounds for a stored run of one of its learners."""

import numpy as np

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import resolve
from nsm_bench.game.algorithm import NO_RATE
from nsm_bench.game.loss_sequence import random_stream
from nsm_bench.runner.seed_loop import make_problem
from nsm_bench.storage.runs import Run
from nsm_bench.studies import bounds


class Theorem:
    """The regret bounds for a run's own η, μ and delays.

    The bounds are linear in L, so they are evaluated at the mean L of the run's seeds.
    """

    def __init__(self, run: Run) -> None:
        experiment = resolve(run.summary["config"], ConfigFiles()).experiment
        self.n, self.T = experiment.adversary.size, experiment.rounds
        self.L, self.gamma = float(run.final_values("lipschitz").mean()), experiment.schedule.growth
        rounds, rng = np.arange(1, self.T + 1), random_stream(0, "delays")
        self.delays = experiment.schedule.delays(rounds, experiment.delay, rng)
        problem = make_problem(experiment, 0, self.L, (self.delays.mean(), self.delays.max()))
        self.algo = experiment.algo
        self.eta, self.mu = self.algo.eta(problem), self.algo.mu(problem)

    def bound(self) -> float:
        """Return the bound on expected (α, β)-regret, or NaN for a learner without a step size."""
        n, L, T, eta, mu = self.n, self.L, self.T, self.eta, self.mu
        if eta == NO_RATE:
            return np.nan
        if self.algo.handles_delay:
            exploration = mu.at_each if self.algo.bandit else None
            return bounds.delayed_bound(n, L, self.delays, eta.at_each, exploration)
        if self.algo.bandit:
            return bounds.bagd_bound(n, L, T, eta.at(1), mu.at(1))
        return bounds.oagd_bound(n, L, T, eta.at(1))

    def bound_with_probability(self, delta: float) -> float:
        """Return the bound on (α, β)-regret that holds with probability 1 − δ."""
        n, L, T = self.n, self.L, self.T
        if not self.algo.bandit:
            return self.bound() + bounds.full_information_deviation(L, T, delta)
        if self.algo.handles_delay:
            T_bar = T + int(self.delays[-1])
            return self.bound() + bounds.dbagd_deviation(n, L, T, T_bar, self.gamma, delta)
        return self.bound() + bounds.bagd_deviation(n, L, T, self.eta.at(1), delta)
