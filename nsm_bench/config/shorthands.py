"""Translate our shorthands into what Hydra understands: a choice of options, and values.

`algo=DBAGD` chooses the option dbagd, and `algo=mine.Idea` stands for
`algo=custom algo._target_=mine.Idea`. A group needs no + even if the defaults list lacks it.
"""

import re
from collections.abc import Mapping
from typing import Any

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hints import find_custom_code
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.support.keys.kinds import declared_keys
from nsm_bench.support.keys.settings import GROUPS, format_value

_SUITE = "suite"  # conf/suite holds the leaderboard's files, and is not a config group


def is_config_group(key: str, config_files: ConfigFiles) -> bool:
    """Return whether a key chooses a YAML file, as `algo` and `experiment` do."""
    group = key.partition("@")[0]
    if "." in group or group in (*declared_keys(Experiment), _SUITE):
        return False
    return key in GROUPS or bool(config_files.options(group))


def is_new_key(key: str, config_files: ConfigFiles) -> bool:
    """Return whether +key=value adds an extra key, rather than setting a key or group of ours."""
    is_ours = key.partition(".")[0] in (*declared_keys(Experiment), *GROUPS, _SUITE)
    return not is_ours and not is_config_group(key, config_files)


def split_choices(
    settings: Mapping[str, Any], config_files: ConfigFiles
) -> tuple[dict[str, str], dict[str, Any]]:
    """Split dotted settings into the option chosen for each config group, and the other values."""
    choices, values = {}, dict(settings)
    for key, choice in settings.items():
        if key not in GROUPS and is_config_group(key, config_files):
            del values[key]
            if isinstance(choice, list | tuple):
                choices[key] = format_value([_find_option(key, c, config_files) for c in choice])
            elif choice is not None:
                choices[key] = _find_option(key, choice, config_files)
    for group in GROUPS:
        target = f"{group}._target_"
        if group in values:
            choice = values.pop(group)
            if option := _match_option(group, choice, config_files):
                choices[group] = option
            elif callable(choice) or re.fullmatch(r"\w+\.[\w.]+", str(choice)):
                values.setdefault(target, choice)
            elif target in values:  # a stored config, away from the file that gave it this name
                values[group] = choice
            elif path := find_custom_code(str(choice)):
                raise InputError(f"{group}={choice} is not built in. Did you mean {group}={path}?")
            else:
                raise _no_such_option(group, choice, config_files)
        if target in values:
            choices[group] = "custom"
    return choices, values


def _find_option(group: str, choice: Any, config_files: ConfigFiles) -> str:
    """Return the option's name as its file spells it, or raise if the group has no such file."""
    if option := _match_option(group, choice, config_files):
        return option
    raise _no_such_option(group, choice, config_files)


def _match_option(group: str, choice: Any, config_files: ConfigFiles) -> str | None:
    """Return the option that `choice` names in any case, perhaps in a subdirectory, or None."""
    subdirectory, slash, name = str(choice).rpartition("/")
    if slash and not re.fullmatch(r"[\w/-]+", subdirectory):
        return None
    options = config_files.options(group.partition("@")[0] + slash + subdirectory)
    match = name if name in options else {o.lower(): o for o in options}.get(name.lower())
    return match and subdirectory + slash + match


def _no_such_option(group: str, choice: Any, config_files: ConfigFiles) -> InputError:
    options = config_files.options(group.partition("@")[0])
    return InputError(
        f"{group}={format_value(choice)} is not allowed: "
        f"expected one of {', '.join(options)}.{did_you_mean(str(choice), options)}"
    )
