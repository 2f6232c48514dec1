"""Converts and validates the numbers and sets that a user's code returns."""

import math
import numbers
from decimal import Decimal
from typing import Any

from nsm_bench.errors import InputError

_ONLY_INT = frozenset({int})


def to_python_value(value: Any) -> Any:
    """Return an array or tensor of any library as a Python number or list, and others unchanged."""
    return value.tolist() if hasattr(value, "tolist") else value


def as_number(value: Any) -> float | None:
    """Return the value as a float, or None if it is not one finite number."""
    if type(value) is not float:
        if not isinstance(value := to_python_value(value), numbers.Real | Decimal):
            return None
        value = float(value)
    return value if math.isfinite(value) else None


def as_elements(chosen: Any, n: int, source: str) -> list[int]:
    """Return a user's set as a sorted list of distinct elements from 0 to n − 1.

    Otherwise raise InputError, with `source` as the description of where the set came from.
    """
    try:
        elements = list(to_python_value(chosen))
        if not set(map(type, elements)) <= _ONLY_INT:  # the usual case needs no conversion
            elements = list(map(_as_element, elements))
        distinct = sorted(set(elements))
        is_in_range = not distinct or (distinct[0] >= 0 and distinct[-1] < n)
        if is_in_range and len(distinct) == len(elements):
            return distinct
    except TypeError:
        pass
    raise InputError(f"{source} must be a set of whole numbers from 0 to {n - 1}, not {chosen!r}.")


def _as_element(value: Any) -> int:
    """Return the value as an int. Raise TypeError if it is not an integer, or is a Boolean."""
    if not isinstance(value := to_python_value(value), numbers.Integral) or type(value) is bool:
        raise TypeError
    return int(value)
