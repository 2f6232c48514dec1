"""A result says which code made it."""

import os
import sys
from pathlib import Path

import pytest

from nsm_bench import load, run
from tests.helpers import summary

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


def test_runs_of_edited_code_are_told_apart_and_the_file_is_named(cli, drawn):
    write()
    cli("-m", "algo=mine.Idea,doagd", "algo.rate=0.01,0.1", *GAME, "out=s")
    for file in Path("s").rglob("summary.json"):
        os.utime(file, (1, 1))
    write(sign="-1")
    cli("-m", "algo=mine.Idea,doagd", "algo.rate=0.03,0.3", *GAME, "out=s")
    message = "different versions of helper.py. They"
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
