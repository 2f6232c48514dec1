"""The paper's Algorithms 1 to 4, transcribed with no regard for speed.

This is the benchmark's baseline and the tests' oracle, so it imports nothing from the package.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

SetFunction = Callable[[Sequence[int]], float]


def least_squares_gain(A: np.ndarray, y: np.ndarray, S: Sequence[int]) -> float:
    """ℓ(0) − min ℓ(x) over supp(x) ⊆ S, with ℓ(x) = ‖Ax − y‖² / (2·samples)."""
    if len(S) == 0:
        return 0.0
    columns = A[:, list(S)]
    x = np.linalg.lstsq(columns, y, rcond=None)[0]
    return float(np.sum(y**2) - np.sum((columns @ x - y) ** 2)) / (2 * len(y))


def sparse_learning_loss(A: np.ndarray, y: np.ndarray, lam: float) -> SetFunction:
    def f(S: Sequence[int]) -> float:
        cost = lam * (max(S) - min(S) + 1) if len(S) else 0.0
        return cost - least_squares_gain(A, y, S)

    return f


def draw_design(
    rng: np.random.Generator, n: int = 10, samples: int = 100, k: int = 2, noise: float = 0.01
) -> tuple[np.ndarray, np.ndarray]:
    A = rng.standard_normal((samples, n))
    x_star = np.zeros(n)
    x_star[:k] = 1
    return A, A @ x_star + noise * rng.standard_normal(samples)


def play_round(
    f: SetFunction, x: np.ndarray, mu: float | None, uniform: float
) -> tuple[list[int], float, float, np.ndarray]:
    """The set played, its loss, the expected loss and the gradient. mu=None is full information."""
    n = len(x)
    pi = np.argsort(-x, kind="stable")
    chain = [sorted(pi[:i].tolist()) for i in range(n + 1)]
    lambdas = -np.diff(np.concatenate([[1.0], x[pi], [0.0]]))
    p = lambdas if mu is None else (1 - mu) * lambdas + mu / (n + 1)
    i = int(np.searchsorted(np.cumsum(p), uniform, side="right"))
    values = np.array([f(A_i) for A_i in chain])
    seen = values if mu is None else (np.arange(n + 1) == i) * values[i] / p[i]
    g = np.empty(n)
    g[pi] = np.diff(seen)
    return chain[i], values[i], float(p @ values), g


def play(
    functions: Iterable[SetFunction],
    x: np.ndarray,
    delays: Sequence[int],
    uniforms: Sequence[float],
    eta: Callable[[int], float],
    mu: Callable[[int], float] | None = None,
) -> list[tuple[list[int], float, float, np.ndarray]]:
    """For each round: the set played, its loss, the expected loss, and x after the update."""
    gradients: dict[int, np.ndarray] = {}
    arrivals: dict[int, list[int]] = {}
    pool: set[int] = set()
    history = []
    for t, f in enumerate(functions, start=1):
        played, loss, expected, gradients[t] = play_round(
            f, x, mu(t) if mu else None, uniforms[t - 1]
        )
        arrivals.setdefault(t + delays[t - 1], []).append(t)
        pool.update(arrivals.pop(t, []))
        if pool:
            q = min(pool)
            pool.remove(q)
            x = np.clip(x - eta(t) * gradients.pop(q), 0, 1)
        history.append((played, loss, expected, x))
    return history


def play_openly(
    f: Callable[[int, Sequence[int], list[frozenset[int]]], float],
    delay: Callable[[int, frozenset[int], float], float],
    estimate: Callable[[dict[str, Any]], np.ndarray],
    x: np.ndarray,
    uniforms: Sequence[float],
    eta: float,
    mu: float | None,
    pooled: bool,
) -> list[tuple[list[int], float, float, np.ndarray]]:
    """The same with a loss f(t, S, history), a delay(t, set, loss), and any estimate of g."""
    history: list[frozenset[int]] = []
    in_transit: list[tuple[float, dict[str, Any]]] = []
    pool: list[dict[str, Any]] = []
    rows = []
    for t, uniform in enumerate(uniforms, start=1):

        def f_t(S: Sequence[int], t: int = t) -> float:
            return f(t, S, history[: t - 1])

        played, loss, expected, g = play_round(f_t, x, mu, uniform)
        history.append(frozenset(played))
        seen = {"round": t, "loss": loss, "order": np.argsort(-x, kind="stable"), "g": g, "f": f_t}
        in_transit.append((t + delay(t, history[-1], loss), seen))
        pool += [seen for due, seen in in_transit if due == t]
        pool.sort(key=lambda seen: seen["round"])
        for _ in range(min(1, len(pool)) if pooled else len(pool)):
            x = np.clip(x - eta * estimate(pool.pop(0)), 0, 1)
        rows.append((played, loss, expected, x))
    return rows
