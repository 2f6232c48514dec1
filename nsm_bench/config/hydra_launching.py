"""Adapt jobs whose configs are already resolved to the interface of Hydra's launchers."""

import os
from collections.abc import Callable, Mapping
from typing import Any, cast

from hydra.conf import HydraConf
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, open_dict

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.hydra_grammar import escape_interpolations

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
    config.hydra.runtime.cwd = escape_interpolations(os.getcwd())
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


class BareJobLoader:
    """A replacement for Hydra's config loader, which gives the launcher jobs that do nothing else.

    The launcher's job is a bundle of runs, with a number of its own. So logging, callbacks and the
    like are left to each run's `HydraJob`.
    """

    def load_sweep_config(self, shared: DictConfig, overrides: list[str]) -> DictConfig:
        """Return the config of the job that the override "+job=N" names. Launchers call this."""
        hydra = HydraConf(defaults=[], job_logging={"root": None}, output_subdir=None)
        hydra.sweep.dir, hydra.sweep.subdir = escape_interpolations(shared.hydra.sweep.dir), "."
        hydra.job.name, hydra.job.chdir = shared.hydra.job.name, False
        return OmegaConf.create({"job": int(overrides[0].removeprefix("+job=")), "hydra": hydra})


def launch_jobs(
    numbers: list[int], job_function: Callable[[DictConfig], Any], config: DictConfig
) -> list[Any]:
    """Run a job for each number through Hydra's launcher, and return what each returns.

    `job_function` gets a config whose key `job` is that number.
    """
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(cast(Any, BareJobLoader()), cast(Any, Callback())),
        task_function=job_function,
        config=config,
    )
    return [job.return_value for job in launcher.launch([[f"+job={i}"] for i in numbers], 0)]
