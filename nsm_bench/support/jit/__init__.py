"""Decorators that let the same code run compiled by numba and as plain Python.

The game loop must be fast with a built-in learner, and must also accept a user's Python object.
So functions are not wrapped in `numba.njit`. They stay ordinary Python, and the decorators here
only register them:

- `@kernel` marks a function that Python calls, such as the game loop. It is compiled, and cached
  on disk, if every argument is a number, array, record, random generator, tuple or `jit_state`.
  If an argument is any other object, the same function runs in Python.
- `@inlined` marks a function that a kernel may call, much like numba's `register_jitable`.
- `@jit_state` marks a NamedTuple whose methods a kernel may call. It takes the place of numba's
  `jitclass`, which cannot be cached. A NamedTuple is immutable, so whatever changes is kept in its
  arrays or in a `record`.

For example:

    @jit_state
    class Counter(NamedTuple):
        numbers: Record

        def increase(self, amount):
            self.numbers.total += amount

    @kernel
    def count_to(counter, n):
        for _ in range(n):
            counter.increase(1)

    count_to(Counter(record(total=0)), 1000)

Compiled code must not create arrays; it writes into those that it is given. This lets us switch
off numba's reference counting, which would triple the running time. numba is slow to import, so
it is imported only when a kernel is first called.

The other modules, in the order in which to read them:

- `compiler` hands the registered functions to numba, and `cache` stores the machine code.
- `calls` lets a kernel call back into Python, or call a function that was compiled separately.
- `user_methods` and `compiled_twin` compile a user's learner that sets `compiled = True`.
  `non_truncating` protects the integer and Boolean fields of such a learner.
- `random_state` saves and restores numba's global random generators.
- `inlining`, `intrinsics` and `registries` adjust numba's internals. They should need attention
  only after an upgrade of numba or NumPy.
"""

import functools
import inspect
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)
Record = Any  # what `record` returns

# What the decorators have registered. `compiler` declares it to numba before compiling.
STATE_CLASSES: set[type] = set()
METHODS: dict[str, dict[type, Callable[..., Any]]] = {}  # by name, and then by class
OPTIONS: dict[Callable[..., Any], dict[str, bool]] = {}  # numba options, by function
BODIES: dict[Callable[..., Any], Callable[..., Any]] = {}  # the code to compile for each function

_ENTRY_POINTS: dict[Hashable, Callable[..., Any]] = {}
_LAYOUT_FLAGS = 0x503  # NumPy's flags for C order, Fortran order, aligned and writeable


def inlined(function: F) -> F:
    """Make a function callable from compiled code, and return it unchanged."""
    BODIES[function] = function
    return function


def compiled_with(**options: bool) -> Callable[[F], F]:
    """Return a decorator like `inlined` that adds numba options. It also works on methods."""

    def decorate(function: F) -> F:
        OPTIONS[function] = options
        return inlined(function)

    return decorate


fast_math = compiled_with(fastmath=True)  # may reorder sums; only for finite numbers
not_inlined = compiled_with(forceinline=False)  # for long code that is called from many places


def jit_state(cls: C) -> C:
    """Make a NamedTuple a valid argument of kernels, and its public methods callable in them.

    Methods that share a name, in any such classes, must have the same arguments and options.
    """
    STATE_CLASSES.add(cls)
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            METHODS.setdefault(name, {})[cls] = method
    return cls


def kernel(function: F) -> F:
    """Wrap a function so that each call runs compiled if its arguments allow, or else in Python."""

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        return specialise(function, *args)(*args)

    BODIES[call] = function
    return cast(F, call)


def specialise(function: F, *example_args: Any) -> F:
    """Return `function` compiled for the types of `example_args`, or unchanged if they forbid it.

    Unlike a `kernel`, the result does not examine its arguments on each call. That suits a function
    that Python calls in every round, but the caller must always pass exactly these types.
    """
    try:
        key = function, *map(type_key, example_args)
    except UnsupportedArgument:
        return function
    if key not in _ENTRY_POINTS:
        from nsm_bench.support.jit import compiler

        _ENTRY_POINTS[key] = compiler.compile_entry_point(function, example_args)
    return cast(F, _ENTRY_POINTS[key])


class UnsupportedArgument(Exception):
    """A value of a type that kernels cannot take, such as a user's Python object."""


def type_key(value: Any) -> Hashable:
    """Return a key that is equal for values that have the same type in compiled code.

    `numba.typeof` would take a hundred times as long. Raise UnsupportedArgument for a value that
    kernels cannot take.
    """
    cls: Any = type(value)
    if cls is np.ndarray:
        return value.dtype, value.ndim, value.flags.num & _LAYOUT_FLAGS
    if cls in STATE_CLASSES or cls is tuple:
        return cls, *map(type_key, value)
    if isinstance(value, np.generic):
        return value.dtype
    if isinstance(value, int | float | np.random.Generator):
        return cls
    raise UnsupportedArgument


def record(**numbers: float) -> Record:
    """Return a NumPy record of named numbers, which compiled code can change in place.

    Each field keeps the type of its initial value, so write 0.0 for a field that will hold floats.
    """
    fields = np.dtype([(name, type(value)) for name, value in numbers.items()], align=True)
    return np.array([tuple(numbers.values())], dtype=(np.record, fields))[0]


@inlined
def copy_into(source: Any, target: Any) -> None:
    """Copy `source` into the start of `target`. A slice assignment takes seconds to compile."""
    for j in range(len(source)):
        target[j] = source[j]
