"""From final regrets to verdicts, marks and scores."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nsm_bench.analysis.text_table import format_with_interval
from nsm_bench.studies.leaderboard import verdicts
from nsm_bench.support.intervals import p_value
from tests.helpers import ROOT, summary


def verdict(a, b, margin=0.05):
    finals = {"x": {"a": np.array(a, dtype=float), "b": np.array(b, dtype=float)}}
    return SimpleNamespace(**verdicts.compare_all_pairs(finals, margin)["x", "a", "b"])


@given(seed=st.integers(0, 999), shift=st.floats(0, 6), margin=st.sampled_from([0, 0.02, 0.05]))
def test_verdicts_follow_the_rule_with_scipys_paired_t_test(seed, shift, margin):
    rng = np.random.default_rng(seed)
    luck = rng.choice([-100, 100]) + 30 * rng.normal(size=8)
    finals = {c: {a: luck + rng.normal(i * shift, 1, 8) for i, a in enumerate("abc")} for c in "xy"}
    found = verdicts.compare_all_pairs(finals, margin)
    tests = {(c, a, b): stats.ttest_rel(finals[c][a], finals[c][b]) for c, a, b in found if a < b}
    share = 0.05 / len(tests) / sum(1 / k for k in range(1, len(tests) + 1))
    ranked = enumerate(sorted(test.pvalue for test in tests.values()), 1)
    threshold = max((p for rank, p in ranked if p <= rank * share), default=-1)
    for (c, a, b), test in tests.items():
        low, high = test.confidence_interval()
        first, other = finals[c][a].mean(), finals[c][b].mean()
        allowed = margin * max(abs(first), abs(other))
        pair = ["open", "open"]
        if -allowed <= low and high <= allowed:
            pair = ["tie", "tie"]
        elif test.pvalue <= threshold:
            pair = ["win", "loss"] if first < other else ["loss", "win"]
        assert [found[c, a, b]["verdict"], found[c, b, a]["verdict"]] == pair
        row = found[c, a, b]
        assert row["difference"] + np.array([-1, 1]) * row["ci95"] == pytest.approx([low, high])


def test_a_small_certain_difference_is_a_tie_and_a_large_uncertain_one_is_inconclusive():
    noise = np.random.default_rng(0).normal(size=(2, 30))
    assert verdict(-40_486 + noise[0], -40_502 + noise[1]).verdict == "tie"
    assert verdict([0.3] * 9 + [1400], [0.35] * 10).verdict == "open"
    assert verdict([5], [5]).verdict == "open"


@pytest.mark.parametrize("seeds", [2, 5, 9])
def test_equal_differences_show_only_their_sign(seeds):
    base = np.linspace(1, 2, seeds) / 7
    assert p_value(base + 3 - base) == stats.binomtest(seeds, seeds).pvalue
    assert verdict(base, base + 3).verdict == ("win" if seeds == 9 else "open")


def test_the_score_counts_duels():
    finals = {"x": {"a": np.array([1.0, 1]), "b": np.array([2.0, 1]), "c": np.array([3.0, 0])}}
    scores = {algo: score for algo, (score, _) in verdicts.scores(finals).items()}
    assert scores == {"a": 62.5, "b": 37.5, "c": 50}


@pytest.mark.parametrize(
    ("mean", "half", "text"),
    [
        (17.2, 0.31, "17.2 ± 0.3"),
        (1234.5, 56.7, "1234 ± 57"),
        (0.354, 0.04, "0.35 ± 0.04"),
        (17.2, 1e-5, "17.20 ± 0.01"),
        (17.2, 0, "17"),
        (-0.0, np.nan, "0"),
    ],
)
def test_an_interval_is_never_printed_as_zero(mean, half, text):
    assert format_with_interval(mean, half) == text


FIXED = """
class Holds:
    "Plays one set for ever."
    def __init__(self, element): self.S = [element]
    def act(self, t): return self.S
    def observe(self, t, played, f): f(played), f([])

class Best(Holds):
    def __init__(self): super().__init__(0)
class Close(Holds):
    def __init__(self): super().__init__(1)
class Unlucky(Holds):
    def __init__(self, seed): super().__init__(3 if seed == 1 else 0)
class Worst(Holds):
    def __init__(self): super().__init__(3)

class Gambler(Holds):
    "With step_scale = 1 it is perfect on one seed in three, and bad on the others."
    def __init__(self, seed, step_scale):
        super().__init__(2 if step_scale != 1 else 0 if seed % 3 == 0 else 3)

