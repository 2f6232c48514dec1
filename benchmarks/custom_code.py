"""Custom learners and a custom loss, written as a user would, and functions that time them."""

import time
from typing import Any

import numpy as np

from nsm_bench import Learner, run

ROUNDS = 10_000
PRICES = np.random.default_rng(0).normal(size=(ROUNDS + 1, 10))


class Plain:
    """Projected gradient descent with a fixed step size."""

    def __init__(self, init: np.ndarray, rate: float = 0.03) -> None:
        self.x, self.rate = init, rate

    def step(self, t: int, g: np.ndarray) -> None:
        self.x = np.clip(self.x - self.rate * g, 0, 1)


class Momentum:
    """Projected gradient descent with momentum, as in the README."""

    pooled = True

    def __init__(self, init: np.ndarray, step_scale: float, beta: float = 0.9) -> None:
        self.x, self.beta, self.rate = init, beta, step_scale * (len(init) / ROUNDS) ** 0.5
        self.velocity: Any = 0.0

    def step(self, t: int, g: np.ndarray) -> None:
        self.velocity = self.beta * self.velocity + g
        self.x = (self.x - self.rate * self.velocity).clip(0.0, 1.0)


class CompiledMomentum(Momentum):
    compiled = True


class Linear:
    """A linear loss with new random prices in each round."""

    vectorized = True

    def __call__(self, t: int, sets: np.ndarray) -> np.ndarray:
        return sets @ PRICES[t]


def time_run(seed: int, **components: Any) -> float:
    """Return the seconds per round of a run with the given `algo` or `adversary`."""
    started = time.perf_counter()
    run(rounds=ROUNDS, delay=500, seed=seed, **components)
    return (time.perf_counter() - started) / ROUNDS


def time_ask_and_tell(n: int) -> float:
    """Return the seconds per round of adaptive_bandit on n elements, driven by ask and tell."""
    prices, started = np.resize(PRICES, n).tolist(), time.perf_counter()
    learner = Learner("adaptive_bandit", n)
    for _ in range(ROUNDS):
        chosen, ticket = learner.ask()
        learner.tell(ticket, sum(prices[j] for j in chosen))
    return (time.perf_counter() - started) / ROUNDS
