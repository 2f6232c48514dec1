"""Parse command-line overrides into keys and their values.

Hydra's grammar reads lists, quotes, range() and choice(). Paths and column names are taken
literally.
"""

import os
import re
from dataclasses import dataclass
from typing import Any

from nsm_bench.cli.hydra_settings import FOLDER_KEYS, changed_hydra_settings
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.hydra_grammar import parse_sweep_values
from nsm_bench.config.targets import is_verbatim, may_be_built_in_key
from nsm_bench.errors import InputError
from nsm_bench.support.keys.settings import split_at_commas


@dataclass(frozen=True)
class Overrides:
    """The parsed overrides of one command."""

    values: dict[str, list[Any]]  # by key; several values make a sweep
    multirun: bool
    experiment: dict[str, str]  # {"experiment": name} if such a file may configure Hydra
    sweep_only_keys: list[str]  # changed hydra.* settings that only a sweep uses

    def single_values(self, advice: str) -> dict[str, Any]:
        """Return each key's only value, or raise InputError with `advice` if a key has several."""
        for key, values in self.values.items():
            if len(values) > 1:
                raise InputError(f"{key} is given {len(values)} values; {advice}.")
        return {key: values[0] for key, values in self.values.items()}


def split_arguments(args: list[str]) -> tuple[dict[str, str], list[str]]:
    """Return the text given for each of our keys, and the overrides meant for Hydra itself."""
    texts, hydra_overrides = {}, []
    for arg in args:
        key, equals, text = arg.partition("=")
        key = key.lstrip("+")
        if not (equals and key) or key.startswith("~"):
            raise InputError(f"Cannot read {arg!r}: expected key=value. See --help.")
        if re.match(r"hydra[./]", key) and key not in FOLDER_KEYS:
            hydra_overrides.append(arg)
        else:
            texts[key] = text
    return texts, hydra_overrides


def parse_overrides(
    texts: dict[str, str], config_files: ConfigFiles, multirun: bool, split_paths: bool
) -> Overrides:
    """Parse the text of each override into a list of values for its key.

    Hydra's settings for the mode, the sweep's parameters and the output folder are merged in. With
    `split_paths`, commas separate paths even outside a sweep.
    """
    experiments = _experiment_choices(texts, config_files)
    settings = changed_hydra_settings(config_files, experiments[0])
    for experiment in experiments[1:]:
        other = changed_hydra_settings(config_files, experiment)
        if changed := [key for key in settings | other if settings.get(key) != other.get(key)]:
            raise InputError(f"The swept experiments differ in {changed[0]}; run them one by one.")

    multirun |= str(settings.pop("hydra.mode", "")).endswith("MULTIRUN")
    params = settings.pop("hydra.sweeper.params", {})
    texts = {key.lstrip("+"): str(text) for key, text in params.items()} | texts
    # Both folder keys work for runs and for sweeps, but the one that matches the mode wins.
    folders = FOLDER_KEYS[::-1] if multirun else FOLDER_KEYS
    given = [texts.pop(key) for key in folders if key in texts]
    from_files = [settings.pop(key) for key in folders if key in settings]
    if given and texts.setdefault("out", given[0]) != given[0]:
        raise InputError("hydra.run.dir and hydra.sweep.dir are other names for out; give one.")
    values = {
        key: parse_values(key, text, config_files, multirun or split_paths)
        for key, text in texts.items()
    }
    if from_files:
        values.setdefault("out", [from_files[0]])
    if "hydra.output_subdir" in settings:
        values["hydra.output_subdir"] = [settings.pop("hydra.output_subdir")]
    return Overrides(values, multirun, experiments[0], list(settings))


def _experiment_choices(texts: dict[str, str], config_files: ConfigFiles) -> list[dict[str, str]]:
    """Return {"experiment": name} for each experiment file that is named, or else [{}]."""
    if "experiment" not in texts:
        return [{}]
    options = {option.lower(): option for option in config_files.options("experiment")}
    values = parse_values("experiment", texts["experiment"], config_files, multirun=True)
    named = [str(value).lower() for value in values]
    return [{"experiment": options[name]} for name in named if name in options] or [{}]


def parse_values(key: str, text: str, config_files: ConfigFiles, multirun: bool) -> list[Any]:
    """Return the values in one override's text. With `multirun`, commas also separate paths."""
    if is_verbatim(key):
        quoted = re.fullmatch(r"""(['"])((?:(?!\1).)*)\1""", text)
        is_sweep = multirun and key != "out" and not os.path.exists(os.path.expanduser(text))
        items: list[Any] = split_at_commas(text) if is_sweep or quoted else [text]
        return [None if item == "null" else item for item in items]
    values = parse_sweep_values(key, text, config_files)
    return _parse_as_text(key, text, config_files) if values is None else values


def _parse_as_text(key: str, text: str, config_files: ConfigFiles) -> list[Any]:
    """Split text that Hydra's grammar rejects at its commas, and return the items as strings.

    Raise InputError if the text looks like a mistyped list or range.
    """
    items = split_at_commas(text)
    if any(item.count("(") != item.count(")") for item in items):
        raise InputError(
            f"{key}={text} cannot be read: write a list as [a,b], and a sweep as a,b or as "
            "range(start,stop,step)."
        )
    if text.endswith(",") and (shorter := text.rstrip(",")):
        if may_be_built_in_key(key):
            return parse_values(key, shorter, config_files, multirun=True)
        raise InputError(f"{key}={text} ends in a comma; write {key}={shorter}.")
    return items
