"""Run a list of jobs under one folder, keeping those that are already finished."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nsm_bench.config.footprint import WAY_TO_FEWER_ROWS, csv_bytes
from nsm_bench.errors import InputError, one_line
from nsm_bench.runner.resuming import earlier_run
from nsm_bench.runner.run_folder import check_room
from nsm_bench.storage.files import results_folder, write_rows
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import SWEEP
from nsm_bench.sweeps.bundles import bundles_of
from nsm_bench.sweeps.jobs import Job, Outcome, Task
from nsm_bench.sweeps.launch import launch
from nsm_bench.system.resources import require_disk


def run_sweep(
    jobs: Sequence[Job],
    out: str | None,
    hydra: dict[str, Any],
    phase: str = "sweep",
    bundled: bool = False,
) -> tuple[Path, list[Outcome]]:
    if not any(job.resolved for job in jobs):
        raise InputError(" ".join(list(dict.fromkeys(job.problem for job in jobs))[:3]))
    with results_folder(out) as root:
        outcomes, tasks = _sort_out(root, jobs, phase)
        # Callbacks are to see every job.
        together = bundled and not hydra["callbacks"]
        bundles = bundles_of(tasks) if together else [[task] for task in tasks]
        outcomes |= launch(bundles, root, hydra, phase)
        in_order = [outcomes[root / job.name] for job in jobs]
        rows = table_rows(jobs, in_order)
        # A sweep that achieved nothing leaves an earlier table as it is.
        if any(outcome.summary for outcome in in_order) or not (root / SWEEP).exists():
            write_rows(root / SWEEP, rows)
    return root, in_order


def _sort_out(
    root: Path, jobs: Sequence[Job], phase: str
) -> tuple[dict[Path, Outcome], list[Task]]:
    """The jobs that are finished or cannot start, and those with seeds to play."""
    outcomes: dict[Path, Outcome] = {}
    tasks: list[Task] = []
    reasons: Counter[str] = Counter()
    for job in jobs:
        folder = root / job.name
        try:
            if not job.resolved:
                raise InputError(job.problem)
            summary, missing, reason = earlier_run(folder, job.resolved)
            if missing:
                check_room(root, job.resolved)
                tasks.append(Task(folder, job.resolved, missing))
                reasons[reason] += 1
            else:
                outcomes[folder] = Outcome("kept", summary or {})
        except Exception as error:
            outcomes[folder] = Outcome("failed", cause=one_line(error))
    require_disk(sum(csv_bytes(t.resolved.experiment) for t in tasks), root, WAY_TO_FEWER_ROWS)
    kept = sum(outcome.status == "kept" for outcome in outcomes.values())
    if any(reasons) or (kept and tasks):
        _say_what_is_played(phase, kept, reasons)
    return outcomes, tasks


def _say_what_is_played(phase: str, kept: int, reasons: Counter[str]) -> None:
    parts = (f"{count:,} because {why or 'they are new'}" for why, count in reasons.most_common())
    print(f"{phase}: keeping {kept:,} finished runs; playing {', '.join(parts)}.", file=sys.stderr)


def table_rows(jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    swept = dict.fromkeys(key for job in jobs for key in job.labels)
    rows = []
    for job, outcome in zip(jobs, outcomes, strict=True):
        measured = dict.fromkeys(("seeds", "final_regret", "ci95", "best_set"), "")
        if outcome.summary:
            measured = Run(Path(job.name), outcome.summary).regret_columns()
        rows.append(
            {key: job.labels.get(key, "") for key in swept}
            | measured
            | {"status": outcome.status, "folder": job.name, "cause": outcome.cause}
        )
    return rows
