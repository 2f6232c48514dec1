"""From the words people type to keys and their values.

Hydra's grammar reads lists, quotes, range() and choice(); paths and names are taken as typed.
"""

import os
import re
from dataclasses import dataclass
from typing import Any

from nsm_bench.cli.hydra_settings import FOLDER_KEYS, hydra_settings
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.hydra_grammar import read_values
from nsm_bench.config.targets import is_built_in, is_verbatim
from nsm_bench.errors import InputError
from nsm_bench.support.keys.settings import split_at_commas


@dataclass(frozen=True)
class Overrides:
    values: dict[str, list[Any]]  # several values make a sweep
    multirun: bool
    experiment: dict[str, str]  # the experiment file that Hydra's own settings come from
    for_launchers: list[str]  # those of them that only a sweep uses

    def single(self, advice: str) -> dict[str, Any]:
        for key, values in self.values.items():
            if len(values) > 1:
                raise InputError(f"{key} is given {len(values)} values; {advice}.")
        return {key: values[0] for key, values in self.values.items()}


def split_words(words: list[str]) -> tuple[dict[str, str], list[str]]:
    """Our keys with their text, and the words that are for Hydra itself."""
    texts, hydra = {}, []
    for word in words:
        key, equals, text = word.partition("=")
        key = key.lstrip("+")
        if not (equals and key) or key.startswith("~"):
            raise InputError(f"Cannot read {word!r}: expected key=value. See --help.")
        if re.match(r"hydra[./]", key) and key not in FOLDER_KEYS:
            hydra.append(word)
        else:
            texts[key] = text
    return texts, hydra


def parse_overrides(
    texts: dict[str, str], config_files: ConfigFiles, multirun: bool, lists: bool
) -> Overrides:
    """With `lists`, commas separate paths even outside a sweep."""
    experiments = _experiments(texts, config_files)
    own = hydra_settings(config_files, experiments[0])
    for experiment in experiments[1:]:
        other = hydra_settings(config_files, experiment)
        if clash := [key for key in own | other if own.get(key) != other.get(key)]:
            raise InputError(f"The swept experiments differ in {clash[0]}; run them one by one.")

    multirun |= str(own.pop("hydra.mode", "")).endswith("MULTIRUN")
    params = own.pop("hydra.sweeper.params", {})
    texts = {key.lstrip("+"): str(text) for key, text in params.items()} | texts
    # Either name serves for either kind of run, but a kind's own name comes first.
    folders = FOLDER_KEYS[::-1] if multirun else FOLDER_KEYS
    typed = [texts.pop(key) for key in folders if key in texts]
    in_files = [own.pop(key) for key in folders if key in own]
    if typed and texts.setdefault("out", typed[0]) != typed[0]:
        raise InputError("hydra.run.dir and hydra.sweep.dir are other names for out; give one.")
    values = {
        key: values_of(key, text, config_files, multirun or lists) for key, text in texts.items()
    }
    if in_files:
        values.setdefault("out", [in_files[0]])
    if "hydra.output_subdir" in own:
        values["hydra.output_subdir"] = [own.pop("hydra.output_subdir")]
    return Overrides(values, multirun, experiments[0], list(own))


def _experiments(texts: dict[str, str], config_files: ConfigFiles) -> list[dict[str, str]]:
    """The choice of each experiment file that is named, or else one empty choice."""
    if "experiment" not in texts:
        return [{}]
    options = {option.lower(): option for option in config_files.options("experiment")}
    named = [
        str(name).lower() for name in values_of("experiment", texts["experiment"], config_files)
    ]
    return [{"experiment": options[name]} for name in named if name in options] or [{}]


def values_of(key: str, text: str, config_files: ConfigFiles, multirun: bool = True) -> list[Any]:
    if is_verbatim(key):
        quoted = re.fullmatch(r"""(['"])((?:(?!\1).)*)\1""", text)
        several = multirun and key != "out" and not os.path.exists(os.path.expanduser(text))
        items: list[Any] = split_at_commas(text) if several or quoted else [text]
        return [None if item == "null" else item for item in items]
    values = read_values(key, text, config_files)
    return _as_text(key, text, config_files) if values is None else values


def _as_text(key: str, text: str, config_files: ConfigFiles) -> list[Any]:
    """What Hydra cannot read is taken as words, unless it looks like numbers in another form."""
    items = split_at_commas(text)
    if any(item.count("(") != item.count(")") for item in items):
        raise InputError(
            f"{key}={text} cannot be read: write a list as [a,b], and a sweep as a,b or as "
            "range(start,stop,step)."
        )
    if text.endswith(",") and (shorter := text.rstrip(",")):
        if is_built_in(key):
            return values_of(key, shorter, config_files)
        raise InputError(f"{key}={text} ends in a comma; write {key}={shorter}.")
    return items
