"""The leaderboard, at a small size: learners, tuning, verdicts and tables."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import nsm_bench
from nsm_bench import run
from nsm_bench.analysis.latex import escape_latex
from tests.helpers import ROOT, finish, start, summary

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("only_laid_out")]

CUSTOM_CODE = """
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

class Still:
    x = [0.5, 0.5]
    def step(self, t, g): pass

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
    Path("mine.py").write_text(CUSTOM_CODE)


def seeds_under(folder):
    return {seed["seed"] for job in Path(folder).glob("*/") for seed in summary(job)["seeds"]}


def test_a_grid_grows_until_its_best_is_inside_on_seeds_of_its_own(cli):
    args = ("algo=mine.Dial,adaptive", "algo.width=1,2,3", "seed=999999", "repeats=3")
    result = cli("leaderboard", *args, *SMALL, SERIAL)
    assert (result.code, result.err.count("warning"), "ignores init" in result.err) == (0, 1, True)
    entries = pd.read_csv("b/entries.csv").set_index(["algo", "steps"])
    assert entries.settings["mine.Dial", "tuned"] == "step_scale=15625 algo.width=2"
    assert list(entries.loc["adaptive"].index) == ["default"]
    assert seeds_under("b/runs/final") == {999_999, 10**6, 10**6 + 1}
    assert seeds_under("b/runs/tuning") == set(range(10**6 + 2, 10**6 + 2 + 3 + 12))
    listed = pd.read_csv("b/runs/tuning/sweep.csv").folder
    assert sorted(listed) == sorted(job.name for job in Path("b/runs/tuning").glob("*/"))
    released = pd.read_csv(ROOT / "tests" / "stored" / "8c802bc" / "leaderboard_header.csv")
    assert list(pd.read_csv("b/leaderboard.csv").columns) == [
        *released,
        "evaluations_per_round",
        "kept_default",
    ]

    before = {file: file.stat().st_mtime_ns for file in Path("b").rglob("summary.json")}
    again = cli("leaderboard", *args, *SMALL, SERIAL)
    assert again.out == result.out and "finished runs, and ran 0" in again.err
    assert before == {file: file.stat().st_mtime_ns for file in Path("b").rglob("summary.json")}


def test_a_key_is_named_only_if_no_run_uses_it(cli):
    args = ("step_scale=2", "algo.q=1,2", "init=0.5", "adversary.lam=1", "repeats=2")
    result = cli("leaderboard", "algo=adaptive,hedge", *args, *SMALL, SERIAL)
    assert result.code == 0 and result.err.splitlines() == [
        f"warning: {key} is ignored by every run of this leaderboard."
        for key in ("algo.q", "adversary.lam")
    ]


def test_a_learner_that_fails_only_at_its_defaults_is_ranked_as_tuned(cli):
    result = cli("leaderboard", "algo=mine.Touchy,adaptive", "repeats=2", *SMALL, SERIAL)
    assert result.code == 0 and "failed with its default settings" in result.err
    assert list(pd.read_csv("b/entries.csv").steps) == ["tuned", "default"]


def test_failures_stop_no_other_learner():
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
    ("args", "message"),
    [
        ("suite=nowhere", "neither a file nor"),
        ("suite=bad.yaml", "cannot use loses"),
        ("algo=dbgad", "Did you mean dbagd?"),
        ("algo=doagd dealy=3", "Did you mean delay?"),
        ("algo=doagd algo.rate=1,2", "algo.rate"),
        ("algo=oagd delay=5", "use doagd"),
        ("seed=5,6", "takes one"),
        ("margin=wide", "margin=wide is not allowed"),
    ],
)
def test_bad_input(args, message, cli):
    Path("bad.yaml").write_text("loses: {}")
    result = cli("leaderboard", *args.split(), SERIAL)
    assert (result.code, result.err.count("\n")) == (1, 0)
    assert message in result.err


