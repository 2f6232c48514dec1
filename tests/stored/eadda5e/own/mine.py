"""A user's parts. Some of their parameters have names that later came to mean something."""


class Idea:
    pooled = True

    def __init__(self, init, step_scale, beta=0.5):
        self.x, self.rate, self.beta, self.velocity = init, 0.1 * step_scale, beta, 0.0

    def step(self, t, g):
        self.velocity = self.beta * self.velocity + g
        self.x = (self.x - self.rate * self.velocity).clip(0, 1)

    def diagnostics(self):
        return {"speed": abs(self.velocity + self.x).max(), "=1+1": 2}


class Named:
    bandit, extra_queries = True, 3

    def __init__(self, init, play, history=4, queries=1):
        self.x, self.rate = init, 0.001 * play * history * queries

    def step(self, t, g, play=2):
        self.x = (self.x - self.rate * play * g).clip(0, 1)


class Renamed:
    def __init__(self, init):
        self.x = init

    def step(self, t, play):
        self.x = (self.x - 0.05 * play).clip(0, 1)


def price(t, S, history, play=2):
    return sum((t // history + j) % 3 - 1.2 for j in S) * play


def waves(t, history):
    return sum((t + j) % 4 - 1.6 for j in history)


def wait(t, play, history=4):
    return t % history * play


def third(play):
    return play % 3
