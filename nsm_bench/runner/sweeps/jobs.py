"""Plan the jobs of a sweep, and describe their outcomes."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.config.composition import Composition
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import ResolvedConfig, resolve
from nsm_bench.config.shorthands import is_config_group
from nsm_bench.errors import InputError, describe_error
from nsm_bench.game.algorithm import Algorithm, GroundSetTooLarge
from nsm_bench.runner.resuming import GROWABLE_KEYS
from nsm_bench.runner.sweeps.names import LONGEST_SWEEP_JOB, short_name
from nsm_bench.storage.summary import flat_settings
from nsm_bench.support.keys.limits import MAX_JOBS
from nsm_bench.support.keys.settings import GROUPS, flatten, format_value


@dataclass(frozen=True)
class Job:
    """One run of a sweep or a study, or the reason why its settings are not valid."""

    labels: dict[str, Any]  # the swept keys, with this job's values
    resolved: ResolvedConfig | None
    error_message: str = ""  # why the settings did not resolve
    too_large_algo: Algorithm | None = None  # the learner, if n is above its limit
    folder: str = ""  # the name of its directory, once `placement` has chosen one

    @property
    def name(self) -> str:
        """The name of the job's directory. It ignores the order of keys, so a sweep can grow."""
        return self.folder or short_name(self.labels, LONGEST_SWEEP_JOB)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that its run will record, or none if they did not resolve."""
        return flat_settings(self.resolved.recorded) if self.resolved else {}

    @property
    def overwrites(self) -> bool:
        return bool(self.resolved and self.resolved.experiment.overwrite)


def run_identity(settings: Mapping[str, Any]) -> str:
    """Return a text that is equal for runs of which one could be extended to the other."""
    return str(sorted((k, format_value(v)) for k, v in settings.items() if k not in GROWABLE_KEYS))


class Task(NamedTuple):
    """A job that has seeds left to run."""

    folder: Path
    resolved: ResolvedConfig
    remaining_experiment: Experiment  # with only those seeds
    number: int  # its position among all the jobs of the sweep, which is hydra.job.num


@dataclass(frozen=True)
class Outcome:
    """How a job ended: with its run's summary, or with the cause of its failure."""

    status: str  # "done", "kept" (a finished run was reused) or "failed"
    summary: dict[str, Any] = field(default_factory=dict)
    cause: str = ""
    process_died: bool = False


def plan_jobs(values: Mapping[str, Sequence[Any]], config_files: ConfigFiles) -> list[Job]:
    """Return a job for each combination of the values. Keys with several values label the jobs."""
    if (count := math.prod(map(len, values.values()))) > MAX_JOBS:
        raise InputError(
            f"The sweep has {count:,} jobs, above the limit of {MAX_JOBS:,}; "
            "split it, or use repeats for seeds."
        )
    cases = [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())]
    swept = [key for key in values if len(values[key]) > 1]
    other_jobs_keys = keys_of_all_cases(cases, config_files)
    jobs: dict[str, Job] = {}
    for case in cases:
        job = new_job({key: case[key] for key in swept}, case, config_files, other_jobs_keys)
        duplicate = jobs.setdefault(job.name, job)
        if duplicate.resolved and job.resolved and not duplicate.resolved.warnings:
            jobs[job.name] = job  # so that its warnings are not lost
    return list(jobs.values())


def keys_of_all_cases(cases: Iterable[Mapping[str, Any]], config_files: ConfigFiles) -> set[str]:
    """Return the config keys that at least one of the cases (the settings of a job) accepts."""
    keys: set[str] = set()
    one_case_per_choice = {}
    for case in cases:
        groups = [k for k in case if is_config_group(k.removesuffix("._target_"), config_files)]
        one_case_per_choice[str([case[group] for group in groups])] = case
    for case in one_case_per_choice.values():
        with contextlib.suppress(Exception):  # its job will report it
            keys |= Composition(case, config_files).keys
    return keys


def new_job(
    labels: Mapping[str, Any],
    settings: Mapping[str, Any],
    config_files: ConfigFiles,
    other_jobs_keys: set[str],
) -> Job:
    """Return the job with these settings and labels. An error is stored in the job, not raised.

    `labels` are the swept settings. `other_jobs_keys` are keys that other jobs of the sweep accept,
    and that are therefore no error here.
    """
    try:
        resolved = resolve({**settings, **labels}, config_files, other_jobs_keys)
    except GroundSetTooLarge as error:
        return Job(dict(labels), None, str(error), too_large_algo=error.algo)
    except Exception as error:  # one bad combination must not stop the others
        return Job(dict(labels), None, describe_error(error))
    # A key that the chosen option lacks would only repeat the same job.
    config = flatten(resolved.config)
    used_labels = {
        key: config[key] if key in GROUPS and str(value).lower() == config[key] else value
        for key, value in labels.items()
        if key in config or "." not in key or key.endswith("._target_")
    }
    if not resolved.experiment.algo.handles_delay:  # it runs without the delays given
        used_labels |= {key: config[key] for key in used_labels.keys() & {"delay", "schedule"}}
    return Job(used_labels, resolved)
