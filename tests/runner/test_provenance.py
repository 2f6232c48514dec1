"""A result records which version of the user's code produced it."""

import importlib
import os
import sys
import warnings
from pathlib import Path

import pytest

from nsm_bench import load, run
from tests.helpers import finish, start, summary

IDEA = """
import numpy as np
from helper import SIGN

class Idea:
    def __init__(self, init, rate=0.03, ends=(0, 1), clip=np.clip):
        assert isinstance(ends, tuple)
        self.x, self.rate = init, rate
    def step(self, t, g): self.x = np.clip(self.x - SIGN * self.rate * g, 0, 1)
"""
GAME = ("adversary=graph_cut", "rounds=50")


def write(idea=IDEA, sign="1"):
    Path("mine.py").write_text(idea)
    Path("helper.py").write_text(f"SIGN = {sign}")
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)


@pytest.fixture(autouse=True)
def no_stale_bytecode(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


@pytest.mark.slow
def test_runs_of_edited_code_are_distinguished_and_the_file_is_named(cli, drawn):
    write()
    cli("-m", "algo=mine.Idea,doagd", "algo.rate=0.01,0.1", *GAME, "out=s")
    for file in Path("s").rglob("summary.json"):
        os.utime(file, (1, 1))
    write(sign="-1")
    cli("-m", "algo=mine.Idea,doagd", "algo.rate=0.03,0.3", *GAME, "out=s")
    message = "different versions of helper.py. The key"
    assert message in cli("plot", "s", "--against", "algo.rate", "--panels", "none").err
    curves = [bars.lines[0].get_xdata().tolist() for bars in drawn[0].axes[0].containers]
    assert sorted(curves) == [[0.01, 0.1], [0.03, 0.3]]
    assert message in cli("report", "s").err and cli("plot", "s", "--where", "code=2").code == 0
    with pytest.warns(match=message):
        versions = load("s").groupby("algo.rate").code.first()
    assert versions.to_dict() == {0.01: 1, 0.03: 2, 0.1: 1, 0.3: 2}


def test_an_edit_to_a_class_without_a_file_is_noticed():
    for i, sign in enumerate("+-"):
        exec(f"def loss(t, S): return {sign}len(S)", namespace := {"__name__": "__main__"})
        run(adversary={"name": namespace["loss"], "n": 2}, rounds=3, delay=i, out=f"s/{i}")
    with pytest.warns(match="different versions of __main__.loss"):
        assert load("s").code.nunique() == 2


@pytest.mark.slow
def test_a_run_repeats_with_the_defaults_that_it_had_and_an_edit_replaces_it(cli):
    write()
    cli("algo=mine.Idea", *GAME, "out=run")
    assert summary("run")["config"]["algo"] == {"name": "mine.Idea", "rate": 0.03, "ends": [0, 1]}
    assert "already finished" in cli("algo=mine.Idea", *GAME, "out=run").out
    rows = Path("run/regret.csv").read_bytes()

    write(IDEA.replace("0.03", "0.3"))
    assert cli("-cp", "run/.hydra", "-cn", "config", "out=again").err == ""
    assert Path("again/regret.csv").read_bytes() == rows
    assert "rate=0.03, not 0.3" in cli("algo=mine.Idea", *GAME, "out=again").err
    assert cli("algo=mine.Idea", *GAME, "out=run").code == 0
    assert Path("run/regret.csv").read_bytes() != rows


DRAFT = """
import math
RATE, PACE, calls = 0.01, math.sqrt(1), 0

def scaled(g, by=1): return by * g

class Idea:
    boost = 1
    def __init__(self, init): self.x = init
    def step(self, t, g):
        global calls
        calls += 1
        self.x = (self.x - RATE * PACE * self.boost * scaled(g) * 1).clip(0, 1)
"""
EDITS = [
    ("0.01", "0.09"),
    ("sqrt(1", "sqrt(9"),
    ("by=1", "by=9"),
    ("t = 1", "t = 9"),
    ("* 1", "* 9"),
]


def final_regret(algo, **keys):
    with warnings.catch_warnings(action="ignore"):
        return run(algo, "graph_cut", rounds=50, **keys).regret.iloc[-1]


@pytest.mark.parametrize("imported_by", ["the user", "us"])
@pytest.mark.parametrize("edit", EDITS)
def test_a_run_of_code_that_was_not_reloaded_is_not_reused_for_the_edit(edit, imported_by):
    Path("draft.py").write_text(DRAFT)
    old = final_regret(
        importlib.import_module("draft").Idea if imported_by != "us" else "draft.Idea"
    )
    Path("draft.py").write_text(DRAFT.replace(*edit))
    assert final_regret("draft.Idea", out="run") == old
    del sys.modules["draft"]
    assert final_regret("draft.Idea", out="run") == final_regret("draft.Idea") != old


@pytest.mark.parametrize("edit", [edit for edit in EDITS if "sqrt" not in edit[0]])
def test_code_that_was_not_reloaded_is_distinguished_from_the_edit_with_a_warning(edit):
    Path("draft.py").write_text(DRAFT)
    draft = importlib.import_module("draft")
    Path("draft.py").write_text(DRAFT.replace(*edit))
    with pytest.warns(match="draft.py differs from the code that is loaded"):
        run(draft.Idea, "graph_cut", rounds=50, out="s/stale")
    importlib.reload(draft)
    for seed in (1, 2):
        final_regret(draft.Idea, seed=seed, out=f"s/{seed}")
    with pytest.warns(match="different versions of draft.py"):
        assert load("s").groupby("seed").code.first().tolist() == [1, 2, 2]


@pytest.mark.parametrize(
    "patch", ["draft.RATE = 0.5", "draft.Idea.boost = 9", "draft.scaled = lambda g: -g"]
)
def test_a_patch_in_memory_is_run(patch):
    Path("draft.py").write_text(DRAFT)
    old, written = final_regret("draft.Idea", out="run"), Path("run/summary.json").read_bytes()
    assert final_regret("draft.Idea", out="run") == old
    assert Path("run/summary.json").read_bytes() == written
    exec(patch, {"draft": sys.modules["draft"]})
    assert final_regret("draft.Idea", out="run") == final_regret("draft.Idea") != old


def test_an_edit_during_a_sweep_reaches_no_worker():
    """The main process makes the edit as it imports, before any worker has."""
    Path("late.py").write_text("def wait(): return 1")
    first = "def wait(t):\n    import late\n    return late.wait() + 1\n"
    Path("mine.py").write_text(first + "open(__file__, 'w').write('def wait(t): return 9')")
    args = ("schedule=mine.wait", "seed=0,1", "hydra.launcher.n_jobs=2", "out=s")
    assert finish(start("-m", *GAME, *args))[0] == 0
    assert [summary(f"s/seed={i}")["seeds"][0]["blind_rounds"] for i in (0, 1)] == [3, 3]
