"""Decorators that let one piece of code run both compiled by numba and as plain Python.

State lives in NamedTuples of arrays, records and constants. A `kernel` is compiled when all its
arguments are such state. It is interpreted when one of them is a user's Python object.

One rule holds for all compiled code: it neither creates nor returns an array, but writes into
those that it is given. It can then do without reference counting, which would triple its time.

numba takes long to import, so nothing reaches it until a kernel is called.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)
Record = Any

STATES: set[type] = set()
METHODS: dict[str, dict[type, Callable[..., Any]]] = {}
OPTIONS: dict[Callable[..., Any], dict[str, bool]] = {}
BODIES: dict[Callable[..., Any], Callable[..., Any]] = {}  # what compiled code runs for a call


def inlined(function: F) -> F:
    """Make a plain function callable from compiled code."""
    BODIES[function] = function
    return function


def compiled_with(**options: bool) -> Callable[[F], F]:
    """Like `inlined`, with options of numba's. It also serves for a method."""

    def decorate(function: F) -> F:
        OPTIONS[function] = options
        return inlined(function)

    return decorate


in_any_order = compiled_with(fastmath=True)  # for a loop over finite numbers
out_of_line = compiled_with(forceinline=False)  # for long code that is called from many places


def state(cls: C) -> C:
    """Make a NamedTuple's methods callable from compiled code.

    Methods that share a name across classes must have the same arguments and options.
    """
    STATES.add(cls)
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            METHODS.setdefault(name, {})[cls] = method
    return cls


def kernel(function: F) -> F:
    """Compile a function, and cache it on disk, for every call whose arguments allow it."""

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        if not all(map(_compilable, args)):
            return function(*args)
        from nsm_bench.jit import compiler

        return compiler.dispatcher(function)(*args)

    BODIES[call] = function
    return cast(F, call)


def specialised(function: F, *example: Any) -> F:
    """Like `kernel`, for Python to call in every round with arguments of just these types."""
    from nsm_bench.jit import compiler

    compilable = all(map(_compilable, example))
    return cast(F, compiler.entry_point(function, example)) if compilable else function


def _compilable(value: Any) -> bool:
    if type(value) in STATES:
        return all(map(_compilable, value))
    return isinstance(value, np.ndarray | int | float | np.generic | np.random.Generator)


def record(**numbers: float) -> Record:
    """Named numbers that compiled code can change. Each keeps the type of its first value."""
    fields = np.dtype([(name, type(value)) for name, value in numbers.items()], align=True)
    return np.rec.array([tuple(numbers.values())], dtype=fields)[0]


@inlined
def copy(source: Any, target: Any) -> None:
    """target[:] = source, which would take seconds to compile."""
    for j in range(len(source)):
        target[j] = source[j]
