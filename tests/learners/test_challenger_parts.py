"""The parts of the two challengers, as plain Python, against their definitions."""

from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench.learners.ours.challenger.advice import RELUCTANCE, new_advice
from nsm_bench.learners.ours.challenger.contest import MEMORIES, new_contest
from nsm_bench.learners.ours.challenger_bandit.retests import FIELD, no_retests

seeds = st.integers(0, 999)


def bits(number, n=6):
    return np.array([number >> j & 1 for j in range(n)], dtype=float)


@given(seed=seeds)
def test_with_a_full_field_each_memory_follows_its_discounted_leader(seed):
    rng, contest = np.random.default_rng(seed), new_contest(6, 5)
    for c in range(1, 5):
        contest.enter(bits(c), 0.0)
    rounds = np.argsort(np.arange(60) + rng.integers(30, size=60)) + 1  # in the order heard
    losses = rng.normal(size=(60, 5))
    for k, played_in in enumerate(rounds, 1):
        contest.losses[:] = losses[k - 1]
        contest.judge(played_in, 1.0)
        for m, memory in enumerate(MEMORIES[:-1]):
            weights = np.exp((rounds[:k] - rounds[:k].max()) / memory)
            means = weights @ losses[:k] / weights.sum()
            assert contest.incumbents[m] == means.argmin()
            np.testing.assert_allclose(contest.gaps[m], means - means.min(), atol=1e-9)


@given(seed=seeds)
def test_an_entrant_never_takes_an_incumbents_place(seed):
    rng, contest = np.random.default_rng(seed), new_contest(6, len(MEMORIES) + 1)
    for t in range(1, 60):
        held, entrant = contest.sets[contest.incumbents], bits(rng.integers(64))
        contest.enter(entrant, 0.0)
        assert np.array_equal(contest.sets[contest.incumbents], held)
        assert (contest.sets[: contest.numbers.entered] == entrant).all(axis=1).sum() == 1
        contest.losses[:] = rng.normal(size=len(contest.losses))
        contest.judge(t, 1.0)


@pytest.mark.parametrize("lead", [0.1, 5])
def test_a_late_entrant_takes_over_only_once_its_lead_is_significant(lead):
    contest = new_contest(6, 2)
    for t in range(1, 1001):
        contest.judge(t, 1.0)
    contest.enter(bits(1), 0.0)
    gaps = []
    while contest.incumbents[0] == 0 and len(gaps) < 2000:
        gaps.append(-lead + (-1) ** len(gaps))
        contest.losses[:] = 0.0, gaps[-1]
        contest.judge(1000 + len(gaps), 1.0)
        missed = 1000 / (1000 + len(gaps))
        error = sqrt(missed * np.mean(np.square(gaps)) / len(gaps))
        assert (contest.incumbents[0] == 1) == (np.mean(gaps) + 3 * error < 0)
    assert contest.incumbents[0] == 1


@given(seed=seeds)
def test_advice_switches_to_the_best_expert_ever_more_reluctantly(seed):
    rng, margins = np.random.default_rng(seed), np.array([1.0, 1, 0])
    advice, losses, chosen, switches = new_advice(margins), rng.normal(size=(80, 3)), 0, 0
    for k in range(1, 81):
        advice.losses[:] = losses[k - 1]
        advice.add_gaps(1.0)
        advice.choose(k)
        gaps = losses[:k] - losses[:k, :1]
        squares = (gaps**2).sum(axis=0)
        standings = gaps.sum(axis=0) + margins * np.sqrt(squares)
        best = standings.argmin()
        needed = RELUCTANCE * switches * sqrt((squares[chosen] + squares[best]) / k)
        if standings[chosen] - standings[best] > needed:
            chosen, switches = best, switches + 1
        assert advice.numbers.chosen == chosen


@given(seed=seeds)
def test_retests_keep_the_best_sets_with_their_means_and_variances(seed):
    rng, retests = np.random.default_rng(seed), no_retests(6)
    first, later = rng.normal(size=20), rng.normal(size=5)
    for i, loss in enumerate(first):
        retests.admit(bits(i), loss, i)
    assert sorted(retests.means) == sorted(first)[:FIELD]
    c = retests.due()
    assert np.array_equal(retests.sets[c], bits(first.argmin()))
    for loss in later:
        retests.record(c, loss)
    heard = np.append(later, first.min())
    assert (retests.means[c], retests.squares[c]) == pytest.approx((heard.mean(), 6 * heard.var()))
