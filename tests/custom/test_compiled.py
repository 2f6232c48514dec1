"""compiled = True, against the same class in plain Python."""

import json
import re
import threading
import warnings
from collections import Counter, deque
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nsm_bench import Learner, run
from nsm_bench.custom import compiled
from nsm_bench.runner import compiling, seed_result
from nsm_bench.support.jit import compiled_twin
from tests.custom import rules
from tests.helpers import played_sets

pytestmark = pytest.mark.slow

GAME = {
    "adversary": {"name": "graph_cut", "n": 4},
    "schedule": "uniform",
    "delay": 5,
    "rounds": 150,
}
LONG = 600


@pytest.fixture(autouse=True)
def small_scale(monkeypatch):
    """Three seeds of GAME are enough work to compile, and so is one seed of LONG rounds."""
    monkeypatch.setattr(compiling, "ENOUGH_WORK", 200)
    monkeypatch.setattr(compiling, "WORK_TO_SET_UP_A_SEED", 0)
    monkeypatch.setattr(compiling, "_work_by_learner", Counter())
    monkeypatch.setattr(compiled, "LONGEST_GAP", 40)
    monkeypatch.setattr(compiled, "FULL_WINDOW", 16)
    monkeypatch.setattr(compiling, "MIN_DIAGNOSTICS_INTERVAL", 1)


def in_python(rule):
    return type(rule.__name__, (rule,), {"compiled": False})


def run_both(rule, keys=(), **settings):
    game = GAME | {"repeats": 3, "record_state": True} | settings
    with warnings.catch_warnings(action="ignore"):
        return [run({"name": each, **dict(keys)}, **game) for each in (rule, in_python(rule))]


def seeds_in_python(rows):
    return [seed["in_python"] for seed in rows.attrs["seeds"]]


def assert_same_as_python(rule, keys=(), warning=None, **settings):
    actual, expected = run_both(rule, keys, **settings)
    is_long = settings.get("rounds") == LONG and not warning
    pd.testing.assert_frame_equal(actual, expected, check_exact=not is_long, rtol=1e-9, atol=1e-9)
    assert set(seeds_in_python(actual)) == {bool(warning)}
    warnings_given = [text for text in actual.attrs["warnings"] if "Python" in text]
    assert len(warnings_given) == bool(warning) and all(
        re.search(warning, text) for text in warnings_given
    ), warnings_given


@pytest.mark.parametrize("rule", rules.RULES, ids=lambda rule: rule.__name__)
def test_the_numbers_are_those_of_python(rule, monkeypatch):
    assert_same_as_python(rule, rounds=LONG)
    # Whether or not the rule rounds as Python does, many short seeds give exactly its numbers.
    pd.testing.assert_frame_equal(*run_both(rule), check_exact=True)
    clock_readings = []  # two for each step in Python
    monkeypatch.setattr(
        "nsm_bench.custom.gradient_adapter.perf_counter", lambda: clock_readings.append(0) or 0.0
    )
    run(rule, **GAME | {"rounds": LONG})
    assert 0 < len(clock_readings) / 2 < LONG / 3


def test_a_parameter_compiles_nothing_and_an_edit_is_never_stale(monkeypatch):
    assert_same_as_python(rules.Nesterov, {"beta": 0, "rate": 1})
    before = len(compiled_twin._COMPILED)
    assert_same_as_python(rules.Nesterov, {"beta": 0.5})
    assert len(compiled_twin._COMPILED) == before
    assert_same_as_python(rules.DualAveraging, rounds=LONG)
    monkeypatch.setattr(rules, "DECAY", 0.25)
    assert_same_as_python(rules.DualAveraging, rounds=LONG)


class Queue(rules.Descent):
    def __init__(self, init):
        self.x, self.recent = init, deque()

    def step(self, t, g):
        self.recent.append(g)


class Asks(rules.Descent):
    def step(self, t, g, play):
        self.move(g * play.ask([0]))


class GlobalNoise(rules.Descent):
    def step(self, t, g):
        self.move(g + np.random.rand() if t > 10**6 else g)


class LooksAtAType(rules.Descent):
    def step(self, t, g):
        self.move(g if isinstance(self.k, int) else -g)


