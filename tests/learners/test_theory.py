"""The paper's proposition, its α and β, and its explicit bounds."""

from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench import InputError, run
from nsm_bench.set_functions import alpha, beta, convex_closure, greedy_vector, lovasz_extension
from nsm_bench.studies import bounds
from tests.helpers import cost_and_gain, drawn_data, experiment, subsets


def increasing_function(n, rng):
    """Return a random function that is 0 on ∅ and has positive marginals, so that α, β > 0."""
    values, spread = {frozenset(): 0.0}, rng.choice([0.05, 1, 5])
    for S in subsets(n)[1:]:
        values[S] = max(values[S - {i}] for i in S) + 0.2 + spread * rng.random()
    return values.__getitem__


@st.composite
def instances(draw):
    n, rng = draw(st.integers(1, 5)), np.random.default_rng(draw(st.integers(0, 10**6)))
    point = st.lists(st.integers(0, 20).map(lambda k: k / 20), min_size=n, max_size=n)
    cost, gain = increasing_function(n, rng), increasing_function(n, rng)
    return n, cost, gain, np.array(draw(point)), np.array(draw(point))


@given(instances())
def test_the_three_inequalities_of_the_proposition(instance):
    n, cost, gain, x, z = instance

    def f(S):
        return cost(S) - gain(S)

    a, b, g = alpha(cost, n), beta(gain, n), greedy_vector(f, x)
    assert a > 0 and b > 0
    assert lovasz_extension(f, x) == pytest.approx(g @ x, abs=1e-12)
    assert g @ x >= convex_closure(f, x) - 1e-6
    assert all(g[list(A)].sum() <= cost(A) / a - b * gain(A) + 1e-12 for A in subsets(n))
    assert g @ z <= convex_closure(cost, z) / a + b * convex_closure(lambda S: -gain(S), z) + 1e-6


@given(instances())
def test_alpha_and_beta_are_the_worst_ratios(instance):
    n, f, *_ = instance
    ratios = [
        (f(A | {i}) - f(A)) / (f(B | {i}) - f(B))
        for B in subsets(n)
        for A in subsets(n)
        for i in range(n)
        if A <= B and i not in B
    ]
    assert alpha(f, n) == pytest.approx(min(ratios))
    assert beta(f, n) == pytest.approx(1 / max(ratios))


@given(st.lists(st.integers(0, 20).map(lambda k: k / 20), min_size=2, max_size=2))
def test_the_closure_has_its_closed_forms(x):
    assert convex_closure(lambda S: len(S) == 2, x) == pytest.approx(max(0, sum(x) - 1), abs=1e-9)
    assert lovasz_extension(lambda S: len(S) == 2, x) == pytest.approx(min(x))
    assert convex_closure(lambda S: len(S) == 1, x) == pytest.approx(abs(x[0] - x[1]), abs=1e-9)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="never decrease"):
        alpha(lambda S: -len(S), 3)
    with pytest.raises(InputError, match="from 0 to 1"):
        lovasz_extension(len, [0.5, 2])


def test_a_run_measures_alpha_and_beta_over_all_rounds():
    settings = {"adversary": {"n": 4, "noise": 1}, "rounds": 3}
    adversary = experiment(**settings).adversary
    data = drawn_data(adversary, 3)
    betas = [beta(lambda S, t=t: cost_and_gain(adversary, data, S)[1][t], 4) for t in range(3)]
    seed = run(alpha="measure", beta="measure", **settings).attrs["seeds"][0]
    assert seed["alpha"] == pytest.approx(1 / 3)
    assert seed["beta"] == pytest.approx(min(betas), rel=1e-6, abs=0)


CUT, T = {"name": "graph_cut", "n": 4}, 5000


def test_oagd_meets_its_explicit_bound():
    for seed in run("oagd", CUT, rounds=T, repeats=5, record_every=T).attrs["seeds"]:
        bound = bounds.oagd_bound(4, seed["lipschitz"], T, seed["eta"])
        assert bound == pytest.approx(seed["lipschitz"] * sqrt(4 * T))
        assert seed["expected_regret"] < bound


def test_a_flipped_gradient_breaks_that_bound():
    seed = run("oagd", CUT, rounds=T).attrs["seeds"][0]

    class Uphill:
        def __init__(self, init):
            self.x = init

        def step(self, t, g):
            self.x = np.clip(self.x + seed["eta"] * g, 0, 1)

    bound = bounds.oagd_bound(4, seed["lipschitz"], T, seed["eta"])
    assert run(Uphill, CUT, rounds=T).expected_regret.iloc[-1] > bound


def test_the_delayed_bounds_are_the_lemmas_sums():
    n, L, delays = 3, 2.0, np.array([int(t**0.5) for t in range(1, 41)])
    used = {q + d: q for q, d in enumerate(delays.tolist(), start=1)}
    last = max(used)

    def eta(t):
        return 1 / t**0.7

    def mu(t):
        return 0.9 / t**0.2

    waits = [s for t, q in used.items() for s in range(q, t)]
    full = L**2 / 2 * sum(map(eta, range(1, last + 1))) + L**2 * sum(map(eta, waits))
    bandit = 4 * n**2 * L**2 * sum(eta(t) / mu(q) for t, q in used.items())
    bandit += 4 * n * L**2 * sum(eta(s) / mu(s) for s in waits) + 2 * L * sum(map(mu, range(1, 41)))
    distance = n / (2 * eta(last))
    assert bounds.delayed_bound(n, L, delays, eta) == pytest.approx(distance + full)
    assert bounds.delayed_bound(n, L, delays, eta, mu) == pytest.approx(distance + bandit)
