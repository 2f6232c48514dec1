"""Decorators that let one piece of code run both compiled by numba and as plain Python.

State lives in NamedTuples of arrays, records and constants. A `kernel` is compiled when all its
arguments are such state. It is interpreted when one of them is a user's Python object.

One rule holds for all compiled code: it creates no array, but writes into those that it is
given. It can then do without reference counting, which would triple its time.

numba takes long to import, so nothing reaches it until a kernel is called.
"""

import functools
import inspect
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)
Record = Any

STATES: set[type] = set()
METHODS: dict[str, dict[type, Callable[..., Any]]] = {}
OPTIONS: dict[Callable[..., Any], dict[str, bool]] = {}
BODIES: dict[Callable[..., Any], Callable[..., Any]] = {}  # what compiled code runs for a call

_ENTRY_POINTS: dict[Hashable, Callable[..., Any]] = {}
_LAYOUT = 0x503  # NumPy's flags for C order, Fortran order, aligned and writeable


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


fast_math = compiled_with(fastmath=True)  # for a loop over finite numbers
not_inlined = compiled_with(forceinline=False)  # for long code that is called from many places


def jit_state(cls: C) -> C:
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
        return specialise(function, *args)(*args)

    BODIES[call] = function
    return cast(F, call)


def specialise(function: F, *example: Any) -> F:
    """Like `kernel`, for Python to call in every round with arguments of just these types."""
    try:
        key = function, *map(type_key, example)
    except NotCompilable:
        return function
    if key not in _ENTRY_POINTS:
        from nsm_bench.support.jit import compiler

        _ENTRY_POINTS[key] = compiler.entry_point(function, example)
    return cast(F, _ENTRY_POINTS[key])


class NotCompilable(Exception):
    pass


def type_key(value: Any) -> Hashable:
    """All that decides its type in compiled code. numba takes a hundred times as long to tell."""
    kind: Any = type(value)
    if kind is np.ndarray:
        return value.dtype, value.ndim, value.flags.num & _LAYOUT
    if kind in STATES or kind is tuple:
        return kind, *map(type_key, value)
    if isinstance(value, np.generic):
        return value.dtype
    if isinstance(value, int | float | np.random.Generator):
        return kind
    raise NotCompilable


def record(**numbers: float) -> Record:
    """Named numbers that compiled code can change. Each keeps the type of its first value."""
    fields = np.dtype([(name, type(value)) for name, value in numbers.items()], align=True)
    return np.array([tuple(numbers.values())], dtype=(np.record, fields))[0]


@inlined
def copy(source: Any, target: Any) -> None:
    """target[:] = source, which would take seconds to compile."""
    for j in range(len(source)):
        target[j] = source[j]
