"""η and μ of the paper's learners, against numbers worked by hand."""

from dataclasses import replace
from math import sqrt

import pytest

from nsm_bench import run
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import NO_RATE, Problem
from tests.helpers import experiment

# With the largest delay, d = 27.
PROBLEM = Problem(
    n=5,
    rounds=64_000,
    lipschitz=7,
    step_scale=3,
    init_setting=0.5,
    seed=0,
    delay=26,
    mean_delay=13,
    max_delay=26,
    gamma=0.4,
)


@pytest.mark.parametrize(
    ("keys", "eta", "mu"),
    [
        ({"name": "doagd"}, 3 / 7 / sqrt(12_800), None),
        ({"name": "doagd", "steps": "max_delay"}, 3 / 7 / sqrt(27 * 12_800), None),
        ({"name": "doagd", "steps": "theorem"}, 3 / 7 * sqrt(5) / 1000**0.7, None),
        ({"name": "doagd", "steps": "theorem", "gamma": 0}, 3 / 7 / sqrt(200), None),
        ({"name": "dbagd", "q": 0.3}, 3 / 7 / 1600, 1.5 / 40),
        ({"name": "dbagd", "q": 9}, 3 / 7 / 1600, 1),
        ({"name": "dbagd", "steps": "max_delay"}, 1 / 7 / 1600, 15 / 40),
        ({"name": "dbagd", "steps": "theorem", "q": 0.3}, 3 / 7 / 1000**0.8, 1.5 / 1000**0.2),
    ],
)
def test_the_rates_in_round_1000(keys, eta, mu):
    algo = experiment(algo=keys).algo
    assert algo.eta(PROBLEM).at(1000) == pytest.approx(eta)
    assert algo.mu(PROBLEM).at(1000) == pytest.approx(mu) if mu else algo.mu(PROBLEM) == NO_RATE
    assert ("algo.gamma" in algo.ignored_keys()) == (keys.get("steps") != "theorem")
    assert ("mu" in algo.ignored_keys()) == (mu is None)


@pytest.mark.parametrize(("q", "expected"), [(0.5, 0.35), (3, 1.0)])
def test_a_given_mu_is_multiplied_by_q_and_capped_at_1(q, expected):
    algo = experiment(algo={"name": "dbagd", "q": q}).algo
    assert algo.mu(replace(PROBLEM, mu=0.7)).at(1000) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "bandit", "handles_delay"),
    [("oagd", False, False), ("doagd", False, True), ("bagd", True, False), ("dbagd", True, True)],
)
def test_each_learner_declares_its_feedback(name, bandit, handles_delay):
    algo = experiment(algo=name).algo
    assert algo.gradient and algo.handles_delay == handles_delay
    assert algo.bandit == algo.explores_like_dbagd == bandit


@pytest.mark.parametrize("gamma", [-0.1, 1])
def test_gamma_lies_from_0_to_below_1(gamma):
    with pytest.raises(InputError, match="gamma"):
        experiment(algo={"name": "doagd", "gamma": gamma})


def test_a_step_is_taken_once_its_gradient_has_arrived():
    keys = {"rounds": 3, "delay": 1, "eta": 0.1, "init": 0.5, "record_state": True}
    rows = run("doagd", {"name": lambda t, S: t * len(S), "n": 1}, **keys)
    assert rows.x_0.tolist() == pytest.approx([0.5, 0.4, 0.2])
