"""Settings such as {"algo": "dbagd", "adversary.k": 3}, laid over the YAML files."""

import contextlib
import re
from collections.abc import Container, Mapping
from typing import Any

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hints import own_code_called, unknown_key
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.interpolation import interpolate
from nsm_bench.config.targets import build_part, built_in_keys, keys_for
from nsm_bench.custom.base import reserved_name_message
from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.support.keys.kinds import PATH, declared_keys, parse
from nsm_bench.support.keys.settings import GROUPS, flatten, format_value


class Composition:
    """The values of a run before any of them is checked."""

    def __init__(self, settings: Mapping[str, Any], config_files: ConfigFiles) -> None:
        self._config_files = config_files
        choices, self.given = _with_files(flatten(settings), config_files)
        self.config_folder = self.given.pop("hydra.output_subdir", ".hydra")
        self.values = config_files.defaults(choices)  # with a dictionary for each group
        self.defaults = flatten(self.values)
        self.keys = {*declared_keys(Experiment), *GROUPS}  # all that the chosen options take
        for group in GROUPS:
            own = self.values[group]
            own["_target_"] = self.given.pop(f"{group}._target_", own.get("_target_"))
            self.keys |= {f"{group}.{key}" for key in keys_for(group, own["_target_"], self.given)}
        for name in filter(self.keys.__contains__, self.given):
            _place(self.values, name, self.given[name])

    def left_over(self, elsewhere: Container[str] = ()) -> list[str]:
        """The keys of options that were not chosen, or of `elsewhere`. Any other is refused."""
        names = [name for name in (*self.given, *self.values) if name not in self.keys]
        for name in names:
            group, _, short = name.partition(".")
            if group in GROUPS and short == "name":
                raise InputError(reserved_name_message(group))
            of_another_option = group in GROUPS and short in built_in_keys(group)
            if not of_another_option and name not in elsewhere:
                raise InputError(unknown_key(name, self.keys, self._without_effect()))
        return names

    def _without_effect(self) -> set[str]:
        ignored: set[str] = set()
        for group in GROUPS:
            with contextlib.suppress(Exception):  # the unknown key is reported first
                ignored |= build_part(group, self.values[group], self._config_files.token)[
                    0
                ].ignored_keys()
        return ignored


def output_folder_of(settings: Mapping[str, Any], config_files: ConfigFiles) -> str | None:
    """`out` alone, for a study, whose settings need not make a run together."""
    experiment = {key: settings[key] for key in settings.keys() & {"experiment"}}
    values = config_files.defaults({})
    for name, value in (_with_files(experiment, config_files)[1] | dict(settings)).items():
        _place(values, name, value)
    interpolate(values, dict(settings), config_files)
    return parse("out", PATH, values["out"])


def _place(values: dict[str, Any], name: str, value: Any) -> None:
    group, _, short = name.partition(".")
    if group in GROUPS:
        values[group][short or "name"] = value
    else:
        values[name] = value


def _with_files(
    typed: dict[str, Any], config_files: ConfigFiles
) -> tuple[dict[str, str], dict[str, Any]]:
    """The options chosen and the values on top of them. What was typed beats the user's files."""
    choices, given = _split_choices(typed, config_files)
    experiment = {key: choices[key] for key in choices.keys() & {"experiment"}}
    # An option brings values of its own, so the files are composed again with the final choices.
    choices = _split_choices(config_files.written(experiment), config_files)[0] | choices
    named, written = _split_choices(config_files.written(choices), config_files)
    # A file's values for an option that it names do not carry over to another.
    replaced = {group for group in named if named[group] != choices.get(group)}
    kept = {key: value for key, value in written.items() if key.partition(".")[0] not in replaced}
    return {group: choices[group] for group in GROUPS if group in choices}, kept | given


def _split_choices(
    settings: Mapping[str, Any], config_files: ConfigFiles
) -> tuple[dict[str, str], dict[str, Any]]:
    """Separate the choice of YAML files from the values that go on top of them."""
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
            elif group in GROUPS and (own := own_code_called(str(choice))):
                raise InputError(f"{group}={choice} is not built in. Did you mean {group}={own}?")
            else:
                raise InputError(
                    f"{group}={format_value(choice)} is not allowed: "
                    f"expected one of {', '.join(options)}.{did_you_mean(str(choice), options)}"
                )
        if target in given:
            choices[group] = "custom"
    return choices, given
