"""Decorators that let one piece of code run both compiled and as plain Python.

State lives in NamedTuples of numbers and arrays. A `kernel` is compiled when all its arguments
are such state, and interpreted when one of them is a user's Python object.

Reference counting would triple the time per round, so it is off except in the learners' methods.
Only those may create or return arrays; other compiled code writes into arrays it is handed.
"""

import contextlib
import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import overload, overload_method

from nsm_bench.arrays import Floats
from nsm_bench.fingerprint import source_digest

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)

_SOURCE = source_digest("game/*.py", "learners/*.py", "adversaries/*.py")
_OPTIONS = {"error_model": "numpy", "forceinline": True}
_STATES: set[type] = set()
_METHODS: dict[str, dict[type, Callable[..., Any]]] = {}


def inlined(function: F) -> F:
    """Make a plain function callable from compiled code."""
    overload(function, jit_options=_OPTIONS, strict=False)(lambda *_: function)
    return function


def state(cls: C) -> C:
    """Make a NamedTuple's methods callable from compiled code.

    Methods that share a name across classes must take the same number of arguments.
    """
    _STATES.add(cls)
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            if name not in _METHODS:
                _declare_method(name, method)
            _METHODS[name][cls] = method
    return cls


def _declare_method(name: str, model: Callable[..., Any]) -> None:
    by_class = _METHODS[name] = {}
    counts_references = (
        ".learners." in model.__module__ or model.__annotations__["return"] is Floats
    )
    options = {**_OPTIONS, "_nrt": counts_references}

    @overload_method(numba.types.BaseNamedTuple, name, jit_options=options, strict=False)
    @functools.wraps(model)
    def select(self: Any, *_: Any) -> Callable[..., Any] | None:
        return by_class.get(self.instance_class)


def kernel(function: F) -> F:
    """Compile a function, and cache it on disk, for every call whose arguments allow it."""
    dispatcher = numba.njit(error_model="numpy", nogil=True, _nrt=False)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _SharedCache(function)

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        return (dispatcher if all(map(_compilable, args)) else function)(*args)

    overload(call, jit_options=_OPTIONS, strict=False)(lambda *_: function)
    return cast(F, call)


def _compilable(value: Any) -> bool:
    if type(value) in _STATES:
        return all(map(_compilable, value))
    return isinstance(value, np.ndarray | int | float | np.number | np.random.Generator)


@functools.cache
def _announce_compiling() -> None:
    print("Compiling, which takes a few seconds; later runs reuse the result.", file=sys.stderr)


class _SharedCache(FunctionCache):
    """numba's disk cache, mended in two ways.

    numba watches only the cached function's own file, and would serve stale code after an edit
    to a learner; here the file names carry a digest of all compiled source. And two processes
    saving at once could pick the same data file; here they take turns.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{_SOURCE}-{numba.__version__}-{self._impl.filename_base}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, _SOURCE)
        self._lock_path = Path(self.cache_path, "compile.lock")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            with FileLock(self._lock_path):
                loaded = super().load_overload(sig, target_context)
        except OSError:
            loaded = None
        if loaded is None:
            _announce_compiling()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        # A cache that cannot be written costs the next run some time, and nothing else.
        with contextlib.suppress(OSError), FileLock(self._lock_path):
            for file in Path(self.cache_path).glob("*.nb[ic]"):
                if not file.name.startswith(_SOURCE):
                    file.unlink()
            super().save_overload(sig, data)