class IteratesOverTheSet(rules.Descent):
    def step(self, t, g, play):
        for j in play.set:
            self.move(g * j)


class ClipsAScalar(rules.Descent):
    def step(self, t, g):
        self.move(g * np.clip(10 / t, 0.5, 1.0))


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (Queue, "self.recent is a deque"),
        (Asks, "Unknown attribute 'ask'"),
        (GlobalNoise, "use the parameter rng"),
        (LooksAtAType, "isinstance would see other types"),
        (IteratesOverTheSet, "only len.play.set."),
        (ClipsAScalar, ""),
    ],
)
def test_what_cannot_be_compiled_runs_in_python_after_one_warning(rule, reason):
    line = rule.step.__code__.co_firstlineno + 1
    assert_same_as_python(
        rule, warning=rf"runs in plain Python, since .*{reason}.*test_compiled.py, line {line}\)"
    )


class HoldsALock(rules.Descent):
    def step(self, t, g):
        self.lock = threading.Lock()
        self.move(g)


def test_a_field_that_cannot_be_copied_is_no_error():
    assert_same_as_python(HoldsALock, warning="cannot be given to compiled code")


class Scheduled(rules.Descent):
    """Each subclass agrees with its compiled version until round `start`, and then differs."""

    def __init__(self, init, rng, start=120):
        super().__init__(init, rng)
        self.start, self.matrix = start, np.arange(9.0).reshape(3, 3)


class ThirdsItsStep(Scheduled):
    def step(self, t, g):
        self.move(g, 3 ** -int(t >= self.start))


class OverflowsAnInteger(Scheduled):
    def step(self, t, g):
        self.move(g, 1.0 if (t * int(t >= self.start)) ** 16 + 1 < 2**40 else 0.5)
        self.v = float((t * int(t >= self.start)) ** 16)


class AddsItsTranspose(Scheduled):
    """The matrix has no effect on x."""

    def step(self, t, g):
        if t >= self.start:
            self.matrix += self.matrix.T
            self.matrix *= 0.5
        self.move(g)


@pytest.mark.parametrize(
    ("rule", "field"),
    [(ThirdsItsStep, "x"), (OverflowsAnInteger, "(x|v)"), (AddsItsTranspose, "matrix")],
)
@pytest.mark.parametrize(("rounds", "start"), [(150, 120), (150, 143), (LONG, 400), (LONG, 585)])
def test_a_late_difference_sends_the_whole_run_to_python(rule, field, rounds, start, monkeypatch):
    monkeypatch.setattr("nsm_bench.game.loss_sequence.LONGEST_BLOCK", 64)
    warning = f"gives another self.{field}"
    assert_same_as_python(rule, {"start": start}, warning, rounds=rounds, schedule="constant")


class DiffersInOneSeed(rules.Descent):
    def __init__(self, init, rng, seed):
        super().__init__(init, rng)
        self.is_odd_one = seed == 2

    def step(self, t, g):
        self.move(g, 3 ** -int(self.is_odd_one and t > 60))


def test_a_difference_in_a_later_seed_is_corrected_and_reported():
    actual, expected = run_both(DiffersInOneSeed, repeats=4)
    pd.testing.assert_frame_equal(actual, expected, check_exact=True)
    assert seeds_in_python(actual) == [False, False, True, True]
    assert "The seeds before seed 2 used compiled code" in actual.attrs["warnings"][-1]


class SumsItsSquares(rules.Descent):
    """NumPy adds eight or more numbers in another order than compiled code does."""

    def step(self, t, g):
        self.v = (g * g).sum()
        self.move(g / (1 + self.v))


