"""Compose the built-in YAML files and the user's with Hydra."""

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
    """The directories and the main file from which configs are composed.

    One is created for each command, and for each call of the API. `token` identifies that command,
    so that all its jobs use the same version of the user's code.
    """

    main: str = str(CONF)  # --config-path
    name: str = "config"  # --config-name
    search_path: tuple[str, ...] = ()  # --config-dir and hydra.searchpath
    hydra: tuple[str, ...] = ()  # overrides of Hydra's own settings
    token: str = dataclasses.field(default_factory=lambda: uuid.uuid4().hex, compare=False)
    # Caches ${now:…}, so that all the jobs of a command see the same time.
    clock: DictConfig = dataclasses.field(default_factory=lambda: DictConfig({}), compare=False)

    def options(self, group: str) -> list[str]:
        """Return the names of the YAML files in a config group, the user's included."""
        return list(_cached_options(self, group))

    def defaults(self, choices: Mapping[str, str]) -> dict[str, Any]:
        """Return the default values for a choice of option in each group.

        The user's main file plays no part. Each group's entry gains the option's `name`.
        """
        base = ConfigFiles(
            search_path=(self.main, *self.search_path)
            if self.main != str(CONF)
            else self.search_path
        )
        # Composing is slow. Of the built-in files, only an adversary's set keys outside its group,
        # so a study composes each learner and schedule once, not once for every loss.
        built_in = all((CONF / group / f"{name}.yaml").is_file() for group, name in choices.items())
        separate = choices.keys() & {"algo", "schedule"} if built_in else set()
        values, chosen = base._values({k: choices[k] for k in choices.keys() - separate})
        for group in separate:
            chosen[group] = choices[group]
            values[group] = base._values({group: choices[group]})[0][group]
        return values | {group: {"name": chosen[group], **values[group]} for group in GROUPS}

    def user_file_settings(self, choices: Mapping[str, str]) -> dict[str, Any]:
        """Return the settings in the user's main file and experiment file, by dotted key."""
        experiment = {key: choices[key] for key in choices.keys() & {"experiment"}}
        if not experiment and (self.main, self.name) == (str(CONF), "config"):
            return {}
        listed = self._values(experiment)[1]
        selected = {group: choices.get(group, listed[group]) for group in GROUPS if group in listed}
        written = flatten(self._values(experiment | selected)[0])
        defaults = flatten(self.defaults(selected))
        for key in (key for group in selected for key in (group, f"{group}._target_")):
            if written.get(key) == defaults.get(key):
                written.pop(key, None)  # it came with the option, and chooses nothing
        return selected | written

    def hydra_section(self, choices: Mapping[str, str]) -> dict[str, Any]:
        """Return Hydra's own settings for these choices, with interpolations left unresolved."""
        return copy.deepcopy(_cached_hydra_section(self, tuple(self._choice_overrides(choices))))

    def _compose_hydra_section(self, choice_overrides: tuple[str, ...]) -> dict[str, Any]:
        """Compose Hydra's own settings, with our launcher and logging unless the user chose any."""
        overrides = [*choice_overrides, *self.hydra]
        with self._initialised_hydra() as (loader, searchpath):
            listed = loader.compute_defaults_list(self.name, [searchpath, *overrides], RunMode.RUN)
        chosen = listed.overrides.override_choices
        defaults = [f"{key}={name}" for key, name in _HYDRA_CHOICES.items() if key not in chosen]
        section = self._compose([*defaults, *overrides]).hydra
        return cast(dict[str, Any], OmegaConf.to_container(section, enum_to_str=True))

    def _values(self, choices: Mapping[str, str]) -> tuple[dict[str, Any], dict[str, str]]:
        """Return the composed values, and the option chosen for each group of the defaults list."""
        return copy.deepcopy(_cached_values(self, tuple(self._choice_overrides(choices))))

    def _choice_overrides(self, choices: Mapping[str, str]) -> list[str]:
        """Return the Hydra overrides, such as "algo=dbagd", that select these options."""
        overrides = [f"{group}={option}" for group, option in sorted(choices.items())]
        if "experiment" in choices and "experiment" not in self._values({})[1]:
            return [override.replace("experiment=", "+experiment=") for override in overrides]
        return overrides

    def _compose(self, overrides: list[str]) -> DictConfig:
        """Return the config that Hydra composes with these overrides, its own section included."""
        with self._initialised_hydra() as (_, searchpath):
            return compose(self.name, [searchpath, *overrides], return_hydra_config=True)

    @contextlib.contextmanager
    def _initialised_hydra(self) -> Iterator[tuple[ConfigLoader, str]]:
        """Initialise Hydra, and yield its loader and the override that sets our search path."""
        folders = (str(CONF), *self.search_path)
        quoted = (QuotedString(folder, Quote.single).with_quotes() for folder in folders)
        try:
            with CONFIG_LOCK, _fresh_singletons(), contextlib.ExitStack() as stack:
                # Only a user's file can cause this warning. The Python API reads none, and must
                # leave the filters alone, as catch_warnings is not thread-safe.
                if (self.main, self.search_path) != (str(CONF), ()):
                    stack.enter_context(warnings.catch_warnings())
                    warnings.filterwarnings("ignore", ".*Defaults list is missing `_self_`")
                initialize_config_dir(self.main, "nsm_bench", version_base="1.3")
                loader = GlobalHydra.instance().config_loader()
                yield loader, f"hydra.searchpath=[{','.join(quoted)}]"
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise InputError(_describe_hydra_error(error)) from None


