"""Give a run what Hydra gives a job: HydraConfig, logging, callbacks, variables and a directory.

A single run and a job of a sweep both go through Hydra's `run_job`. Runs that share a process take
turns instead, and each becomes the current job before each of its seeds.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobReturn, run_job, setup_globals
from hydra.types import HydraContext, RunMode
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf, read_write

from nsm_bench.config.hydra_grammar import escape_interpolations
from nsm_bench.config.hydra_logging import can_be_reopened, configure_logging, delay_log_files
from nsm_bench.errors import describe_error
from nsm_bench.support.keys.settings import GROUPS
from nsm_bench.support.messages import warn


def needs_separate_jobs(hydra: dict[str, Any]) -> bool:
    """Return whether the user asked for something that runs cannot do while they take turns."""
    job = hydra["job"]
    is_once_per_job = hydra["callbacks"] or job["env_set"] or job["chdir"]
    return bool(is_once_per_job) or not can_be_reopened(hydra["job_logging"])


class Callbacks:
    """The callbacks under hydra.callbacks. As in Hydra, one that fails only gets a warning."""

    def __init__(self, config: DictConfig) -> None:
        self._callbacks = [instantiate(entry) for entry in config.hydra.callbacks.values()]

    def notify(self, event: str, **arguments: Any) -> None:
        """Call the method `event` of each callback. As in Hydra, end events go in reverse order."""
        for callback in self._callbacks[:: -1 if event.endswith("_end") else 1]:
            try:
                if hasattr(callback, event):
                    getattr(callback, event)(**arguments)
            except Exception as error:
                name = f"{type(callback).__name__}.{event}"
                warn(f"the callback {name} failed: {describe_error(error)}")


class JobDescription(NamedTuple):
    """What distinguishes one run from the others of its command."""

    values: dict[str, Any]  # its config
    overrides: list[str]
    folder: Path
    output_subdir: str | None
    number: int | None  # its position in the sweep, or None for a single run


class HydraJob:
    """One run as Hydra sees it. `shared` is the command's config, from `launch_config`.

    A job of a sweep must be created inside the launcher's job, from which it takes its id.
    """

    def __init__(self, shared: DictConfig, description: JobDescription) -> None:
        setup_globals()
        self._output_subdir = description.output_subdir
        self.config = OmegaConf.create(escape_interpolations(description.values))
        self.config.hydra = shared.hydra
        hydra = self.config.hydra
        hydra.output_subdir = description.output_subdir
        hydra.overrides.task = escape_interpolations(description.overrides)
        dirname = _override_dirname(description.overrides, hydra.job.config.override_dirname)
        hydra.job.override_dirname = escape_interpolations(dirname)
        hydra.runtime.output_dir = escape_interpolations(str(description.folder.absolute()))
        hydra.runtime.choices.update({g: description.values[g]["name"] for g in GROUPS})
        hydra.mode = RunMode.RUN if description.number is None else RunMode.MULTIRUN
        if description.number is not None:
            hydra.sweep.subdir = escape_interpolations(description.folder.name)
            hydra.job.num, hydra.job.id = description.number, _job_id(description.number)
        delay_log_files(hydra.job_logging)

    def run(self, task: Callable[[], Any], callbacks: Callbacks) -> JobReturn:
        """Call `task` through Hydra's `run_job`, and return its result or its error."""

        def on_job_start(config: DictConfig, **arguments: Any) -> None:
            with read_write(config.hydra):
                config.hydra.output_subdir = self._output_subdir
            self.make_current()
            callbacks.notify("on_job_start", config=config, **arguments)

        # Hydra would write these files at once. We write them with the results.
        self.config.hydra.output_subdir = None
        on_job_end = functools.partial(callbacks.notify, "on_job_end")
        events = SimpleNamespace(on_job_start=on_job_start, on_job_end=on_job_end)
        context = HydraContext(cast(Any, None), cast(Any, events))
        return run_job(
            lambda _: task(),
            self.config,
            "hydra.runtime.output_dir",
            None,
            context,
            configure_logging=False,
        )

    def run_alone(self, task: Callable[[], Any], callbacks: Callbacks) -> None:
        """Call `task` as the only job of a command, between on_run_start and on_run_end."""
        arguments = {"config": self.config, "config_name": self.config.hydra.job.config_name}
        callbacks.notify("on_run_start", **arguments)
        result = self.run(task, callbacks)
        callbacks.notify("on_run_end", job_return=result, **arguments)

    def make_current(self) -> None:
        """Point `HydraConfig.get()` and the log handlers at this job."""
        HydraConfig.instance().cfg, job_logging = self._resolved_settings
        configure_logging("hydra.job_logging", job_logging, self.config.hydra.verbose)

    @functools.cached_property
    def _resolved_settings(self) -> tuple[Any, DictConfig]:
        """The content of HydraConfig and the logging config, which are slow to make every seed."""
        HydraConfig.instance().set_config(self.config)
        job_logging = OmegaConf.to_container(self.config.hydra.job_logging, resolve=True)
        return HydraConfig.instance().cfg, OmegaConf.create(escape_interpolations(job_logging))


def _override_dirname(overrides: list[str], options: DictConfig) -> str:
    """Return hydra.job.override_dirname for these overrides."""
    pairs = (override.partition("=") for override in sorted(overrides))
    kept = [(key, text) for key, _, text in pairs if key.lstrip("+") not in options.exclude_keys]
    return str(options.item_sep.join(key + options.kv_sep + text for key, text in kept))


def _job_id(number: int) -> str:
    """Return the id that the launcher would give to job `number`, or else the cluster's id."""
    launched = HydraConfig.get().job
    for prefix in ("", f"{launched.name}_"):
        if launched.id == f"{prefix}{launched.num}":
            return f"{prefix}{number}"
    return launched.id
