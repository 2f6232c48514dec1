"""Read a run's values from the YAML files.

Hydra composes them. This module adds support for the files that a bare Hydra app could not use:
a primary config that leaves keys out, and a file that chooses an option by a value, such as
`algo: dbagd` or a stored config's `algo: {name: dbagd}`.
"""

import copy
import functools
from typing import Any

from nsm_bench.config.defaults import shipped_values
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_files import DEFAULT_LIPSCHITZ, Choices, ConfigFiles
from nsm_bench.config.shorthands import split_choices
from nsm_bench.errors import InputError
from nsm_bench.support.keys.kinds import declared_keys
from nsm_bench.support.keys.settings import EXTRA_KEYS, GROUPS, flatten

Values = dict[str, Any]  # by dotted key


def read_file_values(choices: Choices, files: ConfigFiles) -> Values:
    """Return the values in the YAML files. The value of a group is the name of its option."""
    return copy.deepcopy(_read_file_values(files, tuple(sorted(choices.items()))))


@functools.cache
def _read_file_values(files: ConfigFiles, typed: tuple[tuple[str, str], ...]) -> Values:
    choices = dict(typed)
    values, chosen = _compose(choices, files)
    by_value = {
        k: v for group in GROUPS for k, v in _selection(group, values, chosen, files).items()
    }
    choices = split_choices(by_value, files)[0] | choices
    values, chosen = _compose(choices, files)

    options = {g: option for g in GROUPS if (option := chosen.get(g) or choices.get(g))}
    if files.has_custom_primary:
        ours = ConfigFiles(search_path=(files.main, *files.search_path))
        defaults = read_file_values(options, ours)
    else:
        defaults = shipped_values(options)
    result = {key: defaults[key] for key in (*declared_keys(Experiment), DEFAULT_LIPSCHITZ)}
    result |= {k: v for k, v in values.items() if k.partition(".")[0] not in (*GROUPS, EXTRA_KEYS)}
    for group in GROUPS:
        option = str(options.get(group, defaults[group]))
        result |= _group_values(group, option, values, chosen, files)
    follows_the_adversary = result["lipschitz"] == f"${{{DEFAULT_LIPSCHITZ}}}"
    if follows_the_adversary or (result["lipschitz"] == "auto" and _is_old_copy(choices, files)):
        result["lipschitz"] = result[DEFAULT_LIPSCHITZ]  # once here, not again for every job
    return result


def _compose(choices: Choices, files: ConfigFiles) -> tuple[Values, dict[str, Any]]:
    """Return the composed values by dotted key, and the option that each group took."""
    values, chosen = files.compose(choices)
    if chosen.get("experiment") and values.get("experiment"):
        raise InputError(
            f"The file of experiment={choices.get('experiment', chosen['experiment'])} needs the "
            "first line `# @package _global_`, or else its keys have no effect."
        )
    return flatten(values), chosen


def _selection(group: str, values: Values, chosen: dict[str, Any], files: ConfigFiles) -> Values:
    """Return the group's name and `_target_`, if a file other than the option's has set them."""
    option, key = chosen.get(group), f"{group}._target_"
    selection = {name: values[name] for name in (group, key) if values.get(name) is not None}
    if option and key in selection:
        is_shipped = selection[key] == shipped_values({group: option})[key]
        if is_shipped or selection[key] == files.compose_option(group, option).get("_target_"):
            del selection[key]
    return selection


def _group_values(
    group: str, option: str, values: Values, chosen: dict[str, Any], files: ConfigFiles
) -> Values:
    """Return the group's composed values, and those of its option that Hydra did not merge."""
    composed = {key: value for key, value in values.items() if key.startswith(f"{group}.")}
    selection = _selection(group, values, chosen, files)
    if chosen.get(group) and not selection:
        return composed | {group: option}
    of_option = flatten({group: files.compose_option(group, option)}) | {group: option}
    selected, name_and_target = split_choices(selection, files)
    if selected.get(group, option) != option:  # a file's values for one option do not fit another
        return of_option
    return of_option | composed | name_and_target


def _is_old_copy(choices: Choices, files: ConfigFiles) -> bool:
    """Return whether `lipschitz: auto` comes from a copy of an earlier release's config.yaml.

    Such a file lacks default_lipschitz, and relies on the adversary's file to replace its value.
    """
    if not files.has_custom_primary:
        return False
    merged = files.keys_by_file(choices)
    with_default = [name for name, keys in merged.items() if DEFAULT_LIPSCHITZ in keys]
    with_either = [name for name, keys in merged.items() if keys & {"lipschitz", DEFAULT_LIPSCHITZ}]
    return with_default == with_either[-1:] == ["adversary/sparse_learning"]
