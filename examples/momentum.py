"""DOAGD and DBAGD with momentum. With beta=0 they play exactly as those do. From this folder:

python -m nsm_bench algo=momentum.Momentum algo.beta=0.8 delay=500
python -m nsm_bench leaderboard algo=momentum.Momentum,doagd,momentum.BanditMomentum,dbagd
"""

from math import sqrt

import nsm_bench


class Momentum:
    """DOAGD, but it steps along a moving average of the gradients."""

    pooled = True  # one gradient a round, the oldest waiting, as in the paper

    def __init__(self, init, rounds, lipschitz, step_scale, beta=0.9):
        self.x, self.velocity, self.beta = init, 0.0, beta
        self.rate = self.papers_rate(step_scale, len(init), lipschitz, rounds)

    def papers_rate(self, scale, n, L, T):
        """Return the paper's step size η for full information, times `scale`."""
        return scale * sqrt(n) / (L * sqrt(T))

    def step(self, t, g):
        self.velocity = self.beta * self.velocity + (1 - self.beta) * g
        self.x = (self.x - self.rate * self.velocity).clip(0.0, 1.0)


class BanditMomentum(Momentum):
    """DBAGD with the same moving average."""

    bandit = True  # g is now an importance-weighted estimate, and algo.q scales the paper's μ

    def papers_rate(self, scale, n, L, T):
        """Return the paper's step size η for bandit feedback, times `scale`."""
        return scale / (L * T ** (2 / 3))


if __name__ == "__main__":
    for learner in (Momentum, BanditMomentum):
        print(learner.__name__, nsm_bench.run(learner, delay=500).regret.iloc[-1])
