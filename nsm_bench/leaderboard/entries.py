"""The leaderboard's entries, and the tables made of them."""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.intervals import mean_and_half_width
from nsm_bench.keys.settings import as_typed
from nsm_bench.leaderboard import verdicts
from nsm_bench.leaderboard.board import FAILED, NOT_RUN
from nsm_bench.leaderboard.tuning import Search
from nsm_bench.storage.runs import Run
from nsm_bench.sweeps.study import Study

_KEY = ("losses", "delays", "feedback", "algo")
_REGRET = ("seeds", "final_regret", "ci95", "best_set")
_COST = ("microseconds_per_round", "evaluations_per_round")
_RESULTS = (*_KEY, "steps", "step_scale", "q", *_REGRET, *_COST)
_JUDGED = ("standing", "expected_regret", "expected_ci95", "tuned_over", "rounds", "n", *_COST)
_DETAILS = (*_KEY, "steps", "settings", *_REGRET, "best_or_tied", "folder", "cause", *_JUDGED)
_COMPARISONS = (*_KEY, "against", "difference", "ci95", "p", "p_corrected", "verdict")


@dataclass
class Entry:
    """One learner in one setting."""

    losses: str
    delays: str
    algo: str
    search: Search
    learner: Algorithm | None = None
    n: int = 0
    runs: dict[str, Run] = field(default_factory=dict)  # with its default steps, and tuned
    cause: str = ""  # why it has no result
    too_large: bool = False  # which is no failure

    @property
    def run(self) -> Run:
        """The one that it is judged by."""
        return self.runs.get("tuned") or self.runs["default"]

    @property
    def contest(self) -> tuple[str, str, str]:
        return self.losses, self.delays, self.run.feedback


def save_tables(study: Study, entries: list[Entry], margin: float) -> None:
    finals: dict[tuple[str, str, str], dict[str, Floats]] = defaultdict(dict)
    feedback = {
        e.algo: "bandit" if e.learner.bandit else "full"
        for e in entries
        if e.learner and e.too_large
    }
    for entry in entries:
        if not entry.cause:
            finals[entry.contest][entry.algo] = entry.run.finals("expected_regret")
            feedback[entry.algo] = entry.run.feedback
    compared = verdicts.comparisons(finals, margin)

    rows: list[dict[str, Any]] = []
    for entry in entries:
        names = (entry.losses, entry.delays, feedback.get(entry.algo), entry.algo)
        key: dict[str, Any] = dict(zip(_KEY, names, strict=True))
        if entry.cause:
            absent = NOT_RUN if entry.too_large else FAILED
            rows.append(key | {"steps": absent, "standing": absent, "cause": entry.cause})
            continue
        rows += [key | _columns(entry, steps, study) for steps in entry.runs]
        _, leader = min((own.mean(), algo) for algo, own in finals[entry.contest].items())
        standing = compared.get((entry.contest, entry.algo, leader), {"verdict": "best"})["verdict"]
        rows[-1] |= {"standing": standing, "best_or_tied": standing in ("best", "tie")}
        rows[-1]["tuned_over"] = entry.search.described()
    study.save("leaderboard.csv", rows, _RESULTS)
    study.save("entries.csv", rows, _DETAILS)

    rows = [
        dict(zip(_COMPARISONS, (*c, a, b), strict=False)) | row
        for (c, a, b), row in compared.items()
    ]
    study.save("comparisons.csv", rows, _COMPARISONS)

    # Scores are comparable only over the settings that every scored entrant can play.
    playing = {entry.algo for entry in entries if not entry.cause}
    partial = {
        (e.losses, e.delays, feedback[e.algo]) for e in entries if e.too_large and e.algo in playing
    }
    common = {contest: own for contest, own in finals.items() if contest not in partial}
    rows = [
        {"algo": algo, "feedback": feedback[algo], "score": score, "ci95": half}
        | {"settings": sum(algo in own for own in common.values())}
        for algo, (score, half) in verdicts.scores(common).items()
    ]
    study.save("scores.csv", rows, ("algo", "feedback", "score", "ci95", "settings"))


def _columns(entry: Entry, steps: str, study: Study) -> dict[str, Any]:
    run = entry.runs[steps]
    # The median leaves out the seed that paid for compiling.
    seconds = np.median([seed["seconds"]["loop"] for seed in run.summary["seeds"]])
    tuned = entry.search.best if steps == "tuned" else {}
    expected, ci95 = mean_and_half_width(run.finals("expected_regret"))
    return run.regret_columns() | {
        "steps": steps,
        "step_scale": run.settings["step_scale"],
        "q": run.settings.get("algo.q"),
        "settings": " ".join(f"{key}={as_typed(value)}" for key, value in tuned.items()),
        "microseconds_per_round": round(1e6 * seconds / run.settings["rounds"], 2),
        "evaluations_per_round": run.finals("evaluations_per_round").mean(),
        "folder": os.path.relpath(run.folder, study.folder),
        "expected_regret": expected,
        "expected_ci95": ci95,
        "rounds": run.settings["rounds"],
        "n": entry.n,
    }
