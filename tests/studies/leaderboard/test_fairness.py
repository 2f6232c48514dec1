"""No learner wins because of its starting point, a spelling or luck in tuning."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ttest_rel

from nsm_bench import load, run
from nsm_bench.studies.leaderboard import verdicts
from nsm_bench.studies.leaderboard.results import Leaderboard
from nsm_bench.studies.leaderboard.tuning import Search, is_clearly_lower, run_searches
from tests.helpers import ROOT, experiment, summary

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore"),
    pytest.mark.usefixtures("only_laid_out"),
]

CUSTOM_CODE = """
import numpy as np

class Centred:
    pooled = True
    def __init__(self, n, rounds, lipschitz, step_scale, brake=0.0):
        self.x, self.rate = np.full(n, 0.5), step_scale * np.sqrt(n) / (lipschitz * np.sqrt(rounds))
        self.rate *= 1 - brake
    def step(self, t, g): self.x = np.clip(self.x - self.rate * g, 0, 1)

class Forgetful(Centred):
    def __init__(self, init, step_scale): super().__init__(len(init), 100, 1, step_scale)

class Holds:
    "Plays one element until it receives feedback, and another from then on."
    def __init__(self): self.observed = False
    def act(self, t): return [self.later if self.observed else self.first]
    def observe(self, t, played, f): self.observed = True

class Lucky(Holds): first, later = 0, 1
class Learns(Holds): first, later = 3, 0
class Neither(Holds): first, later = 3, 1

class Brittle(Holds):
    "With care = 0 it is perfect on the seeds of the grid, and bad on two in five."
    def __init__(self, seed, care=1.0):
        self.observed, self.first = False, 1 if care else 0 if seed % 5 < 3 else 3
        self.later = self.first