@pytest.mark.parametrize("rule", [rules.Nesterov, SumsItsSquares])
@pytest.mark.parametrize("rounds", [150, LONG])
@pytest.mark.filterwarnings("ignore:.*rounds self.* differently")
def test_the_results_depend_neither_on_repeats_nor_on_resuming(rule, rounds):
    game = GAME | {"adversary": {"name": "graph_cut", "n": 12}, "rounds": rounds}
    alone = run(rule, **game, repeats=1, out="resumed")
    resumed = run(rule, **game, repeats=4, out="resumed")
    whole = run(rule, **game, repeats=4, out="whole")
    assert Path("resumed/regret.csv").read_bytes() == Path("whole/regret.csv").read_bytes()
    assert seeds_in_python(alone) == [rounds != LONG]
    must_use_python = rule is SumsItsSquares and rounds != LONG
    assert seeds_in_python(whole)[1:] == seeds_in_python(resumed)[1:] == [must_use_python] * 3


def test_little_work_runs_in_python_without_a_warning():
    rows = run(Queue, **GAME | {"rounds": 50}, repeats=3)
    assert seeds_in_python(rows) == [True] * 3 and rows.attrs["warnings"] == []


def test_seeds_that_are_too_short_to_repay_their_setup_run_in_python(monkeypatch):
    monkeypatch.setattr(compiling, "WORK_TO_SET_UP_A_SEED", 50)
    assert all(seeds_in_python(run(rules.Nesterov, **GAME | {"rounds": 50}, repeats=10)))


def test_the_jobs_of_a_sweep_add_up_to_enough_work(cli):
    keys = ["algo=tests.custom.rules.Nesterov", "adversary=graph_cut", "rounds=60", "repeats=3"]
    for name, rule in (("compiled", "rules.Nesterov"), ("python", "test_compiled.PlainNesterov")):
        keys[0] = f"algo=tests.custom.{rule}"
        assert cli("-m", *keys, "algo.beta=0.1,0.5,0.9", f"out={name}").code == 0
    for beta in (0.1, 0.5, 0.9):
        actual, expected = (Path(name, f"algo.beta={beta}") for name in ("compiled", "python"))
        assert (actual / "regret.csv").read_bytes() == (expected / "regret.csv").read_bytes()
    assert not json.loads((actual / "summary.json").read_text())["seeds"][-1]["in_python"]


class PlainNesterov(rules.Nesterov):
    compiled = False


class Loops(rules.Descent):
    def step(self, t, g):
        for j in range(len(g)):
            self.x[j] = min(1.0, max(0.0, self.x[j] - self.rate * g[j]))


def test_a_loop_over_many_elements_counts_as_more_work():
    for n, is_compiled in ((4, False), (20, True)):
        rows = run(Loops, {"name": "random_signs", "n": n}, rounds=150)
        assert seeds_in_python(rows) == [not is_compiled]


def test_diagnostics_in_every_round_keep_a_learner_in_python(monkeypatch):
    monkeypatch.setattr(compiling, "MIN_DIAGNOSTICS_INTERVAL", 100)
    for every in (1, 100):
        actual, expected = run_both(rules.Window, rounds=LONG, record_every=every)
        pd.testing.assert_frame_equal(actual, expected)
        assert seeds_in_python(actual) == [every == 1] * 3


class Widens(rules.Descent):
    """Late in the run, a field gets a value of a wider kind."""

    def step(self, t, g):
        if t > 90:
            self.field = self.later
        self.move(g * np.sum(np.asarray(self.field)))


class IndexThenFraction(rules.Descent):
    def step(self, t, g):
        if t > 90:
            self.k = 0.5
        elif self.k < 0.25:
            g[self.k] = 0
        self.move(g * (1 + self.k))


@pytest.mark.parametrize(
    ("rule", "keys"),
    [
        (Widens, {"field": True, "later": 0.5}),
        (Widens, {"field": (1, 1), "later": (0.5, 1.5)}),
        (Widens, {"field": np.ones(2, dtype=int), "later": np.full(2, 0.5)}),
        (IndexThenFraction, {}),
    ],
    ids=["flag", "tuple", "array", "index"],
)
def test_no_value_is_truncated_to_fit_its_field(rule, keys):
    class Made(rule):
        def __init__(self, init, rng):
            rules.Descent.__init__(self, init, rng)
            vars(self).update(keys)

    line = rule.step.__code__.co_firstlineno
    assert_same_as_python(
        Made, warning=rf"(Boolean|array) field may .*test_compiled.py, line {line}\)"
    )


