"""What Hydra's launchers expect to be handed. Each job's own config is resolved by then."""

import copy
import functools
import json
from typing import Any

from hydra.conf import HydraConf
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf, open_dict

from nsm_bench.config.interpolation import escaped
from nsm_bench.config.resolve import Resolved
from nsm_bench.storage.summary import encode


def launch_config(hydra: dict[str, Any], example: Resolved, root: object) -> DictConfig:
    """Hydra's section, with a job's keys for it to refer to."""
    config = OmegaConf.create(escaped(json.loads(encode(example.config))))
    config.hydra = HydraConf(defaults=[])
    with open_dict(config.hydra):
        config.hydra.merge_with(hydra)
    config.hydra.run.dir = config.hydra.sweep.dir = escaped(str(root or "results"))
    config.hydra.sweep.subdir = "."
    config.hydra.job.chdir = bool(config.hydra.job.chdir)
    return config


class Loader:
    """Stands where a launcher would compose every job again."""

    def load_sweep_config(self, shared: DictConfig, overrides: list[str]) -> DictConfig:
        config = copy.deepcopy(shared)
        config.job = int(overrides[0].removeprefix("+job="))
        config.hydra.output_subdir = None  # Hydra would write before a finished run is checked
        return config


class Callbacks:
    """Those under hydra.callbacks."""

    def __init__(self, config: DictConfig) -> None:
        self._callbacks = [instantiate(entry) for entry in config.hydra.callbacks.values()]

    def notify(self, event: str, **arguments: Any) -> None:
        for callback in self._callbacks:
            if hasattr(callback, event):
                getattr(callback, event)(**arguments)

    on_job_start = functools.partialmethod(notify, "on_job_start")
    on_job_end = functools.partialmethod(notify, "on_job_end")
