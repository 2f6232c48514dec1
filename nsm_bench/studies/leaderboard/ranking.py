"""Compare the entries' runs, and write the leaderboard's four CSV files.

The row classes that `Leaderboard` reads these files into explain the columns.
"""

import math
import os
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from nsm_bench.studies.leaderboard import verdicts
from nsm_bench.studies.leaderboard.entries import Entry
from nsm_bench.studies.leaderboard.results import FAILED, NOT_RUN
from nsm_bench.studies.study import Study
from nsm_bench.support.arrays import Floats
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.settings import format_value

Row = dict[str, Any]  # of a CSV file
Group = tuple[str, str, str]  # the loss, the delays and the feedback
BySeed = dict[Group, dict[str, Floats]]  # for each group and learner, one value per seed
Verdicts = dict[tuple[Group, str, str], Row]  # by group, learner and opponent

# The columns of the files, in their released order.
_KEY = ("losses", "delays", "feedback", "algo")
_REGRET = ("seeds", "final_regret", "ci95", "best_set")
_COST = ("microseconds_per_round", "evaluations_per_round")
_LEADERBOARD_COLUMNS = (*_KEY, "steps", "step_scale", "q", *_REGRET, *_COST, "kept_default")
_RANKING = ("standing", "expected_regret", "expected_ci95", "tuned_over", "rounds", "n", *_COST)
_EXCLUSIONS = ("by_the_start", "control")
_RUN = (*_KEY, "steps", "settings", *_REGRET, "best_or_tied", "folder", "cause")
_SPECIAL_CASES = ("in_python", "extra_queries", "total_loss", "total_ci95", "blind_loss")
_ENTRY_COLUMNS = (*_RUN, *_RANKING, "blind_regret", *_EXCLUSIONS, *_SPECIAL_CASES, "kept_default")
_TEST = ("difference", "ci95", "p", "p_corrected", "verdict")
_COMPARISON_COLUMNS = (*_KEY, "against", *_TEST, *_EXCLUSIONS, "counted")
_TALLIES = ("wins", "losses", "wins_with_starts", "losses_with_starts")
_SCORE_COLUMNS = ("algo", "feedback", "score", "ci95", "settings", *_TALLIES)


def save_tables(study: Study, entries: list[Entry], margin: float) -> None:
    """Compare the entries and write leaderboard.csv, entries.csv, comparisons.csv and scores.csv.

    Two learners tie if their difference is shown to be within `margin` times the larger regret.
    """
    finished = [entry for entry in entries if not entry.cause]
    finals, early = _values_by_group(finished)
    absent = [(e.algo, e.learner) for e in entries if e.is_skipped]
    feedback = {algo: "bandit" if learner.bandit else "full" for algo, learner in absent if learner}
    feedback |= {entry.algo: entry.run.feedback for entry in finished}

    controls = {entry.group for entry in finished if entry.is_control}
    # The ranking counts only the groups in which every learner that has a result can run.
    with_results = {entry.algo for entry in finished}
    skipped = [entry for entry in entries if entry.is_skipped and entry.algo in with_results]
    counted = finals.keys() - controls - {(e.losses, e.delays, feedback[e.algo]) for e in skipped}

    compared: Verdicts = {}
    for family in (finals.keys() - controls, controls):  # corrected for multiple tests separately
        members = {group: values for group, values in finals.items() if group in family}
        compared |= verdicts.compare_all_pairs(members, margin)
    for (group, algo, opponent), row in compared.items():
        early_regrets = early[group][algo], early[group][opponent]
        row |= dict(zip(_KEY, (*group, algo), strict=True), against=opponent)
        row["by_the_start"] = verdicts.arose_before_feedback(row, *early_regrets)
        row["control"] = group in controls
        row["counted"] = group in counted and not row["by_the_start"]

    rows = []
    for entry in entries:
        rows += _entry_rows(entry, feedback, finals, compared, study)
    study.save_table("leaderboard.csv", rows, _LEADERBOARD_COLUMNS)
    study.save_table("entries.csv", rows, _ENTRY_COLUMNS)
    study.save_table("comparisons.csv", list(compared.values()), _COMPARISON_COLUMNS)
    scored = {group: values for group, values in finals.items() if group in counted}
    study.save_table("scores.csv", _score_rows(scored, compared, feedback), _SCORE_COLUMNS)