@pytest.mark.parametrize(
    ("text", "written"),
    [
        (r"\input{a_b} 5% $", r"\textbackslash{}input\{a\_b\} 5\% $\$$"),
        ("Größe Łódź", "Größe Łódź"),
        ("a--b---c", "a-{}-b-{}-{}-c"),
        ("λ β Ω 中", r"$\lambda$ $\beta$ $\Omega$ (U+4E2D)"),
    ],
)
def test_names_print_as_they_are(text, written):
    assert escape_latex(text) == written


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not tested: install pdflatex")
def test_every_character_compiles():
    text = escape_latex(" ".join(map(chr, [*range(33, 0x400), *range(0x2010, 0x2270)])))
    Path("a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{text}\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], check=True, input=b"")


def test_a_copy_of_the_papers_learners_ties_with_them_everywhere(cli):
    shutil.copy(ROOT / "examples" / "momentum.py", ".")
    algos = "algo=momentum.Momentum,doagd,momentum.BanditMomentum,dbagd"
    args = ("algo.beta=0", "adversary=graph_cut", "delay=20", "rounds=150", "repeats=3", "out=b")
    result = cli("leaderboard", algos, *args, SERIAL)
    assert "smaller grid" not in result.err
    compared = pd.read_csv("b/comparisons.csv")
    assert len(compared) == 8 and set(compared.verdict) == {"tie"} and not compared.difference.any()
    assert set(pd.read_csv("b/scores.csv").score) == {50}
    entries = pd.read_csv("b/entries.csv").query("steps == 'tuned'")
    searches = entries.groupby("algo").tuned_over.agg(list)
    assert searches["momentum.BanditMomentum"] == searches["dbagd"]
    assert "algo.q" in searches["dbagd"][0] and "step_scale (" in result.out
    costs = pd.read_csv("b/leaderboard.csv").groupby("feedback").evaluations_per_round.agg(set)
    assert dict(costs) == {"full": {11}, "bandit": {1}}


@pytest.mark.parametrize(
    ("args", "named"),
    [
        ("algo=mine.Still,doagd,adaptive", ["mine.Still"]),
        ("algo=mine.Dial,doagd,hedge algo.width=1,2", ["doagd"]),
        ("algo=mine.Dial,doagd,adaptive,random", []),
    ],
)
def test_a_smaller_search_is_named(args, named, cli):
    result = cli("leaderboard", *args.split(), "step_scale=1,1.001", "repeats=2", *SMALL, SERIAL)
    assert re.findall(r"(\S+) is tuned over a smaller grid", result.err) == named


def test_more_repeats_run_only_the_missing_seeds(cli):
    args = ("leaderboard", "algo=hedge,dorm_plus,mine.Still", "step_scale=1", *SMALL[:-1], SERIAL)
    cli(*args, "repeats=2", "out=b")
    before = {file: summary(file.parent)["seeds"] for file in Path("b").rglob("summary.json")}
    assert "running 3 because 3 of 5 seeds are missing" in cli(*args, "repeats=5", "out=b").err
    cli(*args, "repeats=5", "out=fresh")
    for file, seeds in before.items():
        assert summary(file.parent)["seeds"][:2] == seeds  # with the very same timings
        rows = file.with_name("regret.csv")
        assert rows.read_bytes() == Path("fresh", *rows.parts[1:]).read_bytes()
    assert "holds results of 5 seeds" in cli(*args, "repeats=4", "out=b").err
    Path("mine.py").write_text(CUSTOM_CODE + "\n")
    assert "because mine.price has changed" in cli(*args, "repeats=5", "out=b").err


def test_a_learner_that_is_too_large_is_not_run_and_the_scores_stay_comparable(cli):
    args = ("algo=hedge,doagd,adaptive", "adversary=graph_cut", "delay=0", "rounds=60", SERIAL)
    args += ("repeats=3", "step_scale=1,1.001")
    result = cli("leaderboard", *args, "adversary.n=4,17,30", "out=b")
    assert (result.code, result.err) == (0, "") and "hedge (not run in 2)" in result.out
    cli("leaderboard", *args, "adversary.n=4", "out=small")
    assert Path("b/scores.csv").read_text() == Path("small/scores.csv").read_text()
    Path("slow.yaml").write_text("largest_n: {adaptive: 17}")
    result = cli("leaderboard", *args, "adversary.n=4,17,30", "suite=slow.yaml", "out=b")
    assert result.code == 0 and "adaptive (not run in 1)" in result.out


LABELLED = """
algos: [doagd, adaptive]
losses: {cut: {adversary: graph_cut, adversary.n: 3}}
delays: [0]
grids: {}
labels: {doagd: DOAGD, cut: Größe, no delay: $d_t = 0$, adaptiv: Ours}
"""


def test_the_table_is_ready_to_print(cli):
    Path("suite.yaml").write_text(LABELLED)
    result = cli("leaderboard", "suite=suite.yaml", "rounds=1200", "out=b", SERIAL)
    assert "Did you mean adaptive?" in result.err and "DOAGD" in result.out
    tex = Path("b/leaderboard.tex").read_text()
    for part in (
        "& DOAGD &",
        "{Größe} & $d_t = 0$",
        r"\label{tab:b-full}",
        "T = 1,200, n = 3, 30 seeds",
    ):
        assert part in tex
    early = nsm_bench.load("b/runs/final").query("seed == 29 and algo == 'doagd'")
    assert early["round"].tolist()[:6] == [1, 2, 4, 8, 12, 24]
    whole = run("doagd", {"name": "graph_cut", "n": 3}, rounds=1200, seed=29)
    assert early.regret.tolist() == whole.regret[early["round"] - 1].tolist()


@pytest.mark.parametrize(("q", "warned"), [("9", True), ("9,9.1", True), ("0.5,0.51", False)])
def test_pure_exploration_is_named_even_if_tuning_chose_it(q, warned, cli):
    result = cli("leaderboard", "algo=dbagd", f"algo.q={q}", "step_scale=1", *SMALL, SERIAL)
    assert (result.code, "pure exploration" in result.err) == (0, warned)
