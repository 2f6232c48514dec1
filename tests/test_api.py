"""`run`, its declared keywords, ask and tell, and custom code."""

import inspect
import math
import pickle
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import nsm_bench
from nsm_bench import InputError, Learner, run
from nsm_bench.api import RunSettings
from tests.helpers import ROOT, cost_and_gain, drawn_data, experiment, played_sets, subsets, summary
from tests.learners.test_adaptive import LEARNERS


def test_run_declares_and_documents_exactly_the_top_level_config_keys():
    config = yaml.safe_load((ROOT / "conf" / "config.yaml").read_text())
    groups = {name for entry in config.pop("defaults") if entry != "_self_" for name in entry}
    keywords = {"algo", "adversary", "schedule", *RunSettings.__annotations__}
    assert keywords == groups | config.keys() - {"default_lipschitz"}
    assert keywords <= documented_names(run)


METHODS = [Learner.ask, Learner.tell, Learner.learn, Learner.forget, Learner.save, Learner.load]


@pytest.mark.parametrize("function", [nsm_bench.load, Learner, *METHODS])
def test_every_parameter_is_documented_and_there_is_an_example(function):
    assert inspect.signature(function).parameters.keys() - {"self"} <= documented_names(function)
    assert ">>> " in inspect.getdoc(function)


def documented_names(function):
    """Return the names in the numpydoc entries of a docstring, such as "eta, mu : float"."""
    lines = inspect.getdoc(function).splitlines()
    return {name for line in lines if " : " in line for name in line.split(" : ")[0].split(", ")}


@pytest.mark.filterwarnings("ignore:.*is ignored by")
def test_run_gives_the_command_lines_numbers(cli):
    cli("algo=dbagd", "delay=20", "rounds=2000", "repeats=2", "adversary.k=3", "out=run")
    stored = pd.read_csv("run/regret.csv", engine="pyarrow")
    frame = run("dbagd", {"k": 3}, delay=20, rounds=2000, repeats=2)
    pd.testing.assert_frame_equal(frame, stored, check_exact=True)
    assert run(**summary("run")["config"], out="again").equals(frame)
    assert Path("again/regret.csv").read_bytes() == Path("run/regret.csv").read_bytes()
    assert not Path("results").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("algo", LEARNERS)
def test_ask_and_tell_agree_with_the_runner_across_a_pickle(algo):
    T, delay = 400, 0 if algo in ("oagd", "bagd") else 12
    tuned_to_delay = algo.endswith("_nf") or algo in ("hedge", "exp3")
    waits = np.random.default_rng(0).integers(2 * delay + 1, size=T)
    waits = np.full(T, delay) if tuned_to_delay else waits
    tuning = {"rounds": T, "lipschitz": 2, "seed": 4}
    frame = run(algo, {"n": 4}, lambda t: waits[t - 1], **tuning)

    part = experiment(adversary={"n": 4}).adversary
    data = drawn_data(part, T, seed=4)
    loss = {S: np.subtract(*cost_and_gain(part, data, S)) for S in subsets(4)}
    learner, due, sets = Learner(algo, 4, delay=delay, **tuning), defaultdict(list), []
    for t in range(T):
        S, ticket = learner.ask()
        sets.append(sorted(S))
        due[t + waits[t]].append((t, S, ticket))
        if t == 200:
            learner, due = pickle.loads(pickle.dumps(learner)), pickle.loads(pickle.dumps(due))
        for s, played, ticket in due.pop(t, []):
            learner.tell(ticket, loss[played][s] if learner.bandit else lambda A, s=s: loss[A][s])
    assert sets == played_sets(frame)


