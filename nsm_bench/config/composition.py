"""Merge settings such as {"algo": "dbagd", "adversary.k": 3} with the YAML files."""

import contextlib
import re
from collections.abc import Container, Mapping
from typing import Any

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hints import find_custom_code, unknown_key_message
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.interpolation import interpolate
from nsm_bench.config.targets import accepted_keys, build_component, built_in_keys
from nsm_bench.custom.base import reserved_name_message
from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.support.keys.kinds import PATH, declared_keys, parse
from nsm_bench.support.keys.settings import GROUPS, flatten, format_value


class Composition:
    """The values of a run's keys, merged from all sources but not yet checked.

    `values` has a dictionary for each group. `given` holds what the user set, and `defaults` what
    the chosen options would give otherwise, both by dotted key. `keys` are the accepted keys.
    """

    def __init__(self, settings: Mapping[str, Any], config_files: ConfigFiles) -> None:
        self._config_files = config_files
        choices, self.given = _merge_with_user_files(flatten(settings), config_files)
        self.config_folder = self.given.pop("hydra.output_subdir", ".hydra")
        self.values = config_files.defaults(choices)  # with a dictionary for each group
        self.defaults = flatten(self.values)
        self.keys = {*declared_keys(Experiment), *GROUPS}  # all that the chosen options take
        for group in GROUPS:
            entry = self.values[group]
            entry["_target_"] = self.given.pop(f"{group}._target_", entry.get("_target_"))
            keys = accepted_keys(group, entry["_target_"], self.given)
            self.keys |= {f"{group}.{key}" for key in keys}
        for name in filter(self.keys.__contains__, self.given):
            _set_value(self.values, name, self.given[name])

    def unused_keys(self, other_jobs_keys: Container[str] = ()) -> list[str]:
        """Return the given keys that the chosen options do not accept. Raise for an unknown key.

        A key is known if another built-in option accepts it, or if it is in `other_jobs_keys`.
        """
        names = [name for name in (*self.given, *self.values) if name not in self.keys]
        for name in names:
            group, _, short_name = name.partition(".")
            if group in GROUPS and short_name == "name":
                raise InputError(reserved_name_message(group))
            of_another_option = group in GROUPS and short_name in built_in_keys(group)
            if not of_another_option and name not in other_jobs_keys:
                raise InputError(unknown_key_message(name, self.keys, self._ignored_keys()))
        return names

    def _ignored_keys(self) -> set[str]:
        """Return the keys that have no effect on the chosen learner, adversary and schedule."""
        ignored: set[str] = set()
        for group in GROUPS:
            with contextlib.suppress(Exception):  # the unknown key is reported first
                component, _ = build_component(group, self.values[group], self._config_files.token)
                ignored |= component.ignored_keys()
        return ignored


def output_folder_of(settings: Mapping[str, Any], config_files: ConfigFiles) -> str | None:
    """Return the value of `out` alone, for a study, whose settings need not form a valid run."""
    experiment = {key: settings[key] for key in settings.keys() & {"experiment"}}
    values = config_files.defaults({})
    _, from_files = _merge_with_user_files(experiment, config_files)
    for name, value in (from_files | dict(settings)).items():
        _set_value(values, name, value)
    interpolate(values, dict(settings), config_files)
    return parse("out", PATH, values["out"])


def _set_value(values: dict[str, Any], name: str, value: Any) -> None:
    """Store the value of a dotted key in the nested `values`. A bare group sets its "name"."""
    group, _, short_name = name.partition(".")
    if group in GROUPS:
        values[group][short_name or "name"] = value
    else:
        values[name] = value


def _merge_with_user_files(
    typed: dict[str, Any], config_files: ConfigFiles
) -> tuple[dict[str, str], dict[str, Any]]:
    """Return the option chosen for each group, and the values that the user set on top of them.

    The `typed` settings take precedence over the user's YAML files.
    """
    choices, given = _split_choices(typed, config_files)
    experiment = {key: choices[key] for key in choices.keys() & {"experiment"}}
    # An option brings values of its own, so the files are composed again with the final choices.
    choices = _split_choices(config_files.user_file_settings(experiment), config_files)[0] | choices
    named, written = _split_choices(config_files.user_file_settings(choices), config_files)
    # A file's values for an option that it names do not carry over to another.
    replaced = {group for group in named if named[group] != choices.get(group)}
    from_files = {k: v for k, v in written.items() if k.partition(".")[0] not in replaced}
    return {group: choices[group] for group in GROUPS if group in choices}, from_files | given


def _split_choices(
    settings: Mapping[str, Any], config_files: ConfigFiles
) -> tuple[dict[str, str], dict[str, Any]]:
    """Split the settings into the option (a YAML file) chosen for each group, and other values."""
    choices, given = {}, dict(settings)
    for group in (*GROUPS, "experiment"):
        target = f"{group}._target_"
        if group in given:
            choice, options = given.pop(group), config_files.options(group)
            by_lower_case = {option.lower(): option for option in options}
            is_code = callable(choice) or re.fullmatch(r"\w+\.[\w.]+", str(choice))
            if str(choice).lower() in by_lower_case:
                choices[group] = by_lower_case[str(choice).lower()]
            elif group in GROUPS and is_code:
                given.setdefault(target, choice)
            elif target in given:  # a saved config, away from the file that gave it this name
                given[group] = choice
            elif group in GROUPS and (path := find_custom_code(str(choice))):
                raise InputError(f"{group}={choice} is not built in. Did you mean {group}={path}?")
            else:
                raise InputError(
                    f"{group}={format_value(choice)} is not allowed: "
                    f"expected one of {', '.join(options)}.{did_you_mean(str(choice), options)}"
                )
        if target in given:
            choices[group] = "custom"
    return choices, given
