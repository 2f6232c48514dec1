"""Choose a directory for each job, beside the runs of earlier commands."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from nsm_bench.runner.resuming import GROWABLE_KEYS
from nsm_bench.runner.sweeps.jobs import Job, run_identity
from nsm_bench.runner.sweeps.names import (
    LONGEST_STUDY_JOB,
    LONGEST_SWEEP_JOB,
    UNLABELLED,
    directory_name_in,
    has_digest,
)
from nsm_bench.runner.sweeps.sweep_csv import earlier_rows, finished_runs_in, key_columns
from nsm_bench.storage.checkpoint import read_checkpoint
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.selection import has_value
from nsm_bench.support.keys.settings import format_value


def place_study_jobs(root: Path, jobs: Sequence[Job]) -> list[Job]:
    """Return the jobs, each with the name of its directory under `root`."""
    return [
        replace(job, folder=directory_name_in(root, job.labels, LONGEST_STUDY_JOB)) for job in jobs
    ]


def place_sweep_jobs(root: Path, jobs: Sequence[Job]) -> list[Job]:
    """Give each job the directory of the same run, or else one whose name says how it differs.

    The names do not depend on which of these jobs are finished, so an interrupted command
    continues in the directories that it began.
    """
    listed_keys = key_columns(earlier_rows(root, jobs))
    runs = [*_interrupted_runs(root), *finished_runs_in(root).values()]
    occupied = {run.folder.name for run in runs}
    by_identity = defaultdict(list)
    for run in runs:
        by_identity[run_identity(run.settings)].append(run)
    planned = Counter(run_identity(job.settings) for job in jobs if job.resolved)
    others = [run for key, same in by_identity.items() if key not in planned for run in same]
    keys = [*listed_keys, *_differing_keys(others, jobs)]

    def place(job: Job) -> Job:
        plain, as_listed, complete = (
            directory_name_in(root, _labels_with(job, added), LONGEST_SWEEP_JOB)
            for added in ([], listed_keys, keys)
        )
        identity = run_identity(job.settings)
        same = {run.folder.name: run for run in by_identity[identity]}
        choices = [name for name in (complete, as_listed, plain) if name in same]
        # Jobs that differ only in repeats, say, are the same run, but need a directory each.
        if planned[identity] == 1:
            choices += [name for name, run in same.items() if _is_named_by_a_sweep(run)]
        # The same swept values with other settings are refused there, or overwrite that run.
        if as_listed in occupied and (job.labels or job.overwrites):
            choices.append(as_listed)
        return replace(job, labels=_labels_with(job, keys), folder=next(iter(choices), complete))

    return [place(job) if job.resolved else job for job in jobs]


def _interrupted_runs(root: Path) -> list[Run]:
    """Return the runs directly inside `root` that have a checkpoint, which serves as summary."""
    checkpoints = {folder: read_checkpoint(folder) for folder in sorted(root.glob("*/"))}
    return [Run(folder, checkpoint) for folder, checkpoint in checkpoints.items() if checkpoint]


def _labels_with(job: Job, keys: Iterable[str]) -> dict[str, Any]:
    """Return the job's labels, extended by its values for these further keys."""
    settings = job.settings
    return job.labels | {k: settings[k] for k in keys if k in settings and k not in job.labels}


def _differing_keys(others: Sequence[Run], jobs: Sequence[Job]) -> list[str]:
    """Return the keys that distinguish the jobs and the other runs, even keys without effect."""
    if not others:
        return []
    configs = [run.summary["config"] for run in others]
    configs += [job.resolved.recorded for job in jobs if job.resolved]
    runs = RunSet([Run(Path(), {"config": config, "ignored": []}) for config in configs])
    # A key that an earlier release did not record is no difference.
    return [
        key
        for key in runs.keys
        if key not in GROWABLE_KEYS
        and len({format_value(run.settings[key]) for run in runs if key in run.settings}) > 1
    ]


def _is_named_by_a_sweep(run: Run) -> bool:
    """Return whether the run's directory has a name that a sweep could have given it.

    A run that the user renamed or copied, perhaps as a backup, must not be replaced.
    """
    name = run.folder.name
    if name == UNLABELLED or has_digest(name):
        return True
    return all(
        equals and (key in GROWABLE_KEYS or key not in run.settings or has_value(run, key, [value]))
        for key, equals, value in (pair.partition("=") for pair in name.split(","))
    )
