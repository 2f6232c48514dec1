"""The YAML files in conf/, composed by Hydra without touching its global state."""

import copy
import functools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from nsm_bench.errors import InputError
from nsm_bench.fingerprint import PACKAGE
from nsm_bench.keys.settings import GROUPS

# A wheel holds conf/ inside the package; a checkout holds it beside the package.
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"


@dataclass(frozen=True)
class Catalogue:
    extra_folder: str | None = None  # the user's own YAML files

    @property
    def loader(self) -> ConfigLoaderImpl:
        return _loader(self.extra_folder)

    def options(self, group: str) -> list[str]:
        return list(_options(self, group))

    def load(self, overrides: list[str], name: str = "config") -> DictConfig:
        """The whole config, Hydra's own section included."""
        try:
            return self.loader.load_configuration(name, overrides, RunMode.RUN)
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            if re.search(r"hydra/launcher/(submitit|slurm)", str(error)):
                raise InputError(
                    "That launcher needs: pip install hydra-submitit-launcher"
                ) from None
            cause = f" ({str(error.__cause__).splitlines()[0]})" if error.__cause__ else ""
            problem = str(error).split("\nConfig search path")[0].split("\nTo append")[0]
            raise InputError(" ".join(problem.split()) + cause) from None

    def defaults(self, choices: dict[str, str]) -> dict[str, Any]:
        """The values that go with these options. Each group's entry gains the option's `name`."""
        return copy.deepcopy(_defaults(self, tuple(sorted(choices.items()))))


@functools.cache
def _loader(extra_folder: str | None) -> ConfigLoaderImpl:
    search_path = create_config_search_path(str(CONF))
    if extra_folder:
        if not Path(extra_folder).is_dir():
            raise InputError(f"--config-dir {extra_folder} is not a folder.")
        search_path.prepend("command-line", f"file://{extra_folder}", SearchPathQuery("schema"))
    return ConfigLoaderImpl(search_path)


@functools.cache
def _options(catalogue: Catalogue, group: str) -> list[str]:
    return catalogue.loader.get_group_options(group)


@functools.cache
def _defaults(catalogue: Catalogue, choices: tuple[tuple[str, str], ...]) -> dict[str, Any]:
    config = catalogue.load([f"{group}={option}" for group, option in choices])
    values = cast(dict[str, Any], OmegaConf.to_container(config))
    chosen = values.pop("hydra")["runtime"]["choices"]
    for group in GROUPS:
        values[group] = {"name": chosen[group], **values[group]}
    return values
