"""Refitting the model to all tried sets, in plain NumPy."""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.learners.baselines.tried_sets import TriedSets
from nsm_bench.support.arrays import Bools, Floats
from nsm_bench.support.jit import Record

# The share of the losses' variance that each part is guessed to explain. As a prior, this guess
# counts as one observation, and keeps a variance from falling to 0.
VARIANCE_SHARES = {"singles": 0.7, "pairs": 0.1, "residual": 0.02, "noise": 0.05}
CONTENDERS = 24  # the number of tried sets that may still be the best
OPTIMISM = 2.0  # standard deviations from a set's estimated loss to its lower confidence bound


class RegressionFit(NamedTuple):
    """The posterior of θ for given variances, and how well it explains each set."""

    factor: Floats  # upper triangular; factorᵀ·factor is the precision of θ
    theta: Floats  # the posterior mean
    determined: Floats  # by term: the share of its prior variance that the data have removed
    errors: Floats  # by set: its mean loss minus the prediction of the singles and pairs
    variances: Floats  # by set: the posterior variance of that prediction
    weights: Floats  # by set: the precision of its mean loss


def refit(
    tried: TriedSets,
    numbers: Record,
    factor: Floats,
    target: Floats,
    contending: Bools,
    residuals: bool,
) -> None:
    """Re-estimate the four variances, and recompute the posterior from all tried sets.

    The variances take one step of MacKay's evidence update. `numbers`, `factor`, `target` and
    `contending` are the fields of a `Posterior`, and are overwritten. `residuals` says whether the
    model has a residual for each set. While all losses are equal, the model is left unfitted.
    """
    filled, repeats, scatter = tried.numbers.item()
    signs, counts, means = tried.signs[:filled], tried.counts[:filled], tried.means[:filled]
    n, centre = signs.shape[1], means.mean()
    variance = means.var() + scatter / max(1, repeats) / 2
    if variance <= (1e-12 * centre) ** 2:  # all the losses so far are the same
        numbers.noise, numbers.due = 0.0, numbers.heard + 1
        return
    first, second = np.triu_indices(n, 1)
    features = np.column_stack([np.ones(filled), signs, signs[:, first] * signs[:, second]])
    guess = {name: share * variance for name, share in VARIANCE_SHARES.items()}
    guess["singles"] /= n
    guess["pairs"] /= max(1, len(first))
    if not residuals:
        guess["residual"] = 0.0

    def fit_with_current_variances() -> RegressionFit:
        prior = np.repeat([10 * variance, numbers.singles, numbers.pairs], [1, n, len(first)])
        weights = 1 / (numbers.residual + numbers.noise / counts)
        return fit_regression(features, means - centre, weights, prior)

    if not numbers.noise:
        for name in VARIANCE_SHARES:
            numbers[name] = guess[name]
    fit, singles, pairs = fit_with_current_variances(), slice(1, n + 1), slice(n + 1, None)
    # By set: the share of its error that is attributed to its residual, and the degrees of freedom
    # that the singles and pairs leave.
    trust, unexplained = numbers.residual * fit.weights, 1 - fit.weights * fit.variances
    noise_squares = scatter + counts @ ((1 - trust) * fit.errors) ** 2
    evidence = {  # summed squares, and their degrees of freedom
        "singles": (np.sum(fit.theta[singles] ** 2), fit.determined[singles].sum()),
        "pairs": (np.sum(fit.theta[pairs] ** 2), fit.determined[pairs].sum()),
        "residual": (np.sum((trust * fit.errors) ** 2), trust @ unexplained),
        "noise": (noise_squares, repeats + (1 - trust) @ unexplained),
    }
    for name, (squares, degrees) in evidence.items():
        numbers[name] = (squares + guess[name]) / (degrees + 1)

    fit = fit_with_current_variances()
    factor[:], target[:], numbers.centre = fit.factor, fit.factor @ fit.theta, centre
    model_share = np.maximum(0.0, 1 - numbers.residual * fit.weights)
    deviations = np.sqrt(model_share * (numbers.residual + model_share * fit.variances))
    contending[:] = False
    lower_bounds = means - model_share * fit.errors - OPTIMISM * deviations
    contending[np.argsort(lower_bounds)[:CONTENDERS]] = True


def fit_regression(
    features: Floats, values: Floats, weights: Floats, prior: Floats
) -> RegressionFit:
    """Fit Bayesian least squares, with precisions `weights` and prior variances `prior` for θ."""
    from scipy.linalg import lapack  # slow to import

    scaled = features * np.sqrt(weights)[:, None]
    factor: Any = np.linalg.cholesky(scaled.T @ scaled + np.diag(1 / prior)).T
    root = lapack.dtrtri(factor)[0]  # of the posterior covariance
    theta = root @ (root.T @ (features.T @ (weights * values)))
    determined = 1 - np.sum(root**2, axis=1) / prior
    variances = np.sum((features @ root) ** 2, axis=1)
    return RegressionFit(factor, theta, determined, values - features @ theta, variances, weights)
