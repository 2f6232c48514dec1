"""Read and write sweep.csv, which lists every finished run in a directory, from any command."""

import csv
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from nsm_bench.errors import InputError
from nsm_bench.runner.resuming import GROWABLE_KEYS
from nsm_bench.runner.sweeps.jobs import Job, Outcome, run_identity
from nsm_bench.storage.files import display_path, read_rows, write_rows
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import SWEEP_CSV, is_finished, read_summary
from nsm_bench.support.keys.settings import format_value
from nsm_bench.support.locks import locked

Row = dict[str, Any]

_LOCK_FILE = ".sweep.lock"
_RESULT_COLUMNS = ("seeds", "final_regret", "ci95", "best_set")
_FIXED_COLUMNS = (*_RESULT_COLUMNS, "status", "folder", "cause")
_QUERIES_COLUMN = "extra_queries"  # a column only if some learner has any


def job_rows(jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> list[Row]:
    """Return a row for each job, with its swept values, its results and its status."""
    swept = dict.fromkeys(key for job in jobs for key in job.labels)
    rows = []
    for job, outcome in zip(jobs, outcomes, strict=True):
        measured = dict.fromkeys(_RESULT_COLUMNS, "")
        if outcome.summary:
            measured = Run(Path(job.name), outcome.summary).regret_columns()
        rows.append(
            {key: job.labels.get(key, "") for key in swept}
            | measured
            | {"status": outcome.status, "folder": job.name, "cause": outcome.cause}
        )
    return rows


def earlier_rows(root: Path, jobs: Sequence[Job]) -> list[Row]:
    """Return the rows of sweep.csv that have a result. Raise if no sweep wrote the file."""
    if not (root / SWEEP_CSV).is_file():
        return []
    try:
        rows = read_rows(root / SWEEP_CSV)
        numbers = [name for name in _RESULT_COLUMNS if name != "best_set"]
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


def key_columns(rows: list[Row]) -> list[str]:
    """Return the names of the columns that hold config keys, in order of first appearance."""
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if name not in (*_FIXED_COLUMNS, _QUERIES_COLUMN)]


def finished_runs_in(root: Path) -> dict[str, Run]:
    """Return the finished runs directly inside `root`, by the names of their directories."""
    runs = {}
    for folder in sorted(root.glob("*/")):
        with suppress(InputError, OSError):  # a job that needs this run will report the damage
            if is_finished(folder):
                runs[folder.name] = Run(folder, read_summary(folder))
    return runs


def write_sweep_csv(
    root: Path, jobs: Sequence[Job], outcomes: Sequence[Outcome], add_differing_keys: bool
) -> None:
    """Write sweep.csv, with these jobs and every other finished run in `root`.

    With `add_differing_keys`, every key in which old and new runs differ gets a column.
    """
    if all(outcome.status == "failed" for outcome in outcomes):
        earlier = earlier_rows(root, jobs)
        if _merged_rows(earlier, finished_runs_in(root), jobs, outcomes) == earlier:
            return  # a command that was refused touches nothing
    # Another sweep may finish at the same time, so reading and writing share one lock.
    with locked(root / _LOCK_FILE, f"writing {root / SWEEP_CSV}", patience=10):
        earlier, runs = earlier_rows(root, jobs), finished_runs_in(root)
        rows = _merged_rows(earlier, runs, jobs, outcomes)
        keys = key_columns([*earlier, *rows])
        names = {job.name for job in jobs}
        if add_differing_keys and (earlier or runs.keys() - names):
            differing = RunSet(list(runs.values())).keys
            keys += [key for key in differing if key not in keys and key not in GROWABLE_KEYS]
        listed = names | {row["folder"] for row in earlier}
        for row in rows:
            run = runs.get(row["folder"])
            if run and (add_differing_keys or row["folder"] not in listed):
                row |= _key_cells(run, [key for key in keys if row.get(key, "") == ""])
        queries = [_QUERIES_COLUMN] if any(row.get(_QUERIES_COLUMN) for row in rows) else []
        write_rows(root / SWEEP_CSV, rows, [*keys, *_FIXED_COLUMNS, *queries])


def _merged_rows(
    earlier: list[Row], runs: Mapping[str, Run], jobs: Sequence[Job], outcomes: Sequence[Outcome]
) -> list[Row]:
    """Return a row for each job and each run, in the order in which they were first listed."""
    old = {row["folder"]: row for row in earlier if row["folder"] in runs}
    new = {}
    for job, row in zip(jobs, job_rows(jobs, outcomes), strict=True):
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
    """Return whether the stored run is the job's own run, but with fewer seeds than it asks for."""
    settings = job.settings
    return run_identity(run.settings) == run_identity(settings) and run.seeds < settings["repeats"]


def _row_of_run(run: Run, listed: Row | None) -> Row:
    """Return a stored run's row: the `listed` one if that is up to date, or else a new one."""
    measured = run.regret_columns()
    if listed and all(
        math.isclose(listed[name] or 0, measured[name]) for name in ("seeds", "final_regret")
    ):
        return listed
    row = listed or {"status": "kept", "folder": run.folder.name, "cause": ""}
    return row | _key_cells(run, key_columns([row])) | measured


def _key_cells(run: Run, keys: Sequence[str]) -> Row:
    """Return the run's values for those of the keys that it has, formatted for the table."""
    return {key: format_value(run.settings[key]) for key in keys if key in run.settings}
