"""Resolve interpolations such as ${rounds}, ${now:%Y} and ${oc.env:DATA} with OmegaConf."""

import contextlib
import os
import re
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import GrammarParseError, InterpolationKeyError, OmegaConfBaseException

from nsm_bench.config.hydra_files import Choices, ConfigFiles
from nsm_bench.config.hydra_grammar import escape_interpolations, map_strings, register_resolvers
from nsm_bench.config.targets import custom_parameters, is_verbatim
from nsm_bench.errors import InputError
from nsm_bench.support.keys.settings import GROUPS, flatten, format_value, to_json

_MAY_BE_LITERAL_TEXT = (InterpolationKeyError, GrammarParseError)


def interpolate(
    values: dict[str, Any], given: dict[str, Any], choices: Choices, config_files: ConfigFiles
) -> list[str]:
    """Resolve the interpolations in `values` in place, and return any warnings.

    `given` holds the settings that the user typed, from which hydra.job.override_dirname is made,
    and `choices` the options that the user chose.
    """
    flat, warnings = flatten(values), []
    pending = [name for name, value in flat.items() if _has_interpolation(name, value)]
    pending = [name for name in pending if not _is_custom_default(name, flat)]
    if not pending:
        return []
    register_resolvers()
    config = OmegaConf.create({group: {"name": flat[group]} for group in GROUPS})
    if any("${hydra" in str(flat[name]) for name in pending):
        config.hydra = config_files.hydra_section(choices)
        config.hydra.runtime.choices.update({group: flat[group] for group in GROUPS})
        typed = sorted(f"{k}={format_value(v)}" for k, v in given.items() if "${" not in str(v))
        config.hydra.job.override_dirname = ",".join(typed)
    for name in flat.keys() - GROUPS:
        if name in pending:
            text = map_strings(flat[name], _expand_shorthands)
        else:
            text = escape_interpolations(flat[name])
        with contextlib.suppress(OmegaConfBaseException):  # a user's object has no references
            OmegaConf.update(config, name, text)

    OmegaConf.copy_cache(config_files.clock, config)
    for name in pending:
        group, _, short_name = name.partition(".")
        try:
            OmegaConf.update(config, name, map_strings(flat[name], _expand_shorthands))
            value = OmegaConf.select(config, name)
            if OmegaConf.is_config(value):
                value = OmegaConf.to_container(value, resolve=True)
            if group in GROUPS:
                values[group][short_name] = value
            else:
                values[name] = value
        except OmegaConfBaseException as error:
            problem = f"{name}={flat[name]}: {str(error).splitlines()[0]}"
            if not (is_verbatim(name) and isinstance(error, _MAY_BE_LITERAL_TEXT)):
                raise InputError(problem) from None
            warnings.append(f"{problem}, so it is taken as typed.")
    OmegaConf.copy_cache(config, config_files.clock)
    return warnings


def _has_interpolation(name: str, value: Any) -> bool:
    """Return whether the value contains "${", and is not the path of an existing file."""
    if not isinstance(value, str | list | dict) or "${" not in str(value):
        return False
    return not (is_verbatim(name) and os.path.exists(os.path.expanduser(str(value))))


def _is_custom_default(name: str, flat: dict[str, Any]) -> bool:
    """Return whether the key's value is the default of a parameter in the user's code.

    Such a default is plain text, and remains so when a stored config repeats it.
    """
    group, _, short_name = name.partition(".")
    if group not in GROUPS:
        return False
    defaults = custom_parameters(group, flat[f"{group}._target_"])
    return short_name in defaults and to_json(defaults[short_name]) == to_json(flat[name])


def _expand_shorthands(text: str) -> str:
    """Rewrite ${algo} as ${algo.name}, and ${hydra:…} so that it needs no running Hydra app."""
    text = re.sub(rf"\$\{{({'|'.join(GROUPS)})}}", r"${\1.name}", text)
    return text.replace("${hydra:", "${hydra.")
