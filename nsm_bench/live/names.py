"""The names of a live learner's elements: as given, as played, and as saved."""

import ast
import contextlib
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from nsm_bench.custom.oracle import Oracle
from nsm_bench.custom.values import to_python_value
from nsm_bench.errors import InputError
from nsm_bench.support.arrays import Bools
from nsm_bench.support.keys.kinds import integer, parse
from nsm_bench.support.keys.limits import MAX_N


def names_from(n: Any) -> list[Any]:
    if isinstance(n, str | numbers.Number) or not isinstance(n, Iterable):
        return list(range(parse("n", integer(1, MAX_N), n)))
    names = list(n)
    if isinstance(n, set | frozenset):
        names.sort(key=repr)  # a set's own order differs from process to process
    if not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise InputError("The elements' names must be distinct, and usable in a set.")
    parse("n", integer(1, MAX_N), len(names))
    return names


def members(played: Any, names: list[Any]) -> Bools:
    """For each name, whether it is among those played."""
    with contextlib.suppress(TypeError):
        holds_times = isinstance(played, np.ndarray) and played.dtype.kind in "mM"
        listed = list(played if holds_times else to_python_value(played))
        if _is_a_row_of_flags(played, listed, names):
            raise InputError(
                f"learn needs the elements played, not a flag for each, as in {played!r}; "
                "pass the names of those whose flag is set."
            )
        if set(listed) <= set(names) and not isinstance(played, str):
            chosen = set(listed)
            return np.array([name in chosen for name in names])
    raise InputError(f"learn needs a set of this learner's elements, not {played!r}.")


def _is_a_row_of_flags(played: Any, listed: list[Any], names: list[Any]) -> bool:
    """Read as a set, 1 0 0 1 would be {0, 1}, and a dictionary would be all of its keys."""
    if isinstance(played, Mapping):
        return not all(played.values())
    if any(isinstance(item, bool | np.bool_) for item in listed):
        return bool not in map(type, names)
    has_repeats = len(set(listed)) < len(listed)
    return len(listed) == len(names) and has_repeats and set(listed) <= {0, 1}


def as_text(names: list[Any]) -> str:
    """What `ast.literal_eval` reads back as equal names."""
    return repr([_as_literal(name) for name in names])


def _as_literal(name: Any) -> Any:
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


def oracle_by_names(function: Callable[..., Any], names: list[Any]) -> Oracle:
    vectorized = bool(getattr(function, "vectorized", False))

    def f(_: int, S: Any) -> Any:
        return function(S if vectorized else frozenset(names[j] for j in S))

    return Oracle(f, takes_seed=False, vectorized=vectorized)


def loss_by_names(function: Callable[..., Any], names: list[Any], t: int, S: list[int]) -> float:
    """A saved learner whose pool holds a function names this one."""
    row = np.isin(np.arange(len(names)), S)[None]
    ((cost, gain),) = oracle_by_names(function, names).answers(t, 0, row)
    return float(cost - gain)
