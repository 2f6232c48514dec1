"""Validates, converts and saves the names that a user gives to a live learner's elements."""

import ast
import contextlib
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from nsm_bench.custom.oracle import LossOracle
from nsm_bench.custom.values import to_python_value
from nsm_bench.errors import InputError
from nsm_bench.support.arrays import Bools
from nsm_bench.support.keys.kinds import integer, parse
from nsm_bench.support.keys.limits import MAX_N


def element_names(n: Any) -> list[Any]:
    """Return the names of the elements: 0 to n − 1 for a number, or else the given names."""
    if isinstance(n, str | numbers.Number) or not isinstance(n, Iterable):
        return list(range(parse("n", integer(1, MAX_N), n)))
    names = list(n)
    if isinstance(n, set | frozenset):
        names.sort(key=repr)  # a set's own order differs from process to process
    if not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise InputError("The elements' names must be distinct, and usable in a set.")
    parse("n", integer(1, MAX_N), len(names))
    return names


def membership_mask(played: Any, names: list[Any]) -> Bools:
    """Return whether each name is in `played`. Raise InputError if that is not a set of names."""
    with contextlib.suppress(TypeError):
        holds_times = isinstance(played, np.ndarray) and played.dtype.kind in "mM"
        elements = list(played if holds_times else to_python_value(played))
        if _is_a_row_of_flags(played, elements, names):
            raise InputError(
                f"learn needs the elements played, not a flag for each, as in {played!r}; "
                "pass the names of those whose flag is set."
            )
        if set(elements) <= set(names) and not isinstance(played, str):
            chosen = set(elements)
            return np.array([name in chosen for name in names])
    raise InputError(f"learn needs a set of this learner's elements, not {played!r}.")


def _is_a_row_of_flags(played: Any, elements: list[Any], names: list[Any]) -> bool:
    """Return whether `played`, with the items `elements`, seems to hold a flag for each name.

    Read as a set, the row 1 0 0 1 would be {0, 1}, and a dictionary would be all of its keys.
    """
    if isinstance(played, Mapping):
        return not all(played.values())
    if any(isinstance(item, bool | np.bool_) for item in elements):
        return bool not in map(type, names)
    has_repeats = len(set(elements)) < len(elements)
    return len(elements) == len(names) and has_repeats and set(elements) <= {0, 1}


def names_as_text(names: list[Any]) -> str:
    """Return text from which `ast.literal_eval` reads back equal names."""
    return repr([_as_literal(name) for name in names])


def _as_literal(name: Any) -> Any:
    """Return an equal value whose `repr` is a Python literal, or else raise InputError."""
    if isinstance(name, tuple):
        return tuple(map(_as_literal, name))
    literal = name
    if isinstance(name, str):  # also a StrEnum, whose `str` may differ from its value
        literal = "".join(name)
    elif isinstance(name, np.generic):
        literal = name.item()
    elif isinstance(name, int) and not isinstance(name, bool):
        literal = int(name)
    is_a_time = isinstance(name, np.datetime64 | np.timedelta64)  # whose item may be an integer
    with contextlib.suppress(ValueError, SyntaxError):
        if not is_a_time and ast.literal_eval(repr(literal)) == name:
            return literal
    raise InputError(
        "save needs names that are text, numbers or tuples of these, "
        f"not the {type(name).__name__} {name}; or pickle the learner."
    )


def oracle_by_names(function: Callable[..., Any], names: list[Any]) -> LossOracle:
    """Return an oracle over sets of indices for a loss function that takes sets of names."""
    vectorized = bool(getattr(function, "vectorized", False))

    def f(_: int, S: Any) -> Any:
        return function(S if vectorized else frozenset(names[j] for j in S))

    return LossOracle(f, takes_seed=False, vectorized=vectorized)


def loss_by_names(function: Callable[..., Any], names: list[Any], t: int, S: list[int]) -> float:
    """Return round t's loss of the indices S, from a function that takes sets of names.

    Saved learners whose pool holds a loss function refer to this function, so it must keep its name
    and its module.
    """
    row = np.isin(np.arange(len(names)), S)[None]
    ((cost, gain),) = oracle_by_names(function, names).evaluate(t, 0, row)
    return float(cost - gain)
