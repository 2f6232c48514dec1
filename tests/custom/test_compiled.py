"""compiled = True, against the same class in plain Python."""

import re
import warnings
from collections import deque
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nsm_bench import Learner, run
from nsm_bench.jit import twin
from nsm_bench.runner import result
from tests.custom import rules
from tests.helpers import played_sets

GAME = {
    "adversary": {"name": "graph_cut", "n": 4},
    "schedule": "uniform",
    "delay": 5,
    "rounds": 150,
}


def in_python(rule):
    return type(rule.__name__, (rule,), {"compiled": False})


def assert_alike(rule, keys=(), warning=None):
    game = GAME | {"repeats": 2, "record_state": True}
    with warnings.catch_warnings(action="ignore"):
        own, plain = (run({"name": each, **dict(keys)}, **game) for each in (rule, in_python(rule)))
    pd.testing.assert_frame_equal(own, plain, rtol=1e-9, atol=1e-9)
    assert [seed["in_python"] for seed in own.attrs["seeds"]] == [bool(warning)] * 2
    said = [text for text in own.attrs["warnings"] if "Python" in text]
    assert len(said) == bool(warning) and all(re.search(warning, text) for text in said), said


@pytest.mark.parametrize("rule", rules.RULES, ids=lambda rule: rule.__name__)
def test_the_numbers_are_those_of_python(rule, monkeypatch):
    assert_alike(rule)
    calls = []
    monkeypatch.setattr("nsm_bench.custom.stepper.perf_counter", lambda: calls.append(0) or 0.0)
    run(rule, **GAME)
    assert len(calls) == 2 * 21


def test_a_parameter_compiles_nothing_and_an_edit_is_never_stale(monkeypatch):
    assert_alike(rules.Nesterov, {"beta": 0, "rate": 1})
    before = len(twin._COMPILED)
    assert_alike(rules.Nesterov, {"beta": 0.5})
    assert len(twin._COMPILED) == before
    assert_alike(rules.DualAveraging)
    monkeypatch.setattr(rules, "DECAY", 0.25)
    assert_alike(rules.DualAveraging)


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
        self.move(g + np.random.normal())


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (Queue, "self.recent is a deque"),
        (Asks, "Unknown attribute 'ask'"),
        (GlobalNoise, "gives other numbers"),
    ],
)
def test_what_cannot_be_compiled_plays_in_python_after_one_warning(rule, reason):
    line = rule.step.__code__.co_firstlineno + (rule is not GlobalNoise)
    assert_alike(
        rule, warning=rf"plays in plain Python, since .*{reason}.*test_compiled.py, line {line}\)"
    )


class Widens(rules.Descent):
    """Long after the trial steps, a field gets a value of a wider kind."""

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
def test_no_value_is_cut_to_fit_its_field(rule, keys):
    class Made(rule):
        def __init__(self, init, rng):
            rules.Descent.__init__(self, init, rng)
            vars(self).update(keys)

    line = rule.step.__code__.co_firstlineno
    assert_alike(Made, warning=rf"of its fields may .*test_compiled.py, line {line}\)")


class Ring(rules.Descent):
    def __init__(self, init, rng):
        super().__init__(init, rng)
        self.recent, self.k, self.is_odd = np.zeros((4, len(init))), 0, False

    def step(self, t, g):
        self.recent[self.k], self.k, self.is_odd = g, (self.k + 1) % 4, not self.is_odd
        self.move(self.recent[self.k] * self.k + float(self.k) * self.is_odd)


def test_an_index_and_a_flag_also_serve_as_numbers():
    assert_alike(Ring)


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
"""


def test_a_mistake_is_reported_as_in_python(cli):
    errors = []
    for text in (MISTAKES, MISTAKES.replace("True", "False")):
        Path("mine.py").write_text(text)
        words = ("algo=mine.Late", "adversary=graph_cut", "rounds=99")
        errors.append([cli(*words, f"algo.how={how}").err for how in range(7)])
    assert errors[0] == errors[1] and all(errors[0])
    assert "IndexError" in errors[0][0] and "mine.py, line 8" in errors[0][0]


class DividesByZero(rules.Descent):
    def step(self, t, g):
        self.move(g * min(1.0, 1 / (g[0] * (t != 100)) ** 2))


def test_a_failure_that_python_does_not_share_costs_only_time(monkeypatch):
    monkeypatch.setattr("nsm_bench.game.stream.LONGEST_BLOCK", 16)
    assert_alike(DividesByZero, warning="so Python played")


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


def test_a_slow_step_gets_one_suggestion(monkeypatch):
    monkeypatch.setattr(result, "LONG_IN_STEP", 0)
    silent = type("Silent", (), {"x": [0] * 4, "step": lambda self, t, g: None})
    with pytest.warns(match="With compiled = True") as said:
        run(silent, **GAME, repeats=2)
    assert len(said) == 1 and run(in_python(rules.Descent), **GAME).attrs["warnings"] == []
