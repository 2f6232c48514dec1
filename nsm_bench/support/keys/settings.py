"""Flatten settings to dotted keys, and convert their values to and from text."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

GROUPS = ("algo", "adversary", "schedule")
EXTRA_KEYS = "extra_keys"  # the entry of a config that lists the keys which the user added
MISSING = "???"  # Hydra's mark for a value that has not been given

# A group's value in the API: a name, a user's class or function, or a dictionary of keys.
ComponentChoice = str | Callable[..., Any] | Mapping[str, Any]


def flatten(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with nested keys written as dotted keys.

    For example, {"algo": {"name": "dbagd", "q": 2}} becomes {"algo": "dbagd", "algo.q": 2}. A
    dictionary that is the value of a component's key, such as algo.weights, remains one value.
    """
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if name in GROUPS and isinstance(value, Mapping):
            flat |= {name if k == "name" else f"{name}.{k}": v for k, v in value.items()}
        elif isinstance(value, Mapping) and value and name.partition(".")[0] not in GROUPS:
            flat |= flatten({f"{name}.{key}": item for key, item in value.items()})
        else:
            flat[name] = value
    return flat


def is_missing(value: Any) -> bool:
    """Return whether the value is Hydra's ???. It may be of any type, even an array."""
    return isinstance(value, str) and value == MISSING


def format_value(value: Any) -> str:
    """Return the value as it would be typed on the command line, such as null, 2 or [a,b]."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, list | tuple):
        return f"[{','.join(map(format_value, value))}]"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def format_set(elements: Iterable[int]) -> str:
    """Return a set as it is written in the CSV files, such as {0 3 4}."""
    return "{" + " ".join(map(str, elements)) + "}"


def parse_set(text: str) -> list[int]:
    """Return the elements of a set that `format_set` wrote."""
    return list(map(int, text.strip("{}").split()))


def split_at_commas(text: str) -> list[str]:
    """Split the text at commas outside quotes, [lists] and ${references}, and remove the quotes."""
    item = r"""\s*'([^']*)'(?=,|$)|\s*"([^"]*)"(?=,|$)|(\[[^]]*](?=,|$)|(?:\$\{[^}]*}|[^,])+)"""
    return ["".join(groups) for groups in re.findall(item, text)] or [text]


def parse_number(text: str) -> float | None:
    """Return the finite number that the text spells, or else None."""
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def sort_values(texts: set[str]) -> list[str]:
    """Return a sorted list: numbers by size, the paper's learners in its order, then the rest."""
    numbers = sorted((text for text in texts if parse_number(text) is not None), key=float)
    paper_learners = [name for name in ("oagd", "doagd", "bagd", "dbagd") if name in texts]
    return [*numbers, *paper_learners, *sorted(texts - {*numbers, *paper_learners})]


def to_json(content: Any) -> str:
    """Return indented JSON, with arrays as lists and any other unknown object as its repr."""

    def to_serialisable(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else repr(value)

    return json.dumps(content, indent=1, ensure_ascii=False, default=to_serialisable)
