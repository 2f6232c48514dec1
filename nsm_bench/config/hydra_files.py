"""The YAML files, ours and the user's, composed by Hydra."""

import contextlib
import copy
import dataclasses
import functools
import re
import uuid
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.types import RunMode
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from nsm_bench.errors import InputError
from nsm_bench.support.digests import PACKAGE
from nsm_bench.support.keys.settings import GROUPS, flatten
from nsm_bench.support.threads import CONFIG_LOCK

# A wheel holds conf/ inside the package; a checkout holds it beside the package.
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"

# Our choices among Hydra's own groups, unless the user makes others.
_HYDRA_CHOICES = {
    "hydra/launcher": "joblib",
    "hydra/job_logging": "disabled",
    "hydra/hydra_logging": "disabled",
}


@dataclasses.dataclass(frozen=True)
class ConfigFiles:
    """Where configs are found. One is made for each command, and for each call of the API."""

    main: str = str(CONF)  # --config-path
    name: str = "config"  # --config-name
    others: tuple[str, ...] = ()  # --config-dir and hydra.searchpath
    hydra: tuple[str, ...] = ()  # overrides of Hydra's own settings
    token: str = dataclasses.field(default_factory=lambda: uuid.uuid4().hex, compare=False)
    # Holds ${now:…} still for all the jobs of a command.
    clock: DictConfig = dataclasses.field(default_factory=lambda: DictConfig({}), compare=False)

    def options(self, group: str) -> list[str]:
        return list(_options(self, group))

    def defaults(self, choices: Mapping[str, str]) -> dict[str, Any]:
        """Our values for these options. Each group's entry gains the option's `name`."""
        ours = ConfigFiles(
            others=(self.main, *self.others) if self.main != str(CONF) else self.others
        )
        # Composing is slow, and of our own files only an adversary's reach beyond their group.
        # So a study composes each learner and schedule once, not once for every loss.
        are_ours = all((CONF / group / f"{name}.yaml").is_file() for group, name in choices.items())
        apart = choices.keys() & {"algo", "schedule"} if are_ours else set()
        values, chosen = ours._values({group: choices[group] for group in choices.keys() - apart})
        for group in apart:
            chosen[group] = choices[group]
            values[group] = ours._values({group: choices[group]})[0][group]
        return values | {group: {"name": chosen[group], **values[group]} for group in GROUPS}

    def written(self, choices: Mapping[str, str]) -> dict[str, Any]:
        """The settings in the user's main file and experiment file, as if they had been typed."""
        experiment = {key: choices[key] for key in choices.keys() & {"experiment"}}
        if not experiment and (self.main, self.name) == (str(CONF), "config"):
            return {}
        listed = self._values(experiment)[1]
        picked = {group: choices.get(group, listed[group]) for group in GROUPS if group in listed}
        written = flatten(self._values(experiment | picked)[0])
        plain = flatten(self.defaults(picked))
        for key in (key for group in picked for key in (group, f"{group}._target_")):
            if written.get(key) == plain.get(key):
                written.pop(key, None)  # it came with the option, and chooses nothing
        return picked | written

    def hydra_section(self, choices: Mapping[str, str]) -> dict[str, Any]:
        """Hydra's own settings, with their references left as they are."""
        return copy.deepcopy(_hydra_section(self, tuple(self._picks(choices))))

    def _composed_hydra_section(self, picks: tuple[str, ...]) -> dict[str, Any]:
        overrides = [*picks, *self.hydra]
        with self._hydra() as (loader, searchpath):
            listed = loader.compute_defaults_list(self.name, [searchpath, *overrides], RunMode.RUN)
        theirs = listed.overrides.override_choices
        ours = [f"{key}={option}" for key, option in _HYDRA_CHOICES.items() if key not in theirs]
        section = OmegaConf.to_container(self._compose([*ours, *overrides]).hydra, enum_to_str=True)
        return cast(dict[str, Any], section)

    def _values(self, choices: Mapping[str, str]) -> tuple[dict[str, Any], dict[str, str]]:
        """The composed values, and the option that each group of the defaults list took."""
        return copy.deepcopy(_values(self, tuple(self._picks(choices))))

    def _picks(self, choices: Mapping[str, str]) -> list[str]:
        picks = [f"{group}={option}" for group, option in sorted(choices.items())]
        if "experiment" in choices and "experiment" not in self._values({})[1]:
            return [pick.replace("experiment=", "+experiment=") for pick in picks]
        return picks

    def _compose(self, overrides: list[str]) -> DictConfig:
        with self._hydra() as (_, searchpath):
            return compose(self.name, [searchpath, *overrides], return_hydra_config=True)

    @contextlib.contextmanager
    def _hydra(self) -> Iterator[tuple[ConfigLoader, str]]:
        """Initialise Hydra, and yield its loader and the override that sets our search path."""
        folders = (str(CONF), *self.others)
        quoted = (QuotedString(folder, Quote.single).with_quotes() for folder in folders)
        try:
            with CONFIG_LOCK, _fresh_singletons(), contextlib.ExitStack() as stack:
                # Only a user's file can cause this warning. The Python API reads none, and must
                # leave the filters alone, as catch_warnings is not thread-safe.
                if (self.main, self.others) != (str(CONF), ()):
                    stack.enter_context(warnings.catch_warnings())
                    warnings.filterwarnings("ignore", ".*Defaults list is missing `_self_`")
                initialize_config_dir(self.main, "nsm_bench", version_base="1.3")
                loader = GlobalHydra.instance().config_loader()
                yield loader, f"hydra.searchpath=[{','.join(quoted)}]"
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise InputError(_one_line(error)) from None


@contextlib.contextmanager
def _fresh_singletons() -> Iterator[None]:
    """Clear Hydra's singletons, and give them back unchanged to any surrounding app."""
    Plugins.instance()  # they add to the store when first found
    app, store = GlobalHydra.instance(), ConfigStore.instance()
    job, version = JobRuntime.instance(), VersionBase.instance()
    before = app.hydra, store.repo, job.get("name"), version.version_base
    try:
        app.clear()
        store.repo = _not_in(CONF, store.repo)
        yield
    finally:
        app.hydra, store.repo, name, version.version_base = before
        job.set("name", name)


def _not_in(folder: Path, stored: dict[str, Any]) -> dict[str, Any]:
    """Hydra would take an app's stored config for the schema of our file of the same name."""
    return {
        name: _not_in(folder / name, entry) if isinstance(entry, dict) else entry
        for name, entry in stored.items()
        if not (folder / name).is_file()
    }


def _one_line(error: Exception) -> str:
    if re.search(r"Could not (find|load) 'hydra/launcher/submitit_(local|slurm)'", str(error)):
        return "That launcher needs: pip install hydra-submitit-launcher"
    cause = f" ({str(error.__cause__).splitlines()[0]})" if error.__cause__ else ""
    problem = re.split("\nConfig search path|\nTo append|Check that it's in", str(error))[0]
    advice = " Name its folder with --config-path." if "primary config '" in problem else ""
    return " ".join(problem.split()) + cause + advice


_hydra_section = functools.cache(ConfigFiles._composed_hydra_section)


@functools.cache
def _options(config_files: ConfigFiles, group: str) -> list[str]:
    with config_files._hydra() as (loader, searchpath):
        return loader.get_group_options(group, overrides=[searchpath])


@functools.cache
def _values(
    config_files: ConfigFiles, picks: tuple[str, ...]
) -> tuple[dict[str, Any], dict[str, str]]:
    values = cast(dict[str, Any], OmegaConf.to_container(config_files._compose(list(picks))))
    return values, values.pop("hydra")["runtime"]["choices"]
