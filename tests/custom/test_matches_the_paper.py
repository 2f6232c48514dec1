"""A custom gradient learner can reproduce the paper's learners exactly."""

import numpy as np
import pytest

from nsm_bench import InputError, run


class Copy:
    pooled = True

    def __init__(self, init, rate, bandit=False):
        self.x, self.rate, self.bandit = init, rate, bandit

    def step(self, t, g):
        self.x = np.clip(self.x - self.rate * g, 0, 1)


class CustomMu(Copy):
    def __init__(self, init):
        super().__init__(init, 0.01, True)
        self.mu = 0.2


class CustomQ(Copy):
    def __init__(self, init, q=0.5):
        super().__init__(init, q, True)


class ActsAndSteps(CustomMu):
    def act(self, t):
        return [0]


@pytest.mark.parametrize(("algo", "keys"), [("doagd", {}), ("dbagd", {"q": 0.3})])
def test_a_pooled_learner_plays_the_papers_sets_under_bursts_of_feedback(algo, keys):
    game = {"schedule": "heavy_tail", "delay": 40, "rounds": 5000}
    papers = run({"name": algo, **keys}, **game)
    custom = {"name": Copy, "rate": papers.attrs["seeds"][0]["eta"], "bandit": bool(keys), **keys}
    assert run(custom, **game).equals(papers)


def test_a_mu_or_q_that_the_learner_defines_is_not_overridden():
    with pytest.warns(match="algo.q is ignored"):
        assert run({"name": CustomMu, "q": 2}, rounds=9).attrs["seeds"][0]["mu"] == 0.2
    assert run({"name": CustomQ, "q": 0.01}, rounds=8000).attrs["seeds"][0]["mu"] == pytest.approx(
        0.5
    )
    with pytest.raises(InputError, match="q=-1 is not allowed"):
        run({"name": Copy, "rate": 1, "bandit": True, "q": -1})


def test_a_method_that_is_never_called_gets_a_warning():
    with pytest.warns(match="act is never called, as observe is missing"):
        run(ActsAndSteps, rounds=9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("algo", "count"), [("hedge", 16), ("doagd", 5), ("adaptive", 8)])
def test_evaluations_are_the_sets_that_the_learner_is_given(algo, count):
    """adaptive asks for its chain, and for its set without each element but the last."""
    frame = run(algo, lambda t, S: -len(S), rounds=50, init=1, delay=3, **{"adversary.n": 4})
    assert frame.attrs["seeds"][0]["evaluations_per_round"] == count
