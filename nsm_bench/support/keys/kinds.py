"""Declare config keys, and check and convert the values that are given for them."""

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
    """The type of a config key: which values it allows, and how to convert them."""

    allowed: str  # completes "expected ..." in an error message
    parse: Callable[[Any], Any]  # raises ValueError or TypeError if the value is not allowed
    words: tuple[str, ...] = ()  # the allowed words, to suggest one after a typo
    verbatim: bool = False  # taken from the command line as typed, outside Hydra's grammar


def key(meaning: str, kind: Kind, if_absent: Any = None) -> Any:
    """Return a dataclass field that declares a config key. Its default belongs in conf/.

    `meaning` is the key's help text. `if_absent` is used when the config lacks the key, as a user's
    copy of a YAML file does if the key was added later.
    """
    return dataclasses.field(metadata={"meaning": meaning, "kind": kind, "if_absent": if_absent})


def declared_keys(schema: Any) -> dict[str, Mapping[str, Any]]:
    """Return the `meaning`, `kind` and `if_absent` of each key that a dataclass declares."""
    return {field.name: field.metadata for field in dataclasses.fields(schema) if field.metadata}


def parse(name: str, kind: Kind, value: Any) -> Any:
    """Return the value converted by `kind`, or raise an InputError that names the key `name`."""
    try:
        return kind.parse(value)
    except (ValueError, TypeError, ArithmeticError):
        hint = did_you_mean(value, kind.words) if isinstance(value, str) else ""
        raise InputError(
            f"{name}={format_value(value)} is not allowed: expected {kind.allowed}.{hint}"
        ) from None


def parse_all(schema: Any, values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return the parsed value of every key that the dataclass `schema` declares.

    `prefix`, such as "algo.", goes before a key's name in error messages.
    """
    return {
        name: parse(prefix + name, declaration["kind"], values.get(name, declaration["if_absent"]))
        for name, declaration in declared_keys(schema).items()
    }


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _real(value: Any) -> float:
    """Convert a number or its text to a float, but refuse True and False."""
    _require(isinstance(value, str | numbers.Real) and not isinstance(value, bool))
    return float(value)


def integer(low: int, high: int) -> Kind:
    """Return the kind of whole numbers from `low` to `high` inclusive. It accepts 1e6 too."""

    def parse_integer(value: Any) -> int:
        x = _real(value)
        _require(x.is_integer() and low <= x <= high)
        return int(x)

    return Kind(f"a whole number from {low} to {high:,}", parse_integer)


def number(low: float = 0, high: float = 1e12, ends: str = "[]") -> Kind:
    """Return the kind of real numbers from `low` to `high`.

    `ends` holds the interval's brackets: "(]" excludes `low` and includes `high`.
    """

    def parse_number(value: Any) -> float:
        x = _real(value)
        _require(low <= x if ends[0] == "[" else low < x)
        _require(x <= high if ends[1] == "]" else x < high)
        return x

    return Kind(f"a number in {ends[0]}{low:g}, {high:g}{ends[1]}", parse_number)


def one_of(*words: str) -> Kind:
    """Return the kind that accepts these lower-case words, typed in any case."""

    def parse_word(value: Any) -> str:
        word = str(value).lower()
        _require(word in words)
        return word

    return Kind(" or ".join(words), parse_word, words)


def list_of(kind: Kind, allowed: str) -> Kind:
    """Return the kind of lists whose items are of `kind`. `allowed` describes such a list."""

    def parse_list(value: Any) -> tuple[Any, ...]:
        _require(not isinstance(value, str | Mapping))
        return tuple(map(kind.parse, value))

    return Kind(allowed, parse_list)


def either(first: Kind, second: Kind) -> Kind:
    """Return the kind that tries `first`, and then `second` if that refuses the value."""

    def parse_either(value: Any) -> Any:
        try:
            return first.parse(value)
        except (ValueError, TypeError):
            return second.parse(value)

    return Kind(f"{first.allowed}, or {second.allowed}", parse_either, first.words + second.words)


def _optional_text(value: Any) -> str | None:
    """Convert a non-empty name, integer or path to a string. None stays None."""
    _require(value is None or (isinstance(value, str | int | os.PathLike) and value != ""))
    return None if value is None else str(value)


def _optional_path(value: Any) -> str | None:
    """Convert a path to an absolute one, with ~ expanded. None stays None."""
    text = _optional_text(value)
    return text and str(Path(os.path.expanduser(text)).absolute())


def _optional_names(value: Any) -> tuple[str, ...] | None:
    """Convert a list, or text such as [a, b c], to a tuple of names. None stays None.

    We split the text ourselves because Hydra's grammar rejects many column names.
    """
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
