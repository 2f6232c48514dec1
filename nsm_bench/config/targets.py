"""Turn a group's `_target_` and values into a learner, an adversary or a schedule."""

import functools
import importlib.util
import inspect
import re
import sys
from collections.abc import Iterable
from typing import Any

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_files import CONF
from nsm_bench.custom.base import CustomComponent, dotted_name
from nsm_bench.custom.learner import CustomLearner
from nsm_bench.custom.loss import CustomLoss
from nsm_bench.custom.schedule import CustomSchedule
from nsm_bench.custom.sources import read_source_of
from nsm_bench.errors import InputError, describe_error, did_you_mean
from nsm_bench.game.global_random import GlobalRandom
from nsm_bench.support.keys.component import Component
from nsm_bench.support.keys.kinds import declared_keys, parse_all
from nsm_bench.support.keys.settings import GROUPS, is_missing
from nsm_bench.support.processes import RUN_LOCK
from nsm_bench.support.user_imports import importing_from

_ADAPTERS: dict[str, type[CustomComponent]] = {
    "algo": CustomLearner,
    "adversary": CustomLoss,
    "schedule": CustomSchedule,
}


def accepted_keys(group: str, target: Any, given: Iterable[str]) -> set[str]:
    """Return the keys that a group's target accepts, without the group's prefix.

    `given` are the dotted keys that the user set, which custom code with **kwargs may accept.
    """
    found = locate_target(group, target)
    if _is_component_class(found):
        return set(declared_keys(found))
    adapter = _ADAPTERS[group]
    given_names = {name.partition(".")[2] for name in given if name.startswith(f"{group}.")}
    return {*declared_keys(adapter), *adapter.option_names(found, given_names)}


def build_component(
    group: str, values: dict[str, Any], token: str
) -> tuple[Component, dict[str, Any]]:
    """Return a group's learner, adversary or schedule, and its entry in the recorded config.

    `values` are the group's entry in `Composition.values`, which has only keys that the target
    accepts. `token` is the `ConfigFiles.token` of the command.
    """
    name, target = values["name"], locate_target(group, values["_target_"])
    schema = target if _is_component_class(target) else _ADAPTERS[group]
    parsed = parse_all(schema, values, f"{group}.")
    if schema is target:
        return schema(**parsed), {"name": name, **parsed}
    options = {k: v for k, v in values.items() if k not in {"name", "_target_", *parsed}}
    label = values["_target_"] if isinstance(values["_target_"], str) else dotted_name(target)
    options = _without_missing(options, group, label, schema.defaults(target))
    source = read_source_of(label, target, token)
    component = schema(target, label, source, options, f"{token}{options}", **parsed)
    identity = {"name": label} if name == "custom" else {"name": name, "_target_": label}
    return component, identity | parsed | options | component.recorded_defaults()


def _without_missing(
    options: dict[str, Any], group: str, label: str, defaults: dict[str, Any]
) -> dict[str, Any]:
    """Drop the options set to `???`, so that the mark never reaches a user's code as text.

    Older runs stored it for `history` and `play`. A default must not replace it, because a
    YAML file uses it to demand a value.
    """
    for name, value in options.items():
        if is_missing(value) and not is_missing(defaults.get(name)):
            raise InputError(f"{label} needs a value for {group}.{name}.")
    return {name: value for name, value in options.items() if not is_missing(value)}


@functools.cache
def built_in_keys(group: str) -> dict[str, Any]:
    """Return the declarations of the keys that any built-in option of the group accepts."""
    keys: dict[str, Any] = {}
    for target in (None, *_built_in_targets(group).values()):
        keys |= keys_of_target(group, target)
    return keys


@functools.cache
def _built_in_targets(group: str) -> dict[str, str]:
    """Return the `_target_` of each built-in option, by the name of its class."""
    texts = (file.read_text(encoding="utf-8") for file in sorted((CONF / group).glob("*.yaml")))
    found = re.findall(r"_target_: (nsm_bench\S+)", "".join(texts))
    return {target.rpartition(".")[2]: target for target in found}


def may_be_built_in_key(name: str) -> bool:
    """Return whether a dotted key may be built in, rather than a parameter of custom code."""
    group, _, short_name = name.rpartition(".")
    return group not in GROUPS or short_name == "_target_" or short_name in built_in_keys(group)


def is_verbatim(name: str) -> bool:
    """Return whether the key holds a path or a column's name, which is taken as typed."""
    group, _, short_name = name.rpartition(".")
    keys = built_in_keys(group) if group in GROUPS else declared_keys(Experiment)
    return short_name in keys and keys[short_name]["kind"].verbatim


def keys_of_target(group: str, target: Any) -> dict[str, Any]:
    """Return the declarations of a target's keys, or for custom code those of its adapter."""
    found = target and locate_target(group, target)
    return declared_keys(found if _is_component_class(found) else _ADAPTERS[group])


def custom_parameters(group: str, target: Any) -> dict[str, Any]:
    """Return the parameters of a custom target with their defaults, or {} for a built-in one."""
    found = target and locate_target(group, target)
    return {} if not found or _is_component_class(found) else _ADAPTERS[group].defaults(found)


def _is_component_class(target: Any) -> bool:
    return inspect.isclass(target) and issubclass(target, Component)


def locate_target(group: str, target: Any) -> Any:
    """Import and return the class or function that a `_target_` names, or return a callable as is.

    `group` is the config group, which error messages name.
    """
    if callable(target):
        return target
    if str(target).startswith("nsm_bench."):  # a user's YAML file may use a component's old path
        target = _built_in_targets(group).get(target.rpartition(".")[2], target)
    first, *names = str(target).split(".")
    if not first or not names or "/" in str(target):
        raise InputError(
            f"{group}._target_={target or 'null'} is not allowed: expected module.name, "
            "such as mine.idea for a file mine.py in the current folder."
        )
    found, path = _import_module(first, group, target), first
    for name in names:
        is_package = hasattr(found, "__path__") and f"{path}.{name}" != target
        if is_package and importlib.util.find_spec(f"{path}.{name}"):
            found = _import_module(f"{path}.{name}", group, target)
        elif hasattr(found, name):
            found = getattr(found, name)
        else:
            hint = did_you_mean(name, dir(found))
            raise InputError(
                f"{group}._target_={target}: {path} has no class or function {name}.{hint}"
            )
        path += f".{name}"
    if not callable(found):
        raise InputError(f"{group}._target_={target} is not a class or a function.")
    return found


def _import_module(module: str, group: str, target: str) -> Any:
    """Import a module on the path of `target`. Raise an InputError that names both if it fails."""
    try:
        if module in sys.modules or module.startswith("nsm_bench."):
            return importlib.import_module(module)  # waits if another thread is importing it
        with RUN_LOCK, importing_from({}), GlobalRandom():  # every process draws the same on import
            return importlib.import_module(module)
    except Exception as error:
        raise InputError(
            f"{group}._target_={target} cannot be imported: {describe_error(error)}"
        ) from error
