"""sweep.csv, which lists every job of a folder, also those of earlier commands."""

import csv
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from nsm_bench.errors import InputError
from nsm_bench.keys.settings import as_typed
from nsm_bench.runner.resuming import MAY_GROW
from nsm_bench.storage.files import read_rows, shown, write_rows
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import SWEEP, is_finished, read_summary, settings_of
from nsm_bench.sweeps.jobs import Job, Outcome

Listing = list[dict[str, Any]]

_MEASURED = ("seeds", "final_regret", "ci95", "best_set")
_ALWAYS = (*_MEASURED, "status", "folder", "cause")
_QUERIES = "extra_queries"  # a column only if some learner has any


def table_rows(jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> Listing:
    swept = dict.fromkeys(key for job in jobs for key in job.labels)
    rows = []
    for job, outcome in zip(jobs, outcomes, strict=True):
        measured = dict.fromkeys(_MEASURED, "")
        if outcome.summary:
            measured = Run(Path(job.name), outcome.summary).regret_columns()
        rows.append(
            {key: job.labels.get(key, "") for key in swept}
            | measured
            | {"status": outcome.status, "folder": job.name, "cause": outcome.cause}
        )
    return rows


def earlier_rows(root: Path, jobs: Sequence[Job]) -> Listing:
    """Those that have a result. Raises if the table is someone else's."""
    if not (root / SWEEP).is_file():
        return []
    try:
        rows = read_rows(root / SWEEP)
        numbers = [name for name in _MEASURED if name != "best_set"]
        return [
            row | {name: float(row[name]) for name in numbers if row[name]} | {"status": "kept"}
            for row in rows
            if row["folder"] and row["status"] != "failed"
        ]
    except (ValueError, LookupError, TypeError, csv.Error):
        if any(job.resolved and job.resolved.experiment.overwrite for job in jobs):
            return []
        raise InputError(
            f"{shown(root / SWEEP)} would be replaced, but no sweep wrote it. "
            "Choose another out, or set overwrite=true."
        ) from None


def save_listing(root: Path, earlier: Listing, new: Listing, by_the_runs: bool) -> None:
    """With `by_the_runs`, every key in which old and new runs differ gets a column."""
    old = {row["folder"]: row for row in earlier}
    own = {row["folder"]: row for row in new}
    spared = {name: old[name] for name in old.keys() & own if own[name]["status"] == "failed"}
    if old and len(spared) == len(own):
        return
    rows = list((own | spared if old.keys() <= own.keys() else old | own | spared).values())
    keys = _keys([*earlier, *new])
    if by_the_runs and earlier:
        runs = _runs(root, rows)
        keys += [k for k in RunSet(runs).keys if k not in keys and k not in MAY_GROW]
        settings = {run.folder.name: run.settings for run in runs}
        for row in rows:
            known = settings.get(row["folder"], {})
            row |= {k: as_typed(known[k]) for k in keys if k in known and row.get(k, "") == ""}
    queries = [_QUERIES] if any(row.get(_QUERIES) for row in rows) else []
    write_rows(root / SWEEP, rows, [*keys, *_ALWAYS, *queries])


def among_earlier_jobs(root: Path, jobs: Sequence[Job]) -> list[Job]:
    """A job takes the folder of the same run, or else one that is named like its neighbours."""
    earlier = earlier_rows(root, jobs)
    runs = _runs(root, earlier)
    folders = {_identity(run.settings): run.folder.name for run in runs}
    placed = []
    for job in jobs:
        if job.resolved and runs:
            settings = settings_of(job.resolved.recorded)
            keys = _keys(earlier)
            if not job.labels and not job.resolved.experiment.overwrite:
                nearest = min((_differences(run, settings) for run in runs), key=len)
                keys += nearest
            labels = job.labels | {
                k: settings[k] for k in keys if k in settings.keys() - job.labels
            }
            job = replace(job, labels=labels, folder=folders.get(_identity(settings), ""))
        placed.append(job)
    # Jobs that differ only in how much they play are the same run, and need a folder each.
    shared = {name for name, count in Counter(job.name for job in placed).items() if count > 1}
    return [replace(job, folder="") if job.name in shared else job for job in placed]


def _keys(rows: Listing) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if name not in (*_ALWAYS, _QUERIES)]


def _runs(root: Path, rows: Listing) -> list[Run]:
    runs = []
    for folder in filter(is_finished, (root / row["folder"] for row in rows)):
        with suppress(InputError):  # its own job will report the damage
            runs.append(Run(folder, read_summary(folder)))
    return runs


def _identity(settings: dict[str, Any]) -> str:
    return str(sorted((k, as_typed(v)) for k, v in settings.items() if k not in MAY_GROW))


def _differences(run: Run, settings: dict[str, Any]) -> list[str]:
    shared = (key for key in settings if key in run.settings and key not in MAY_GROW)
    return [key for key in shared if run.settings[key] != settings[key]]
