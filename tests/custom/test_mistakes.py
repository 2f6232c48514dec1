"""Mistakes in custom code and its arguments that could otherwise pass unnoticed."""

import sys
import types
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from numba.experimental import jitclass

from nsm_bench import InputError, run
from tests.custom.test_custom_code import Fixed, Plain
from tests.helpers import finish, start, summary

GAME = {"adversary": "graph_cut", "rounds": 60}


@pytest.mark.parametrize(
    ("base", "name"),
    [(Plain, "mu"), (Plain, "pooled"), (Fixed, "bandit"), (Fixed, "x")],
)
def test_an_error_in_a_property_is_not_taken_for_its_absence(base, name):
    broken = type("Broken", (base,), {name: property(lambda self: self.mispelt)})
    with pytest.raises(AttributeError, match="mispelt"):
        run(broken, **GAME)


class KeepsAMean(Plain):
    bandit = True

    def step(self, t, g):
        self.seen = other = types.SimpleNamespace()
        self.seen.mu = other.mu = g.mean()


class SetsMu(Plain):
    def step(this, t, g):
        this.mu, this.later = 0.25, lambda: this


def test_only_an_attribute_of_the_learner_itself_is_its_mu():
    keys = {"bandit": True, "q": 0.01}
    seed = run({"name": KeepsAMean, **keys}, **GAME).attrs["seeds"][0]
    assert seed["mu"] == pytest.approx(0.01 * 10 / 60 ** (1 / 3))
    with pytest.warns(match=r"algo\.q is ignored"):
        run({"name": SetsMu, **keys}, **GAME)


def test_a_jitclass_gives_the_results_of_the_plain_class():
    class Twin:
        def __init__(self, init, rate=0.03):
            self.x, self.rate = init, rate

        def step(self, t, g):
            for j in range(len(g)):
                self.x[j] = min(1, max(0, self.x[j] - self.rate * g[j]))

    compiled = jitclass([("x", numba.float64[:]), ("rate", numba.float64)])(Twin)
    assert run({"name": compiled, "rate": 0.2}, **GAME).equals(
        run({"name": Plain, "rate": 0.2}, **GAME)
    )


OPTIONS = """
class Idea:
    def __init__(self, init, fast=True, cap=None, rate=0.1, norm="l2", mode: str | None = None):
        self.x = init
    def step(self, t, g): pass
"""


@pytest.mark.parametrize(
    ("argument", "advice"),
    [
        ("algo.fast=no", "write algo.fast=false"),
        ("algo.fast=On", "write algo.fast=true"),
        ("algo.cap=None", "write algo.cap=null"),
        ("algo.rate=none", "write algo.rate=null"),
        ("algo.cap=(1,2)", "write a list as [a,b]"),
        ("algo.cap=linspace(0,1,3)", "range(start,stop,step)"),
        ("algo.rate=1,2,", "write algo.rate=1,2."),
    ],
)
def test_text_that_is_meant_as_something_else_is_refused(argument, advice, cli):
    Path("mine.py").write_text(OPTIONS)
    result = cli("-m", "algo=mine.Idea", argument, "rounds=3")
    assert (result.code, result.err.count("\n")) == (1, 0) and advice in result.err


def test_text_reaches_a_parameter_that_takes_text(cli):
    Path("mine.py").write_text(OPTIONS)
    arguments = {"norm": "None", "mode": "None", "fast": "auto"}
    cli("algo=mine.Idea", *(f"algo.{k}={v}" for k, v in arguments.items()), "rounds=3", "out=run")
    assert arguments.items() <= summary("run")["config"]["algo"].items()


@numba.njit
def normal():
    return np.random.randn()


def test_numbas_generator_is_seeded_for_the_run_and_left_as_it_was():
    class Shaken(Plain):
        def step(self, t, g):
            super().step(t, g + normal())

    seed = numba.njit(lambda: np.random.seed(1))
    seed()
    expected = [normal(), normal()]  # the second is drawn with the first, and held in reserve
    seed()
    drawn = [normal()]
    first, second = (run(Shaken, **GAME, repeats=2).regret for _ in range(2))
    assert (
        first.equals(second) and first[60:].tolist() == run(Shaken, **GAME, seed=1).regret.tolist()
    )
    assert [*drawn, normal()] == expected


def test_torchs_generator_is_seeded_once_it_is_loaded(monkeypatch):
    held, seen = ["the caller's"], []
    stand_in = types.SimpleNamespace(
        get_state=lambda: held[-1], set_state=held.append, manual_seed=held.append
    )
    monkeypatch.setitem(sys.modules, "torch", types.SimpleNamespace(default_generator=stand_in))

    class Looks(Plain):
        def step(self, t, g):
            seen.append(held[-1])

    for _ in range(2):
        run(Looks, "graph_cut", rounds=1, repeats=2)
    assert seen[0] != seen[1] and seen[:2] == seen[2:] and held[-1] == "the caller's"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("range(0.7,1,0.1)", [0.7, 0.8, 0.9]),
        ("range(0.9,0.5,-0.2)", [0.9, 0.7]),
        ("0.5,2,", [0.5, 2]),
    ],
)
def test_a_range_holds_the_decimals_that_were_meant(text, values, cli):
    assert cli("-m", f"step_scale={text}", "rounds=3", "out=s").code == 0
    folders = pd.read_csv("s/sweep.csv").folder
    assert [summary(f"s/{name}")["config"]["step_scale"] for name in folders] == values


@pytest.mark.parametrize("held", [{0}, {1}, {1, 2}])
def test_a_loss_that_reacts_without_declaring_history_is_caught(held):
    plays = {}

    class Holds(Fixed):
        def act(self, t):
            return plays.setdefault(t, held)

    def spies(t, S):
        return sum(2 if j in plays.get(t - 1, ()) else -1 for j in S)

    with pytest.raises(InputError, match=r"two answers .* `history`"):
        run(Holds, {"name": spies, "n": 4}, rounds=30)


def test_a_class_without_its_module_gets_a_hint(cli):
    Path("mine.py").write_text(OPTIONS)
    assert cli("algo=Idea").err.endswith("Did you mean algo=mine.Idea?")


def test_greek_letters_are_spelt_out_on_a_console_that_lacks_them():
    code, out, _ = finish(start("algo=dbagd", "rounds=3", env={"PYTHONIOENCODING": "ascii"}))
    assert code == 0 and "step size eta" in out and "exploration mu" in out
