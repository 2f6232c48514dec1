"""Everything that smooths Hydra over: from the words people type to keys and their values.

Hydra's grammar still reads lists, quotes, range() and choice(). Its argument parser is not used,
which also keeps clear of its crash on Python 3.14.
"""

import contextlib
import itertools
import os
import re
from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, QuotedString
from hydra.errors import HydraException

from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.resolve import is_verbatim
from nsm_bench.errors import InputError
from nsm_bench.keys.limits import MAX_JOBS

_FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir")
_ITEM = re.compile(r"""'([^']*)'(?=,|$)|"([^"]*)"(?=,|$)|([^,]+)""")


@dataclass(frozen=True)
class Overrides:
    values: dict[str, list[Any]]  # several values make a sweep
    hydra: list[str]  # for Hydra itself, such as the launcher
    multirun: bool

    def single(self, way_out: str) -> dict[str, Any]:
        for key, values in self.values.items():
            if len(values) > 1:
                raise InputError(f"{key} is given {len(values)} values; {way_out}.")
        return {key: values[0] for key, values in self.values.items()}


def parse_overrides(words: list[str], catalogue: Catalogue, multirun: bool = False) -> Overrides:
    texts, hydra = {}, []
    for word in words:
        key, equals, text = word.partition("=")
        key = key.lstrip("+")
        if not (equals and key) or key.startswith("~"):
            raise InputError(f"Cannot read {word!r}: expected key=value. See --help.")
        if key in _FOLDER_KEYS or key.startswith("hydra/sweeper"):
            raise InputError(
                f"{key} is not supported: use out= for the folder, and lists to sweep."
            )
        if re.match(r"hydra[./]", key):
            hydra.append(word)
        else:
            texts[key] = text

    sections = [catalogue.load(hydra, "launch").hydra] if hydra else []
    for option in catalogue.options("experiment") if "experiment" in texts else []:
        if option.lower() == texts["experiment"].lower():
            sections.append(catalogue.load([f"experiment={option}"]).hydra)
    for section in sections:
        multirun |= str(section.mode).endswith("MULTIRUN")
        texts = {key: str(text) for key, text in (section.sweeper.params or {}).items()} | texts
    values = {key: _values(key, text, catalogue, multirun) for key, text in texts.items()}
    return Overrides(values, hydra, multirun)


def _values(key: str, text: str, catalogue: Catalogue, multirun: bool) -> list[Any]:
    if is_verbatim(key):
        quoted = re.fullmatch(r"""(['"])((?:(?!\1).)*)\1""", text)
        several = multirun and key != "out" and not os.path.exists(os.path.expanduser(text))
        items = _split(text) if several or quoted else [text]
        return [None if item == "null" else item for item in items]
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return _split(text)
    if not override.is_sweep_override():
        return [_plain(override.value())]
    if not override.is_discrete_sweep():
        raise InputError(f"{key}={text} is not allowed: a sweep needs a list or a range().")
    if isinstance(glob := override.value(), Glob):
        return glob.filter([name for name in catalogue.options(key) if name != "custom"])
    items = list(itertools.islice(override.sweep_iterator(), MAX_JOBS + 1))
    if not items:
        raise InputError(f"{key}={text} holds no values.")
    return [_plain(item) for item in items]


def _split(text: str) -> list[Any]:
    """At the commas outside quotes."""
    return ["".join(groups) for groups in _ITEM.findall(text)] or [text]


def _plain(value: Any) -> Any:
    """Without Hydra's wrapper for quoted text, and with 1/5 as a number."""
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, str) and value.count("/") == 1:
        with contextlib.suppress(ValueError, ZeroDivisionError):
            numerator, denominator = map(float, value.split("/"))
            return numerator / denominator
    return value
