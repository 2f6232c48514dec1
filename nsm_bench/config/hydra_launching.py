"""Adapt jobs whose configs are already resolved to the interface of Hydra's launchers."""

import copy
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

from hydra.conf import HydraConf
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf, open_dict, read_write

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.hydra_grammar import escape_interpolations
from nsm_bench.errors import InputError, describe_error
from nsm_bench.support.messages import printing_warnings, warn

_BASIC_LAUNCHER = "hydra._internal.core_plugins.basic_launcher.BasicLauncher"


def launch_config(hydra: dict[str, Any], job_config: dict[str, Any], root: object) -> DictConfig:
    """Return the config that a launcher expects, with `root` as its output directory.

    It holds the section `hydra`, and one job's keys, to which that section may refer.
    """
    config = OmegaConf.create(escape_interpolations(job_config))
    config.hydra = HydraConf(defaults=[])
    with open_dict(config.hydra):
        config.hydra.merge_with(hydra)
    config.hydra.run.dir = config.hydra.sweep.dir = escape_interpolations(str(root or "results"))
    config.hydra.sweep.subdir = "."
    config.hydra.job.chdir = bool(config.hydra.job.chdir)
    return config


def starts_no_process(launcher: Mapping[Any, Any]) -> bool:
    """Return whether the launcher is Hydra's basic one, which runs jobs in this process."""
    return bool(launcher["_target_"] == _BASIC_LAUNCHER)


def local_worker_count(hydra: dict[str, Any]) -> int:
    """Return how many jobs run at once on this machine, or 0 if they are sent elsewhere."""
    import joblib  # here, so that a single run does not wait for it

    launcher = hydra["launcher"]
    if starts_no_process(launcher):
        return 1
    count = launcher.get("n_jobs")
    return int(joblib.effective_n_jobs(count)) if isinstance(count, int) else 0


def with_basic_launcher(hydra: dict[str, Any]) -> dict[str, Any]:
    """Return Hydra's settings with the basic launcher, unless the user configured a launcher."""
    is_default = hydra["launcher"] == ConfigFiles().hydra_section({})["launcher"]
    return hydra | {"launcher": {"_target_": _BASIC_LAUNCHER}} if is_default else hydra


def needs_separate_jobs(hydra: dict[str, Any]) -> bool:
    """Return whether the user asked for something that Hydra does once for each job."""
    job, logs = hydra["job"], hydra["job_logging"].get("handlers")
    return bool(hydra["callbacks"] or job["env_set"] or job["chdir"] or logs)


def write_job_description(
    job_config: dict[str, Any], overrides: list[str], folder: Path, subdir: str | None, file: Path
) -> None:
    """Write a job's config to `file`, for a `JobConfigLoader` in the job's own process.

    `folder` is the job's directory, and `subdir` is its hydra.output_subdir.
    """
    file.write_text(json.dumps([job_config, overrides, folder.name, subdir]))


class JobConfigLoader(NamedTuple):
    """A replacement for Hydra's config loader, which reads a job's config instead of composing."""

    scratch: Path

    def load_sweep_config(self, shared: DictConfig, overrides: list[str]) -> DictConfig:
        """Return the config of the job that the override "+job=N" names. Launchers call this."""
        index = overrides[0].removeprefix("+job=")
        description = (self.scratch / f"{index}.json").read_bytes()
        job_config, job_overrides, folder, subdir = json.loads(description)
        config = OmegaConf.create(escape_interpolations(job_config))
        config.hydra = shared.hydra
        config.hydra.overrides.task = escape_interpolations(job_overrides)
        config.hydra.sweep.subdir = folder
        config.hydra.runtime.choices.update(job=index, output_subdir=subdir)
        config.hydra.output_subdir = None  # Hydra would write before a finished run is checked
        return config


class Callbacks:
    """The callbacks under hydra.callbacks. As in Hydra, one that fails only gets a warning."""

    def __init__(self, config: DictConfig) -> None:
        self._callbacks = [instantiate(entry) for entry in config.hydra.callbacks.values()]

    @printing_warnings()  # it may run in a worker process
    def notify(self, event: str, **arguments: Any) -> None:
        """Call the method `event` of each callback. As in Hydra, end events go in reverse order."""
        for callback in self._callbacks[:: -1 if event.endswith("_end") else 1]:
            try:
                if hasattr(callback, event):
                    getattr(callback, event)(**arguments)
            except Exception as error:
                name = f"{type(callback).__name__}.{event}"
                warn(f"the callback {name} failed: {describe_error(error)}")

    def on_job_start(self, config: DictConfig, **arguments: Any) -> None:
        """Restore the job's hydra.output_subdir, and tell the callbacks that the job starts."""
        with read_write(config.hydra):
            config.hydra.output_subdir = config.hydra.runtime.choices.output_subdir
        self.notify("on_job_start", config=config, **arguments)

    def on_job_end(self, config: DictConfig, job_return: JobReturn) -> None:
        """Tell the callbacks that the job has ended, and whether it failed.

        Our jobs return their failures so that the sweep goes on, so Hydra sees them as completed.
        """
        reported = copy.copy(job_return)
        if reported.status == JobStatus.COMPLETED and (cause := reported.return_value[0].cause):
            reported.status, reported.return_value = JobStatus.FAILED, InputError(cause)
        self.notify("on_job_end", config=config, job_return=reported)


def launch_jobs(
    numbers: list[int],
    job_function: Callable[[DictConfig], Any],
    scratch: Path,
    config: DictConfig,
    callbacks: Callbacks,
) -> list[Any]:
    """Run the jobs with these numbers through Hydra's launcher, and return what each returns.

    `write_job_description` must have written each job's config to `scratch`.
    """
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(cast(Any, JobConfigLoader(scratch)), cast(Any, callbacks)),
        task_function=job_function,
        config=config,
    )
    return [job.return_value for job in launcher.launch([[f"+job={i}"] for i in numbers], 0)]


def current_job_number() -> str:
    """Return the number under which `launch_jobs` started the job that is running."""
    return str(HydraConfig.get().runtime.choices["job"])
