"""The hard losses, checked against their closed forms and the effects that they demonstrate."""

from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench import run
from nsm_bench.game import loss_sequence
from nsm_bench.set_functions import alpha, beta
from tests.helpers import cost_and_gain, drawn_data, experiment, subsets


def cost_and_gain_table(keys, rounds, seed=0):
    """Return each subset's costs and gains in each round."""
    adversary = experiment(adversary=keys).adversary
    data = drawn_data(adversary, rounds, seed)
    return {S: np.array(cost_and_gain(adversary, data, S)) for S in subsets(adversary.size)}


def prices(keys, rounds, seed=0):
    """Return three elements' prices in each round, and check that the loss is modular."""
    loss = {
        S: cost - gain
        for S, (cost, gain) in cost_and_gain_table(keys | {"n": 3}, rounds, seed).items()
    }
    price = np.array([loss[frozenset({j})] for j in range(3)])
    assert all(np.array_equal(loss[S], price[list(S)].sum(axis=0)) for S in loss)
    return price.T


@given(block=st.integers(1, 9), gamma=st.sampled_from([0, 0.5]), seed=st.integers(0, 99))
def test_block_signs_repeat_the_plain_signs(block, gamma, seed):
    expected = []
    for signs in prices({"name": "random_signs"}, 60, seed):
        expected += [signs] * (block + (int(sqrt(len(expected) + 1)) if gamma else 0))
    keys = {"name": "random_signs", "block": block, "gamma": gamma}
    assert np.array_equal(prices(keys, 60, seed), expected[:60])


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["adaptive", "dogd_nf"])
def test_under_its_delay_block_signs_cost_every_learner_the_lower_bound(algo):
    blocks = {"name": "random_signs", "block": 25}
    frame = run(algo, blocks, delay=24, rounds=2500, repeats=200, record_every=2500)
    bound = 10 * sqrt(25 * 2500 / (2 * np.pi))
    assert frame.expected_regret.mean() == pytest.approx(bound, abs=3 * frame.expected_regret.sem())


@pytest.mark.parametrize(("period", "delay"), [(1, 0), (9, 4)])
def test_on_zigzag_the_leader_is_always_wrong(period, delay):
    price = prices({"name": "zigzag", "period": period}, 10 * period)
    assert (np.abs(price[:period]) == 0.5).all() and (np.abs(price[period:]) == 1).all()
    assert np.array_equal(price[period:-period], -price[2 * period :])
    observed_totals = price.cumsum(axis=0)[period - delay - 1 : -delay - 1]
    assert (observed_totals * price[period:] < 0).all()


@given(k=st.integers(1, 5), lam=st.sampled_from([0.1, 0.4]), seed=st.integers(0, 99))
def test_team_matches_its_definition(k, lam, seed):
    keys = {"name": "team", "n": 5, "k": k, "lam": lam}
    values = cost_and_gain_table(keys, 30, seed)
    reward = values[frozenset(range(5))][1]
    team = min((S for S in values if values[S][1].any()), key=len)
    assert len(team) == k and reward.min() >= 0.8 and reward.max() <= 1.2 and len({*reward}) == 30
    for S, (cost, gain) in values.items():
        assert np.allclose(cost, lam * len(S)) and np.array_equal(gain, reward * (team <= S))
    best = min(values, key=lambda S: np.subtract(*values[S]).sum())
    assert run(adversary=keys, rounds=30, seed=seed).attrs["seeds"][0]["best_set"] == sorted(best)


@pytest.mark.parametrize(("a", "b"), [(0.5, 0.5), (0.25, 0.8)])
def test_trap_matches_its_definition(a, b):
    values = cost_and_gain_table({"name": "trap", "n": 8, "alpha": a, "beta": b}, 1)
    for S, pair in values.items():
        closed = [len(S) + 8 / b - 1] * 2 if 0 in S else [a * len(S), len(S) / b]
        assert pair.ravel().tolist() == pytest.approx(closed)
    assert alpha(lambda S: values[S][0, 0], 8) == pytest.approx(a)
    assert beta(lambda S: values[S][1, 0], 8) == pytest.approx(b)


def test_on_trap_the_guarantee_is_tight():
    last = run("oagd", {"name": "trap", "n": 8}, rounds=2000, init=0.5).iloc[-1]
    assert (last.regret, last.alpha_beta_regret) == (21_000, 0)


@pytest.mark.parametrize(
    "keys",
    [{"name": "team"}, {"name": "zigzag", "period": 3}, {"name": "random_signs", "gamma": 0.3}],
)
def test_draws_do_not_depend_on_where_blocks_end(keys, monkeypatch):
    adversary = experiment(adversary=keys).adversary
    whole = drawn_data(adversary, 99)
    monkeypatch.setattr(loss_sequence, "MAX_CACHED_NUMBERS", 0)
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 7)
    assert np.array_equal(drawn_data(adversary, 99), whole)
