"""From the entries' runs to the leaderboard's four CSV files."""

import math
import os
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from nsm_bench.studies.leaderboard import verdicts
from nsm_bench.studies.leaderboard.board import FAILED, NOT_RUN
from nsm_bench.studies.leaderboard.entries import Entry
from nsm_bench.studies.study import Study
from nsm_bench.support.arrays import Floats
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.settings import format_value

Arena = tuple[str, str, str]  # losses, delays and feedback: where entrants meet
BySeed = dict[Arena, dict[str, Floats]]
Verdicts = dict[tuple[Arena, str, str], dict[str, Any]]

_KEY = ("losses", "delays", "feedback", "algo")
_REGRET = ("seeds", "final_regret", "ci95", "best_set")
_COST = ("microseconds_per_round", "evaluations_per_round")
_RESULTS = (*_KEY, "steps", "step_scale", "q", *_REGRET, *_COST, "kept_default")
_JUDGED = ("standing", "expected_regret", "expected_ci95", "tuned_over", "rounds", "n", *_COST)
_EXCUSED = ("by_the_start", "control")
_ENTRY = ("steps", "settings", *_REGRET, "best_or_tied", "folder", "cause")
_OPEN_GAME = ("in_python", "extra_queries", "total_loss", "total_ci95", "blind_loss")
_DETAILS = (*_KEY, *_ENTRY, *_JUDGED, "blind_regret", *_EXCUSED, *_OPEN_GAME, "kept_default")
_TEST = ("difference", "ci95", "p", "p_corrected", "verdict")
_COMPARISONS = (*_KEY, "against", *_TEST, *_EXCUSED, "counted")
_TALLIES = ("wins", "losses", "wins_with_starts", "losses_with_starts")
_SCORES = ("algo", "feedback", "score", "ci95", "settings", *_TALLIES)


def save_tables(study: Study, entries: list[Entry], margin: float) -> None:
    played = [entry for entry in entries if not entry.cause]
    finals, blind = _by_arena(played)
    absent = [(e.algo, e.learner) for e in entries if e.cannot_play]
    feedback = {algo: "bandit" if learner.bandit else "full" for algo, learner in absent if learner}
    feedback |= {entry.algo: entry.run.feedback for entry in played}

    controls = {entry.arena for entry in played if entry.is_control}
    # A standing is comparable only over the settings that every entrant with a result can play.
    playing = {entry.algo for entry in played}
    outsized = [entry for entry in entries if entry.cannot_play and entry.algo in playing]
    counted = finals.keys() - controls - {(e.losses, e.delays, feedback[e.algo]) for e in outsized}

    compared: Verdicts = {}
    for family in (finals.keys() - controls, controls):  # each has a correction of its own
        compared |= verdicts.comparisons({c: finals[c] for c in finals if c in family}, margin)
    for (arena, algo, rival), row in compared.items():
        row["by_the_start"] = verdicts.is_by_the_start(row, blind[arena][algo], blind[arena][rival])
        row["control"] = arena in controls
        row["counted"] = arena in counted and not row["by_the_start"]

    rows = [row for entry in entries for row in _rows(entry, feedback, finals, compared, study)]
    study.save("leaderboard.csv", rows, _RESULTS)
    study.save("entries.csv", rows, _DETAILS)
    rows = [
        dict(zip((*_KEY, "against"), (*arena, algo, rival), strict=True)) | row
        for (arena, algo, rival), row in compared.items()
    ]
    study.save("comparisons.csv", rows, _COMPARISONS)
    scored = {arena: own for arena, own in finals.items() if arena in counted}
    study.save("scores.csv", _standing(scored, compared, feedback), _SCORES)


def _by_arena(entries: list[Entry]) -> tuple[BySeed, BySeed]:
    """What each is judged on, over all the rounds and over the blind ones."""
    finals: BySeed = defaultdict(dict)
    blind: BySeed = defaultdict(dict)
    for entry in entries:
        for values, field in zip((finals, blind), entry.run.ranking_fields, strict=True):
            values[entry.arena][entry.algo] = entry.run.final_values(field)
    return finals, blind


def _standing(
    finals: dict[Arena, dict[str, Floats]], compared: Verdicts, feedback: dict[str, str]
) -> list[dict[str, Any]]:
    count = Counter((key[1], row["verdict"]) for key, row in compared.items() if row["counted"])
    every = Counter((key[1], row["verdict"]) for key, row in compared.items() if key[0] in finals)
    rows: list[dict[str, Any]] = [
        {
            "algo": algo,
            "feedback": feedback[algo],
            "score": score,
            "ci95": half,
            "settings": sum(algo in own for own in finals.values()),
            "wins": count[algo, "win"],
            "losses": count[algo, "loss"],
            "wins_with_starts": every[algo, "win"],
            "losses_with_starts": every[algo, "loss"],
        }
        for algo, (score, half) in verdicts.scores(finals).items()
    ]
    return sorted(
        rows, key=lambda r: (r["feedback"] != "full", r["losses"] - r["wins"], -r["score"])
    )


def _rows(
    entry: Entry,
    feedback: dict[str, str],
    finals: dict[Arena, dict[str, Floats]],
    compared: Verdicts,
    study: Study,
) -> list[dict[str, Any]]:
    """One for each of its runs. The last also says how it stands against the best."""
    names = (entry.losses, entry.delays, feedback.get(entry.algo), entry.algo)
    key: dict[str, Any] = dict(zip(_KEY, names, strict=True))
    if entry.cause:
        absent = NOT_RUN if entry.cannot_play else FAILED
        return [key | {"steps": absent, "standing": absent, "cause": entry.cause}]
    rows = [key | _columns(entry, steps, study) for steps in entry.runs]
    _, leader = min((own.mean(), algo) for algo, own in finals[entry.arena].items())
    as_the_best = {"verdict": "best", "by_the_start": False}
    against_the_best = compared.get((entry.arena, entry.algo, leader), as_the_best)
    rows[-1] |= {
        "standing": against_the_best["verdict"],
        "best_or_tied": against_the_best["verdict"] in ("best", "tie"),
        "by_the_start": against_the_best["by_the_start"],
        "tuned_over": entry.search.described(),
        "kept_default": entry.kept_default,
    }
    return rows


def _columns(entry: Entry, steps: str, study: Study) -> dict[str, Any]:
    assert entry.experiment
    run, adversary = entry.runs[steps], entry.experiment.adversary
    # The median leaves out the seed that paid for compiling.
    seconds = np.median([seed["seconds"]["loop"] for seed in run.summary["seeds"]])
    if adversary.is_custom:  # the time would be that of the loss, which is asked within the loop
        seconds = math.nan
    tuned = entry.search.best if steps == "tuned" else {}
    expected, ci95 = mean_and_half_width(run.final_values("expected_regret"))
    columns = run.regret_columns()
    if run.loss_reacts:
        total, half = mean_and_half_width(run.final_values("total_loss"))
        blind = run.final_values("blind_loss").mean()
        columns |= {"total_loss": total, "total_ci95": half, "blind_loss": blind}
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
