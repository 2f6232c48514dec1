"""Numbers and sets as a user's code returns them."""

import functools
import math
import numbers
from decimal import Decimal
from typing import Any

from nsm_bench.errors import InputError

_COMPUTED = (property, functools.cached_property)


def plain(value: Any) -> Any:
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
        if not isinstance(value := plain(value), numbers.Real | Decimal):
            return None
        value = float(value)
    return value if math.isfinite(value) else None


def as_elements(chosen: Any, n: int, source: str) -> list[int]:
    """A user's set as a sorted list, or an error that names where it came from."""
    try:
        elements = list(plain(chosen))
        if not (whole := all(type(j) is int for j in elements)):  # which is quick to tell
            elements = list(map(plain, elements))
            whole = all(isinstance(j, numbers.Integral) and type(j) is not bool for j in elements)
        if whole and all(0 <= j < n for j in elements) and len(set(elements)) == len(elements):
            return sorted(map(int, elements))
    except TypeError:
        pass
    raise InputError(f"{source} must be a set of whole numbers from 0 to {n - 1}, not {chosen!r}.")
