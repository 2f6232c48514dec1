"""Settings as flat dictionaries with dotted keys, and their values as a person would type them."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

GROUPS = ("algo", "adversary", "schedule")
MISSING = "???"  # Hydra's mark for a value that has not been given

# A group's value in the API: a name, the user's own code, or a dictionary of keys.
ComponentChoice = str | Callable[..., Any] | Mapping[str, Any]


def flatten(settings: Mapping[str, Any]) -> dict[str, Any]:
    """{"algo": {"name": "dbagd", "q": 2}} becomes {"algo": "dbagd", "algo.q": 2}."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if name in GROUPS and isinstance(value, Mapping):
            flat |= {name if k == "name" else f"{name}.{k}": v for k, v in value.items()}
        else:
            flat[name] = value
    return flat


def is_missing(value: Any) -> bool:
    return isinstance(value, str) and value == MISSING


def format_value(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, list | tuple):
        return f"[{','.join(map(format_value, value))}]"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def format_set(elements: Iterable[int]) -> str:
    return "{" + " ".join(map(str, elements)) + "}"


def parse_set(text: str) -> list[int]:
    return list(map(int, text.strip("{}").split()))


def split_at_commas(text: str) -> list[str]:
    """Split at the commas that are outside quotes, lists and references."""
    whole = r"""\s*'([^']*)'(?=,|$)|\s*"([^"]*)"(?=,|$)|(\[[^]]*](?=,|$)|(?:\$\{[^}]*}|[^,])+)"""
    return ["".join(groups) for groups in re.findall(whole, text)] or [text]


def parse_number(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def sort_values(texts: set[str]) -> list[str]:
    """Numbers by their size, then the paper's learners in its order, then any other words."""
    numbers = sorted((text for text in texts if parse_number(text) is not None), key=float)
    papers = [name for name in ("oagd", "doagd", "bagd", "dbagd") if name in texts]
    return [*numbers, *papers, *sorted(texts - {*numbers, *papers})]


def to_json(content: Any) -> str:
    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else repr(value)

    return json.dumps(content, indent=1, ensure_ascii=False, default=plain)