class Ring(rules.Descent):
    def __init__(self, init, rng):
        super().__init__(init, rng)
        self.recent, self.k, self.is_odd = np.zeros((4, len(init))), 0, False

    def step(self, t, g):
        self.recent[self.k], self.k, self.is_odd = g, (self.k + 1) % 4, not self.is_odd
        self.move(self.recent[self.k] * self.k + float(self.k) * self.is_odd)


def test_an_index_and_a_flag_also_serve_as_numbers():
    assert_same_as_python(Ring)


MISTAKES = """
import numpy as np
class Late:
    compiled, count = True, 0
    def __init__(self, init, how=0): self.x, self.how, self.mu = init, how, 0.1
    def step(self, t, g):
        if t == 90 and self.how == 0:
            self.x[0] = g[10**9]
        if t == 90 and self.how == 1:
            self.x = self.x + 2
        if t == 90 and self.how == 2:
            self.x = self.x[:2].copy()
        if t == 90 and self.how == 3:
            self.mu = -1.0
        if t == 90 and self.how == 4:
            g[np.array([0, 10**9])] = g[:2]
        if t == 90 and self.how == 5:
            self.mu = g[np.array([10**9])].sum()
        if self.how == 6:
            self.count += 1
            self.mu = min(0.1, 1 / abs(self.count - 80))
        if self.how == 7:
            if t < 90:
                factor = 0.5
            self.x = self.x * factor
        if self.how == 8:
            bound = np.sqrt(90.0 - t)
            self.x = np.clip(self.x, -bound, bound)
"""


@pytest.mark.parametrize("size", ["rounds=99 repeats=4", f"rounds={LONG}"])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_mistake_is_reported_as_in_python(cli, size):
    errors = []
    for text in (MISTAKES, MISTAKES.replace("True", "False")):
        Path("mine.py").write_text(text)
        arguments = ("algo=mine.Late", "adversary=graph_cut", *size.split())
        errors.append([cli(*arguments, f"algo.how={how}").err for how in range(9)])
    assert errors[0] == errors[1] and all(errors[0])
    assert "IndexError" in errors[0][0] and "mine.py, line 8" in errors[0][0]


class DividesByZero(rules.Descent):
    def step(self, t, g):
        self.move(g * min(1.0, 1 / (g[0] * (t != 100)) ** 2))


def test_a_failure_that_python_does_not_share_costs_only_time(monkeypatch):
    monkeypatch.setattr("nsm_bench.game.loss_sequence.LONGEST_BLOCK", 16)
    assert_same_as_python(DividesByZero, warning="gives another self.x in round 100")
    assert_same_as_python(DividesByZero, warning="failed where Python does not", rounds=LONG)


def test_a_live_learner_saves_its_current_fields():
    def loss(t, S):
        return sum(np.sin(t / 20 + j) for j in S)

    live, played = Learner(rules.Langevin, 3), []
    for t in range(1, 101):
        chosen, ticket = live.ask()
        live.tell(ticket, lambda S, t=t: loss(t, S))
        played.append(sorted(chosen))
        if t % 40 == 0:
            live.save("saved.npz")
            live = Learner.load("saved.npz")
    assert played == played_sets(run(in_python(rules.Langevin), {"name": loss, "n": 3}, rounds=100))


def test_a_live_learner_gives_the_numbers_of_python():
    learners = [Learner(rule, 3) for rule in (ThirdsItsStep, in_python(ThirdsItsStep))]
    for t in range(LONG):
        for learner in learners:
            learner.tell(learner.ask()[1], lambda S, t=t: np.sin(t) * len(S))
        assert learners[0].x.tolist() == learners[1].x.tolist()


def test_a_slow_step_gets_one_suggestion(monkeypatch):
    monkeypatch.setattr(seed_result, "SLOW_STEP_SECONDS", 0)
    silent = type("Silent", (), {"x": [0] * 4, "step": lambda self, t, g: None})
    with pytest.warns(match="With compiled = True") as warnings_given:
        run(silent, **GAME, repeats=2)
    assert (
        len(warnings_given) == 1 and run(in_python(rules.Descent), **GAME).attrs["warnings"] == []
    )
