"""Run a list of jobs under one folder, keeping those that are already finished."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nsm_bench.config.footprint import WAY_TO_FEWER_ROWS, csv_bytes
from nsm_bench.errors import InputError, one_line
from nsm_bench.progress import watching_files
from nsm_bench.resources import require_disk
from nsm_bench.run_folder import check_room, finished_result
from nsm_bench.storage.files import results_folder, write_rows
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import SUMMARY
from nsm_bench.sweeps.jobs import Job, Outcome
from nsm_bench.sweeps.launch import launch

TABLE = "sweep.csv"


def run_sweep(
    jobs: Sequence[Job], out: str | None, hydra: dict[str, Any]
) -> tuple[Path, list[Outcome]]:
    if not any(job.resolved for job in jobs):
        raise InputError(" ".join(list(dict.fromkeys(job.problem for job in jobs))[:3]))
    with results_folder(out) as root:
        outcomes = _run_under(root, jobs, hydra)
        rows = table_rows(jobs, outcomes)
        # A sweep that achieved nothing leaves an earlier table as it is.
        if any(outcome.summary for outcome in outcomes) or not (root / TABLE).exists():
            write_rows(root / TABLE, rows)
    return root, outcomes


def _run_under(root: Path, jobs: Sequence[Job], hydra: dict[str, Any]) -> list[Outcome]:
    settled = [_settled_outcome(job, root) for job in jobs]
    bundles = defaultdict(list)
    for job, outcome in zip(jobs, settled, strict=True):
        if job.resolved and not outcome:
            bundles[job.bundle or job.name].append((root / job.name, job.resolved))
    work = [item for bundle in bundles.values() for item in bundle]
    require_disk(sum(csv_bytes(item.experiment) for _, item in work), root, WAY_TO_FEWER_ROWS)
    with watching_files([folder / SUMMARY for folder, _ in work]):
        launched = launch(list(bundles.values()), root, hydra)
    return [
        outcome or launched[root / job.name] for job, outcome in zip(jobs, settled, strict=True)
    ]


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


def _settled_outcome(job: Job, root: Path) -> Outcome | None:
    """The outcome of a job that need not, or cannot, be launched."""
    if not job.resolved:
        return Outcome("failed", cause=job.problem)
    try:
        if summary := finished_result(root / job.name, job.resolved):
            return Outcome("kept", summary)
        check_room(root, job.resolved)
    except Exception as error:
        return Outcome("failed", cause=one_line(error))
    return None
