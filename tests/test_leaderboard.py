"""The leaderboard, made small: entrants, tuning, verdicts and tables."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nsm_bench import run
from nsm_bench.standings.latex import latex
from nsm_bench.studies import verdicts
from tests.helpers import ROOT, finish, start, summary

MINE = """
import math, os

class Dial:
    "Plays element 0 with a chance that peaks at step_scale = 15625 and width = 2."
    def __init__(self, step_scale, width=1):
        miss = abs(math.log(step_scale, 5) - 6) + abs(width - 2)
        self.x = [1 / (1.1 + miss), 0]
    def step(self, t, g): pass

class Touchy(Dial):
    def __init__(self, step_scale):
        super().__init__(step_scale)
        assert step_scale != 1, "diverged"

class Broken:
    x = [0, 0]
    def step(self, t, g): raise KeyError("oops")

class Fatal(Broken):
    def step(self, t, g): os._exit(9)

def price(t, S): return (1 in S) - (0 in S)
"""
SMALL = ("adversary=mine.price", "adversary.n=2", "delay=0", "rounds=40", "out=b")
SERIAL = "hydra/launcher=basic"


@pytest.fixture(autouse=True)
def mine(in_an_empty_folder):
    Path("mine.py").write_text(MINE)


def seeds_under(folder):
    return {seed["seed"] for job in Path(folder).glob("*/") for seed in summary(job)["seeds"]}


def test_a_grid_grows_until_its_best_is_inside_on_seeds_of_its_own(cli):
    words = ("algo=mine.Dial,adaptive", "algo.width=1,2,3", "seed=999999", "repeats=3")
    result = cli("leaderboard", *words, *SMALL, SERIAL)
    assert (result.code, result.err) == (0, "")
    entries = pd.read_csv("b/entries.csv").set_index(["algo", "steps"])
    assert entries.settings["mine.Dial", "tuned"] == "step_scale=15625 algo.width=2"
    assert list(entries.loc["adaptive"].index) == ["default"]
    assert seeds_under("b/runs/final") == {999_999, 10**6, 10**6 + 1}
    assert seeds_under("b/runs/tuning") == {10**6 + 2, 10**6 + 3, 10**6 + 4}
    released = pd.read_csv(ROOT / "tests" / "stored" / "8c802bc" / "leaderboard_header.csv")
    assert list(pd.read_csv("b/leaderboard.csv").columns) == list(released.columns)

    before = {file: file.stat().st_mtime_ns for file in Path("b").rglob("summary.json")}
    assert cli("leaderboard", *words, *SMALL, SERIAL).out == result.out
    assert before == {file: file.stat().st_mtime_ns for file in Path("b").rglob("summary.json")}


def test_a_key_is_named_only_if_no_run_uses_it(cli):
    words = ("step_scale=2", "algo.q=1,2", "init=0.5", "adversary.lam=1", "repeats=2")
    result = cli("leaderboard", "algo=adaptive,hedge", *words, *SMALL, SERIAL)
    assert result.code == 0 and result.err.splitlines() == [
        f"warning: {key} is ignored by every run of this leaderboard."
        for key in ("algo.q", "adversary.lam")
    ]


def test_an_entrant_that_fails_only_at_its_defaults_is_judged_as_tuned(cli):
    result = cli("leaderboard", "algo=mine.Touchy,adaptive", "repeats=2", *SMALL, SERIAL)
    assert result.code == 0 and "failed with its default settings" in result.err
    assert list(pd.read_csv("b/entries.csv").steps) == ["tuned", "default"]


def test_failures_stop_no_other_entrant():
    algos = "algo=mine.Broken,adaptive,mine.Fatal,mine.Mispelt"
    code, out, err = finish(start("leaderboard", algos, *SMALL, "hydra.launcher.n_jobs=2"))
    entries = pd.read_csv("b/entries.csv").set_index("algo")
    assert (code, list(entries.steps)) == (1, ["failed", "default", "failed", "failed"])
    for cause in ("KeyError: 'oops'", "process died", "no class or function Mispelt"):
        assert cause in err and entries.cause.str.contains(cause).sum() == 1
    assert out.count("failed") == 3 and "oops" in Path("b/report.html").read_text()


SUITE = r"""
algos: [hedge, dorm_plus, exp3, dbagd]
losses:
  "[50%] a_b & \\x{é}<λ>": {adversary: graph_cut, adversary.n: 3}
  moving: {adversary.n: 3, adversary.move_every: 50, comparator_every: 50}
