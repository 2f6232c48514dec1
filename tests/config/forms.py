"""Every form of user-defined learner, loss and schedule, with defaults that are hard to store."""

import math
import random

import numpy as np


class Steps:
    def __init__(self, init, step_scale, rate=0.05, bounds=(0, 1.0), limit=math.inf, note=None):
        assert isinstance(bounds, tuple) and note is None
        self.x, self.rate, self.bounds = init, min(rate * step_scale, limit), bounds

    def step(self, t, g):
        self.x = np.clip(self.x - self.rate * g, *self.bounds)


class BanditSteps(Steps):
    bandit = pooled = True


class Inherits(Steps):
    def __init__(self, delay, damping=1e-05, **keywords):
        super().__init__(**keywords)
        self.delay, self.damping = delay, damping

    def begin_round(self, t, in_transit):
        self.rate = 0.3 / (1 + in_transit + self.delay + self.damping)

    def diagnostics(self):
        return {"rate": self.rate}


class Compiled:
    compiled = True

    def __init__(self, init, rate=0.05):
        self.x, self.rate = init, rate

    def step(self, t, g):
        self.x = np.clip(self.x - self.rate * g, 0.0, 1.0)


class Asks(Steps):
    bandit, extra_queries, mu = True, 1, 0.1

    def step(self, t, g, play):
        super().step(t, g * (1 + abs(play.ask(play.order[:1]) - play.loss)))


class Acts:
    def __init__(self, n, rng, weights={"own": 1, "a b": [0.5], "1": {}}):  # noqa: B006
        self.total, self.rng = np.zeros(n), rng
        self.noise = weights["own"] * weights["a b"][0] + len(weights["1"])

    def act(self, t):
        return np.flatnonzero(self.total < self.noise * self.rng.normal(size=len(self.total)))

    def observe(self, t, played, feedback):
        self.total += [feedback({j}) for j in range(len(self.total))]


class BanditActs:
    bandit = True

    def __init__(self, n, seed):
        self.total = np.full(n, 0.01 * seed)

    def act(self, t):
        return np.flatnonzero(self.total < np.random.normal(size=len(self.total)))

    def observe(self, t, played, feedback):
        self.total[sorted(played)] += feedback


def plain(t, S, words=("", "1e3", "yes", "null", "a,b", 'it\'s "${x}"', "é\\", "nan"), sep=" "):
    return sum(math.sin(t + j + len(sep.join(words))) for j in S)


def cost_and_gain(t, S, seed, n):
    return 0.4 * len(S), math.sqrt(len(S) / n) * random.Random(seed).random()


def vectorized(t, sets, period=3.0):
    return sets @ np.cos(t / period + np.arange(sets.shape[1]))


def reacts(t, S, history, fee=0.6):
    return plain(t, S) + fee * len(S ^ history[-1] if history else S)


def vectorized_reacts(t, sets, *, history):
    return vectorized(t, sets) + 0.3 * sets.sum(axis=1) * (len(history[-1]) if history else 0)


vectorized.vectorized = vectorized_reacts.vectorized = True


def history_is_a_key(t, S, history=4):
    return plain(t // history, S)


def history_is_a_required_key(t, S, history):
    return plain(t // history, S)


class Prices:
    def __init__(self, n, seed, scale=1.0):
        self.prices = scale * np.random.default_rng(seed).normal(size=n)

    def __call__(self, t, S):
        return self.prices[sorted(S)].sum()


class ReactingPrices(Prices):
    def __call__(self, t, S, history):
        return super().__call__(t, S) + (len(S & history[-1]) if history else 0)


def weekly(t, days=4, lost="never"):
    return lost if t % 7 == 0 else -t % days


def drawn(t, delay, rng):
    return int(rng.integers(delay + 1))


def triggered(t, play, delay, threshold=0.0):
    return delay + 1 if play.loss > threshold else len(play.set)


def play_is_a_key(t, play=3):
    return t % play
