"""The paper's four algorithms, against a literal transcription and known values."""

import heapq
from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import batched, literal
from nsm_bench import run
from nsm_bench.game import loss_sequence
from nsm_bench.game.learner_state import Action
from nsm_bench.game.loop import sample
from nsm_bench.game.sets.lovasz import chain_probabilities, sort_decreasing
from nsm_bench.game.sets.walk import chain
from nsm_bench.learners.paper.estimators import new_estimator
from nsm_bench.learners.paper.pool import ensure_pool_capacity, new_pool
from nsm_bench.set_functions import greedy_vector
from tests.helpers import experiment, explicit_losses, played_sets, randomness, subsets

N, T, L, GAMMA = 4, 300, 1.5, 0.2
RATES = {
    ("fixed", False): (lambda t: sqrt(N) / (L * sqrt(T)), None),
    ("fixed", True): (lambda t: 1 / (L * T ** (2 / 3)), lambda t: N / T ** (1 / 3)),
    ("theorem", False): (lambda t: sqrt(N) / (L * t ** ((1 + GAMMA) / 2)), None),
    ("theorem", True): (
        lambda t: 1 / (L * t ** ((2 + GAMMA) / 3)),
        lambda t: min(1, N / t ** ((1 - GAMMA) / 3)),
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("steps", ["fixed", "theorem"])
@pytest.mark.parametrize("algo", ["oagd", "bagd", "doagd", "dbagd"])
def test_every_round_matches_the_transcription(algo, steps, monkeypatch):
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 17)  # so that feedback crosses many blocks
    settings = {
        "algo": {"name": algo, "steps": steps, "gamma": GAMMA},
        "adversary": {"n": N, "start": 1, "noise": 0.3},
        "schedule": "uniform",
        "delay": 40,
        "rounds": T,
        "lipschitz": L,
        "beta": 0.25,
        "seed": 3,
    }
    setup, frame = experiment(**settings), run(**settings)
    functions, (x, delays, uniforms) = explicit_losses(setup), randomness(setup)
    arrivals = np.arange(T) + delays
    assert np.any(np.diff(arrivals) < 0) == algo.startswith("d")

    history = literal.play(functions, x, delays, uniforms, *RATES[steps, "bagd" in algo])
    played, losses, expected, points = zip(*history, strict=True)
    best = min(subsets(N), key=lambda S: sum(f(S) for f in functions))
    best_losses = np.array([f(best) for f in functions])
    cost = 0.1 * len(best)
    comparator = cost * (N - 1) - 0.25 * (cost - best_losses)

    assert played_sets(frame) == list(played)
    close = {"rtol": 0, "atol": 1e-9}
    np.testing.assert_allclose(frame.loss, losses, **close)
    np.testing.assert_allclose(frame.regret, np.cumsum(losses - best_losses), **close)
    np.testing.assert_allclose(frame.expected_regret, np.cumsum(expected - best_losses), **close)
    np.testing.assert_allclose(frame.alpha_beta_regret, np.cumsum(losses - comparator), **close)
    errors = np.linalg.norm(np.array(points) - [0, 1, 1, 0], axis=1)
    np.testing.assert_allclose(frame.estimation_error, errors, **close)


@pytest.mark.parametrize(
    ("delays", "expected_regret", "error"),
    [
        ({"delay": 0}, 9.515249, 0.969458),
        ({"delay": 50}, 20.034320, 1.011549),
        ({"schedule": "trace"}, 9.862266, 0.987582),
    ],
)
def test_values_from_a_separate_implementation(delays, expected_regret, error):
    sunspots = {"name": "regression", "order": "file"}
    frame = run("doagd", sunspots, rounds=1000, init=0.5, lipschitz=1, **delays)
    assert frame.attrs["seeds"][0]["best_set"] == [0, 1, 2]
    assert frame.expected_regret.iloc[-1] == pytest.approx(expected_regret, abs=6e-7)
    assert frame.estimation_error.iloc[-1] == pytest.approx(error, abs=6e-7)


@pytest.mark.parametrize("algo", ["oagd", "bagd"])
def test_without_delay_the_delayed_form_is_the_same(algo):
    assert run(algo, rounds=2000).equals(run("d" + algo, rounds=2000))


@given(
    x=st.lists(st.sampled_from([0.0, 0.5, 1.0]) | st.floats(0, 1), min_size=1, max_size=6),
    mu=st.floats(0.01, 1),
    seed=st.integers(0, 1000),
)
def test_the_bandit_estimate_is_unbiased(x, mu, seed):
    n, x = len(x), np.array(x)
    f = dict(zip(subsets(n), np.random.default_rng(seed).normal(size=2**n), strict=True))
    walk, p, mean = chain(range(n)), np.zeros(n + 1), np.zeros(n)
    sort_decreasing(x, walk.elements)
    chain_probabilities(x, walk.elements, mu, p)
    for i in range(n + 1):
        loss = f[frozenset(walk.elements[1 : i + 1].tolist())]
        estimator = new_estimator(n, bandit=True)
        estimator.estimate(Action(1, walk, i, p[i]), loss)
        mean += p[i] * estimator.g
    assert p.sum() == pytest.approx(1)
    np.testing.assert_allclose(mean, greedy_vector(f.__getitem__, x), atol=1e-12)


@given(rounds=st.permutations(range(30)), takes=st.lists(st.booleans(), min_size=30, max_size=30))
def test_the_pool_gives_the_oldest_first(rounds, takes):
    pool, heap, g = new_pool(1), [], np.zeros(1)

    def oldest():
        pool.take_oldest(1, g)
        return g[0]

    for round_played, take in zip(rounds, takes, strict=True):
        pool = ensure_pool_capacity(pool, 1)
        pool.add(round_played, np.array([round_played]))
        heapq.heappush(heap, round_played)
        if take:
            assert oldest() == heapq.heappop(heap)
    assert [oldest() for _ in heap] == sorted(heap)
    assert pool.is_empty()


def test_a_set_of_probability_zero_is_never_drawn():
    p = np.array([0.0, 0.3, 0.7 - 1e-15, 0.0])
    assert [sample(p, u) for u in (0.0, 0.3, 1 - 1e-16)] == [1, 2, 2]


def test_pure_exploration_gives_a_warning():
    with pytest.warns(UserWarning, match="pure exploration"):
        assert run("dbagd", rounds=500).attrs["seeds"][0]["mu"] == 1


def test_the_batched_script_evaluates_the_literal_loss():
    rng = np.random.default_rng(0)
    A, y = literal.draw_design(rng)
    columns, order = np.column_stack([A, y]), rng.permutation(10)
    gram, f = (columns.T @ columns)[None], literal.sparse_learning_loss(A, y, 0.1)
    expected = [f(order[:i]) for i in range(11)]
    np.testing.assert_allclose(batched.chain_losses(gram, order[None, None])[0, 0], expected)
    assert batched.best_loss(gram) == pytest.approx([f([0, 1])])


@pytest.mark.slow
@pytest.mark.parametrize("bandit", [False, True])
def test_the_batched_script_agrees_within_sampling_error(bandit):
    script_regrets = batched.regrets([(bandit, 30, 2)], seeds=60, T=1200)[-1, 0]
    keys = {"delay": 30, "step_scale": 2, "rounds": 1200, "record_every": 1200, "repeats": 60}
    ours = run("dbagd" if bandit else "doagd", **keys).regret
    assert abs(ours.mean() - script_regrets.mean()) < 3 * np.hypot(
        ours.sem(), script_regrets.std() / 60**0.5
    )