schedules: {flights: {schedule: trace}}
grids: {hedge: {step_scale: [1, 2]}}
repeats: 4
"""


def test_a_suite_of_the_users_gives_the_numbers_of_plain_runs(cli):
    Path("suite.yaml").write_text(SUITE)
    result = cli("leaderboard", "suite=suite.yaml", "rounds=200", "out=b", SERIAL)
    assert result.code == 0 and "† moving: against the best set of every 50 rounds" in result.out
    table = pd.read_csv("b/leaderboard.csv")
    assert len(table) == 2 * 5
    for row in table[table.losses != "moving"].itertuples():
        keys = {"rounds": 200, "repeats": 4, "record_every": 200, "step_scale": row.step_scale}
        plain = run(row.algo, {"name": "graph_cut", "n": 3}, "trace", **keys)
        assert row.final_regret == pytest.approx(plain.regret.mean(), rel=1e-5)

    tex, entries = Path("b/leaderboard.tex").read_text(), pd.read_csv("b/entries.csv")
    assert tex.count(r"\textbf") == result.out.count(" *") - 1 == entries.best_or_tied.sum()
    if shutil.which("pdflatex"):
        preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        Path("paper.tex").write_text(preamble + tex + r"\end{document}")
        subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, input=b"")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("suite=nowhere", "neither a file nor"),
        ("suite=bad.yaml", "cannot use loses"),
        ("algo=dbgad", "Did you mean dbagd?"),
        ("algo=doagd dealy=3", "Did you mean delay?"),
        ("algo=doagd algo.rate=1,2", "algo.rate"),
        ("algo=oagd delay=5", "enter doagd"),
        ("rounds=5,6", "takes one"),
    ],
)
def test_bad_input(words, message, cli):
    Path("bad.yaml").write_text("loses: {}")
    result = cli("leaderboard", *words.split(), SERIAL)
    assert (result.code, result.err.count("\n")) == (1, 0)
    assert message in result.err


def test_latex_specials_stay_text():
    assert latex(r"\input{a_b} 5% $λ") == r"\textbackslash{}input\{a\_b\} 5\% \$(U+03BB)"


@given(seed=st.integers(0, 999), shift=st.floats(0, 6))
def test_verdicts_are_benjamini_yekutieli_on_paired_t_tests(seed, shift):
    rng = np.random.default_rng(seed)
    luck = 100 * rng.normal(size=8)
    finals = {c: {a: luck + rng.normal(i * shift, 1, 8) for i, a in enumerate("abc")} for c in "xy"}
    found = verdicts.comparisons(finals)
    p = {
        (c, a, b): stats.ttest_rel(finals[c][a], finals[c][b]).pvalue for c, a, b in found if a < b
    }
    share = 0.05 / len(p) / sum(1 / k for k in range(1, len(p) + 1))
    passed = [value for rank, value in enumerate(sorted(p.values()), 1) if value <= rank * share]
    for c, a, b in p:
        rejecting = p[c, a, b] <= max(passed, default=-1)
        ahead = finals[c][a].mean() < finals[c][b].mean()
        pair = ["win", "loss"][:: 1 if ahead else -1] if rejecting else ["tie", "tie"]
        assert [found[c, a, b]["verdict"], found[c, b, a]["verdict"]] == pair


def test_the_score_counts_duels():
    finals = {"x": {"a": np.array([1.0, 1]), "b": np.array([2.0, 1]), "c": np.array([3.0, 0])}}
    assert {a: s for a, (s, _) in verdicts.scores(finals).items()} == {
        "a": 62.5,
        "b": 37.5,
        "c": 50,
    }
