"""The delay schedules, the delivery of feedback, and what a seed determines."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench import run
from nsm_bench.game import loss_sequence
from tests.helpers import experiment


def delays(schedule, delay=0, rounds=200_000):
    component = experiment(schedule=schedule).schedule
    return component.delays(np.arange(1, rounds + 1), delay, np.random.default_rng(0))


def test_uniform_includes_both_ends():
    np.testing.assert_allclose(np.bincount(delays("uniform", 3)) / 200_000, [0.25] * 4, atol=0.005)


def test_polynomial_is_exact_at_perfect_powers():
    d, t = delays({"name": "polynomial", "gamma": 1 / 3}), np.arange(1, 200_001)
    assert np.all((d**3 <= t) & (t < (d + 1) ** 3))


@pytest.mark.parametrize("mean", [1, 500])
def test_heavy_tail_has_the_mean_and_the_tail(mean):
    d = delays({"name": "heavy_tail", "tail": 2.5}, mean)
    assert d.mean() == pytest.approx(mean, rel=0.03)
    assert np.mean(d > 10 * mean) == pytest.approx((1 + 10 / 1.5) ** -2.5, rel=0.2)


def test_a_short_trace_repeats():
    Path("d.csv").write_text("delay\n3\n0\n7\n")
    assert delays({"name": "trace", "path": "d.csv"}, rounds=5).tolist() == [3, 0, 7, 3, 0]


@given(round_delays=st.lists(st.integers(0, 30), min_size=1, max_size=60), block=st.integers(1, 20))
def test_each_round_is_delivered_once_when_due(round_delays, block, monkeypatch):
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", block)
    horizon, delivered = len(round_delays), []

    class RecordsArrivals:
        x = (0,)

        def begin_round(self, t, in_transit):
            self.now = t

        def step(self, t, g):
            delivered.append((self.now, t))

    run(RecordsArrivals, {"name": "zigzag", "n": 1}, lambda t: round_delays[t - 1], rounds=horizon)
    assert delivered == sorted(
        (t + d, t) for t, d in enumerate(round_delays, 1) if t + d <= horizon
    )


def test_results_depend_on_neither_repeats_nor_record_every():
    common = {"algo": "dbagd", "schedule": "heavy_tail", "delay": 30, "rounds": 5003}
    alone, among = run(seed=2, **common), run(repeats=3, record_every=1000, **common)
    among = among[among.seed == 2].reset_index(drop=True)
    assert among["round"].tolist() == [1000, 2000, 3000, 4000, 5000, 5003]
    assert among.equals(alone[alone["round"].isin(among["round"])].reset_index(drop=True))


def test_runs_that_share_a_seed_share_their_losses_and_start():
    one = run("doagd", delay=5, rounds=2000)
    other = run("dbagd", schedule="uniform", delay=900, rounds=2000, step_scale=0.2)
    np.testing.assert_allclose(one.loss.cumsum() - one.regret, other.loss.cumsum() - other.regret)
    assert one.estimation_error[0] == other.estimation_error[0]


@pytest.mark.parametrize("algo", ["adaptive", "dbagd"])
@pytest.mark.filterwarnings("ignore:μ is at its cap")
def test_cached_and_redrawn_losses_give_the_same_run(algo, monkeypatch):
    settings = {"algo": algo, "schedule": "uniform", "delay": 60, "rounds": 900}
    cached = run(**settings)
    monkeypatch.setattr(loss_sequence, "MAX_CACHED_NUMBERS", 0)
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 17)
    assert run(**settings).equals(cached)
