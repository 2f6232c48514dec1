"""Run a list of jobs under one directory, and reuse those that are already finished.

`launch` hands the remaining jobs to Hydra's launcher, and `worker` runs each of them.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nsm_bench.config.hydra_jobs import needs_separate_jobs
from nsm_bench.config.hydra_launching import local_worker_count, with_basic_launcher
from nsm_bench.config.resource_estimates import FEWER_ROWS_ADVICE, estimate_csv_bytes
from nsm_bench.errors import InputError, describe_error
from nsm_bench.runner.output_directory import output_directory
from nsm_bench.runner.run_directory import prepare_run
from nsm_bench.runner.sweeps import cluster
from nsm_bench.runner.sweeps.bundles import is_small, make_bundles
from nsm_bench.runner.sweeps.jobs import Job, Outcome, Task
from nsm_bench.runner.sweeps.launch import launch
from nsm_bench.runner.sweeps.sweep_csv import earlier_rows, write_sweep_csv
from nsm_bench.support.messages import inform
from nsm_bench.support.resources import require_disk


def run_sweep(
    jobs: Sequence[Job],
    out: str | None,
    hydra: dict[str, Any],
    phase: str = "sweep",
    shared: Path | None = None,
) -> tuple[Path, list[Outcome]]:
    """Run the jobs, write sweep.csv, and return the sweep's directory and each job's outcome.

    `out` is that directory, or None for a new one. `hydra` is Hydra's config section, and `phase`
    labels the progress messages. A study passes `shared`, the directory through which all its
    sweeps share S*.
    """
    if not any(job.resolved for job in jobs):
        raise InputError(" ".join(list(dict.fromkeys(job.error_message for job in jobs))[:3]))
    with output_directory(out, (job.resolved for job in jobs if job.resolved)) as root:
        earlier_rows(root, jobs)  # refuses to replace a user's sweep.csv before any work is done
        outcomes, tasks = _find_tasks(root, jobs, phase)
        if not shared and is_small(tasks):
            hydra = with_basic_launcher(hydra)
        workers = local_worker_count(hydra)
        # On a cluster, a sweep's runs are not bundled, so that each gets the whole time limit.
        if not needs_separate_jobs(hydra) and (workers or shared):
            bundles = make_bundles(tasks, workers or cluster.parallel_jobs(hydra["launcher"]))
        else:
            bundles = [[task] for task in tasks]
        outcomes |= launch(bundles, root, hydra, phase, shared)
        in_order = [outcomes[root / job.name] for job in jobs]
        write_sweep_csv(root, jobs, in_order, add_differing_keys=not shared)
    return root, in_order


def _find_tasks(
    root: Path, jobs: Sequence[Job], phase: str
) -> tuple[dict[Path, Outcome], list[Task]]:
    """Return the outcomes of the jobs that are finished or invalid, and tasks for the others."""
    outcomes: dict[Path, Outcome] = {}
    tasks: list[Task] = []
    reasons: Counter[str] = Counter()
    for number, job in enumerate(jobs):
        folder = root / job.name
        try:
            if not job.resolved:
                raise InputError(job.error_message)
            plan = prepare_run(folder, job.resolved)
            if plan.remaining_experiment:
                tasks.append(Task(folder, job.resolved, plan.remaining_experiment, number))
                reasons[plan.reason] += 1
            else:
                outcomes[folder] = Outcome("kept", plan.summary or {})
        except Exception as error:
            outcomes[folder] = Outcome("failed", cause=describe_error(error))
    total_bytes = sum(estimate_csv_bytes(task.resolved.experiment) for task in tasks)
    require_disk(total_bytes, root, FEWER_ROWS_ADVICE)
    reused = sum(outcome.status == "kept" for outcome in outcomes.values())
    if any(reasons) or (reused and tasks):
        counts = (f"{n:,} because {why or 'they are new'}" for why, n in reasons.most_common())
        inform(f"{phase}: reusing {reused:,} finished runs; running {', '.join(counts)}.")
    return outcomes, tasks
