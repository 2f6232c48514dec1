"""Update rules from the literature, written as a user would."""

import numpy as np

DECAY = 0.5


def project(x):
    return np.minimum(np.maximum(x, 0.0), 1.0)


class Descent:
    compiled = True

    def __init__(self, init, rng, rate=0.05, beta=0.9):
        self.x, self.rng, self.rate, self.beta = init, rng, rate, beta
        self.m = self.v = self.k = 0
        self.last = None

    def step(self, t, g):
        self.move(g)

    def move(self, direction, scale=1.0):
        self.x = project(self.x - scale * self.rate * direction)


class Nesterov(Descent):
    pooled = True

    def step(self, t, g):
        self.m = self.beta * self.m + g
        super().step(t, g + self.beta * self.m)


class AdaGrad(Descent):
    def step(self, t, g):
        self.v += g * g
        Descent.step(self, t, g / np.sqrt(self.v + 1e-8))


class Adam(Descent):
    def step(self, t, g):
        self.k += 1
        self.m, self.v = 0.9 * self.m + 0.1 * g, 0.99 * self.v + 0.01 * g**2
        unbiased = self.m / (1 - 0.9**self.k)
        self.move(unbiased / (np.sqrt(self.v / (1 - 0.99**self.k)) + 1e-8), scale=0.5)


class Lion(Descent):
    def step(self, t, g):
        self.move(np.sign(0.9 * self.m + 0.1 * g))
        self.m = 0.99 * self.m + 0.01 * g


class Optimistic(Descent):
    def step(self, t, g):
        self.move(g if self.last is None else 2 * g - self.last)
        self.last = g


class Entropic(Descent):
    """Mirror descent."""

    def step(self, t, g):
        odds = self.x * np.exp(-self.rate * g)
        self.x = odds / (odds + 1 - self.x)


class DualAveraging(Descent):
    def step(self, t, g):
        self.m, self.k = self.m + g, self.k + 1
        self.x = project(0.5 - self.rate * self.m / self.k**DECAY)


class FrankWolfe(Descent):
    def step(self, t, g):
        for j in range(len(g)):
            self.x[j] += ((g[j] < 0) - self.x[j]) / (t + 1)


class Langevin(Descent):
    def step(self, t, g):
        self.move(g + self.rng.normal(0, 1, len(g)))


class DelayAware(Descent):
    bandit, mu = True, 1

    def begin_round(self, t, in_transit):
        self.v += in_transit
        self.mu, self.rate = t ** (-1 / 3), 0.05 / np.sqrt(t + self.v)


class Window(Descent):
    """k must stay whole, and v must not: it is whole until late in the run."""

    def __init__(self, init, rng, n):
        super().__init__(init, rng)
        self.n, self.recent, self.is_odd = n, np.zeros((3, n)), False

    def step(self, t, g):
        self.is_odd = not self.is_odd
        self.recent[self.k], self.k = g * self.is_odd + g * self.k, (self.k + 1) % 3
        if t > 60:
            self.v = self.v + 0.25
        self.move(self.recent.sum(axis=0) / (1 + self.v) + np.zeros(self.n))

    def diagnostics(self):
        return {"k": [0, 1, 2][self.k], "v": self.v}


class Baseline(Descent):
    bandit, pooled, mu = True, True, 0.3

    def step(self, t, g, play):
        f_hat = np.zeros(len(g) + 1)
        f_hat[len(play.set)] = (play.loss - self.m) / play.probabilities[len(play.set)]
        self.m = 0.9 * self.m + 0.1 * play.loss + 0.01 * (0 in play.set) / play.round
        g[play.order] = np.diff(f_hat)
        self.move(g, 0.1)


RULES = Descent.__subclasses__()
