"""Apply settings such as {"algo": "dbagd", "adversary.k": 3} to the config that Hydra composes.

Hydra composes once for each choice of options. Overrides of single values are applied here, so that
planning a sweep of thousands of jobs stays fast.
"""

import contextlib
import re
from collections.abc import Container, Mapping
from typing import Any

from nsm_bench.config.defaults import shipped_values
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.file_values import read_file_values
from nsm_bench.config.hints import likely_keys, unknown_key_message
from nsm_bench.config.hydra_files import DEFAULT_LIPSCHITZ, ConfigFiles
from nsm_bench.config.interpolation import interpolate
from nsm_bench.config.shorthands import split_choices
from nsm_bench.config.targets import accepted_keys, build_component, built_in_keys
from nsm_bench.custom.base import reserved_name_message
from nsm_bench.errors import InputError
from nsm_bench.support.keys.kinds import declared_keys, parse
from nsm_bench.support.keys.settings import EXTRA_KEYS, GROUPS, flatten, format_value, is_missing

_TOP_LEVEL_KEYS = {*declared_keys(Experiment), *GROUPS}
# Our tables have columns of these names, so an extra key cannot have one.
_RESERVED = {"code", "run", "round", "folder", "status", "cause", "seeds", "mean", "ci95"}
_RESERVED |= {"final_regret", "best_set", "extra_queries"}


class Composition:
    """The values of a run's keys, from the YAML files and the overrides, but not yet checked.

    `values` has a dictionary for each of the three groups, and holds the other keys by their dotted
    names. `keys` are the keys that the chosen options accept, `extra_keys` those that the user has
    added, and `changed_keys` those whose value is not the default.
    """

    def __init__(self, settings: Mapping[str, Any], config_files: ConfigFiles) -> None:
        self._config_files, self._settings = config_files, flatten(settings)
        added = self._settings.pop(EXTRA_KEYS, ())
        self.config_folder = self._settings.pop("hydra.output_subdir", ".hydra")
        extras = {key: value for key, value in self._settings.items() if _is_under(key, added)}
        others = {key: value for key, value in self._settings.items() if key not in extras}
        self._choices, overrides = split_choices(others, config_files)

        flat = read_file_values(self._choices, config_files)
        defaults = flat | shipped_values(flat) | {"lipschitz": flat.pop(DEFAULT_LIPSCHITZ)}
        self.extra_keys = [key for key in flat | extras if _root(key) not in _TOP_LEVEL_KEYS]
        for key, value in (overrides | extras).items():
            _override(flat, key, value)
        self.extra_keys = [key for key in self.extra_keys if key in flat]
        self.changed_keys = {
            key
            for key in flat.keys() & defaults.keys() - {*GROUPS}
            if format_value(flat[key]) != format_value(defaults[key])
        }

        self.keys = _TOP_LEVEL_KEYS | {*self.extra_keys}
        self.values: dict[str, Any] = {key: flat[key] for key in flat if key in self.keys}
        for group in GROUPS:
            target = flat.pop(f"{group}._target_", None)
            accepted = {f"{group}.{key}": key for key in accepted_keys(group, target, flat)}
            self.keys |= accepted.keys()
            self.values[group] = {"name": flat[group], "_target_": target}
            self.values[group] |= {accepted[key]: flat[key] for key in flat if key in accepted}
        self._other_keys = [key for key in flat if key not in self.keys]

    def unused_keys(self, other_jobs_keys: Container[str] = ()) -> list[str]:
        """Return the given keys that the chosen options do not accept. Raise for an unknown key.

        A key is known if another built-in option accepts it, or if it is in `other_jobs_keys`.
        """
        for name in self._other_keys:
            group, _, short_name = name.partition(".")
            if group in GROUPS and short_name == "name":
                raise InputError(reserved_name_message(group))
            is_known = name in other_jobs_keys or (
                group in GROUPS and short_name in built_in_keys(group)
            )
            if not is_known:
                raise InputError(unknown_key_message(name, self.keys, self._ignored_keys()))
        return self._other_keys

    def interpolate(self) -> list[str]:
        """Resolve the interpolations in `values`, and return any warnings."""
        warnings = self._check_extra_keys()
        return warnings + interpolate(
            self.values, self._settings, self._choices, self._config_files
        )

    def extra_config(self) -> dict[str, Any]:
        """Return the extra keys as they are recorded: nested, and with a list of their names."""
        config: dict[str, Any] = {}
        for key in self.extra_keys:
            *parents, last = key.split(".")
            node = config
            for parent in parents:
                node = node.setdefault(parent, {})
            node[last] = self.values[key]
        return config | {EXTRA_KEYS: list(config)} if config else {}

    def _check_extra_keys(self) -> list[str]:
        """Raise for an extra key that cannot be recorded, and warn of any that nothing uses."""
        if not self.extra_keys:
            return []
        for key in self.extra_keys:
            if key in _RESERVED:
                raise InputError(
                    f"{key} is the name of a column in our tables; choose another key."
                )
            if is_missing(self.values[key]):
                raise InputError(f"The config demands a value for {key}.")
        whole_config = f"{self.values} {self._config_files.hydra_section(self._choices)}"
        warnings = []
        for name in dict.fromkeys(map(_root, self.extra_keys)):
            if not re.search(rf"\$\{{(oc\.[\w.]+:)?\.*{re.escape(name)}(?![\w-])", whole_config):
                similar = likely_keys(name, self.keys - {*self.extra_keys})
                hint = f" Did you mean {similar[0]}?" if similar else ""
                warnings.append(f"{name} is recorded, but has no effect on the run.{hint}")
        return warnings

    def _ignored_keys(self) -> set[str]:
        """Return the keys that have no effect on the chosen learner, adversary and schedule."""
        ignored: set[str] = set()
        for group in GROUPS:
            with contextlib.suppress(Exception):  # the unknown key is reported first
                component, _ = build_component(group, self.values[group], self._config_files.token)
                ignored |= component.ignored_keys()
        return ignored


def single_setting(key: str, settings: Mapping[str, Any], config_files: ConfigFiles) -> Any:
    """Return one top-level key's checked value, for a study, whose settings are not a run's."""
    others = {name: value for name, value in settings.items() if name not in GROUPS}
    composed = Composition(others, config_files)
    for group in settings.keys() & GROUPS:
        composed.values[group]["name"] = settings[group]
    composed.interpolate()
    return parse(key, declared_keys(Experiment)[key]["kind"], composed.values[key])


def _root(key: str) -> str:
    return key.partition(".")[0]


def _is_under(key: str, parents: Any) -> bool:
    """Return whether the dotted key is one of `parents`, or is nested in one of them."""
    return any(f"{key}.".startswith(f"{parent}.") for parent in parents)


def _override(values: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. It may name an entry of a dictionary, such as algo.weights.first."""
    parent, _, last = key.rpartition(".")
    if _root(key) in GROUPS and isinstance(values.get(parent), dict):
        values[parent] = values[parent] | {last: value}
        return
    if _root(key) not in _TOP_LEVEL_KEYS:  # a value and nested keys cannot share a name
        for other in [name for name in values if _is_under(name, [key]) or _is_under(key, [name])]:
            del values[other]
    values[key] = value
