"""Run experiments as jobs of Hydra, so that logging, callbacks and `HydraConfig` work.

Only the command line comes through here, since the Python API leaves its caller's logging alone.
Next, `runner/run_directory.py` runs the experiments and writes their files.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from nsm_bench.config.hydra_jobs import Callbacks, HydraJob, JobDescription, needs_separate_jobs
from nsm_bench.config.hydra_launching import launch_config
from nsm_bench.config.hydra_logging import hydra_logging, removing_handlers
from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.errors import InputError, describe_error
from nsm_bench.game.hindsight import ProgressCallback
from nsm_bench.runner.run_directory import run_together
from nsm_bench.storage.summary import read_summary

Errors = dict[Path, BaseException]


def run_as_single_job(
    hydra: dict[str, Any], runs: Mapping[Path, ResolvedConfig], progress: ProgressCallback
) -> Errors:
    """Do what `run_together` does for the one run of a command, with Hydra's settings `hydra`."""
    ((folder, resolved),) = runs.items()
    if not (needs_separate_jobs(hydra) or _may_log(resolved, hydra["verbose"])):
        return run_together(runs, progress)
    shared = launch_config(hydra, resolved.recorded, folder)
    job = HydraJob(shared, _describe(folder, resolved, None))
    task = _Task(folder, lambda: run_together(runs, progress))
    with hydra_logging(job.config):
        job.run_alone(task, Callbacks(job.config))
    return task.errors_or_raise()


class SweepJobs:
    """Runs the bundles of one sweep. It is made by the command and sent to the workers.

    `config` comes from `launch_config`, and `hydra` is the section from which it was made.
    """

    def __init__(self, config: DictConfig, hydra: dict[str, Any]) -> None:
        self.config, self.callbacks = config, Callbacks(config)
        self._are_separate = needs_separate_jobs(hydra)

    def run(
        self,
        runs: Mapping[Path, ResolvedConfig],
        numbers: Mapping[Path, int],
        progress: ProgressCallback,
        scratch: Path,
    ) -> Errors:
        """Do what `run_together` does, with each run as the job that has its number."""
        jobs = {
            folder: HydraJob(self.config, _describe(folder, resolved, numbers[folder]))
            for folder, resolved in runs.items()
            if self._are_separate or _may_log(resolved, self.config.hydra.verbose)
        }
        if not jobs:
            return run_together(runs, progress, scratch)
        with removing_handlers():
            if not self._are_separate:
                return run_together(runs, progress, scratch, _JobSwitch(jobs))
            ((folder, job),) = jobs.items()
            task = _Task(folder, lambda: run_together(runs, progress, scratch))
            job.run(task, self.callbacks)
            return task.errors_or_raise()


def _may_log(resolved: ResolvedConfig, verbose: object) -> bool:
    """Return whether a run may log or read `HydraConfig`. Other runs skip Hydra's slow set-up."""
    return resolved.experiment.has_custom_code or bool(verbose)


def _describe(folder: Path, resolved: ResolvedConfig, number: int | None) -> JobDescription:
    return JobDescription(
        resolved.recorded, resolved.overrides, folder, resolved.config_folder, number
    )


class _JobSwitch:
    """Makes the job of a directory the current one, unless it already is."""

    def __init__(self, jobs: Mapping[Path, HydraJob]) -> None:
        self._jobs = jobs
        self._current: Path | None = None

    def __call__(self, folder: Path) -> None:
        if folder in self._jobs and folder != self._current:
            self._current = None  # in case the next line fails halfway
            self._jobs[folder].make_current()
            self._current = folder


class _Task:
    """A task for Hydra, which shows callbacks the run's summary or its error, and keeps the error.

    We keep the error ourselves, because `JobReturn.return_value` prints a message as it raises one.
    """

    def __init__(self, folder: Path, run: Callable[[], Errors]) -> None:
        self._folder, self._run = folder, run
        self._errors: Errors = {}
        self._raised: Exception | None = None

    def __call__(self) -> dict[str, Any]:
        try:
            self._errors = self._run()
        except Exception as error:  # such as a cluster's time limit
            self._raised = error
            raise
        if failure := self._errors.get(self._folder):
            # Hydra would let a SystemExit from the user's code end the process.
            raise failure if isinstance(failure, Exception) else InputError(describe_error(failure))
        return read_summary(self._folder)

    def errors_or_raise(self) -> Errors:
        """Return what `run_together` returned, or raise what it raised."""
        if self._raised:
            raise self._raised
        return self._errors
