"""The gradient, expert and fixed baselines, against literal transcriptions."""

from math import log, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from benchmarks import literal
from nsm_bench import run
from nsm_bench.game.loop import sample
from nsm_bench.game.sets.vectors import fast_exp_decay
from tests.helpers import experiment, explicit_losses, played_sets, randomness, subsets

N, T, L, Q = 4, 343, 2.0, 0.3


def run_with_inputs(algo):
    """Return a run's results, and its loss functions, starting point, delays and uniform draws."""
    settings = {"algo": algo, "adversary": {"n": N}, "schedule": "uniform", "delay": 70}
    settings |= {"rounds": T, "lipschitz": L, "seed": 1}
    setup = experiment(**settings)
    return run(**settings), explicit_losses(setup), *randomness(setup)


@pytest.mark.parametrize("algo", ["dogd_nf", "dbgd_nf", "bdbgd_nf"])
def test_the_learners_of_yang_wan_and_zhang_match_a_transcription(algo):
    frame, functions, x, delays, uniforms = run_with_inputs(
        algo if algo == "dogd_nf" else {"name": algo, "q": Q}
    )
    mean, most, block = 1 + np.mean(delays), 1 + max(delays), 7
    eta, mu = {
        "dogd_nf": (sqrt(N) / (L * sqrt(mean * T)), None),
        "dbgd_nf": (1 / (L * mean ** (1 / 3) * T ** (2 / 3)), Q * N * (mean / T) ** (1 / 3)),
        "bdbgd_nf": (min(1 / (L * T ** (2 / 3)), 1 / (L * sqrt(most * T))), Q * N / T ** (1 / 3)),
    }[algo]
    due = {t: t + d for t, d in enumerate(delays, start=1)}
    unused = [range(first, first + block) for first in range(1, T, block)]
    gradients, sets, errors = {}, [], []
    for t, f in enumerate(functions, start=1):
        played, _, _, gradients[t] = literal.play_round(f, x, mu, uniforms[t - 1])
        ready = [s for s in due if due[s] == t]
        if algo == "bdbgd_nf":
            whole = [b for b in unused if t % block == 0 and all(due[s] <= t for s in b)]
            unused, ready = [b for b in unused if b not in whole], [s for b in whole for s in b]
        x = np.clip(x - eta * sum(gradients[s] for s in ready), 0, 1)
        sets.append(played)
        errors.append(np.linalg.norm(x - [1, 1, 0, 0]))
    assert played_sets(frame) == sets
    np.testing.assert_allclose(frame.estimation_error, errors, atol=1e-9)


def test_steps_max_delay_gives_the_step_sizes_of_yang_wan_and_zhang():
    for algo, eta in (("doagd", sqrt(4 / (8 * 8000))), ("dbagd", 1 / (2 * 400))):
        seed = run({"name": algo, "steps": "max_delay"}, {"n": 4}, delay=7, rounds=8000)
        assert seed.attrs["seeds"][0]["eta"] == pytest.approx(eta)


@pytest.mark.parametrize("algo", ["hedge", "exp3"])
def test_exponential_weights_under_out_of_order_delay(algo):
    frame, functions, _, delays, uniforms = run_with_inputs(algo)
    experts = sorted(sorted(S) for S in subsets(N))
    count, mean = len(experts), 1 + np.mean(delays)
    eta = sqrt(log(count) / ((mean if algo == "hedge" else count + mean) * T)) / L
    estimates, sets, expected = [], [], []
    for t, f in enumerate(functions):
        received = [estimate for s, estimate in enumerate(estimates) if s + delays[s] < t]
        p = softmax(-eta * sum(received, np.zeros(count)))
        i = np.searchsorted(np.cumsum(p), uniforms[t], side="right")
        values = np.array([f(S) for S in experts])
        estimates.append(values if algo == "hedge" else (np.arange(count) == i) * (values + L) / p)
        sets.append(experts[i])
        expected.append(p @ values - f([0, 1]))
    assert played_sets(frame) == sets
    np.testing.assert_allclose(frame.expected_regret, np.cumsum(expected), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["hedge", "exp3"])
def test_a_million_rounds_do_not_overflow(algo):
    cut = {"name": "graph_cut", "n": 2}
    frame = run(algo, cut, "uniform", delay=50, rounds=10**6, record_every=10**5, step_scale=30)
    assert np.isfinite(frame.expected_regret).all()
    assert frame.expected_regret.iloc[-1] < 0.4 * 10**6 / 10  # uniform play pays 0.4 a round
    assert frame.attrs["seeds"][0]["final_set"] == frame.attrs["seeds"][0]["best_set"] == [0]


def test_dorm_plus_under_out_of_order_delay():
    frame, functions, _, delays, uniforms = run_with_inputs("dorm_plus")
    experts = sorted(sorted(S) for S in subsets(N))
    members = np.array([[j in S for j in range(N)] for S in experts])
    p, history, sets, errors = np.zeros(len(experts)), [], [], []
    w = np.full(len(experts), 1 / len(experts))
    for t, f in enumerate(functions):
        sets.append(experts[np.searchsorted(np.cumsum(w), uniforms[t], side="right")])
        history.append((np.array([f(S) for S in experts]), w))
        for g, played in (history[s] for s in range(t + 1) if s + delays[s] == t):
            p = np.maximum(0, p + g @ played - g)
        w = p / p.sum() if p.any() else history[0][1]
        errors.append(np.linalg.norm(w @ members - [1, 1, 0, 0]))
    assert played_sets(frame) == sets
    np.testing.assert_allclose(frame.estimation_error, errors, atol=1e-9)


@given(st.floats(0, 600))
def test_hedges_exponential_has_thirteen_digits(x):
    assert fast_exp_decay(x) == pytest.approx(np.exp(-x), rel=1e-13, abs=0)


@given(seed=st.integers(0, 999), uniform=st.floats(0, 1, exclude_max=True))
def test_a_draw_among_many_sets_follows_their_cumulative_probabilities(seed, uniform):
    rng = np.random.default_rng(seed)
    p = rng.random(700) * (rng.random(700) < 0.02)
    p[rng.integers(600)] += 0.1
    p /= p.sum()
    expected = min(np.searchsorted(p.cumsum(), uniform, "right"), np.flatnonzero(p)[-1])
    assert sample(p, uniform) == expected


@pytest.mark.parametrize(("chosen", "played"), [("none", "{}"), ("all", "{0 1 2}"), ([2], "{2}")])
def test_fixed_plays_its_set(chosen, played):
    frame = run({"name": "fixed", "set": chosen}, {"name": "graph_cut", "n": 3}, rounds=9)
    assert set(frame.played) == {played}


@pytest.mark.parametrize("algo", ["hedge", "exp3", "dorm_plus"])
def test_x_is_the_same_however_few_rounds_are_recorded(algo):
    game = {"adversary": {"name": "graph_cut", "n": 4}, "schedule": "uniform", "delay": 9}
    every = run(algo, **game, rounds=99).set_index("round")
    few = run(algo, **game, rounds=99, record_every=13, record_early=True).set_index("round")
    assert few.equals(every.loc[few.index])
