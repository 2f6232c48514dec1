"""The challengers: the proved bound, what they add to our other learners, and outliers."""

from math import sqrt
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import literal
from nsm_bench import Learner, run
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.game.learner_state import Point, new_point
from nsm_bench.learners.ours.hand_over import new_fallback, new_hand_over
from nsm_bench.learners.ours.outliers import WARMUP_LENGTH, new_outlier_clipper
from nsm_bench.learners.paper.estimators import ExactEstimator, new_estimator
from tests.helpers import played_sets, subsets

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

HARD_GAMES = [
    ({"name": "zigzag"}, 0),
    ({"name": "zigzag", "period": 8}, 4),
    ({"name": "random_signs", "block": 10}, 9),
    ({"name": "team", "k": 2}, 30),
    ({"name": "trap"}, 30),
]


def ratio_to_bound(algo, keys, delays, n=4):
    """Return the largest ratio, in any round, of expected (α, β)-regret to the manual's bound."""
    T = len(delays)
    frame = run(algo, keys | {"n": n}, lambda t: int(delays[t - 1]), rounds=T)
    L, t = frame.attrs["seeds"][0]["lipschitz"], np.arange(1, T + 1)
    in_transit = t - np.searchsorted(np.sort(t + delays), t, "right")
    D = np.cumsum(in_transit) - in_transit  # Σ min(d_s, t − s) over s ≤ t
    assert D[-1] == np.minimum(delays, T - t).sum()
    most = np.maximum.accumulate(in_transit)
    bound = (1.5 * sqrt(n) + 1) * L * np.sqrt(t + 2 * D) + (2 * most + 1) * L
    return ((frame.expected_regret + frame.alpha_beta_regret - frame.regret) / bound).max()


@pytest.mark.parametrize(("keys", "delay"), HARD_GAMES)
def test_challenger_meets_its_explicit_bound(keys, delay):
    assert ratio_to_bound("challenger", keys, np.full(20_000, delay)) < 1


class FollowTheWorstState(NamedTuple):
    """A bad learner: it plays the worst elements so far, and a fixed point in every third round."""

    point: Point
    totals: np.ndarray
    estimator: ExactEstimator

    def propose(self, t):
        for j in range(len(self.totals)):
            self.point.x[j] = self.totals[j] > 0 if t % 3 else 0.25 * j
        self.point.set_chain_distribution(0.0)

    def observe(self, action, f):
        self.estimator.estimate(action, f)
        for j in range(len(self.totals)):
            self.totals[j] += self.estimator.g[j]

    def update(self, t):
        pass


class FollowTheWorst(Algorithm):
    def start(self, problem):
        return FollowTheWorstState(
            new_point(problem.init), np.zeros(4), new_estimator(4, bandit=False)
        )


class WithHandOver(FollowTheWorst):
    def start(self, problem):
        return new_hand_over(super().start(problem), new_fallback(4))


RARELY_LATE = np.where(np.arange(20_000) % 1000, 2, 15_000)  # a mean of 17


@pytest.mark.parametrize("delays", [np.full(20_000, 0), np.full(20_000, 10), RARELY_LATE])
def test_the_hand_over_gives_a_bad_learner_the_bound(delays):
    cut = {"name": "graph_cut", "noise": 0.1}
    assert (
        ratio_to_bound(WithHandOver, cut, delays) < 1 < ratio_to_bound(FollowTheWorst, cut, delays)
    )


@given(seed=st.integers(0, 999))
def test_the_hand_over_is_step_3_of_the_proof(seed):
    rng, learner, waiting = np.random.default_rng(seed), Learner(WithHandOver, 4), []
    learner_state, gaps, B = learner._state.learner_state, [0.0], 0
    for _ in range(40):
        prices, ticket = rng.normal([3, -3, 3, -3]), learner.ask()[1]
        trusted = sum(gaps) <= max(map(abs, gaps)) * sqrt(B)
        assert np.array_equal(
            learner.x, learner_state.learner.point.x if trusted else learner_state.fallback.x
        )
        gap = prices @ (learner.x - learner_state.fallback.x)
        waiting.insert(rng.integers(len(waiting) + 1), (ticket, prices, gap))
        for _ in range(min(len(waiting), rng.integers(3))):
            ticket, prices, gap = waiting.pop()
            learner.tell(ticket, lambda S, prices=prices: prices[list(S)].sum())
            gaps, B = [*gaps, gap], B + 1 + 2 * len(waiting)
    assert learner_state.numbers.deficit == pytest.approx(sum(gaps))


@given(delays=st.lists(st.integers(0, 30), min_size=1, max_size=40))
def test_the_proofs_counts_follow_the_total_delay(delays):
    T, arrivals = len(delays), sorted(t + d for t, d in enumerate(delays, 1))
    D = sum(min(d, T - t) for t, d in enumerate(delays, 1))
    B = sum(1 + 2 * (now - k) for k, now in enumerate(arrivals, 1) if now <= T)
    most = max(t - sum(a <= t for a in arrivals) for t in range(1, T + 1))
    assert B <= T + 2 * D and most <= min(max(delays), 1 + sqrt(2 * D))


@given(seed=st.integers(0, 999))
def test_the_fallback_is_the_descent_of_the_proof(seed):
    rng, n, learner = np.random.default_rng(seed), 3, Learner("challenger", 3)
    x, G, B, waiting = np.full(n, 0.5), 0.0, 0, []
    for _ in range(15):
        f = dict(zip(subsets(n), rng.normal(size=2**n), strict=True))
        g = literal.play_round(lambda S, f=f: f[frozenset(S)], x, None, 0.0)[-1]
        waiting.insert(rng.integers(len(waiting) + 1), (learner.ask()[1], f, g))
        for _ in range(min(len(waiting), rng.integers(3))):
            ticket, f, g = waiting.pop()
            learner.tell(ticket, f.get)
            G, B = max(G, np.linalg.norm(g)), B + 1 + 2 * len(waiting)
            x = np.clip(x - sqrt(n) / (G * sqrt(B)) * g, 0, 1)
    np.testing.assert_allclose(learner._state.learner_state.fallback.x, x, atol=1e-12)


