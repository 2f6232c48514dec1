"""Typed config keys: what each means, what it allows, and how typed text becomes its value."""

import dataclasses
import numbers
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.support.keys.settings import format_value, split_at_commas


class Kind(NamedTuple):
    allowed: str
    parse: Callable[[Any], Any]  # raises ValueError or TypeError on anything else
    words: tuple[str, ...] = ()
    verbatim: bool = False  # taken from the command line as typed, outside Hydra's grammar


def key(meaning: str, kind: Kind, if_absent: Any = None) -> Any:
    """A dataclass field that is a config key. Its default stands in conf/.

    A user's copy of an older YAML file lacks a later key, which therefore needs `if_absent`.
    """
    return dataclasses.field(metadata={"meaning": meaning, "kind": kind, "if_absent": if_absent})


def declared_keys(schema: Any) -> dict[str, Mapping[str, Any]]:
    return {field.name: field.metadata for field in dataclasses.fields(schema) if field.metadata}


def parse(name: str, kind: Kind, value: Any) -> Any:
    try:
        return kind.parse(value)
    except (ValueError, TypeError, ArithmeticError):
        hint = did_you_mean(value, kind.words) if isinstance(value, str) else ""
        raise InputError(
            f"{name}={format_value(value)} is not allowed: expected {kind.allowed}.{hint}"
        ) from None


def parse_all(schema: Any, values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    return {
        name: parse(prefix + name, about["kind"], values.get(name, about["if_absent"]))
        for name, about in declared_keys(schema).items()
    }


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _real(value: Any) -> float:
    _require(isinstance(value, str | numbers.Real) and not isinstance(value, bool))
    return float(value)


def integer(low: int, high: int) -> Kind:
    def parse_whole(value: Any) -> int:
        x = _real(value)
        _require(x.is_integer() and low <= x <= high)
        return int(x)

    return Kind(f"a whole number from {low} to {high:,}", parse_whole)


def number(low: float = 0, high: float = 1e12, ends: str = "[]") -> Kind:
    """`ends` holds the interval's brackets: "(]" leaves out `low`."""

    def parse_number(value: Any) -> float:
        x = _real(value)
        _require(low <= x if ends[0] == "[" else low < x)
        _require(x <= high if ends[1] == "]" else x < high)
        return x

    return Kind(f"a number in {ends[0]}{low:g}, {high:g}{ends[1]}", parse_number)


def one_of(*words: str) -> Kind:
    def parse_word(value: Any) -> str:
        word = str(value).lower()
        _require(word in words)
        return word

    return Kind(" or ".join(words), parse_word, words)


def list_of(kind: Kind, allowed: str) -> Kind:
    def parse_list(value: Any) -> tuple[Any, ...]:
        _require(not isinstance(value, str | Mapping))
        return tuple(map(kind.parse, value))

    return Kind(allowed, parse_list)


def either(first: Kind, second: Kind) -> Kind:
    def parse_either(value: Any) -> Any:
        try:
            return first.parse(value)
        except (ValueError, TypeError):
            return second.parse(value)

    return Kind(f"{first.allowed}, or {second.allowed}", parse_either, first.words + second.words)


def _optional_text(value: Any) -> str | None:
    _require(value is None or (isinstance(value, str | int | os.PathLike) and value != ""))
    return None if value is None else str(value)


def _optional_path(value: Any) -> str | None:
    text = _optional_text(value)
    return text and str(Path(os.path.expanduser(text)).absolute())


def _optional_names(value: Any) -> tuple[str, ...] | None:
    """Read a list, or text such as [a, b c]. Hydra's grammar rejects many columns' names."""
    if isinstance(value, str):
        value = split_at_commas(re.sub(r"^\[(.*)]$", r"\1", value))
    names = [value] if isinstance(value, numbers.Real) else value
    return None if value is None else tuple(filter(None, (format_value(x).strip() for x in names)))


AUTO = one_of("auto")
FLAG = Kind("true or false", lambda value: one_of("true", "false").parse(value) == "true")
NAME = Kind("a name", _optional_text, verbatim=True)
NAMES = Kind("a list such as [a,b]", _optional_names, verbatim=True)
PATH = Kind("a path", _optional_path, verbatim=True)
POSITIVE = number(1e-12)
