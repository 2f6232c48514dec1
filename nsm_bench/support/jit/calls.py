"""Calls from compiled code to a function that is chosen at run time.

The caller holds only a `Handle`, which is an integer, so a new loss or callback does not make numba
compile the game loop again. The bodies of `call_python` and `call_compiled` below run when the
caller is plain Python. In compiled code, `compiler` replaces them with `intrinsics`.
"""

import weakref
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from nsm_bench.support.jit import kernel, type_key

_TARGETS: weakref.WeakValueDictionary[int, "_Target"] = weakref.WeakValueDictionary()
_ADDRESSES: dict[Hashable, int] = {}  # of machine code, by function and argument types


class _Target:
    """What a `Handle` refers to: a function, its state, and the memory that compiled code reads."""

    def __init__(self, function: Callable[..., None], state: Any) -> None:
        self.function, self.state = function, state
        # For compiled code: the address of the function, followed by the state in numba's layout.
        self.memory = np.zeros(512, dtype=np.int64)
        self.memory[0] = id(function)  # replaced by the address of machine code, if there is any


class Handle(int):
    """An integer by which compiled code can call `function`: the address of its `_Target.memory`.

    Keep a reference to the handle for as long as it may be called. It keeps the function and the
    state alive, and a copy of the integer does not.
    """

    target: _Target

    def __new__(cls, function: Callable[..., None], state: Any = None) -> "Handle":
        target = _Target(function, state)
        self = super().__new__(cls, target.memory.ctypes.data)
        _TARGETS[int(self)] = self.target = target
        return self


def call_python(handle: int, argument: int) -> None:
    """Call the handle's Python function. Its exceptions propagate through compiled callers."""
    _TARGETS[handle].function(argument)


def compile_to_handle(
    function: Callable[..., None], state: Any, example_args: tuple[Any, ...]
) -> Handle:
    """Compile `function` and return a handle for `call_compiled`.

    It will be called as `function(pointer, arguments)`, where `pointer[0]` is `state` and
    `arguments` is a tuple with exactly the types of `example_args`.
    """
    handle, key = Handle(function, state), (function, type_key(state), type_key(example_args))
    if key not in _ADDRESSES:
        from nsm_bench.support.jit import compiler

        _ADDRESSES[key] = compiler.compile_with_state(function, state, example_args)
    if address := _ADDRESSES[key]:
        handle.target.memory[0] = address
        _store_state(handle.target.memory[1:], state)
    return handle


def call_compiled(handle: int, arguments: tuple[Any, ...]) -> None:
    """Call the handle's compiled function. From compiled code, this takes a few nanoseconds."""
    target = _TARGETS[handle]
    target.function([target.state], arguments)


@kernel
def _store_state(memory: Any, state: Any) -> None:
    """Let Python call `write_natively`."""
    write_natively(memory, state)


def write_natively(memory: Any, state: Any) -> None:
    """Write `state` at the start of `memory`, in numba's layout. Only compiled code can do this."""
    raise NotImplementedError
