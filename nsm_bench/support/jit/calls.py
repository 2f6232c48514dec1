"""Two calls whose target is chosen at run time, so that a new target compiles no caller again."""

import weakref
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from nsm_bench.support.jit import kernel, type_key

_HANDLES: weakref.WeakValueDictionary[int, "_Target"] = weakref.WeakValueDictionary()

_ADDRESSES: dict[Hashable, int] = {}


class _Target:
    def __init__(self, function: Callable[..., None], state: Any) -> None:
        self.function, self.state = function, state
        # For compiled code: the address of the function, followed by the state in numba's layout.
        self.memory = np.zeros(512, dtype=np.int64)
        self.memory[0] = id(function)


class Handle(int):
    """Keeps a function, and any state of it, alive. Compiled code sees only a number."""

    target: _Target

    def __new__(cls, function: Callable[..., None], state: Any = None) -> "Handle":
        target = _Target(function, state)
        self = super().__new__(cls, target.memory.ctypes.data)
        _HANDLES[int(self)] = self.target = target
        return self


def call_python(handle: int, argument: int) -> None:
    """Call the handle's Python function. What it raises ends the compiled code that called it."""
    _HANDLES[handle].function(argument)


def compiled_handle(function: Callable[..., None], state: Any, example: tuple[Any, ...]) -> Handle:
    """Compile a function for `call_compiled`, for arguments of just the example's types.

    The function takes a pointer to the state, which it reads as pointer[0], and the arguments.
    """
    handle, key = Handle(function, state), (function, type_key(state), type_key(example))
    if key not in _ADDRESSES:
        from nsm_bench.support.jit import compiler

        _ADDRESSES[key] = compiler.address_of(function, state, example)
    if address := _ADDRESSES[key]:
        handle.target.memory[0] = address
        _store(handle.target.memory[1:], state)
    return handle


def call_compiled(handle: int, arguments: tuple[Any, ...]) -> None:
    """Call the handle's compiled function. From compiled code, this takes a few nanoseconds."""
    target = _HANDLES[handle]
    target.function([target.state], arguments)


@kernel
def _store(memory: Any, state: Any) -> None:
    write_natively(memory, state)


def write_natively(memory: Any, state: Any) -> None:
    """Exists only in compiled code."""
    raise NotImplementedError
