"""sweep.csv, which lists every finished run in a directory, whichever command made it."""

import csv
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from nsm_bench.errors import InputError
from nsm_bench.runner.resuming import MAY_GROW
from nsm_bench.runner.sweeps.jobs import Job, Outcome, identity_of
from nsm_bench.storage.files import display_path, read_rows, write_rows
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import SWEEP_CSV, is_finished, read_summary
from nsm_bench.support.keys.settings import format_value
from nsm_bench.support.locks import locked

Row = dict[str, Any]
Listing = list[Row]

_LOCK = ".sweep.lock"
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
    """Return the rows of sweep.csv that have a result. Raise if no sweep wrote the file."""
    if not (root / SWEEP_CSV).is_file():
        return []
    try:
        rows = read_rows(root / SWEEP_CSV)
        numbers = [name for name in _MEASURED if name != "best_set"]
        return [
            row | {name: float(row[name]) for name in numbers if row[name]} | {"status": "kept"}
            for row in rows
            if row["folder"] and row["status"] != "failed"
        ]
    except (ValueError, LookupError, TypeError, csv.Error):
        if any(job.overwrites for job in jobs):
            return []
        raise InputError(
            f"{display_path(root / SWEEP_CSV)} would be replaced, but no sweep wrote it. "
            "Choose another out, or set overwrite=true."
        ) from None


def key_columns(rows: Listing) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if name not in (*_ALWAYS, _QUERIES)]


def runs_in(root: Path) -> dict[str, Run]:
    """Return the finished runs directly inside `root`, by the names of their directories."""
    runs = {}
    for folder in sorted(root.glob("*/")):
        with suppress(InputError, OSError):  # a job that needs this run will report the damage
            if is_finished(folder):
                runs[folder.name] = Run(folder, read_summary(folder))
    return runs


def save_listing(
    root: Path, jobs: Sequence[Job], outcomes: Sequence[Outcome], by_the_runs: bool
) -> None:
    """Write sweep.csv, with these jobs and every other finished run in `root`.

    With `by_the_runs`, every key in which old and new runs differ gets a column.
    """
    if all(outcome.status == "failed" for outcome in outcomes):
        earlier = earlier_rows(root, jobs)
        if _merged_rows(earlier, runs_in(root), jobs, outcomes) == earlier:
            return  # a command that was refused touches nothing
    # Another sweep may finish at the same time, so reading and writing share one lock.
    with locked(root / _LOCK, f"writing {root / SWEEP_CSV}", patience=10):
        earlier, runs = earlier_rows(root, jobs), runs_in(root)
        rows = _merged_rows(earlier, runs, jobs, outcomes)
        keys = key_columns([*earlier, *rows])
        names = {job.name for job in jobs}
        if by_the_runs and (earlier or runs.keys() - names):
            differing = RunSet(list(runs.values())).keys
            keys += [key for key in differing if key not in keys and key not in MAY_GROW]
        listed = names | {row["folder"] for row in earlier}
        for row in rows:
            if (run := runs.get(row["folder"])) and (by_the_runs or row["folder"] not in listed):
                row |= _key_cells(run, [key for key in keys if row.get(key, "") == ""])
        queries = [_QUERIES] if any(row.get(_QUERIES) for row in rows) else []
        write_rows(root / SWEEP_CSV, rows, [*keys, *_ALWAYS, *queries])


def _merged_rows(
    earlier: Listing, runs: Mapping[str, Run], jobs: Sequence[Job], outcomes: Sequence[Outcome]
) -> Listing:
    """Return a row for each job and each run, in the order in which they were first listed."""
    old = {row["folder"]: row for row in earlier if row["folder"] in runs}
    new = {}
    for job, row in zip(jobs, table_rows(jobs, outcomes), strict=True):
        run = runs.get(job.name)
        if row["status"] != "failed" or not run:
            new[job.name] = row
        elif _lacks_seeds(run, job):
            new[job.name] = row | run.regret_columns()
        # Otherwise the job was refused, and the row belongs to the run that is in its directory.
    names = [job.name for job in jobs]
    order = [*names, *runs] if old.keys() <= set(names) and new else [*old, *names, *runs]
    return [
        new.get(name) or _row_of_run(runs[name], old.get(name)) for name in dict.fromkeys(order)
    ]


def _lacks_seeds(run: Run, job: Job) -> bool:
    settings = job.settings
    return identity_of(run.settings) == identity_of(settings) and run.seeds < settings["repeats"]


def _row_of_run(run: Run, listed: Row | None) -> Row:
    """Return the listed row, unless there is none or the run has changed since it was written."""
    measured = run.regret_columns()
    if listed and all(
        math.isclose(listed[name] or 0, measured[name]) for name in ("seeds", "final_regret")
    ):
        return listed
    row = listed or {"status": "kept", "folder": run.folder.name, "cause": ""}
    return row | _key_cells(run, key_columns([row])) | measured


def _key_cells(run: Run, keys: Sequence[str]) -> Row:
    return {key: format_value(run.settings[key]) for key in keys if key in run.settings}