@pytest.mark.parametrize("algo", LEARNERS)
@pytest.mark.filterwarnings("ignore:.*is ignored by")
def test_a_refused_tell_changes_nothing(algo):
    learner, twin, other = (Learner(algo, 3, rounds=999, lipschitz=1, init=0.9) for _ in range(3))
    good, wrong_kind = (1.0, len) if learner.bandit else (len, 1.0)
    nan = math.nan if learner.bandit else lambda S: math.nan if len(S) == 2 else 1.0
    (_, told), (_, ticket) = learner.ask(), learner.ask()
    learner.tell(told, good)
    for arguments, message in [
        ((told, good), "told already"),
        ((other.ask()[1], good), "another learner"),
        ((2, good), "needs the ticket"),
        ((ticket, wrong_kind), "learner needs"),
        ((ticket, nan), "finite number"),
    ]:
        with pytest.raises(InputError, match=message):
            learner.tell(*arguments)
    learner.tell(ticket, good)
    for _, ticket in twin.ask(), twin.ask():
        twin.tell(ticket, good)
    assert [learner.ask()[0] for _ in range(30)] == [twin.ask()[0] for _ in range(30)]
    assert np.array_equal(learner.x, twin.x)


def test_a_published_learner_needs_its_tuning():
    with pytest.raises(InputError, match="rounds and lipschitz"):
        Learner("doagd", 5)


def test_a_plain_loss_gives_the_regret_worked_out_by_hand():
    class Everything:
        def __init__(self, n):
            self.n = n

        def act(self, t):
            return range(self.n)

        def observe(self, t, played, f):
            pass

    def loss(t, S):
        return 5 + t * (0 in S) - (1 in S)

    frame = run(Everything, {"name": loss, "n": 3}, rounds=4)
    assert frame.loss.tolist() == [5, 6, 7, 8]
    assert frame.regret.tolist() == frame.alpha_beta_regret.tolist() == [1, 3, 6, 10]
    assert frame.attrs["seeds"][0]["best_set"] == [1]


@pytest.mark.parametrize("is_bandit", [False, True])
def test_a_custom_learner_observes_only_feedback_that_is_due_and_may_store_it(is_bandit):
    observed = []

    class Listener:
        bandit = is_bandit

        def act(self, t):
            self.now = t
            return {t % 10}

        def observe(self, t, played, feedback):
            observed.append((self.now, t, played, feedback))

    frame = run(Listener, schedule=lambda t: t % 7, rounds=5000)
    assert len(observed) == sum(t + t % 7 <= 5000 for t in range(1, 5001))
    for now, t, played, feedback in observed[::50]:
        assert (now, played) == (t + t % 7, {t % 10})
        assert (feedback if is_bandit else feedback(played)) == frame.loss[t - 1]


def test_one_lambda_does_not_replace_the_results_of_another():
    run(schedule=lambda t: 1, rounds=9, out="run")
    with pytest.raises(InputError, match="overwrite"):
        run(schedule=lambda t: 2, rounds=9, out="run")


def test_a_random_loss_is_fixed_within_a_round_and_differs_between_seeds():
    def loss(t, S, seed):
        return seed % 1000

    frame = run("adaptive", {"name": loss, "n": 2}, rounds=20, repeats=2)
    assert (frame.regret == 0).all()
    assert frame.loss.nunique() > 30


MINE = """
def nan_loss(t, S): return float("nan")
def crash(t, S): return 1 / 0
def negative(t): return -1
def needy(t, width): return width
class OutOfRange:
    def act(self, t): return {10}
    def observe(self, t, played, f): pass
"""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("adversary._target_=mine.nan_loss", "in round 1 is nan"),
        ("adversary._target_=mine.crash", "mine.py, line 3"),
        ("adversary._target_=mine.crsh", "Did you mean crash?"),
        ("adversary._target_=yours.loss", "No module named 'yours'"),
        ("schedule._target_=mine.negative", "returned -1 for round 1"),
        ("schedule._target_=mine.needy", "needs a value for schedule.width"),
        ("schedule._target_=mine.needy +schedule.widht=1", "Did you mean schedule.width?"),
        ("algo._target_=mine.OutOfRange", "from 0 to 9, not {10}"),
        ("algo._target_=mine.crash", "must be a class with act"),
    ],
)
def test_mistakes_in_the_users_code_get_one_line(arguments, message, cli):
    Path("mine.py").write_text(MINE)
    result = cli(*arguments.split(), "rounds=5")
    assert (result.code, result.err.count("\n")) == (1, 0)
    assert message in result.err
    assert not list(Path().glob("results/*"))
