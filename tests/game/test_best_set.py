"""The search for the best set S*, checked against brute force."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench import run
from nsm_bench.game import loss_sequence
from nsm_bench.game.hindsight import ComparatorSpec, solve_in_hindsight
from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.game.sets.best_set import search_approximately
from nsm_bench.game.sets.walk import all_subsets, set_at, walk_to_matrix
from tests.helpers import cost_and_gain, drawn_data, experiment, subsets, summary

regularized = st.fixed_dictionaries(
    {
        "regularizer": st.sampled_from(
            ["range", "modified_range", "cardinality", "expensive_features"]
        ),
        "lam": st.sampled_from([0, 0.001, 0.02, 0.1, 0.4, 5]),
        "n": st.integers(3, 7),
    }
)
sparse = st.fixed_dictionaries(
    {"k": st.integers(0, 3), "noise": st.floats(0, 2), "samples": st.sampled_from([4, 30])}
)
adversaries = st.one_of(
    st.builds(lambda a, b: a | b | {"move_every": 2}, regularized, sparse),
    regularized.map(lambda keys: keys | {"name": "variance_reduction"}),
    st.builds(dict, name=st.sampled_from(["graph_cut", "random_signs"]), n=st.integers(2, 7)),
)


def total_losses(adversary, seed):
    """Return each subset's total loss over six rounds, by brute force."""
    data = drawn_data(adversary, 6, seed)
    return {
        S: np.subtract(*cost_and_gain(adversary, data, S)).sum() for S in subsets(adversary.size)
    }


def solve(adversary, seed, exact_up_to):
    """Return the solution in hindsight for six rounds."""
    return solve_in_hindsight(
        LossSequence(adversary, 6, seed), ComparatorSpec(exact_up_to, 6), lambda *_: None
    )


@given(keys=adversaries, seed=st.integers(0, 99))
def test_the_best_set_matches_brute_force(keys, seed):
    adversary = experiment(adversary=keys).adversary
    total, found = total_losses(adversary, seed), solve(adversary, seed, 16)
    assert found.exact
    assert total[frozenset(found.sets[0])] == pytest.approx(min(total.values()), abs=1e-9)


@given(keys=adversaries, seed=st.integers(0, 99), cache_limit=st.sampled_from([0, 10**6]))
def test_hindsight_adds_up_over_many_blocks(keys, seed, cache_limit, monkeypatch):
    monkeypatch.setattr(loss_sequence, "MAX_CACHED_NUMBERS", cache_limit)
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 2)
    adversary = experiment(adversary=keys).adversary
    total, found = total_losses(adversary, seed), solve(adversary, seed, 16)
    least = pytest.approx(min(total.values()), abs=1e-9)
    assert total[frozenset(found.sets[0])] == least
    assert found.total == least or (adversary.additive and np.isnan(found.total))
    cost, gain = cost_and_gain(adversary, drawn_data(adversary, 6, seed), range(adversary.size))
    assert found.lipschitz == pytest.approx((cost + gain).max() or 1)


def test_a_long_interval_is_found_when_its_gain_is_spread_over_blocks(monkeypatch):
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 2)
    frame = run(adversary={"n": 12, "k": 9, "start": 2, "lam": 0.3}, rounds=40)
    assert frame.attrs["seeds"][0]["best_set"] == list(range(2, 11))


@given(keys=adversaries, seed=st.integers(0, 99))
def test_no_single_change_improves_the_approximation(keys, seed):
    adversary = experiment(adversary=keys).adversary
    total, best = total_losses(adversary, seed), frozenset(solve(adversary, seed, 0).sets[0])
    nearby = [S for S in total if len(S - best) <= 1 and len(best - S) <= 1]
    assert total[best] <= min(total[S] for S in nearby) + 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_the_approximation_solves_a_cut_that_local_search_would_not(seed):
    adversary = experiment(adversary={"name": "graph_cut", "n": 14, "edge": 0.6}).adversary
    total = partial(adversary.total_losses, drawn_data(adversary, 6, seed).sum(axis=0))
    assert search_approximately(total, 14)[1] == solve(adversary, seed, 0).sets[0]


def test_long_intervals_are_found_at_large_n():
    frame = run(adversary={"n": 40, "k": 21, "start": 9}, rounds=30)
    assert frame.attrs["seeds"][0]["best_set"] == list(range(9, 30))
    assert frame.attrs["seeds"][0]["best_set_exact"]


@pytest.mark.parametrize("n", [16, 17])
def test_an_approximate_best_set_is_labelled(n, cli):
    result = cli("adversary=variance_reduction", f"adversary.n={n}", "rounds=20", "out=run")
    assert summary("run")["seeds"][0]["best_set_exact"] == (n == 16)
    assert ("(approximate)" in result.out) == (n == 17)


def test_the_walk_over_all_subsets_has_each_once():
    walk = all_subsets(5)
    masks = [sum(2**j for j in set_at(walk, k)) for k in range(32)]
    assert masks == (walk_to_matrix(walk, 5) @ 2 ** np.arange(5)).tolist()
    assert sorted(masks) == list(range(32))


@given(keys=adversaries, every=st.integers(1, 8), cache_limit=st.sampled_from([0, 10**6]))
def test_tracking_regret_is_against_the_best_set_of_each_segment(
    keys, every, cache_limit, monkeypatch
):
    monkeypatch.setattr(loss_sequence, "MAX_CACHED_NUMBERS", cache_limit)
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 4)
    adversary = experiment(adversary=keys).adversary
    data = drawn_data(adversary, 7, 1)
    table = np.array(
        [np.subtract(*cost_and_gain(adversary, data, S)) for S in subsets(adversary.size)]
    )
    least = sum(table[:, i : i + every].sum(axis=1).min() for i in range(0, 7, every))
    frame = run(adversary=keys, rounds=7, seed=1, comparator_every=every)
    assert frame.regret.iloc[-1] == pytest.approx(frame.loss.sum() - least, abs=1e-9)


@pytest.mark.parametrize("S", [[], [3, 1]])
def test_regret_is_measured_against_a_given_comparator(S):
    adversary = experiment(adversary="graph_cut").adversary
    comparator_loss = np.subtract(*cost_and_gain(adversary, drawn_data(adversary, 50), S))
    frame = run(adversary="graph_cut", rounds=50, comparator=S)
    np.testing.assert_allclose(frame.regret, np.cumsum(frame.loss - comparator_loss), atol=1e-12)
    assert frame.played.equals(run(adversary="graph_cut", rounds=50).played)


@pytest.mark.parametrize(
    ("override", "text"),
    [("comparator=[1,0]", "against {0 1}"), ("comparator_every=5", "best set of every 5 rounds")],
)
def test_the_comparator_is_named(override, text, cli):
    assert text in cli(override, "rounds=20").out
    assert text in cli(override, "-m", "rounds=20,30", "out=s").out
    assert text in Path("s/sweep.csv").read_text()


@pytest.mark.parametrize("peak", [1, 5, 9])
def test_lipschitz_is_the_largest_over_all_segments(peak):
    def loss(t, S):
        return (7 if t == peak else 1) * len(S)

    frame = run("doagd", {"name": loss, "n": 2}, rounds=9, comparator_every=3)
    assert frame.attrs["seeds"][0]["lipschitz"] == 14
