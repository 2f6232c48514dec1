"""Write a leaderboard from synthetic runs, and read its ranking back."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from nsm_bench import InputError
from nsm_bench.storage.files import write_rows
from nsm_bench.storage.runs import Run
from nsm_bench.studies.leaderboard import verdicts
from nsm_bench.studies.leaderboard.entries import Entry
from nsm_bench.studies.leaderboard.ranking import save_tables
from nsm_bench.studies.leaderboard.results import Leaderboard, is_leaderboard, save_suite
from nsm_bench.studies.leaderboard.tuning import Search
from tests.helpers import ROOT, experiment

NOISE = np.random.default_rng(0).normal(size=(26, 12)) / 100
PROBLEM = experiment(adversary={"name": "graph_cut", "n": 4}, rounds=50)


def entry(losses, algo, regret, blind=0, feedback="full", **fields):
    seeds = [
        {"seed": i, "regret": value + 1, "expected_regret": value, "in_python": False}
        | {"blind_regret": blind, "best_set_exact": losses != "control", "feedback": feedback}
        | {"evaluations_per_round": 5, "seconds": {"loop": 1e-4 * (ord(algo) - 95.877)}}
        for i, value in enumerate(regret + NOISE[ord(algo) - 97])
    ]
    config = {"algo": algo, "adversary": losses, "schedule": "constant", "delay": 0}
    config |= {"rounds": 50, "step_scale": 1}
    runs = {"default": Run(Path("runs", algo), {"config": config, "seeds": seeds})}
    return Entry(losses, "none", algo, Search({}, {}), PROBLEM, PROBLEM.algo, runs=runs, **fields)


def write_and_read(*entries):
    study = SimpleNamespace(
        folder=Path(), save_table=lambda name, *rest: write_rows(Path(name), *rest)
    )
    save_tables(study, list(entries), 0.05)
    save_suite(Path(), 0.05, {"a": "Ours"}, ["Mind this."])
    return Leaderboard(Path())


@pytest.fixture
def board():
    absent = {"cause": "too large", "is_skipped": True}
    return write_and_read(
        *(entry("plain", *each) for each in (("c", 30), ("b", 10.1), ("a", 10))),
        entry("plain", "z", 5, feedback="bandit"),
        *(entry("early", *each) for each in (("c", 10), ("b", 20, 6), ("a", 15))),
        entry("early", "z", 5, feedback="bandit", cause="broken"),
        *(entry("control", *each, is_control=True) for each in (("c", 1), ("b", 5), ("a", 9))),
        *(entry("large", *each) for each in (("c", 1), ("b", 5, 4))),
        entry("large", "a", 0, **absent),
        entry("large", "y", 0, **absent),
    )


def test_the_ranking_counts_wins_minus_losses_where_all_can_run(board):
    assert [board.wins_and_losses(algo) for algo in "abc"] == [(1, 1), (1, 0), (1, 2)]
    assert [board.wins_and_losses(algo, include_early=True) for algo in "abc"] == [
        (2, 1),
        (1, 2),
        (2, 2),
    ]
    assert [board.net_wins(algo) for algo in "abc"] == [0, 1, -1]
    assert [board.net_wins(algo, include_early=True) for algo in "abc"] == [1, -1, 0]
    assert board.learners("full") == ["b", "a", "c", "y"] and board.learners("bandit") == ["z"]
    scores = pd.read_csv("scores.csv", index_col="algo")
    assert list(scores.index) == ["b", "a", "c"] and set(scores.settings) == {2}
    for algo, row in scores.iterrows():
        assert (row.wins, row.losses) == board.wins_and_losses(algo)
        assert (row.wins_with_starts, row.losses_with_starts) == board.wins_and_losses(algo, True)
    assert scores.score.tolist() == [25, 75, 50]


def test_each_entry_is_compared_with_the_best_of_its_setting(board):
    standing = {losses: [] for losses in board.losses}
    for (losses, _, algo), row in board.entries.items():
        standing[losses].append(f"{algo} {row.standing}" + "‡" * row.by_the_start)
    assert standing == {
        "plain": ["c loss", "b tie", "a best", "z best"],
        "early": ["c best", "b loss‡", "a loss", "z failed"],
        "control": ["c best", "b loss", "a loss"],
        "large": ["c best", "b loss‡", "a not run", "y not run"],
    }
    row = board.entries["plain", "none", "b"]
    assert (row.seeds, row.rounds, row.n, row.microseconds_per_round) == (12, 50, 4, 4.25)
    assert row.expected_regret == pytest.approx(10.1 + NOISE[1].mean())
    assert board.controls == {("control", "none")} and len(board.comparisons) == 14
    assert pd.read_csv("entries.csv").best_or_tied[:3].tolist() == [False, True, True]


def test_the_notes_under_the_tables(board):
    assert board.describe_sizes() == "T = 50, n = 4, 12 seeds" and board.margin == 0.05
    assert [note[:12] for note in board.footnotes()] == [
        "† control: S",
        "‡ Over half ",
        "Nothing can ",
        "Mind this.",
    ]
    assert [board.loss_label(x) for x in ("plain", "control")] == ["plain", "control †"]
    assert board.label("a") == "Ours" and board.notes_on_time() == []
    assert board.median("z", "evaluations_per_round") == 5 and len(board.entries_of("b")) == 4
    assert math.isnan(board.median("y", "evaluations_per_round"))
    with pytest.raises(InputError, match="is missing"):
        board.run(board.rows[0])


@pytest.mark.parametrize(("in_python", "marked"), [("a", ["a"]), ("ab", []), ("", [])])
def test_time_in_python_is_marked_beside_compiled_time(in_python, marked):
    write_and_read(entry("x", "a", 1), entry("x", "b", 2), entry("x", "c", 2, cause="broken"))
    rows = pd.read_csv("entries.csv", dtype=str)
    rows.assign(in_python=rows.algo.isin(list(in_python))).to_csv("entries.csv", index=False)
    assert Leaderboard(Path()).timed_in_python() == marked
    assert len(Leaderboard(Path()).notes_on_time()) == len(marked)


def test_a_tuned_entry_has_both_its_runs_and_only_the_second_is_ranked():
    tuned = entry("x", "a", 9)
    tuned.search = Search({}, {"step_scale": [1, 5]}, regrets={(0,): 9, (1,): 1})
    tuned.runs["tuned"] = entry("x", "a", 1).run
    assert not is_leaderboard(Path())
    rows = write_and_read(tuned, entry("x", "b", 5)).rows
    assert is_leaderboard(Path())
    assert [(row.settings, row.standing) for row in rows[:2]] == [
        ("", ""),
        ("step_scale=5", "best"),
    ]
    assert not rows[0].by_the_start and not rows[0].control


def test_equal_net_wins_are_ordered_by_the_score_and_full_information_comes_first():
    bandits = (entry("x", algo, i, feedback="bandit") for i, algo in enumerate("yz"))
    board = write_and_read(*bandits, entry("x", "a", 10.1), entry("x", "b", 10))
    assert board.learners("full") == ["b", "a"] and board.footnotes() == ["Mind this."]
    assert pd.read_csv("scores.csv").algo.tolist() == list("bayz")


@pytest.mark.parametrize(("blind", "marked"), [(-1, False), (3.9, False), (4, False), (4.1, True)])
def test_a_verdict_is_marked_if_over_half_of_it_arose_before_feedback(blind, marked):
    first, other = np.array([blind + 7.0] * 2), np.array([7.0] * 2)
    assert (
        verdicts.arose_before_feedback({"verdict": "loss", "difference": 8}, first, other) == marked
    )
    assert (
        verdicts.arose_before_feedback({"verdict": "win", "difference": -8}, other, first) == marked
    )
    assert not verdicts.arose_before_feedback({"verdict": "tie", "difference": 8}, first, other)


def test_rounding_is_no_difference_and_every_group_weighs_the_same():
    base = np.array([1e6, -1e6, 0])
    scores = verdicts.scores({"x": {"a": base, "b": base * (1 + 1.9e-9)}})
    assert scores == {"a": (50, 0), "b": (50, 0)}
    assert verdicts.scores({"x": {"a": base[:1], "b": base[:1] * (1 + 2.1e-9)}})["a"][0] == 100
    long = {"a": np.array([0, 0, 0, 2, 2, 0.0]), "b": np.ones(6)}
    short = {"a": np.array([0, 2.0]), "b": np.ones(2)}
    by_seed = np.array([100 + 200, 100 - 100, 100 + 50, 50, 50, 100 + 50]) / 2
    half = 2.570582 * by_seed.std(ddof=1) / 6**0.5
    assert verdicts.scores({1: long, 2: short})["a"] == pytest.approx((175 / 3, half))


def test_a_leaderboard_of_the_oldest_format_reads_as_it_was_ranked():
    folder = next((ROOT / "tests" / "stored" / "e563a31").rglob("entries.csv")).parent
    board, rows = Leaderboard(folder), pd.read_csv(folder / "entries.csv")
    assert board.is_old and board.margin == 0
    assert [row.expected_regret for row in board.rows] == rows.final_regret.tolist()
    standings = rows.best_or_tied.map({True: "best", False: "loss"}).fillna("")
    assert [row.standing for row in board.rows] == standings.tolist()
