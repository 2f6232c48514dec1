"""The learners random, one_plus_one, bocs and pairwise, and the regression of the last two."""

from collections import Counter, defaultdict
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from nsm_bench import InputError, Learner, run
from nsm_bench.learners.baselines.pair_model import posterior
from nsm_bench.learners.baselines.pair_model.evidence import VARIANCE_SHARES, fit_regression
from nsm_bench.support.jit.calls import call_python
from tests.helpers import played_sets, subsets


def features(S, n):
    signs = [1 if j in S else -1 for j in range(n)]
    return np.array([1, *signs, *(a * b for a, b in combinations(signs, 2))], dtype=float)


def test_random_is_uniform():
    counts = run("random", {"name": "graph_cut", "n": 4}, rounds=8000).played.value_counts()
    assert len(counts) == 16 and stats.chisquare(counts).pvalue > 0.01


def test_one_plus_one_plays_the_least_mean_or_a_mutant_of_it():
    n, game = 6, {"name": "graph_cut", "n": 6}
    frame = run({"name": "one_plus_one", "mutants": 20, "decay": 0.5}, game, rounds=6000)
    losses, flips = defaultdict(lambda: [0.0, 0]), []
    for S, loss in zip(map(frozenset, played_sets(frame)), frame.loss, strict=True):
        parent = min(losses, key=lambda A: losses[A][0] / losses[A][1], default=S)
        flips.append(len(S ^ parent))
        losses[S][0] += loss
        losses[S][1] += 1
    expected = np.minimum(1, np.sqrt(20 * n / np.arange(2, 6001))).sum()
    sizes = Counter(filter(None, flips))
    assert sizes.total() == pytest.approx(expected, rel=0.06)
    chances = stats.binom.pmf([1, 2], n, 1 / n) / stats.binom.sf(0, n, 1 / n)
    assert np.array([sizes[1], sizes[2]]) / sizes.total() == pytest.approx(chances, abs=0.04)


@given(seed=st.integers(0, 999))
def test_the_regression_against_the_gaussian_process_form(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(5, 7)), rng.normal(size=5)
    weights, prior = rng.uniform(0.1, 9, 5), rng.uniform(0.1, 9, 7)
    gain = np.diag(prior) @ X.T @ np.linalg.inv(X @ np.diag(prior) @ X.T + np.diag(1 / weights))
    covariance, fit = (np.eye(7) - gain @ X) * prior, fit_regression(X, y, weights, prior)
    np.testing.assert_allclose(fit.theta, gain @ y, atol=1e-9)
    np.testing.assert_allclose(fit.variances, np.diag(X @ covariance @ X.T), atol=1e-9)
    np.testing.assert_allclose(fit.determined, np.diag(gain @ X), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["bocs", "pairwise"])
def test_between_fits_the_posterior_is_that_of_all_the_losses(algo):
    """Each loss is one observation, and two losses of one set share its residual."""
    n, rng, learner = 5, np.random.default_rng(0), Learner(algo, 5)
    model, sets, losses = learner._state.learner_state.model, [], []
    while len(sets) < 100 or model.numbers.due - len(sets) > 1:
        sets.append(frozenset(np.flatnonzero(rng.random(n) < 0.3).tolist()))
        losses.append(np.sin(3 * len(sets[-1])) + rng.normal(0, 0.3))
        due = model.numbers.due
        learner.learn(sets[-1], losses[-1])
        if model.numbers.due != due:
            at_the_fit = len(sets), model.factor.T @ model.factor

    def information(count):
        X = np.array([features(S, n) for S in sets[:count]])
        same = np.equal.outer(sets[:count], sets[:count])
        inverse = np.linalg.inv(model.numbers.residual * same + model.numbers.noise * np.eye(count))
        return X.T @ inverse @ X, X.T @ inverse @ (losses[:count] - model.numbers.centre)

    prior = at_the_fit[1] - information(at_the_fit[0])[0]
    variances = np.repeat([model.numbers.singles, model.numbers.pairs], [n, 10])
    np.testing.assert_allclose(prior[1:, 1:], np.diag(1 / variances), atol=1e-6)
    precision, totals = information(len(sets))
    np.testing.assert_allclose(model.factor.T @ model.factor, prior + precision, atol=1e-6)
    np.testing.assert_allclose(model.factor.T @ model.target, totals, atol=1e-6)
    assert (model.numbers.residual > 0) == (algo == "pairwise")

    draws = []
    for _ in range(3000):
        model.draw_model(2.0)
        draws.append(model.factor @ model.theta - model.target)
    np.testing.assert_allclose(np.cov(np.transpose(draws)), 4 * np.eye(16), atol=0.45)
    S = np.array([1.0, -1, 1, 1, -1])
    assert model.drawn_loss(S) - model.numbers.centre == pytest.approx(
        features({0, 2, 3}, n) @ model.theta
    )
    model.minimise(S)
    assert all(model.drawn_loss(S) <= model.drawn_loss(S * (1 - 2 * flip)) for flip in np.eye(n))


