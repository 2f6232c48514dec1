"""Decorators that let one piece of code run both compiled and as plain Python.

State lives in NamedTuples of numbers and arrays. A `kernel` is compiled when all its arguments
are such state, and interpreted when one of them is a user's Python object.

Reference counting would triple the time per round, so it is on only in the learners' methods and
in those that return an array. Other compiled code writes into arrays it is handed.

numba takes long to import, so the decorators only take notes until a kernel is called.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)

_STATES: set[type] = set()
_METHODS: dict[str, dict[type, Callable[..., Any]]] = {}
_BODIES: dict[Callable[..., Any], Callable[..., Any]] = {}  # what compiled code runs for a call


def inlined(function: F) -> F:
    """Make a plain function callable from compiled code."""
    _BODIES[function] = function
    return function


def in_any_order(function: F) -> F:
    """Like `inlined`, for a loop over finite numbers whose order does not matter."""
    function.any_order = True  # type: ignore[attr-defined]
    return inlined(function)


def state(cls: C) -> C:
    """Make a NamedTuple's methods callable from compiled code.

    Methods that share a name across classes must take the same number of arguments.
    """
    _STATES.add(cls)
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            _METHODS.setdefault(name, {})[cls] = method
    return cls


def kernel(function: F) -> F:
    """Compile a function, and cache it on disk, for every call whose arguments allow it."""

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        return (_compiled(function) if all(map(_compilable, args)) else function)(*args)

    _BODIES[call] = function
    return cast(F, call)


def specialised(call: F, *example: Any) -> F:
    """A kernel for arguments of just these types. Finding them anew can cost more than the work."""
    from nsm_bench.jit import compiler

    if not all(map(_compilable, example)):
        return cast(F, _BODIES[call])
    return cast(F, compiler.entry_point(_compiled(_BODIES[call]), example))


@functools.cache
def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    from nsm_bench.jit import compiler

    return compiler.dispatcher(function, lambda: compiler.declare(_BODIES, _METHODS))


def _compilable(value: Any) -> bool:
    if type(value) in _STATES:
        return all(map(_compilable, value))
    return isinstance(value, np.ndarray | int | float | np.number | np.random.Generator)
