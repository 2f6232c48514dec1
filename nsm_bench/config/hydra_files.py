"""Compose the built-in YAML files and the user's with Hydra."""

import contextlib
import copy
import dataclasses
import functools
import re
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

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
from nsm_bench.support.keys.settings import GROUPS
from nsm_bench.support.processes import CONFIG_LOCK

# A wheel holds conf/ inside the package; a checkout holds it beside the package.
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"

# Our options in Hydra's own groups, unless the user chooses others. They are not in config.yaml,
# because an override there would take precedence over one in an experiment file.
_HYDRA_CHOICES = {"hydra/launcher": "joblib", "hydra/output": "results"}

# The key through which an adversary's file gives `lipschitz` another default. It is not recorded.
DEFAULT_LIPSCHITZ = "default_lipschitz"

Choices = Mapping[str, str]  # the option for each config group, as in {"algo": "dbagd"}


class Composed(NamedTuple):
    """What Hydra composes for one choice of options, with interpolations left unresolved."""

    values: dict[str, Any]
    choices: dict[str, Any]  # the option of every group in the defaults list
    hydra: dict[str, Any]  # Hydra's own settings, without the record of these choices


@dataclasses.dataclass(frozen=True)
class ConfigFiles:
    """The directories and the primary config from which Hydra composes.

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

    @property
    def has_custom_primary(self) -> bool:
        """Whether composing starts from another file than conf/config.yaml."""
        return (self.main, self.name) != (str(CONF), "config")

    def options(self, group: str) -> list[str]:
        """Return the names of the YAML files in a config group, the user's included."""
        return list(_list_options(self, group))

    def compose(self, choices: Choices) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the job's config for these choices, and the option that each group took."""
        values, chosen, _ = self._compose_or_combine(choices)
        return copy.deepcopy(values), dict(chosen)

    def compose_option(self, group: str, option: str) -> dict[str, Any]:
        """Return the values that an option's file gives to its group, without any other file."""
        return copy.deepcopy(_compose_option(self, group, option))

    def hydra_section(self, choices: Choices) -> dict[str, Any]:
        """Return Hydra's own settings for these choices, with interpolations left unresolved."""
        _, chosen, hydra = copy.deepcopy(self._compose_or_combine(choices))
        hydra["runtime"]["choices"] = chosen
        return hydra

    def hydra_overrides(self, choices: Choices) -> list[str]:
        """Return the overrides that make Hydra choose these options, with + where it needs one."""
        overrides: list[str] = []
        # An experiment may add other groups to the defaults list, so it comes first.
        for group in sorted(choices, key=lambda group: group != "experiment"):
            if group not in GROUPS:
                is_listed = group in self._defaults_list(overrides).overrides.known_choices
                overrides.append(f"{'' if is_listed else '+'}{group}={choices[group]}")
        listing = self._defaults_list(overrides).overrides
        # Hydra would merge a component that the primary config does not list after that config,
        # and so overwrite its values. `file_values` adds such a component's file beneath them.
        components = [
            f"{g}={choices[g]}" for g in GROUPS if g in choices.keys() & listing.known_choices
        ]
        ours = [
            f"{k}={name}" for k, name in _HYDRA_CHOICES.items() if k not in listing.override_choices
        ]
        return [*overrides, *components, *ours, *self.hydra]

    def keys_by_file(self, choices: Choices) -> dict[str, set[Any]]:
        """Return the top-level keys of each YAML file that is merged, in the order of merging."""
        keys = {}
        for entry in _compute_defaults_list(self, tuple(self.hydra_overrides(choices))).defaults:
            for folder in (self.main, str(CONF), *self.search_path):
                if (file := Path(folder, f"{entry.config_path}.yaml")).is_file():
                    keys[entry.config_path] = set(OmegaConf.load(file))
                    break
        return keys

    def _defaults_list(self, overrides: Sequence[str]) -> Any:
        """Return Hydra's account of the files that it would merge, and of the groups they list."""
        return _compute_defaults_list(self, (*overrides, *self.hydra))

    def _compose_or_combine(self, choices: Choices) -> Composed:
        """Compose the config, or combine it from configs that were composed earlier.

        Composing takes about 0.1 s, and a leaderboard has hundreds of combinations of options. As
        a rule, an option changes only its own group, and is then composed once, not once for each
        combination. The caller must not modify the result.
        """
        components = [group for group in GROUPS if group in choices]
        if len(components) < 2:
            return _compose(self, *self.hydra_overrides(choices))
        shared = {group: option for group, option in choices.items() if group not in GROUPS}
        base = combined = _compose(self, *self.hydra_overrides(shared))
        for group in components:
            single = _compose(self, *self.hydra_overrides(shared | {group: choices[group]}))
            changed_keys = _differing_keys(base.values, single.values)
            changed_groups = _differing_keys(base.choices, single.choices)
            is_contained = changed_keys <= {group, DEFAULT_LIPSCHITZ} and changed_groups <= {group}
            if not is_contained or single.hydra != base.hydra:
                return _compose(self, *self.hydra_overrides(choices))
            values = combined.values | {key: single.values.get(key) for key in changed_keys}
            chosen = {key: single.choices[key] for key in changed_groups}
            combined = Composed(values, combined.choices | chosen, base.hydra)
        return combined

    @contextlib.contextmanager
    def initialised_hydra(self) -> Iterator[tuple[ConfigLoader, str]]:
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
            raise InputError(describe_hydra_error(error)) from None


@functools.cache
def _compose(files: ConfigFiles, *overrides: str) -> Composed:
    with files.initialised_hydra() as (_, searchpath):
        config = compose(files.name, [searchpath, *overrides], return_hydra_config=True)
    values = cast(dict[str, Any], OmegaConf.to_container(config, enum_to_str=True))
    hydra = values.pop("hydra")
    hydra["overrides"]["task"], hydra["job"]["override_dirname"] = [], ""
    return Composed(values, hydra["runtime"].pop("choices"), hydra)


@functools.cache
def _compose_option(files: ConfigFiles, group: str, option: str) -> dict[str, Any]:
    with files.initialised_hydra() as (_, searchpath):
        config = compose(None, [searchpath, f"+{group}={option}"])
    return dict(cast(dict[str, Any], OmegaConf.to_container(config)).get(group, {}))


@functools.cache
def _compute_defaults_list(files: ConfigFiles, overrides: tuple[str, ...]) -> Any:
    with files.initialised_hydra() as (loader, searchpath):
        return loader.compute_defaults_list(files.name, [searchpath, *overrides], RunMode.RUN)


@functools.cache
def _list_options(files: ConfigFiles, group: str) -> list[str]:
    with files.initialised_hydra() as (loader, searchpath):
        return loader.get_group_options(group, overrides=[searchpath])


def _differing_keys(first: Mapping[str, Any], second: Mapping[str, Any]) -> set[str]:
    return {key for key in {*first, *second} if first.get(key) != second.get(key)}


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


def describe_hydra_error(error: Exception) -> str:
    """Return an error of Hydra, OmegaConf or YAML as one line, with advice where there is any."""
    if re.search(r"Could not (find|load) 'hydra/launcher/submitit_(local|slurm)'", str(error)):
        return "That launcher needs: pip install hydra-submitit-launcher"
    cause = f" ({str(error.__cause__).splitlines()[0]})" if error.__cause__ else ""
    problem = re.split("\nConfig search path|\nTo append|Check that it's in", str(error))[0]
    advice = " Name its folder with --config-path." if "primary config '" in problem else ""
    return " ".join(problem.split()) + cause + advice
