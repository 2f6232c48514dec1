"""The parts of the two challengers, as plain Python, against their definitions."""

from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench.learners.ours.challenger.contest import MEMORIES, new_contest
from nsm_bench.learners.ours.challenger.experts import SWITCH_PENALTY, new_expert_selector
from nsm_bench.learners.ours.challenger_bandit.retests import MAX_RETESTS, new_retests

seeds = st.integers(0, 999)


def indicator(number, n=6):
    return np.array([number >> j & 1 for j in range(n)], dtype=float)


@given(seed=seeds)
def test_without_late_candidates_each_memory_follows_its_discounted_leader(seed):
    rng, contest = np.random.default_rng(seed), new_contest(6, 5)
    for c in range(1, 5):
        contest.add_candidate(indicator(c), 0.0)
    rounds = np.argsort(np.arange(60) + rng.integers(30, size=60)) + 1  # in the order of arrival
    losses = rng.normal(size=(60, 5))
    for k, round_played in enumerate(rounds, 1):
        contest.losses[:] = losses[k - 1]
        contest.update_incumbents(round_played, 1.0)
        for m, memory in enumerate(MEMORIES[:-1]):
            weights = np.exp((rounds[:k] - rounds[:k].max()) / memory)
            means = weights @ losses[:k] / weights.sum()
            assert contest.incumbents[m] == means.argmin()
            np.testing.assert_allclose(contest.gaps[m], means - means.min(), atol=1e-9)


@given(seed=seeds)
def test_a_new_candidate_never_evicts_an_incumbent(seed):
    rng, contest = np.random.default_rng(seed), new_contest(6, len(MEMORIES) + 1)
    for t in range(1, 60):
        incumbent_sets, candidate = contest.sets[contest.incumbents], indicator(rng.integers(64))
        contest.add_candidate(candidate, 0.0)
        assert np.array_equal(contest.sets[contest.incumbents], incumbent_sets)
        assert (contest.sets[: contest.numbers.entered] == candidate).all(axis=1).sum() == 1
        contest.losses[:] = rng.normal(size=len(contest.losses))
        contest.update_incumbents(t, 1.0)


@pytest.mark.parametrize("lead", [0.1, 5])
def test_a_late_candidate_takes_over_only_once_its_lead_is_significant(lead):
    contest = new_contest(6, 2)
    for t in range(1, 1001):
        contest.update_incumbents(t, 1.0)
    contest.add_candidate(indicator(1), 0.0)
    gaps = []
    while contest.incumbents[0] == 0 and len(gaps) < 2000:
        gaps.append(-lead + (-1) ** len(gaps))
        contest.losses[:] = 0.0, gaps[-1]
        contest.update_incumbents(1000 + len(gaps), 1.0)
        missed = 1000 / (1000 + len(gaps))
        error = sqrt(missed * np.mean(np.square(gaps)) / len(gaps))
        assert (contest.incumbents[0] == 1) == (np.mean(gaps) + 3 * error < 0)
    assert contest.incumbents[0] == 1


@given(seed=seeds)
def test_each_switch_of_expert_needs_a_larger_lead(seed):
    rng, margins = np.random.default_rng(seed), np.array([1.0, 1, 0])
    selector, losses, chosen, switches = (
        new_expert_selector(margins),
        rng.normal(size=(80, 3)),
        0,
        0,
    )
    for k in range(1, 81):
        selector.losses[:] = losses[k - 1]
        selector.add_gaps(1.0)
        selector.select_expert(k)
        gaps = losses[:k] - losses[:k, :1]
        squares = (gaps**2).sum(axis=0)
        upper_bounds = gaps.sum(axis=0) + margins * np.sqrt(squares)
        best = upper_bounds.argmin()
        needed = SWITCH_PENALTY * switches * sqrt((squares[chosen] + squares[best]) / k)
        if upper_bounds[chosen] - upper_bounds[best] > needed:
            chosen, switches = best, switches + 1
        assert selector.numbers.chosen == chosen


@given(seed=seeds)
def test_retests_keep_the_best_sets_with_their_means_and_variances(seed):
    rng, retests = np.random.default_rng(seed), new_retests(6)
    first, later = rng.normal(size=20), rng.normal(size=5)
    for i, loss in enumerate(first):
        retests.admit(indicator(i), loss, i)
    assert sorted(retests.means) == sorted(first)[:MAX_RETESTS]
    c = retests.next_to_retest()
    assert np.array_equal(retests.sets[c], indicator(first.argmin()))
    for loss in later:
        retests.add_retest_loss(c, loss)
    observed = np.append(later, first.min())
    assert (retests.means[c], retests.squares[c]) == pytest.approx(
        (observed.mean(), 6 * observed.var())
    )
