"""No win from a start, a spelling or luck in tuning."""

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
from nsm_bench.studies.leaderboard.board import Leaderboard
from nsm_bench.studies.leaderboard.tuning import Search, choose, clearly_lower
from tests.helpers import ROOT, experiment, summary

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.usefixtures("only_laid_out")]

MINE = """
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
    "Plays one element until it hears anything, and another from then on."
    def __init__(self): self.heard = False
    def act(self, t): return [self.later if self.heard else self.first]
    def observe(self, t, played, f): self.heard = True

class Lucky(Holds): first, later = 0, 1
class Learns(Holds): first, later = 3, 0
class Neither(Holds): first, later = 3, 1

class Brittle(Holds):
    "With care = 0 it is perfect on the seeds of the grid, and bad on two in five."
    def __init__(self, seed, care=1.0):
        self.heard, self.first = False, 1 if care else 0 if seed % 5 < 3 else 3
        self.later = self.first

def price(t, S): return sum([0, 1, 2, 9][j] for j in S)
"""
GAME = ["adversary=mine.price", "adversary.n=4", "rounds=20", "repeats=9", "schedule=constant"]


@pytest.fixture
def board(cli):
    Path("mine.py").write_text(MINE)

    def play(*words, out="b"):
        result = cli("leaderboard", *words, f"out={out}", "hydra/launcher=basic")
        assert result.code == 0, result.err
        return result

    return play


def judged(folder="b"):
    return pd.read_csv(f"{folder}/entries.csv").dropna(subset="standing").set_index("algo")


def test_doagd_from_the_centre_is_no_new_method(board):
    game = ("adversary=sparse_learning", "schedule=constant", "delay=100", "rounds=400")
    words = ("algo=mine.Centred,doagd,mine.Forgetful", *game, "step_scale=1,1.001", "repeats=5")
    err = board(*words).err
    assert err.count("ignores init") == 2 and "doagd ignores" not in err
    assert judged().settings["doagd"].endswith("init=0.5")
    compared = pd.read_csv("b/comparisons.csv").set_index(["algo", "against"])
    assert compared.verdict["mine.Centred", "doagd"] == "tie"
    board(*words, "init=random", out="given")
    assert "init" not in judged("given").tuned_over["doagd"]


@given(waits=st.lists(st.integers(0, 30), min_size=1, max_size=20))
def test_the_blind_rounds_end_with_the_first_arrival(waits, monkeypatch):
    monkeypatch.setattr("nsm_bench.game.loss_sequence.LONGEST_BLOCK", 4)
    frame = run("doagd", "graph_cut", lambda t: waits[t - 1], rounds=len(waits))
    last = min(len(waits), *(t + d for t, d in enumerate(waits, start=1)))
    seed = frame.attrs["seeds"][0]
    assert (seed["blind_rounds"], seed["blind_regret"]) == (last, frame.expected_regret[last - 1])


def test_a_win_from_the_blind_rounds_is_marked_and_not_counted(board):
    """Five rounds are blind. The regrets are 0 + 15, 45 + 0 and 45 + 15."""
    out = board("algo=mine.Neither,mine.Lucky,mine.Learns", *GAME, "delay=4").out
    assert judged().blind_regret.tolist() == [45, 0, 45]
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
    assert "µs per round" not in tex and judged().microseconds_per_round.isna().all()


@pytest.mark.parametrize(
    ("keys", "delay", "hidden"),
    [({}, 0, True), ({"block": 5}, 4, True), ({"block": 5}, 3, False), ({"gamma": 0.5}, 0, False)],
)
def test_signs_are_hidden_if_they_change_before_their_feedback_can_be_used(keys, delay, hidden):
    adversary = experiment(adversary={"name": "random_signs", **keys}).adversary
    assert adversary.makes_learning_impossible(np.arange(1, 99), np.full(98, delay)) == hidden


def test_controls_are_shown_and_not_counted(board):
    words = ("algo=doagd,adaptive", "adversary=random_signs", "adversary.block=20", "rounds=200")
    words += ("schedule=constant", "repeats=6", "step_scale=1,1.001")
    out = board(*words, "delay=0,19").out
    board(*words, "delay=0", out="without")
    assert Path("b/scores.csv").read_text() == Path("without/scores.csv").read_text()
    assert judged().control.tolist() == [False, False, True, True]
    assert "constant 19 (control)" in out and "of 1 verdicts" in out
    assert "constant 19 (control)" in board(*words, "delay=19", out="alone").out


def test_a_pick_that_loses_to_the_default_on_further_seeds_is_dropped(board):
    words = ("algo=mine.Brittle", "algo.care=1,0", *GAME, "delay=0")
    board(*words)
    assert judged().settings.tolist() == ["algo.care=1"]
    Path("s.yaml").write_text("confirming_repeats: 0")
    board(*words, "suite=s.yaml", out="unconfirmed")
    assert judged("unconfirmed").settings.tolist() == ["algo.care=0"]


@given(st.integers(0, 10**6), st.integers(2, 20), st.floats(0, 2))
def test_a_pick_stands_only_if_a_paired_t_test_prefers_it(seed, count, gain):
    rng = np.random.default_rng(seed)
    defaults = rng.normal(100, 30, count)
    picks = defaults - rng.normal(gain, 1, count)
    tested = ttest_rel(picks, defaults, alternative="less")
    assert clearly_lower(picks, defaults) == (tested.pvalue < 0.025)