def price(t, S): return sum([1, 1.01, 2, 9][j] for j in S)
"""
PROBLEM = (
    "adversary=fixed.price adversary.n=4 delay=0 rounds=10 repeats=9 out=b hydra/launcher=basic"
)


@pytest.mark.slow
def test_only_the_best_and_those_shown_to_tie_are_bold(cli):
    Path("fixed.py").write_text(FIXED)
    algos = "algo=fixed.Worst,fixed.Close,fixed.Best,fixed.Unlucky"
    result = cli("leaderboard", algos, *PROBLEM.split())
    entries = pd.read_csv("b/entries.csv")
    assert entries.standing.tolist() == ["loss", "tie", "best", "open"]
    assert entries.best_or_tied.tolist() == [False, True, True, False]
    assert entries.evaluations_per_round.tolist() == [2] * 4
    row = r"\textbf{10} & \textit{19 $\pm$ 20}$^?$ & \textbf{10} & 90"
    assert row in Path("b/leaderboard.tex").read_text()
    assert "2 of 6 comparisons are inconclusive" in result.out and "repeats=36 out=b" in result.out
    cli("leaderboard", algos, "margin=0", *PROBLEM.split())
    assert pd.read_csv("b/entries.csv").standing[1] == "loss"


@pytest.mark.slow
def test_tuning_selects_by_the_mean_over_its_seeds(cli):
    Path("fixed.py").write_text(FIXED)
    cli("leaderboard", "algo=fixed.Gambler", "step_scale=1,2", *PROBLEM.split())
    trials = pd.read_csv("b/runs/tuning/sweep.csv").query("step_scale == 1 and seeds == 3")
    trial = summary(f"b/runs/tuning/{trials.folder.iloc[0]}")
    assert sorted(seed["expected_regret"] for seed in trial["seeds"]) == [10, 90, 90]
    assert pd.read_csv("b/entries.csv").settings.iloc[-1] == "step_scale=2"


def test_the_committed_leaderboard_calls_no_wide_gap_a_tie():
    folder, key = ROOT / "results" / "leaderboard", ["losses", "delays", "algo"]
    means = pd.read_csv(folder / "entries.csv").dropna(subset="standing").set_index(key)
    ties = pd.read_csv(folder / "comparisons.csv").query("verdict == 'tie'")
    first, other = (
        means.expected_regret[pd.MultiIndex.from_frame(ties[[*key[:2], side]])].to_numpy()
        for side in ("algo", "against")
    )
    assert len(ties) and np.all((first <= 0) | (other <= 0) | (first < 2 * other))


@pytest.mark.slow
def test_a_learner_can_have_its_own_number_of_tuning_seeds(cli):
    Path("fixed.py").write_text(FIXED)
    Path("s.yaml").write_text("own_tuning_repeats: {fixed.Gambler: 7}")
    args = ("algo=fixed.Gambler,doagd", "step_scale=1,1.001", "suite=s.yaml", "seed=1000005")
    assert "), on 7 seeds" in cli("leaderboard", *args, *PROBLEM.split()).out
    for algo, count in (("gambler", 7), ("doagd", 3)):
        trials = [summary(job)["seeds"] for job in Path("b/runs/tuning").glob(f"*{algo}*")]
        assert [seed["seed"] for seed in min(trials, key=len)] == [*range(1000014, 1000014 + count)]


@pytest.mark.slow
@pytest.mark.parametrize(("sure", "choice"), [(4.9, 2), (5.1, 1)])
def test_tuning_selects_by_expected_regret_not_by_the_luck_of_the_draws(sure, choice, cli):
    """A coin pays 0 or 10. No mean of three tosses lies between 4.9 and 5.1."""
    Path("coin.py").write_text(
        "class Coin:\n"
        "    def __init__(self, step_scale): self.x = [0.5, 0] if step_scale == 1 else [0, 1]\n"
        "    def step(self, t, g): pass\n"
        f"def price(t, S): return 10 * (0 in S) + {sure} * (1 in S)"
    )
    args = ("algo=coin.Coin", "adversary=coin.price", "adversary.n=2", "rounds=1")
    Path("s.yaml").write_text("grids: {all: {step_scale: [1, 2]}}")
    cli("leaderboard", *PROBLEM.split(), *args, "suite=s.yaml")
    assert pd.read_csv("b/entries.csv").settings.iloc[-1] == f"step_scale={choice}"
