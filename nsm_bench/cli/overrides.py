"""Parse command-line overrides into keys and their values.

Hydra's grammar reads lists, quotes, range() and choice(). Paths and column names are taken
literally.
"""

import os
import re
from dataclasses import dataclass
from typing import Any

from nsm_bench.cli.hydra_settings import FOLDER_KEYS, read_hydra_section
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.hydra_grammar import format_sweep_values, parse_sweep_values
from nsm_bench.config.shorthands import is_config_group, is_new_key
from nsm_bench.config.targets import is_verbatim, may_be_built_in_key
from nsm_bench.errors import InputError
from nsm_bench.support.keys.settings import EXTRA_KEYS, format_value, split_at_commas


@dataclass(frozen=True)
class Overrides:
    """The parsed overrides of one command."""

    values: dict[str, list[Any]]  # by key; several values make a sweep
    multirun: bool
    hydra: dict[str, Any]  # Hydra's own settings, as composed
    arguments: list[str]  # the overrides as they were typed
    config_files: ConfigFiles  # the files to which they apply

    def single_values(self, advice: str) -> dict[str, Any]:
        """Return each key's only value, or raise InputError with `advice` if a key has several."""
        for key, values in self.values.items():
            if len(values) > 1:
                raise InputError(f"{key} is given {len(values)} values; {advice}.")
        return {key: values[0] for key, values in self.values.items()}

    def sweep_only_keys(self) -> list[str]:
        """Return the user's keys that a single run ignores: the launcher's, and the batch size.

        If the user chose another launcher, that choice stands for all of them.
        """
        if self.hydra["runtime"]["choices"]["hydra/launcher"] != "joblib":
            return ["hydra/launcher"]
        keys = map(_key_of, self.config_files.hydra)
        return [key for key in keys if key.startswith(("hydra.launcher.", "hydra.sweeper.max_"))]

    def as_typed(self) -> list[str]:
        """Return a single run's overrides as Hydra lists them: as typed, without its settings."""
        return [arg for arg in self.arguments if not _is_hydra_setting(arg)]

    def spellings(self) -> dict[str, str]:
        """Map each value of a sweep to its override as typed, as in {"mu=0.5": "++mu=1/2"}."""
        spellings = {}
        for arg in [*_sweeper_arguments(self.hydra), *self.arguments]:
            if _is_hydra_setting(arg):
                continue
            key, (typed_key, _, text) = _key_of(arg), arg.partition("=")
            values, texts = self.values.get(key, []), format_sweep_values(text)
            if len(texts) != len(values):  # as for a range(), whose values nobody typed
                texts = [str(v) if isinstance(v, float) else format_value(v) for v in values]
            for value, value_text in zip(values, texts, strict=True):
                spellings[f"{key}={format_value(value)}"] = f"{typed_key}={value_text}"
        return spellings


def split_arguments(args: list[str]) -> tuple[dict[str, str], list[str]]:
    """Return the text given for each of our keys, and the overrides meant for Hydra itself."""
    texts, hydra_overrides = {}, []
    for arg in args:
        key, equals, text = arg.partition("=")
        key = key.lstrip("+")
        if not (equals and key) or key.startswith("~"):
            raise InputError(f"Cannot read {arg!r}: expected key=value. See --help.")
        if _is_hydra_setting(arg) and key not in FOLDER_KEYS:
            hydra_overrides.append(arg)
        else:
            texts[key] = text
    return texts, hydra_overrides


def parse_overrides(
    args: list[str], files: ConfigFiles, multirun: bool, split_paths: bool, only_shown: bool = False
) -> Overrides:
    """Parse the command line's overrides into a list of values for each key.

    Hydra's settings for the mode, the sweep's parameters and the output folder are merged in. With
    `split_paths`, commas separate paths even outside a sweep. If the config is `only_shown`, the
    sweep's parameters are left out, as they are by Hydra's --cfg.
    """
    typed, _ = split_arguments(args)
    groups = {key: text for key, text in typed.items() if is_config_group(key, files)}
    hydra = read_hydra_section(_parse_all(groups, files, multirun=True), files)
    multirun |= str(hydra["mode"]).endswith("MULTIRUN")
    params = [] if only_shown else _sweeper_arguments(hydra)
    all_args = [*params, *args]
    texts, _ = split_arguments(all_args)

    # Both folder keys work for runs and for sweeps, but the one that matches the mode wins.
    kinds = ("sweep", "run") if multirun else ("run", "sweep")
    folders = [texts.pop(f"hydra.{kind}.dir") for kind in kinds if f"hydra.{kind}.dir" in texts]
    if folders and texts.setdefault("out", folders[0]) != folders[0]:
        raise InputError("hydra.run.dir and hydra.sweep.dir are other names for out; give one.")
    values = _parse_all(texts, files, multirun or split_paths)
    if params:  # they may choose further options
        hydra = read_hydra_section(values, files)
    if folder := hydra[kinds[0]]["dir"] or hydra[kinds[1]]["dir"]:
        values.setdefault("out", [folder])
    if hydra["output_subdir"] != ".hydra":
        values["hydra.output_subdir"] = [hydra["output_subdir"]]
    with_plus = (_key_of(arg) for arg in all_args if arg.startswith("+"))
    if added := [key for key in with_plus if key in values and is_new_key(key, files)]:
        values[EXTRA_KEYS] = [added]
    return Overrides(values, multirun, hydra, args, files)


def _key_of(override: str) -> str:
    return override.lstrip("+").partition("=")[0]


def _is_hydra_setting(override: str) -> bool:
    return _key_of(override).startswith(("hydra.", "hydra/"))


def _sweeper_arguments(hydra: dict[str, Any]) -> list[str]:
    """Return the overrides that a config file lists under hydra.sweeper.params."""
    return [f"{key}={text}" for key, text in (hydra["sweeper"].get("params") or {}).items()]


def _parse_all(texts: dict[str, str], files: ConfigFiles, multirun: bool) -> dict[str, list[Any]]:
    keys = (key for key in texts if key not in FOLDER_KEYS)
    return {key: parse_values(key, texts[key], files, multirun) for key in keys}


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
