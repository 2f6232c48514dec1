"""A sweep's jobs, and what became of each."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.config.composition import Composition
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import ResolvedConfig, resolve
from nsm_bench.errors import InputError, describe_error
from nsm_bench.game.algorithm import Algorithm, GroundSetTooLarge
from nsm_bench.runner.resuming import MAY_GROW
from nsm_bench.runner.sweeps.names import LONGEST_SWEEP_JOB, short_name
from nsm_bench.storage.summary import flat_settings
from nsm_bench.support.keys.limits import MAX_JOBS
from nsm_bench.support.keys.settings import GROUPS, flatten, format_value


@dataclass(frozen=True)
class Job:
    labels: dict[str, Any]  # the swept keys
    resolved: ResolvedConfig | None
    problem: str = ""  # why the settings did not resolve
    too_large_algo: Algorithm | None = (
        None  # the learner, if the problem is that n is above its limit
    )
    folder: str = ""  # once it has been placed beside earlier runs

    @property
    def name(self) -> str:
        """The job's folder. It depends on the values, not their order, so a sweep can grow."""
        return self.folder or short_name(self.labels, LONGEST_SWEEP_JOB)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that its run will record, or none if they did not resolve."""
        return flat_settings(self.resolved.recorded) if self.resolved else {}

    @property
    def overwrites(self) -> bool:
        return bool(self.resolved and self.resolved.experiment.overwrite)


def identity_of(settings: Mapping[str, Any]) -> str:
    """Return a text that is equal for runs of which one could be extended to the other."""
    return str(sorted((k, format_value(v)) for k, v in settings.items() if k not in MAY_GROW))


class Task(NamedTuple):
    """A job that has seeds left to play."""

    folder: Path
    resolved: ResolvedConfig
    missing: Experiment


@dataclass(frozen=True)
class Outcome:
    status: str  # done, kept or failed
    summary: dict[str, Any] = field(default_factory=dict)
    cause: str = ""
    process_died: bool = False


def plan_jobs(values: Mapping[str, Sequence[Any]], config_files: ConfigFiles) -> list[Job]:
    """A job for each combination of the values. Keys with several values label the jobs."""
    if (count := math.prod(map(len, values.values()))) > MAX_JOBS:
        raise InputError(
            f"The sweep has {count:,} jobs, above the limit of {MAX_JOBS:,}; "
            "split it, or use repeats for seeds."
        )
    cases = [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())]
    swept = [key for key in values if len(values[key]) > 1]
    elsewhere = keys_of_all_cases(cases, config_files)
    jobs: dict[str, Job] = {}
    for case in cases:
        job = new_job({key: case[key] for key in swept}, case, config_files, elsewhere)
        twin = jobs.setdefault(job.name, job)
        if twin.resolved and job.resolved and not twin.resolved.warnings:
            jobs[job.name] = job  # so that its warnings are not lost
    return list(jobs.values())


def keys_of_all_cases(cases: Iterable[Mapping[str, Any]], config_files: ConfigFiles) -> set[str]:
    """The keys that at least one of the cases takes."""
    keys: set[str] = set()
    chooses = re.compile(rf"({'|'.join(GROUPS)}|experiment)(\._target_)?")
    options = {tuple(str(v) for k, v in c.items() if chooses.fullmatch(k)): c for c in cases}
    for case in options.values():
        with contextlib.suppress(Exception):  # its job will report it
            keys |= Composition(case, config_files).keys
    return keys


def new_job(
    labels: Mapping[str, Any],
    settings: Mapping[str, Any],
    config_files: ConfigFiles,
    elsewhere: set[str],
) -> Job:
    try:
        resolved = resolve({**settings, **labels}, config_files, elsewhere)
    except GroundSetTooLarge as error:
        return Job(dict(labels), None, str(error), too_large_algo=error.algo)
    except Exception as error:  # one bad combination must not stop the others
        return Job(dict(labels), None, describe_error(error))
    # A key that the chosen option lacks would only repeat the same job.
    config = flatten(resolved.config)
    kept = {
        key: config[key] if key in GROUPS and str(value).lower() == config[key] else value
        for key, value in labels.items()
        if key in config or "." not in key or key.endswith("._target_")
    }
    if not resolved.experiment.algo.handles_delay:  # it never had the delays that were asked for
        kept |= {key: config[key] for key in kept.keys() & {"delay", "schedule"}}
    return Job(kept, resolved)
