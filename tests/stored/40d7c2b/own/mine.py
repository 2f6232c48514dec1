"""A user's parts that see the game: the play, or the history of the sets played."""

import numpy as np


class Asks:
    pooled = True

    def __init__(self, init, rate=0.05):
        self.x, self.rate = init, rate

    def step(self, t, g, play):
        g[play.order[0]] += play.ask(play.order[:1]) - play.loss
        self.x = np.clip(self.x - self.rate * g, 0, 1)


class Keeps:
    bandit, pooled, mu = True, True, 0.2

    def __init__(self, init, rate=0.02):
        self.x, self.rate, self.last = init, rate, None

    def step(self, t, g, play):
        changed = self.last is None or self.last.set != play.set
        self.x, self.last = np.clip(self.x - self.rate * (1 + changed) * g, 0, 1), play


def sticky(t, S, history, fee=0.7):
    moved = len(S ^ history[-1]) if history else 0
    return sum((t + j) % 3 - 1.3 + 0.2 * j for j in S) + fee * moved


def slow_if_large(t, play, delay):
    return delay if len(play.set) > 1 else 0
