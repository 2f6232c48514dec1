"""Contamination control (Baptista and Poloczek 2018): at which stages of a food chain to intervene.

Run as a script, it prints the least loss found after 20 and after 270 evaluations.
"""

import functools

import numpy as np

import nsm_bench

SIMULATIONS, PRICE, LIMIT = 100, 1.01, 0.1


class Contamination:
    """The price of intervening at the stages in S, plus a penalty for likely contamination."""

    def __init__(self, n, seed):
        rng = np.random.default_rng(seed)
        self.at_first = rng.beta(1, 30, SIMULATIONS)
        self.spread = rng.beta(1, 17 / 3, (n, SIMULATIONS))
        self.cure = rng.beta(1, 3 / 7, (n, SIMULATIONS))
        self.loss = functools.cache(self.simulate)

    def __call__(self, t, S):
        return self.loss(S)

    def simulate(self, S):
        """Return the loss of S, averaged over simulations whose randomness the seed has fixed."""
        contaminated, loss = self.at_first, PRICE * len(S)
        for i, (spread, cure) in enumerate(zip(self.spread, self.cure, strict=True)):
            contaminated = (
                contaminated * (1 - cure) if i in S else contaminated + spread * (1 - contaminated)
            )
            loss += 0.95 - np.mean(contaminated < LIMIT)
        return loss


if __name__ == "__main__":
    for algo in (
        "random",
        "one_plus_one",
        "bocs",
        "adaptive_bandit",
        "challenger_bandit",
        "pairwise",
    ):
        frame = nsm_bench.run(
            algo, {"name": Contamination, "n": 25}, rounds=270, repeats=20, comparator=[]
        )
        least_losses = [frame[frame["round"] <= t].groupby("seed").loss.min() for t in (20, 270)]
        print(algo, *(f"{losses.mean():.2f} ± {losses.sem():.2f}" for losses in least_losses))
