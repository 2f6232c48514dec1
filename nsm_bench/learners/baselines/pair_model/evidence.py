"""Fitting the model afresh, in plain NumPy. The variances follow MacKay's evidence updates."""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.learners.baselines.tried_sets import TriedSets
from nsm_bench.support.arrays import Bools, Floats
from nsm_bench.support.jit import Record

# The share of the losses' variance that each part is guessed to explain. As a prior, this guess
# counts as one observation, and keeps a variance from falling to 0.
SHARES = {"singles": 0.7, "pairs": 0.1, "residual": 0.02, "noise": 0.05}
CONTENDERS, HOPE = 24, 2.0  # sets; and standard deviations


class Fit(NamedTuple):
    factor: Floats
    theta: Floats
    determined: Floats  # by term: the share of its prior variance that the data have removed
    errors: Floats  # by set: its mean minus the singles and pairs
    doubt: Floats  # by set: the posterior variance of the singles and pairs
    weights: Floats


def refit(
    tried: TriedSets,
    numbers: Record,
    factor: Floats,
    target: Floats,
    contending: Bools,
    residuals: bool,
) -> None:
    filled, repeats, scatter = tried.numbers.item()
    signs, counts, means = tried.signs[:filled], tried.counts[:filled], tried.means[:filled]
    n, centre = signs.shape[1], means.mean()
    variance = means.var() + scatter / max(1, repeats) / 2
    if variance <= (1e-12 * centre) ** 2:  # all the losses so far are the same
        numbers.noise, numbers.due = 0.0, numbers.heard + 1
        return
    first, second = np.triu_indices(n, 1)
    features = np.column_stack([np.ones(filled), signs, signs[:, first] * signs[:, second]])
    guess = {name: share * variance for name, share in SHARES.items()}
    guess["singles"] /= n
    guess["pairs"] /= max(1, len(first))
    if not residuals:
        guess["residual"] = 0.0

    def fitted() -> Fit:
        prior = np.repeat([10 * variance, numbers.singles, numbers.pairs], [1, n, len(first)])
        weights = 1 / (numbers.residual + numbers.noise / counts)
        return regression(features, means - centre, weights, prior)

    if not numbers.noise:
        for name in SHARES:
            numbers[name] = guess[name]
    fit, singles, pairs = fitted(), slice(1, n + 1), slice(n + 1, None)
    own, free = numbers.residual * fit.weights, 1 - fit.weights * fit.doubt
    evidence = {  # summed squares, and their degrees of freedom
        "singles": (np.sum(fit.theta[singles] ** 2), fit.determined[singles].sum()),
        "pairs": (np.sum(fit.theta[pairs] ** 2), fit.determined[pairs].sum()),
        "residual": (np.sum((own * fit.errors) ** 2), own @ free),
        "noise": (scatter + counts @ ((1 - own) * fit.errors) ** 2, repeats + (1 - own) @ free),
    }
    for name, (squares, degrees) in evidence.items():
        numbers[name] = (squares + guess[name]) / (degrees + 1)

    fit = fitted()
    factor[:], target[:], numbers.centre = fit.factor, fit.factor @ fit.theta, centre
    shared = np.maximum(0.0, 1 - numbers.residual * fit.weights)
    deviations = np.sqrt(shared * (numbers.residual + shared * fit.doubt))
    contending[:] = False
    contending[np.argsort(means - shared * fit.errors - HOPE * deviations)[:CONTENDERS]] = True


def regression(features: Floats, values: Floats, weights: Floats, prior: Floats) -> Fit:
    """Bayesian least squares, with these precisions for the values and variances for θ."""
    from scipy.linalg import lapack  # slow to import

    scaled = features * np.sqrt(weights)[:, None]
    factor: Any = np.linalg.cholesky(scaled.T @ scaled + np.diag(1 / prior)).T
    root = lapack.dtrtri(factor)[0]  # of the posterior covariance
    theta = root @ (root.T @ (features.T @ (weights * values)))
    determined, doubt = 1 - np.sum(root**2, axis=1) / prior, np.sum((features @ root) ** 2, axis=1)
    return Fit(factor, theta, determined, values - features @ theta, doubt, weights)
