"""The leaderboard's entries, and the tables made of them."""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.keys.settings import as_typed
from nsm_bench.storage.runs import Run
from nsm_bench.studies import verdicts
from nsm_bench.studies.study import Study
from nsm_bench.studies.tuning import Search

_KEY = ("losses", "delays", "feedback", "algo")
_REGRET = ("seeds", "final_regret", "ci95", "best_set")
_RESULTS = (*_KEY, "steps", "step_scale", "q", *_REGRET, "microseconds_per_round")
_DETAILS = (*_KEY, "steps", "settings", *_REGRET, "best_or_tied", "folder", "cause")


@dataclass
class Entry:
    """One learner in one setting."""

    losses: str
    delays: str
    algo: str
    search: Search
    runs: dict[str, Run] = field(default_factory=dict)  # with its default steps, and tuned
    cause: str = ""

    @property
    def run(self) -> Run:
        """The one that it is judged by."""
        return self.runs.get("tuned") or self.runs["default"]

    @property
    def contest(self) -> tuple[str, str, str]:
        return self.losses, self.delays, self.run.feedback


def save_tables(study: Study, entries: list[Entry]) -> None:
    finals: dict[tuple[str, str, str], dict[str, Floats]] = defaultdict(dict)
    for entry in entries:
        if not entry.cause:
            finals[entry.contest][entry.algo] = entry.run.finals("regret")
    compared, scores = verdicts.comparisons(finals), verdicts.scores(finals)
    feedback = {entry.algo: entry.run.feedback for entry in entries if not entry.cause}

    rows: list[dict[str, Any]] = []
    for entry in entries:
        names = (entry.losses, entry.delays, feedback.get(entry.algo), entry.algo)
        key: dict[str, Any] = dict(zip(_KEY, names, strict=True))
        if entry.cause:
            rows.append(key | {"steps": "failed", "cause": entry.cause})
            continue
        rows += [key | _columns(entry, steps, study) for steps in entry.runs]
        _, leader = min((own.mean(), algo) for algo, own in finals[entry.contest].items())
        against_leader = compared.get((entry.contest, entry.algo, leader), {})
        rows[-1]["best_or_tied"] = against_leader.get("verdict") != "loss"
    study.save("leaderboard.csv", rows, _RESULTS)
    study.save("entries.csv", rows, _DETAILS)

    pair = (*_KEY, "against")
    rows = [dict(zip(pair, (*c, a, b), strict=True)) | row for (c, a, b), row in compared.items()]
    study.save(
        "comparisons.csv", rows, (*pair, "difference", "ci95", "p", "p_corrected", "verdict")
    )
    rows = [
        {"algo": a, "feedback": feedback[a], "score": s, "ci95": h} for a, (s, h) in scores.items()
    ]
    study.save("scores.csv", rows, ("algo", "feedback", "score", "ci95"))


def _columns(entry: Entry, steps: str, study: Study) -> dict[str, Any]:
    run = entry.runs[steps]
    # The median leaves out the seed that paid for compiling.
    seconds = np.median([seed["seconds"]["loop"] for seed in run.summary["seeds"]])
    tuned = entry.search.best if steps == "tuned" else {}
    return run.regret_columns() | {
        "steps": steps,
        "step_scale": run.settings["step_scale"],
        "q": run.settings.get("algo.q"),
        "settings": " ".join(f"{key}={as_typed(value)}" for key, value in tuned.items()),
        "microseconds_per_round": round(1e6 * seconds / run.settings["rounds"], 2),
        "folder": os.path.relpath(run.folder, study.folder),
    }
