"""The columns of regret.csv and the comparator, against brute force on a small loss."""

import numpy as np
import pytest

from nsm_bench import InputError, run
from nsm_bench.game import loss_sequence
from nsm_bench.game.hindsight import ComparatorSpec, search_effort, solve_in_hindsight
from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.set_functions import alpha, beta
from tests.helpers import cost_and_gain, drawn_data, experiment, played_sets, subsets

pytestmark = pytest.mark.filterwarnings("ignore")

N, T = 3, 11
PRICES = np.random.default_rng(0).uniform(0.1, 3, (T + 1, 2, N))


def true_cost_and_gain(t, S):
    cost, gain = PRICES[t][:, list(S)].sum(axis=1)
    return 1 + cost**0.9, 0.5 + gain**1.1


def f(t, S):
    return float(np.subtract(*true_cost_and_gain(t, S)))


class FixedPoint:
    """A custom learner whose x never moves."""

    x = (0.9, 0.4, 0.1)

    def step(self, t, g):
        pass


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 3)


def vectorized_cost_and_gain(t, sets):
    return tuple(np.array([true_cost_and_gain(t, np.flatnonzero(row)) for row in sets]).T)


vectorized_cost_and_gain.vectorized = True


@pytest.mark.parametrize("form", [true_cost_and_gain, vectorized_cost_and_gain])
@pytest.mark.parametrize(("every", "delay"), [(0, 0), (1, 2), (4, 4), (5, 20)])
def test_every_column_matches_brute_force(every, delay, form):
    keys = {"comparator_every": every, "delay": delay, "alpha": 0.4, "beta": 0.7}
    rows = run(FixedPoint, {"name": form, "n": N}, rounds=T, **keys)
    rounds, length = range(1, T + 1), every or T
    segments = [[s for s in rounds if (s - 1) // length == (t - 1) // length] for t in rounds]
    best = [min(subsets(N), key=lambda S, ts=ts: sum(f(t, S) for t in ts)) for ts in segments]
    cost, gain = np.array(list(map(true_cost_and_gain, rounds, best))).T
    loss = np.array(list(map(f, rounds, played_sets(rows))))
    chain = {(): 0.1, (0,): 0.5, (0, 1): 0.3, (0, 1, 2): 0.1}
    expected = np.cumsum([sum(p * f(t, S) for S, p in chain.items()) for t in rounds] - cost + gain)
    np.testing.assert_allclose(rows.regret, np.cumsum(loss - cost + gain))
    np.testing.assert_allclose(rows.expected_regret, expected)
    np.testing.assert_allclose(rows.alpha_beta_regret, np.cumsum(loss - cost / 0.4 + 0.7 * gain))
    errors = [np.linalg.norm(np.subtract(FixedPoint.x, [j in S for j in range(N)])) for S in best]
    np.testing.assert_allclose(rows.estimation_error, errors)
    (seed,), blind = rows.attrs["seeds"], min(T, delay + 1)
    assert (seed["blind_rounds"], seed["best_set_exact"]) == (blind, True)
    assert seed["blind_regret"] == pytest.approx(expected[blind - 1])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["graph_cut", "quadratic", "sparse_learning", "variance_reduction"]
)
@pytest.mark.parametrize("every", [T, 4])
def test_the_best_sets_and_lipschitz_of_built_in_losses(name, every):
    adversary = experiment(adversary={"name": name, "n": 4}).adversary
    data, reports = drawn_data(adversary, T), []
    table = {S: np.array(cost_and_gain(adversary, data, S)) for S in subsets(4)}
    found = solve_in_hindsight(
        LossSequence(adversary, T, 0),
        ComparatorSpec(4, every),
        lambda *report: reports.append(report),
    )
    totals = [
        {S: np.subtract(*table[S])[i : i + every].sum() for S in table} for i in range(0, T, every)
    ]
    least = [min(segment.values()) for segment in totals]
    assert [
        segment[frozenset(S)] for segment, S in zip(totals, found.sets, strict=True)
    ] == pytest.approx(least)
    assert found.exact and (name == "graph_cut" or found.total == pytest.approx(sum(least)))
    along = np.array([table[frozenset(range(i))] for i in range(5)])
    assert found.lipschitz == pytest.approx(np.abs(np.diff(along, axis=0)).sum(axis=(0, 1)).max())
    assert {rounds for rounds, _ in reports} == {0} and reports[-1][1].endswith(": 100%")
    rows = run("adaptive", {"name": name, "n": 4}, rounds=T, comparator_every=every)
    assert rows.loss.sum() - rows.regret.iloc[-1] == pytest.approx(sum(least))


def solve(loss, *spec):
    adversary = experiment(adversary={"name": loss, "n": N}).adversary
    return solve_in_hindsight(LossSequence(adversary, T, 0), ComparatorSpec(*spec), lambda *_: None)


def test_a_given_set_an_inexact_search_and_lipschitz_from_zero():
    assert solve(true_cost_and_gain, 3, T, (1,), False) == (((1,),), True, None, None, None)
    given, whole = (
        solve(true_cost_and_gain, 3, T, (1,)),
        max(sum(true_cost_and_gain(t, range(N))) for t in range(1, 12)),
    )
    assert given[:3] == (((1,),), True, None)
    assert given[3:] == pytest.approx((whole - 1.5, whole))
    assert [solve(true_cost_and_gain, most, T).exact for most in (2, 3, 4)] == [False, True, True]
    assert solve(lambda t, S: 0, 3, T)[3:] == (1, 1)


@pytest.mark.parametrize("samples", [2, 4, 5])
def test_lipschitz_with_few_samples_is_that_of_the_whole_set(samples):
    adversary = experiment(adversary={"n": 4, "samples": samples, "noise": 1}).adversary
    whole = np.add(*cost_and_gain(adversary, drawn_data(adversary, T), range(4))).max()
    assert solve_in_hindsight(
        LossSequence(adversary, T, 0), ComparatorSpec(4, T), print
    ).lipschitz == pytest.approx(whole)


@pytest.mark.parametrize("lam", [0.01, 0.1, 0.3])
@pytest.mark.parametrize("every", [T, 3])
def test_no_interval_that_could_be_best_is_skipped(lam, every):
    adversary = experiment(adversary={"n": 12, "k": 9, "lam": lam, "noise": 1}).adversary
    data, intervals = (
        drawn_data(adversary, T),
        [range(i, j) for j in range(13) for i in range(j + 1)],
    )
    losses = np.array([np.subtract(*cost_and_gain(adversary, data, S)) for S in intervals])
    least = np.add.reduceat(losses, range(0, T, every), axis=1).min(axis=0).sum()
    assert solve_in_hindsight(
        LossSequence(adversary, T, 0), ComparatorSpec(4, every), print
    ).total == pytest.approx(least)


def test_a_planted_support_is_what_x_is_measured_against():
    rows = run(FixedPoint, {"n": 3, "k": 1, "start": 2, "lam": 9}, rounds=2)
    assert rows.estimation_error.tolist() == pytest.approx([np.linalg.norm([0.9, 0.4, 0.9])] * 2)


def test_alpha_and_beta_are_the_least_of_any_round():
    def nonlinear_loss(t, S):
        cost, gain = PRICES[t][:, list(S)].sum(axis=1)
        return cost**1.5, gain**0.5

    keys = {"rounds": T, "alpha": "measure", "beta": "measure"}
    (seed,) = run(FixedPoint, {"name": nonlinear_loss, "n": N}, **keys).attrs["seeds"]
    for name, measure, side in (("alpha", alpha, 0), ("beta", beta, 1)):
        least = min(
            measure(lambda S, t=t, i=side: nonlinear_loss(t, S)[i], N) for t in range(1, T + 1)
        )
        assert seed[name] == pytest.approx(least)
    with pytest.raises(InputError, match="found α = 0"):
        run(FixedPoint, {"name": lambda t, S: (len(S) == N, 0), "n": N}, **keys)


@pytest.mark.parametrize(
    ("keys", "exact_up_to", "effort"),
    [
        ({"name": "graph_cut"}, 16, None),
        ({"name": "sparse_learning"}, 16, (7, 30, 100)),
        ({"name": "quadratic"}, 6, (64, 64, 4)),
        ({"name": "quadratic"}, 7, (64, 64, 4)),
        ({"name": "quadratic"}, 5, (7, 300, 4)),
    ],
)
def test_the_effort_of_a_search(keys, exact_up_to, effort):
    adversary = experiment(adversary=keys | {"n": 6}).adversary
    found = search_effort(
        LossSequence(adversary, 100, 0),
        ComparatorSpec(exact_up_to, 30),
        drawn_data(adversary, 1)[0],
    )
    assert (found and (len(found[0].sizes), *found[1:])) == effort


def test_a_loss_that_gives_two_values_for_the_best_set_is_refused():
    class InconsistentLoss:
        vectorized, is_running = True, False

        def __call__(self, t, sets):
            self.is_running |= len(sets) == 2**7 and t == T
            return -sets.sum(axis=1) - (self.is_running and t == 3)

    with pytest.raises(InputError, match=r"two answers for S\*: -77 .* then -78 "):
        run("fixed", {"name": InconsistentLoss, "n": 7}, rounds=T)