def price(t, S): return sum([0, 1, 2, 9][j] for j in S)
"""
PROBLEM = ["adversary=mine.price", "adversary.n=4", "rounds=20", "repeats=9", "schedule=constant"]


@pytest.fixture
def leaderboard(cli):
    Path("mine.py").write_text(CUSTOM_CODE)

    def run_leaderboard(*args, out="b"):
        result = cli("leaderboard", *args, f"out={out}", "hydra/launcher=basic")
        assert result.code == 0, result.err
        return result

    return run_leaderboard


def ranked_entries(folder="b"):
    return pd.read_csv(f"{folder}/entries.csv").dropna(subset="standing").set_index("algo")


def test_a_copy_of_doagd_that_starts_at_the_centre_ties_with_it(leaderboard):
    problem = ("adversary=sparse_learning", "schedule=constant", "delay=100", "rounds=400")
    args = ("algo=mine.Centred,doagd,mine.Forgetful", *problem, "step_scale=1,1.001", "repeats=5")
    err = leaderboard(*args).err
    assert err.count("ignores init") == 2 and "doagd ignores" not in err
    assert ranked_entries().settings["doagd"].endswith("init=0.5")
    compared = pd.read_csv("b/comparisons.csv").set_index(["algo", "against"])
    assert compared.verdict["mine.Centred", "doagd"] == "tie"
    leaderboard(*args, "init=random", out="given")
    assert "init" not in ranked_entries("given").tuned_over["doagd"]


@given(waits=st.lists(st.integers(0, 30), min_size=1, max_size=20))
def test_blind_rounds_counts_up_to_the_first_arrival(waits, monkeypatch):
    monkeypatch.setattr("nsm_bench.game.loss_sequence.LONGEST_BLOCK", 4)
    frame = run("doagd", "graph_cut", lambda t: waits[t - 1], rounds=len(waits))
    last = min(len(waits), *(t + d for t, d in enumerate(waits, start=1)))
    seed = frame.attrs["seeds"][0]
    assert (seed["blind_rounds"], seed["blind_regret"]) == (last, frame.expected_regret[last - 1])


def test_a_win_from_before_any_feedback_is_marked_and_not_counted(leaderboard):
    """Five rounds are blind. The regrets are 0 + 15, 45 + 0 and 45 + 15."""
    out = leaderboard("algo=mine.Neither,mine.Lucky,mine.Learns", *PROBLEM, "delay=4").out
    assert ranked_entries().blind_regret.tolist() == [45, 0, 45]
    wins = pd.read_csv("b/comparisons.csv").query("verdict == 'win'")
    assert {(row.algo[5:], row.against[5:], row.by_the_start) for row in wins.itertuples()} == {
        ("Lucky", "Neither", True),
        ("Lucky", "Learns", True),
        ("Learns", "Neither", False),
    }
    scores = pd.read_csv("b/scores.csv")
    assert scores.algo.tolist() == ["mine.Learns", "mine.Lucky", "mine.Neither"]
    assert scores.score.tolist() == [50, 100, 0]
    tex, page = (Path("b", name).read_text() for name in ("leaderboard.tex", "report.html"))
    assert "mine.Learns & mine.Lucky & mine.Neither" in tex and r"45 $\ddagger$" in tex
    assert "45 ‡" in out and "0+1‡/0/0/0" in out and json.dumps("45 ‡") in page
    assert "µs per round" not in tex and ranked_entries().microseconds_per_round.isna().all()


@pytest.mark.parametrize(
    ("keys", "delay", "hidden"),
    [({}, 0, True), ({"block": 5}, 4, True), ({"block": 5}, 3, False), ({"gamma": 0.5}, 0, False)],
)
def test_signs_are_hidden_if_they_change_before_their_feedback_can_be_used(keys, delay, hidden):
    adversary = experiment(adversary={"name": "random_signs", **keys}).adversary
    assert adversary.makes_learning_impossible(np.arange(1, 99), np.full(98, delay)) == hidden


def test_controls_are_shown_and_not_counted(leaderboard):
    args = ("algo=doagd,adaptive", "adversary=random_signs", "adversary.block=20", "rounds=200")
    args += ("schedule=constant", "repeats=6", "step_scale=1,1.001")
    out = leaderboard(*args, "delay=0,19").out
    leaderboard(*args, "delay=0", out="without")
    assert Path("b/scores.csv").read_text() == Path("without/scores.csv").read_text()
    assert ranked_entries().control.tolist() == [False, False, True, True]
    assert "constant 19 (control)" in out and "of 1 comparisons" in out
    assert "constant 19 (control)" in leaderboard(*args, "delay=19", out="alone").out


def test_a_candidate_that_loses_to_the_default_on_further_seeds_is_dropped(leaderboard):
    args = ("algo=mine.Brittle", "algo.care=1,0", *PROBLEM, "delay=0")
    leaderboard(*args)
    assert ranked_entries().settings.tolist() == ["algo.care=1"]
    Path("s.yaml").write_text("confirming_repeats: 0")
    leaderboard(*args, "suite=s.yaml", out="unconfirmed")
    assert ranked_entries("unconfirmed").settings.tolist() == ["algo.care=0"]


@given(st.integers(0, 10**6), st.integers(2, 20), st.floats(0, 2))
def test_a_candidate_is_selected_only_if_a_paired_t_test_prefers_it(seed, count, gain):
    rng = np.random.default_rng(seed)
    defaults = rng.normal(100, 30, count)
    candidate = defaults - rng.normal(gain, 1, count)
    tested = ttest_rel(candidate, defaults, alternative="less")
    assert is_clearly_lower(candidate, defaults) == (tested.pvalue < 0.025)


@pytest.mark.parametrize(
    ("candidate", "defaults", "is_selected"),
    [
        ([1] * 11 + [20], [3] * 12, False),  # the lower mean, but stuck once
        ([1] * 12, [3] * 12, True),
        ([3] * 12, [3] * 12, False),
        ([1], [3], True),
        ([np.inf] * 2, [3, 4], False),
        ([3, 4], [np.inf] * 2, True),
    ],
)
def test_the_confirmation_on_few_equal_or_failed_seeds(candidate, defaults, is_selected):
    search = Search({}, {"care": [1, 0]}, grows=False, defaults={"care": 1})

    def regrets(trials, seeds):
        by_care = [[0], [1]] if seeds.start == 0 else [candidate, defaults]
        return [np.array(by_care[settings["care"]], dtype=float) for _, settings in trials]

    run_searches([search], regrets, 0, 1, len(candidate))
    assert search.selected == {"care": 0 if is_selected else 1}


def test_a_grid_grows_alike_however_its_numbers_are_spelled(leaderboard):
    args = ("algo=doagd", "adversary=zigzag", "delay=0", "rounds=200", "repeats=2", "init=0.5")
    leaderboard(*args, "step_scale=1,5,25")
    leaderboard(*args, "step_scale=1.0,5.0,25.0", out="real")
    assert ranked_entries().settings.equals(ranked_entries("real").settings)
    assert float(ranked_entries().settings.iloc[0].removeprefix("step_scale=")) < 1


def test_a_suites_own_seeds_and_repeats_stay_out_of_the_tuning(leaderboard):
    Path("s.yaml").write_text(
        "losses: {cut: {adversary: graph_cut, seed: 7, repeats: 4}, team: {adversary: team}}\n"
        "repeats: 6"
    )
    leaderboard("algo=doagd,adaptive", "suite=s.yaml", "delay=0", "rounds=30", "step_scale=1,1.001")
    assert load("b/runs/tuning").seed.min() == 10**6
    assert ranked_entries().seeds.tolist() == [4, 4, 6, 6]


def test_a_group_with_fewer_seeds_weighs_the_same_in_the_score():
    finals = {"x": {"a": [1.0, 3], "b": [2.0, 2]}, "y": {"a": [1.0] * 4, "b": [2.0] * 4}}
    finals = {c: {algo: np.array(first) for algo, first in finals[c].items()} for c in finals}
    assert verdicts.scores(finals)["a"][0] == 75


def test_a_setting_or_a_learner_counts_once_under_any_spelling(leaderboard):
    args = ("algo=One_Plus_One,one_plus_one,FIXED", "adversary=graph_cut,TEAM,team", "delay=0")
    leaderboard(*args, "adversary.noise=0.1,1,1.0", "rounds=9", "repeats=2", "algo.mutants=3")
    entries = ranked_entries()
    losses = ["graph_cut noise=0.1", "graph_cut noise=1", "team"]
    assert entries.losses.tolist() == list(np.repeat(losses, 2))
    assert entries.tuned_over.str.startswith(("algo.decay", "algo.set")).all()


def test_an_ablation_enters_each_value_and_tunes_the_rest(leaderboard, cli):
    args = ("algo=mine.Centred,doagd", "adversary=graph_cut", "delay=0", "rounds=50", "repeats=3")
    leaderboard(*args, "step_scale=1,1.001", "algo.brake=0,0.9", "ablate=algo.brake")
    entries = ranked_entries()
    assert entries.index.tolist() == ["mine.Centred brake=0", "mine.Centred brake=0.9", "doagd"]
    assert entries.tuned_over.iloc[1] == "step_scale (2)"
    assert summary(Path("b", entries.folder.iloc[1]))["config"]["algo"]["brake"] == 0.9
    assert cli("plot", "b").code == 0
    for wrong, message in (("algo.brake", "two or more"), ("algo.break", "mean algo.brake?")):
        values = ["algo.brake=0,1"] if wrong != "algo.brake" else []
        assert message in cli("leaderboard", *args, *values, f"ablate={wrong}").err


def test_both_win_counts_of_the_committed_leaderboard():
    board = Leaderboard(ROOT / "results" / "leaderboard")
    compared = pd.read_csv(board.folder / "comparisons.csv").query("not control")
    for algo in ("challenger", "doagd"):
        first = compared[compared.algo == algo]
        points = first.verdict.map({"win": 1, "loss": -1}).fillna(0)
        assert board.net_wins(algo) == points[~first.by_the_start].sum() != points.sum()
        assert board.net_wins(algo, include_early=True) == points.sum()


def test_a_caveat_is_in_every_table_and_figure(cli, drawn):
    Path("idle.py").write_text("class Idle:\n    x = [0, 0]\n    def step(self, t, g): pass")
    args = "algo=idle.Idle,doagd adversary=graph_cut adversary.n=2 delay=0 rounds=9 repeats=2"
    out = cli("leaderboard", *args.split(), "step_scale=1,2", "out=b", "hydra/launcher=basic").out
    captions = [" ".join(figure.get_supxlabel().split()) for figure in dict.fromkeys(drawn)]
    files = [Path("b", name).read_text() for name in ("leaderboard.tex", "report.html")]
    for text in (out, *files, *captions):
        assert "idle.Idle is tuned over a smaller grid than doagd" in text
        assert "idle.Idle ignores init" in text
    assert all("Timed as plain Python: idle.Idle." in t for t in (out, *files, captions[1]))
