"""The adaptive learners, and properties that every learner must have."""

import numpy as np
import pytest

from nsm_bench import Learner, run
from nsm_bench.config.hydra_files import ConfigFiles
from tests.helpers import played_sets

PAPER_COUNTERPART = {"adaptive": "doagd", "adaptive_bandit": "dbagd"}
LEARNERS = [name for name in ConfigFiles().options("algo") if name != "custom"]


def mean_regret(algo, **settings):
    return run(algo, repeats=20, record_every=10_000, **settings).regret.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "delays", "factor"),
    [
        ("adaptive", {}, 10),
        ("adaptive", {"delay": 500}, 1.5),
        ("adaptive", {"delay": 500, "schedule": "uniform"}, 3),
        ("adaptive_bandit", {}, 10),
        ("adaptive_bandit", {"delay": 500}, 2),
        ("adaptive_bandit", {"delay": 500, "schedule": "uniform"}, 3),
    ],
)
def test_the_margin_over_the_papers_learner(algo, delays, factor):
    assert 0 < factor * mean_regret(algo, **delays) < mean_regret(PAPER_COUNTERPART[algo], **delays)


@pytest.mark.slow
@pytest.mark.parametrize("algo", PAPER_COUNTERPART)
@pytest.mark.parametrize(("period", "delay"), [(20, 0), (100, 500), (2000, 0), (2000, 500)])
def test_a_moving_support_costs_at_most_twice_the_papers_regret(algo, period, delay):
    settings = {"adversary": {"move_every": period}, "delay": delay}
    paper_regret = mean_regret(PAPER_COUNTERPART[algo], **settings)
    assert mean_regret(algo, **settings) < (
        2 * paper_regret if paper_regret > 0 else paper_regret / 2
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "algo", [*PAPER_COUNTERPART, "challenger", "challenger_bandit", "pairwise"]
)
def test_scaling_the_losses_leaves_the_play_unchanged(algo):
    common = {"schedule": "uniform", "delay": 30, "rounds": 3000}
    plain, scaled = run(algo, **common), run(algo, {"normalize": False, "lam": 20}, **common)
    assert plain.played.equals(scaled.played)
    np.testing.assert_allclose(scaled.loss, 200 * plain.loss, atol=1e-9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "algo", [*PAPER_COUNTERPART, "challenger", "challenger_bandit", "pairwise"]
)
def test_neither_the_horizon_nor_L_changes_the_play(algo):
    short, long = run(algo, rounds=400, delay=9), run(algo, rounds=900, delay=9, lipschitz=77)
    assert played_sets(short) == played_sets(long)[:400]


def test_adaptive_drops_an_element_that_only_correlates_with_the_support():
    frame = run("adaptive", {"correlation": 0.8, "start": 5}, repeats=10, rounds=1000)
    assert [seed["final_set"] for seed in frame.attrs["seeds"]] == [[5, 6]] * 10


def test_adaptive_bandit_takes_a_kalman_step():
    learner, rng = Learner("adaptive_bandit", 3), np.random.default_rng(0)
    learner_state, rows, losses = learner._state.learner_state, [], []
    for m in range(1, 4):
        # The information form of one filter step, which shares no arithmetic with the code's.
        precision, mean = np.linalg.inv(learner_state.covariance), learner_state.theta.copy()
        S, ticket = learner.ask()
        rows.append(np.array([j in S for j in range(3)] + [1.0]))
        losses.append(rng.normal())
        learner.tell(ticket, losses[-1])
        mean[3] = losses[0] if m == 1 else mean[3]
        updated = precision + np.outer(rows[-1], rows[-1])
        expected = np.linalg.solve(updated, precision @ mean + rows[-1] * losses[-1])
        np.testing.assert_allclose(learner_state.theta, expected, atol=1e-12)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "algo", [name for name in LEARNERS if name not in ("oagd", "bagd", "random", "fixed")]
)
def test_no_learner_sees_feedback_before_it_is_due(algo):
    """Two supports that differ from round 1 look alike until the first feedback is in."""
    one, other = (
        played_sets(run(algo, {"n": 4, "start": start}, delay=100, rounds=3000, step_scale=5))
        for start in (0, 2)
    )
    assert one[:101] == other[:101]
    assert one != other


@pytest.mark.parametrize(
    "algo", [*PAPER_COUNTERPART, "challenger", "challenger_bandit", "pairwise"]
)
def test_a_loss_of_zero_everywhere_is_harmless(algo):
    frame = run(algo, {"name": "graph_cut", "edge": 0, "bias": 0, "noise": 0}, rounds=50)
    assert (frame.regret == 0).all()
    assert np.isfinite(frame.estimation_error).all()