def test_challenger_escapes_the_local_minima_that_hold_adaptive():
    ours, adaptive = (
        run(algo, "variance_reduction", repeats=5, rounds=2000).groupby("seed").regret.last()
        for algo in ("challenger", "adaptive")
    )
    assert ours.max() < 3 and adaptive.max() > 30


def test_challenger_stays_near_the_leader_of_all_subsets_while_feedback_is_scarce():
    keys = {"delay": 500, "rounds": 300, "record_every": 300, "repeats": 200}
    ours = run("challenger", "graph_cut", "heavy_tail", **keys)
    leader = run("hedge", "graph_cut", "heavy_tail", step_scale=1e6, **keys)
    assert ours.expected_regret.mean() < 1.25 * leader.expected_regret.mean()


@pytest.mark.parametrize("delay", [0, 500])
def test_challenger_is_not_led_from_expert_to_expert_by_zigzag(delay):
    """This holds in every seed. The hand-over alone would allow several times n·√T."""
    keys = {"delay": delay, "rounds": 4000, "record_every": 4000, "repeats": 30}
    assert run("challenger", "zigzag", **keys).expected_regret.max() < 10 * sqrt(4000)


@given(seed=st.integers(0, 999))
def test_the_leader_is_a_local_minimum_of_the_mean_if_only_prices_change(seed):
    rng, n, learner = np.random.default_rng(seed), 4, Learner("challenger", 4)
    fixed = dict(zip(subsets(n), rng.normal(size=2**n), strict=True))
    totals = dict.fromkeys(fixed, 0.0)
    for prices in rng.normal(size=(12, n)):
        f = {S: value + prices[list(S)].sum() for S, value in fixed.items()}
        learner.tell(learner.ask()[1], f.get)
        totals = {S: totals[S] + f[S] for S in f}
        S = frozenset(np.flatnonzero(learner._state.learner_state.learner.leader.S).tolist())
        assert all(totals[S] <= totals[S ^ {j}] + 1e-9 for j in range(n))


def test_challenger_follows_a_change_within_a_few_rounds():
    sets = played_sets(run("challenger", {"move_every": 300}, rounds=900))
    assert sets[305:600] == [[2, 3]] * 295 and sets[603:] == [[4, 5]] * 297


@pytest.mark.parametrize("n", [6, 30])
def test_challenger_asks_for_few_sets(n):
    calls = []

    def noise(t, S, seed):
        calls.append(t)
        return np.random.default_rng([seed, *sorted(S)]).normal()

    run("challenger", {"name": noise, "n": n}, rounds=100, comparator=[])
    assert len(calls) / 100 < n**2 + 32


@pytest.mark.parametrize("keys", [{"name": "team"}, {"lam": 0.3}])
def test_challenger_bandit_ends_on_the_best_set(keys):
    seeds = run("challenger_bandit", keys, repeats=100, record_every=10**4).attrs["seeds"]
    assert sum(seed["final_set"] == seed["best_set"] for seed in seeds) >= 95


@pytest.mark.parametrize("when", [1, WARMUP_LENGTH, 300])
@pytest.mark.parametrize("huge", [1e4, -1e4])
@pytest.mark.parametrize(
    "algo", ["adaptive", "challenger", "adaptive_bandit", "challenger_bandit", "pairwise"]
)
def test_our_learners_recover_from_one_huge_loss(algo, huge, when):
    prices, rng = np.array([-0.2, 0.15, -0.1, 0.1]), np.random.default_rng(0)
    learner, is_best_set = Learner(algo, 4), []
    for t in range(1, when + 500):
        noisy_prices = prices + 0.05 * rng.normal(size=4)

        def f(S, t=t, noisy_prices=noisy_prices):
            return huge if t == when and (learner.bandit or 1 in S) else noisy_prices[list(S)].sum()

        S, ticket = learner.ask()
        learner.tell(ticket, f(S) if learner.bandit else f)
        is_best_set.append({0, 2} == S)
    assert np.mean(is_best_set[-300:]) > 0.85


def test_ordinary_numbers_pass_the_clipper_and_a_new_scale_is_soon_accepted():
    clipper, ordinary = new_outlier_clipper(), np.random.default_rng(0).normal(5, size=200).tolist()
    assert [clipper.clip_value(x) for x in ordinary] == ordinary
    clipped = [clipper.clip_value(1e4) for _ in range(12)]
    assert clipped[0] < 20 and clipped[-1] == 1e4


@given(sign=st.sampled_from([-1, 1]), size=st.floats(100, 1e6), again=st.floats(0.5, 9))
def test_only_the_first_outlier_of_its_size_and_side_is_clipped(sign, size, again):
    def after_one_outlier():
        clipper = new_outlier_clipper()
        for value in np.linspace(-1, 1, 2 * WARMUP_LENGTH):
            clipper.clip_value(value)
        assert clipper.clip_value(sign * size) == sign * 3  # one width beyond the range
        return clipper

    assert after_one_outlier().clip_value(sign * size * again) == sign * size * again
    assert after_one_outlier().clip_value(sign * size * 11) == sign * 7
    assert after_one_outlier().clip_value(-sign * size) == -sign * 5