@pytest.mark.parametrize(
    ("picks", "defaults", "stands"),
    [
        ([1] * 11 + [20], [3] * 12, False),  # the lower mean, but stuck once
        ([1] * 12, [3] * 12, True),
        ([3] * 12, [3] * 12, False),
        ([1], [3], True),
        ([np.inf] * 2, [3, 4], False),
        ([3, 4], [np.inf] * 2, True),
    ],
)
def test_the_confirmation_on_few_equal_or_failed_seeds(picks, defaults, stands):
    search = Search({}, {"care": [1, 0]}, grows=False, defaults={"care": 1})

    def regrets(trials, seeds):
        by_care = [[0], [1]] if seeds.start == 0 else [picks, defaults]
        return [np.array(by_care[settings["care"]], dtype=float) for _, settings in trials]

    choose([search], regrets, 0, 1, len(picks))
    assert search.best == {"care": 0 if stands else 1}


def test_a_grid_grows_alike_however_its_numbers_are_spelled(board):
    words = ("algo=doagd", "adversary=zigzag", "delay=0", "rounds=200", "repeats=2", "init=0.5")
    board(*words, "step_scale=1,5,25")
    board(*words, "step_scale=1.0,5.0,25.0", out="real")
    assert judged().settings.equals(judged("real").settings)
    assert float(judged().settings.iloc[0].removeprefix("step_scale=")) < 1


def test_a_suites_own_seeds_and_repeats_stay_out_of_the_tuning(board):
    Path("s.yaml").write_text(
        "losses: {cut: {adversary: graph_cut, seed: 7, repeats: 4}, team: {adversary: team}}\n"
        "repeats: 6"
    )
    board("algo=doagd,adaptive", "suite=s.yaml", "delay=0", "rounds=30", "step_scale=1,1.001")
    assert load("b/runs/tuning").seed.min() == 10**6
    assert judged().seeds.tolist() == [4, 4, 6, 6]


def test_a_contest_with_fewer_seeds_weighs_the_same_in_the_score():
    finals = {"x": {"a": [1.0, 3], "b": [2.0, 2]}, "y": {"a": [1.0] * 4, "b": [2.0] * 4}}
    finals = {c: {algo: np.array(own) for algo, own in finals[c].items()} for c in finals}
    assert verdicts.scores(finals)["a"][0] == 75


def test_a_setting_or_an_entrant_counts_once_under_any_spelling(board):
    words = ("algo=One_Plus_One,one_plus_one,FIXED", "adversary=graph_cut,TEAM,team", "delay=0")
    board(*words, "adversary.noise=0.1,1,1.0", "rounds=9", "repeats=2", "algo.mutants=3")
    entries = judged()
    losses = ["graph_cut noise=0.1", "graph_cut noise=1", "team"]
    assert entries.losses.tolist() == list(np.repeat(losses, 2))
    assert entries.tuned_over.str.startswith(("algo.decay", "algo.set")).all()


def test_an_ablation_enters_each_value_and_tunes_the_rest(board, cli):
    words = ("algo=mine.Centred,doagd", "adversary=graph_cut", "delay=0", "rounds=50", "repeats=3")
    board(*words, "step_scale=1,1.001", "algo.brake=0,0.9", "ablate=algo.brake")
    entries = judged()
    assert entries.index.tolist() == ["mine.Centred brake=0", "mine.Centred brake=0.9", "doagd"]
    assert entries.tuned_over.iloc[1] == "step_scale (2)"
    assert summary(Path("b", entries.folder.iloc[1]))["config"]["algo"]["brake"] == 0.9
    assert cli("plot", "b").code == 0
    for wrong, message in (("algo.brake", "two or more"), ("algo.break", "mean algo.brake?")):
        values = ["algo.brake=0,1"] if wrong != "algo.brake" else []
        assert message in cli("leaderboard", *words, *values, f"ablate={wrong}").err


def test_both_tallies_of_the_committed_board():
    board = Leaderboard(ROOT / "results" / "leaderboard")
    compared = pd.read_csv(board.folder / "comparisons.csv").query("not control")
    for algo in ("challenger", "doagd"):
        own = compared[compared.algo == algo]
        points = own.verdict.map({"win": 1, "loss": -1}).fillna(0)
        assert board.lead(algo) == points[~own.by_the_start].sum() != points.sum()
        assert board.lead(algo, with_starts=True) == points.sum()


def test_a_caveat_goes_wherever_the_result_goes(cli, drawn):
    Path("idle.py").write_text("class Idle:\n    x = [0, 0]\n    def step(self, t, g): pass")
    words = "algo=idle.Idle,doagd adversary=graph_cut adversary.n=2 delay=0 rounds=9 repeats=2"
    out = cli("leaderboard", *words.split(), "step_scale=1,2", "out=b", "hydra/launcher=basic").out
    captions = [" ".join(figure.get_supxlabel().split()) for figure in dict.fromkeys(drawn)]
    files = [Path("b", name).read_text() for name in ("leaderboard.tex", "report.html")]
    for text in (out, *files, *captions):
        assert "idle.Idle gets a smaller search than doagd" in text
        assert "idle.Idle ignores init" in text
    assert all("time of idle.Idle is that of plain Python" in t for t in (out, *files, captions[1]))
