"""What Hydra's launchers expect to be handed. Each job's own config is resolved by then."""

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

_BASIC = "hydra._internal.core_plugins.basic_launcher.BasicLauncher"


def launch_config(hydra: dict[str, Any], example: dict[str, Any], root: object) -> DictConfig:
    """Hydra's section, with a job's keys for it to refer to."""
    config = OmegaConf.create(escape_interpolations(example))
    config.hydra = HydraConf(defaults=[])
    with open_dict(config.hydra):
        config.hydra.merge_with(hydra)
    config.hydra.run.dir = config.hydra.sweep.dir = escape_interpolations(str(root or "results"))
    config.hydra.sweep.subdir = "."
    config.hydra.job.chdir = bool(config.hydra.job.chdir)
    return config


def starts_no_process(launcher: Mapping[Any, Any]) -> bool:
    return bool(launcher["_target_"] == _BASIC)


def local_worker_count(hydra: dict[str, Any]) -> int:
    """How many jobs run at once on this machine, or 0 if the launcher sends them elsewhere."""
    import joblib  # here, so that a single run does not wait for it

    launcher = hydra["launcher"]
    if starts_no_process(launcher):
        return 1
    count = launcher.get("n_jobs")
    return int(joblib.effective_n_jobs(count)) if isinstance(count, int) else 0


def with_basic_launcher(hydra: dict[str, Any]) -> dict[str, Any]:
    """Unless the user has chosen how jobs are launched."""
    is_ours = hydra["launcher"] == ConfigFiles().hydra_section({})["launcher"]
    return hydra | {"launcher": {"_target_": _BASIC}} if is_ours else hydra


def needs_separate_jobs(hydra: dict[str, Any]) -> bool:
    """Whether the user has asked Hydra for something that it does once for each job."""
    job, logs = hydra["job"], hydra["job_logging"].get("handlers")
    return bool(hydra["callbacks"] or job["env_set"] or job["chdir"] or logs)


def write_job_description(
    keys: dict[str, Any], typed: list[str], folder: Path, subdir: str | None, file: Path
) -> None:
    """Write what the `Loader` needs, since it runs in the job's own process."""
    file.write_text(json.dumps([keys, typed, folder.name, subdir]))


class Loader(NamedTuple):
    """Stands where a launcher would compose every job again."""

    scratch: Path

    def load_sweep_config(self, shared: DictConfig, overrides: list[str]) -> DictConfig:
        index = overrides[0].removeprefix("+job=")
        keys, typed, folder, subdir = json.loads((self.scratch / f"{index}.json").read_bytes())
        config = OmegaConf.create(escape_interpolations(keys))
        config.hydra = shared.hydra
        config.hydra.overrides.task, config.hydra.sweep.subdir = (
            escape_interpolations(typed),
            folder,
        )
        config.hydra.runtime.choices.update(job=index, output_subdir=subdir)
        config.hydra.output_subdir = None  # Hydra would write before a finished run is checked
        return config


class Callbacks:
    """The callbacks under hydra.callbacks. As in Hydra, one that fails only gets a warning."""

    def __init__(self, config: DictConfig) -> None:
        self._callbacks = [instantiate(entry) for entry in config.hydra.callbacks.values()]

    @printing_warnings()  # it may run in a worker process
    def notify(self, event: str, **arguments: Any) -> None:
        for callback in self._callbacks[:: -1 if event.endswith("_end") else 1]:
            try:
                if hasattr(callback, event):
                    getattr(callback, event)(**arguments)
            except Exception as error:
                name = f"{type(callback).__name__}.{event}"
                warn(f"the callback {name} failed: {describe_error(error)}")

    def on_job_start(self, config: DictConfig, **arguments: Any) -> None:
        with read_write(config.hydra):
            config.hydra.output_subdir = config.hydra.runtime.choices.output_subdir
        self.notify("on_job_start", config=config, **arguments)

    def on_job_end(self, config: DictConfig, job_return: JobReturn) -> None:
        """A job of ours returns its failure, so that the sweep goes on. A callback must see it."""
        seen = copy.copy(job_return)
        if seen.status == JobStatus.COMPLETED and (cause := seen.return_value[0].cause):
            seen.status, seen.return_value = JobStatus.FAILED, InputError(cause)
        self.notify("on_job_end", config=config, job_return=seen)


def launch_jobs(
    numbers: list[int],
    work: Callable[[DictConfig], Any],
    scratch: Path,
    config: DictConfig,
    callbacks: Callbacks,
) -> list[Any]:
    """What `work` returns for each of the jobs that were described under these numbers."""
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(cast(Any, Loader(scratch)), cast(Any, callbacks)),
        task_function=work,
        config=config,
    )
    return [job.return_value for job in launcher.launch([[f"+job={i}"] for i in numbers], 0)]


def current_job_number() -> str:
    return str(HydraConfig.get().runtime.choices["job"])