@contextlib.contextmanager
def _fresh_singletons() -> Iterator[None]:
    """Clear Hydra's singletons, and give them back unchanged to any surrounding app."""
    Plugins.instance()  # they add to the store when first found
    app, store = GlobalHydra.instance(), ConfigStore.instance()
    job, version = JobRuntime.instance(), VersionBase.instance()
    before = app.hydra, store.repo, job.get("name"), version.version_base
    try:
        app.clear()
        store.repo = _without_our_names(CONF, store.repo)
        yield
    finally:
        app.hydra, store.repo, name, version.version_base = before
        job.set("name", name)


def _without_our_names(folder: Path, stored: dict[str, Any]) -> dict[str, Any]:
    """Return the entries of Hydra's config store that have no file of their name in `folder`.

    Hydra would take a surrounding app's stored config for the schema of our file of that name.
    """
    return {
        name: _without_our_names(folder / name, entry) if isinstance(entry, dict) else entry
        for name, entry in stored.items()
        if not (folder / name).is_file()
    }


def _describe_hydra_error(error: Exception) -> str:
    """Return an error of Hydra, OmegaConf or YAML as one line, with advice where there is any."""
    if re.search(r"Could not (find|load) 'hydra/launcher/submitit_(local|slurm)'", str(error)):
        return "That launcher needs: pip install hydra-submitit-launcher"
    cause = f" ({str(error.__cause__).splitlines()[0]})" if error.__cause__ else ""
    problem = re.split("\nConfig search path|\nTo append|Check that it's in", str(error))[0]
    advice = " Name its folder with --config-path." if "primary config '" in problem else ""
    return " ".join(problem.split()) + cause + advice


_cached_hydra_section = functools.cache(ConfigFiles._compose_hydra_section)


@functools.cache
def _cached_options(config_files: ConfigFiles, group: str) -> list[str]:
    with config_files._initialised_hydra() as (loader, searchpath):
        return loader.get_group_options(group, overrides=[searchpath])


@functools.cache
def _cached_values(
    config_files: ConfigFiles, choice_overrides: tuple[str, ...]
) -> tuple[dict[str, Any], dict[str, str]]:
    """Compose once for each set of overrides. Callers must copy the result before changing it."""
    config = config_files._compose(list(choice_overrides))
    values = cast(dict[str, Any], OmegaConf.to_container(config))
    return values, values.pop("hydra")["runtime"]["choices"]