@pytest.mark.slow
def test_the_fits_converge_to_the_most_probable_variances():
    n, rng, learner = 6, np.random.default_rng(0), Learner("pairwise", 6)
    theta = rng.normal(size=22) * np.repeat([1, 1, 0.3], [1, n, 15])
    means = {S: features(S, n) @ theta + 0.5 * rng.normal() for S in subsets(n)}
    sets = [list(means)[i] for i in rng.integers(64, size=150)]
    losses = np.array([means[S] + 0.8 * rng.normal() for S in sets])
    for S, loss in zip(sets, losses, strict=True):
        learner.learn(S, loss)
    model = learner._state.learner_state.model
    for _ in range(60):
        call_python(model.refit, 0)

    X, same = np.array([features(S, n) for S in sets]), np.equal.outer(sets, sets)
    set_means = same @ losses / same.sum(axis=1)
    distinct = list(dict(zip(sets, set_means, strict=True)).values())
    scale = np.var(distinct) + np.sum((losses - set_means) ** 2) / (150 - len(distinct)) / 2
    guesses = scale * np.array(list(VARIANCE_SHARES.values())) / [n, 15, 1, 1]

    def negative_log_posterior(logs):
        singles, pairs, residual, noise = variances = np.exp(logs)
        prior = np.repeat([10 * scale, singles, pairs], [1, n, 15])
        covariance = X * prior @ X.T + residual * same + noise * np.eye(150)
        likelihood = stats.multivariate_normal.logpdf(losses - np.mean(distinct), cov=covariance)
        return np.sum(logs + guesses / variances) / 2 - likelihood

    best = np.exp(optimize.minimize(negative_log_posterior, np.zeros(4)).x)
    assert model.numbers.item()[:4] == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("algo", ["bocs", "pairwise"])
def test_a_quadratic_is_solved(algo):
    frame = run(algo, {"name": "quadratic", "noise": 0}, rounds=400, repeats=10)
    assert sum(seed["final_set"] == seed["best_set"] for seed in frame.attrs["seeds"]) >= 9


def test_pairwise_believes_a_set_that_its_singles_and_pairs_cannot_explain():
    learner, hidden = Learner("pairwise", 8), frozenset([1, 2, 3, 4, 5])
    for S in 2 * subsets(8):  # twice, which shows that there is no noise
        learner.learn(S, len(S) - 7 * (hidden == S))
    assert [learner.ask()[0] for _ in range(50)].count(hidden) > 45


@given(seed=st.integers(0, 999))
def test_the_contenders_are_the_sets_with_the_lowest_confidence_bounds(seed):
    """The reference is a Gaussian process with the same variances."""
    n, rng, learner = 6, np.random.default_rng(seed), Learner("pairwise", 6)
    for _ in range(150):
        S = np.flatnonzero(rng.random(n) < 0.4)
        learner.learn(S, np.sin(3 * len(S)) / 3 + rng.normal())
    model = learner._state.learner_state.model
    call_python(model.refit, 0)
    numbers, (filled, repeats, scatter) = model.numbers, model.tried.numbers.item()
    counts, means = model.tried.counts[:filled], model.tried.means[:filled]
    X = np.array([features(np.flatnonzero(s > 0), n) for s in model.tried.signs[:filled]])
    constant = 10 * (means.var() + scatter / repeats / 2)
    K = X * np.repeat([constant, numbers.singles, numbers.pairs], [1, n, 15]) @ X.T
    K += numbers.residual * np.eye(filled)
    gain = K @ np.linalg.inv(K + np.diag(numbers.noise / counts))
    bounds = gain @ (means - means.mean()) - 2 * np.sqrt(np.diag(K - gain @ K))
    assert set(np.flatnonzero(model.contending)) == set(np.argsort(bounds)[:24])


def test_a_full_table_keeps_the_best_sets(monkeypatch):
    monkeypatch.setattr(posterior, "MAX_TRIED_SETS", 8)
    learner, every = Learner("bocs", 5), subsets(5)
    for i in np.random.default_rng(0).permutation(32):
        learner.learn(every[i], i)
    assert set(range(7)) <= set(learner._state.learner_state.model.tried.means)


def test_pairwise_refuses_more_than_40_elements():
    with pytest.raises(InputError, match="n must be at most 40"):
        Learner("pairwise", 41)


def test_the_spread_of_bocs_scales_its_exploration():
    def distinct_plays(spread):
        learner, rng = Learner({"name": "bocs", "spread": spread}, 6), np.random.default_rng(0)
        for S in subsets(6):
            learner.learn(S, len(S) + rng.normal())
        return len({learner.ask()[0] for _ in range(300)})

    assert distinct_plays(1e-9) == 1 and distinct_plays(1000) > 50