def _values_by_group(entries: list[Entry]) -> tuple[BySeed, BySeed]:
    """Return the ranked value of each seed after all rounds, and when feedback first arrives."""
    finals: BySeed = defaultdict(dict)
    early: BySeed = defaultdict(dict)
    for entry in entries:
        for values, field in zip((finals, early), entry.run.ranking_fields, strict=True):
            values[entry.group][entry.algo] = entry.run.final_values(field)
    return finals, early


def _score_rows(finals: BySeed, compared: Verdicts, feedback: dict[str, str]) -> list[Row]:
    """Return the rows of scores.csv in ranking order. `finals` holds only the counted groups."""
    count = Counter((a, row["verdict"]) for (_, a, _), row in compared.items() if row["counted"])
    with_early = Counter((a, row["verdict"]) for (g, a, _), row in compared.items() if g in finals)
    rows: list[Row] = [
        {
            "algo": algo,
            "feedback": feedback[algo],
            "score": score,
            "ci95": half,
            "settings": sum(algo in values for values in finals.values()),
            "wins": count[algo, "win"],
            "losses": count[algo, "loss"],
            "wins_with_starts": with_early[algo, "win"],
            "losses_with_starts": with_early[algo, "loss"],
        }
        for algo, (score, half) in verdicts.scores(finals).items()
    ]
    return sorted(
        rows, key=lambda r: (r["feedback"] != "full", r["losses"] - r["wins"], -r["score"])
    )


def _entry_rows(
    entry: Entry, feedback: dict[str, str], finals: BySeed, compared: Verdicts, study: Study
) -> list[Row]:
    """Return a CSV row for each run of an entry, or one row that says why it has none.

    The last row, which is that of the ranked run, also has the verdict against the group's best.
    """
    names = (entry.losses, entry.delays, feedback.get(entry.algo), entry.algo)
    key: Row = dict(zip(_KEY, names, strict=True))
    if entry.cause:
        absent = NOT_RUN if entry.is_skipped else FAILED
        return [key | {"steps": absent, "standing": absent, "cause": entry.cause}]
    rows = [key | _run_columns(entry, steps, study) for steps in entry.runs]
    _, leader = min((values.mean(), algo) for algo, values in finals[entry.group].items())
    if_best = {"verdict": "best", "by_the_start": False}
    against_the_best = compared.get((entry.group, entry.algo, leader), if_best)
    rows[-1] |= {
        "standing": against_the_best["verdict"],
        "best_or_tied": against_the_best["verdict"] in ("best", "tie"),
        "by_the_start": against_the_best["by_the_start"],
        "tuned_over": entry.search.describe_grid(),
        "kept_default": entry.kept_default,
    }
    return rows


def _run_columns(entry: Entry, steps: str, study: Study) -> Row:
    """Return the CSV columns that describe one run of an entry. `steps` is "default" or "tuned"."""
    assert entry.experiment
    run, adversary = entry.runs[steps], entry.experiment.adversary
    # The median leaves out the seed that paid for compiling.
    seconds = np.median([seed["seconds"]["loop"] for seed in run.summary["seeds"]])
    if adversary.is_custom:  # the loop's time would mostly be that of evaluating the loss
        seconds = math.nan
    tuned = entry.search.selected if steps == "tuned" else {}
    expected, ci95 = mean_and_half_width(run.final_values("expected_regret"))
    columns = run.regret_columns()
    if run.loss_reacts:
        total, half = mean_and_half_width(run.final_values("total_loss"))
        early = run.final_values("blind_loss").mean()
        columns |= {"total_loss": total, "total_ci95": half, "blind_loss": early}
    return columns | {
        "steps": steps,
        "step_scale": run.settings["step_scale"],
        "q": run.settings.get("algo.q"),
        "settings": " ".join(f"{key}={format_value(value)}" for key, value in tuned.items()),
        "microseconds_per_round": round(1e6 * seconds / run.settings["rounds"], 2),
        "evaluations_per_round": run.final_values("evaluations_per_round").mean(),
        "folder": os.path.relpath(run.folder, study.folder),
        "expected_regret": expected,
        "expected_ci95": ci95,
        "rounds": run.settings["rounds"],
        "n": adversary.size,
        "blind_regret": run.final_values("blind_regret").mean(),
        "control": entry.is_control,
        "in_python": bool(run.final_values("in_python").any()),
    }
