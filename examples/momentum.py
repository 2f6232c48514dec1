"""DOAGD with momentum, for both kinds of feedback. From this folder:

python -m nsm_bench algo=momentum.Momentum algo.beta=0.8 delay=500
python -m nsm_bench leaderboard algo=momentum.Momentum,doagd,adaptive
"""

import nsm_bench


class Momentum:
    def __init__(self, init, rounds, lipschitz, step_scale, beta=0.9):
        self.x, self.velocity, self.beta = init, 0.0, beta
        self.rate = step_scale * self.papers_rate(len(init), rounds) / lipschitz

    def papers_rate(self, n, rounds):
        return (n / rounds) ** 0.5

    def step(self, t, g):
        self.velocity = self.beta * self.velocity + (1 - self.beta) * g
        self.x = (self.x - self.rate * self.velocity).clip(0.0, 1.0)


class BanditMomentum(Momentum):
    bandit = True  # g is now an importance-weighted estimate, and the paper's μ explores

    def papers_rate(self, n, rounds):
        return rounds ** (-2 / 3)


if __name__ == "__main__":
    for learner in (Momentum, BanditMomentum):
        print(learner.__name__, nsm_bench.run(learner, delay=500).regret.iloc[-1])
