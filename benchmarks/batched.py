"""The paper's experiment as a NumPy script that steps all seeds and settings at once.

The benchmarks compare our speed and our figures with it, so it imports nothing from the package. It
assumes that S* is the planted support, and writes no files.
"""

from collections.abc import Sequence

import numpy as np

n, samples, k, noise, lam = 10, 100, 2, 0.01, 0.1

Setting = tuple[bool, int, float]  # bandit feedback, the delay, and the step scale


def draw_gram_matrices(rng: np.random.Generator, seeds: int) -> np.ndarray:
    """Draw the Gram matrix of [A y] for each seed.

    Bartlett's decomposition needs 66 random numbers for this, where A and y would need 1,100.
    """
    root = np.zeros((seeds, n + 1, n + 1))
    root[:, *np.tril_indices(n + 1, -1)] = rng.standard_normal((seeds, n * (n + 1) // 2))
    root[:, range(n + 1), range(n + 1)] = (
        rng.chisquare(samples - np.arange(n + 1), (seeds, n + 1)) ** 0.5
    )
    root[:, n] = root[:, :k].sum(axis=1) + noise * root[:, n]
    return root @ root.mT


def chain_losses(gram: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Return f(A_0), …, f(A_n) for the chain of sets that adds the elements in `order`.

    The last row of a Cholesky factor holds how much of y each column explains.
    """
    columns = np.concatenate([order, np.full((*order.shape[:-1], 1), n)], axis=-1)
    rows = (n + 1) * (columns + (n + 1) * np.arange(len(gram))[:, None])
    explained = np.linalg.cholesky(gram.take(rows[..., None] + columns[..., None, :]))[..., n, :n]
    span = np.maximum.accumulate(order, -1) - np.minimum.accumulate(order, -1) + 1
    f = np.zeros(columns.shape)
    f[..., 1:] = lam * span - np.cumsum(explained**2, -1) / (2 * samples)
    return f


def best_loss(gram: np.ndarray) -> np.ndarray:
    """Return the loss of the planted support {0, …, k − 1} for each seed."""
    columns = [*range(k), n]
    explained = np.linalg.cholesky(gram[:, columns][:, :, columns])[:, k, :k]
    return lam * k - (explained**2).sum(-1) / (2 * samples)


def regrets(
    settings: Sequence[Setting], seeds: int = 100, T: int = 10_000, beta: float = 0.0, seed: int = 0
) -> np.ndarray:
    """Return the cumulative regret, indexed by round, setting and seed. `beta` is the momentum."""
    rng = np.random.default_rng(seed)
    bandit, delay, scale = map(np.array, zip(*settings, strict=True))
    eta = (scale * np.where(bandit, T ** (-2 / 3), (n / T) ** 0.5))[:, None, None]
    mu = (bandit * min(1, n / T ** (1 / 3)))[:, None, None]
    x = np.tile(rng.random((seeds, n)), (len(settings), 1, 1))
    starts = n * np.arange(x.size // n).reshape(len(settings), seeds, 1)
    in_transit, velocity = np.zeros((delay.max() + 1, *x.shape)), np.zeros(x.shape)
    regret = np.empty((T, len(settings), seeds))
    for t in range(T):
        gram, order = draw_gram_matrices(rng, seeds), np.argsort(-x)
        f = chain_losses(gram, order)
        p = mu / (n + 1) - (1 - mu) * np.diff(x.take(starts + order), prepend=1, append=0)
        drawn = np.minimum(n, (p.cumsum(-1) < rng.random((seeds, 1))).sum(-1, keepdims=True))
        regret[t] = np.take_along_axis(f, drawn, -1)[..., 0] - best_loss(gram)
        f[bandit] *= (np.arange(n + 1) == drawn[bandit]) / p[bandit]
        in_transit[t % len(in_transit)].put(starts + order, np.diff(f))
        g = in_transit[(t - delay) % len(in_transit), range(len(settings))]
        velocity = beta * velocity + g if beta else g
        x = np.clip(x - eta * velocity, 0, 1)
    return regret.cumsum(axis=0)
