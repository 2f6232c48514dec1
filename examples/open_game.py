"""Estimators, a delay schedule and a loss that depend on what was played. From this folder:

python -m nsm_bench -m algo=dbagd,open_game.Baseline,open_game.TwoPoint,open_game.OnePoint
python -m nsm_bench schedule=open_game.bad_news_late delay=500
python -m nsm_bench adversary=open_game.no_repeats adversary.n=4 rounds=1000
"""

import numpy as np


class Descent:
    """Projected gradient descent on the chain's losses, as a subclass estimates them."""

    bandit = True

    def __init__(self, init, rng, step_scale, rate=0.01):
        self.x, self.rng, self.rate = init, rng, step_scale * rate

    def descend(self, f_hat, play):
        """Take a step. f_hat[i] estimates the loss of the chain's set A_i, up to a constant."""
        g = np.empty(len(self.x))
        g[play.order] = np.diff(f_hat)
        self.x = np.clip(self.x - self.rate * g, 0, 1)


class Baseline(Descent):
    """The paper's estimator, applied to the loss minus its running mean to change the variance."""

    mean = 0.0

    def step(self, t, g, play):
        i, f_hat = len(play.set), np.zeros(len(self.x) + 1)
        f_hat[i] = (play.loss - self.mean) / play.probabilities[i]
        self.mean += 0.01 * (play.loss - self.mean)
        self.descend(f_hat, play)


class TwoPoint(Descent):
    """Queries one more set of the chain, chosen at random, and so does not need to explore."""

    extra_queries, mu = 1, 0.0

    def step(self, t, g, play):
        n = len(self.x)
        i, f_hat = self.rng.integers(n + 1), np.zeros(n + 1)
        f_hat[i] = (n + 1) * (play.ask(play.order[:i]) - play.loss)
        self.descend(f_hat, play)


class OnePoint:
    """Flaxman, Kalai and McMahan (SODA 2005), on the Lovász extension.

    It plays from a point at distance `radius` from its centre. The loss of the set drawn is an
    unbiased estimate of the extension there.
    """

    bandit, mu = True, 0.0

    def __init__(self, init, rng, step_scale, rate=0.0003, radius=0.2):
        self.rng, self.rate, self.radius = rng, step_scale * rate, radius
        self.x = self.centre = np.clip(init, radius, 1 - radius)
        self.directions = {}  # by round, until its feedback comes

    def begin_round(self, t, in_transit):
        u = self.rng.normal(size=len(self.x))
        self.directions[t] = u / np.linalg.norm(u)
        self.x = np.clip(self.centre + self.radius * self.directions[t], 0, 1)

    def step(self, t, g, play):
        g = len(self.x) / self.radius * play.loss * self.directions.pop(t)
        self.centre = np.clip(self.centre - self.rate * g, self.radius, 1 - self.radius)


def bad_news_late(t, play, delay, bad=-0.5):
    """Delay the feedback by `delay` rounds if the loss is above `bad`, and otherwise not at all."""
    return delay if play.loss > bad else 0


def late_by_chance(t, delay, rng, share=0.5):
    """Delay a random `share` of the feedback by `delay` rounds, whatever was played."""
    return delay if rng.random() < share else 0


def no_repeats(t, S, history):
    """Return a loss of 1 for each element of S that was also in the last set, and −1 otherwise."""
    last = history[-1] if history else frozenset()
    return len(S & last) - len(S - last)
