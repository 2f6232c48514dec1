"""Numbers and sets as a user's code returns them."""

import functools
import math
import numbers
from decimal import Decimal
from typing import Any

from nsm_bench.errors import InputError

_COMPUTED = (property, functools.cached_property)
_ONLY_INT = frozenset({int})


def to_python_value(value: Any) -> Any:
    """An array or a tensor of any library, as Python's own number or list."""
    return value.tolist() if hasattr(value, "tolist") else value


def optional(owner: Any, name: str, default: Any = None) -> Any:
    """Like `getattr`, which would take an AttributeError inside a property for its absence."""
    value = getattr(owner, name, default)
    if value is default and isinstance(getattr(type(owner), name, None), _COMPUTED):
        return getattr(owner, name)
    return value


def as_number(value: Any) -> float | None:
    """The value as a float, or None if it is not one finite number."""
    if type(value) is not float:
        if not isinstance(value := to_python_value(value), numbers.Real | Decimal):
            return None
        value = float(value)
    return value if math.isfinite(value) else None


def as_elements(chosen: Any, n: int, source: str) -> list[int]:
    """A user's set as a sorted list, or an error that names where it came from."""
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
    if not isinstance(value := to_python_value(value), numbers.Integral) or type(value) is bool:
        raise TypeError
    return int(value)
