"""Declare the registered functions and methods to numba, and compile kernels."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.extending import overload

from nsm_bench.errors import InputError
from nsm_bench.support.jit import BODIES, METHODS, OPTIONS, calls

Function = Callable[..., Any]

FIRST_UNTESTED_NUMBA = "0.69"  # the upper limit in pyproject.toml
# Division by zero is not checked, and reference counting (_nrt) is switched off.
_COMMON_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_declared: set[Function | str] = set()


@functools.cache
def make_dispatcher(function: Function, **options: bool) -> Any:
    """Return `numba.njit(function)` with our options, pipeline and disk cache."""
    with _using_numba_internals():
        from nsm_bench.support.jit.cache import KernelCache
        from nsm_bench.support.jit.registries import KernelCompiler

        kernel_options = {"nogil": True, "pipeline_class": KernelCompiler}
        compiled = numba.njit(**kernel_options | _COMMON_OPTIONS | options)(function)
        _check_numba_internals(compiled)
        compiled._cache = KernelCache(function, before_compiling=_declare_registered)
    return compiled


def compile_entry_point(function: Function, example_args: tuple[Any, ...]) -> Any:
    """Return `function` compiled for the types of `example_args`, to be called from Python."""
    if is_jit_disabled():
        return function
    return make_dispatcher(function).compile(tuple(map(numba.typeof, example_args)))


def compile_with_state(function: Function, state: Any, example_args: tuple[Any, ...]) -> int:
    """Compile `function(pointer_to_state, arguments)` and return its machine code's address.

    Return 0 if compiling is switched off.
    """
    if is_jit_disabled():
        return 0
    dispatcher = make_dispatcher(function, no_cpython_wrapper=True)
    return compile_to_address(dispatcher, numba.typeof(state), example_args)


def is_jit_disabled() -> bool:
    """Return whether NUMBA_DISABLE_JIT has switched compiling off."""
    return bool(numba.config.DISABLE_JIT)


def compile_to_address(compiled: Any, state_type: Any, example_args: tuple[Any, ...]) -> int:
    """Compile a numba function of (pointer to a state, arguments), and return its address."""
    types = numba.types.CPointer(state_type), numba.typeof(example_args)
    compiled.compile(types)
    with _using_numba_internals():
        result = compiled.overloads[types]
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@contextlib.contextmanager
def _using_numba_internals() -> Iterator[None]:
    """Turn a failure to use numba's private API into an InputError that says what to install."""
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(
            f"numba {numba.__version__} has changed a part that nsm_bench relies on ({error}); "
            f"run pip install 'numba<{FIRST_UNTESTED_NUMBA}', or reinstall nsm_bench."
        ) from None


def _check_numba_internals(compiled: Any) -> None:
    """Access the private attributes whose absence would otherwise show only during compiling."""
    from numba.core.cpu import CPUTargetOptions

    _ = CPUTargetOptions._nrt, compiled._cache, compiled.targetctx.call_conv.call_function


@_using_numba_internals()
def _declare_registered() -> None:
    """Declare to numba each function and method that was registered since the last call."""
    if not _declared:
        _declare_calls()
    # Another thread may register more meanwhile by importing a learner, so iterate over copies.
    for function in set(BODIES) - _declared:
        _declare_function(function, BODIES[function])
        _declared.add(function)
    for name in set(METHODS) - _declared:
        _declare_method(name, METHODS[name])
        _declared.add(name)


def _inlining_options(function: Function) -> dict[str, Any]:
    """Return the numba options for a function or method that kernels call."""
    from nsm_bench.support.jit.inlining import InliningCompiler

    inlining = {"forceinline": True, "pipeline_class": InliningCompiler}
    return _COMMON_OPTIONS | inlining | OPTIONS.get(function, {})


def _declare_function(function: Function, body: Function) -> None:
    """Make compiled code run `body` wherever it calls `function`."""
    overload(function, jit_options=_inlining_options(body), strict=False)(lambda *_: body)


def _declare_method(name: str, by_class: dict[type, Function]) -> None:
    """Make compiled code choose the method `name` by the class of the object it is called on."""
    any_method = next(iter(by_class.values()))

    @functools.wraps(any_method)
    def select(self: Any, *_: Any) -> Function | None:
        return by_class.get(self.instance_class)

    overload(select, jit_options=_inlining_options(any_method), strict=False)(select)
    from nsm_bench.support.jit.registries import add_method

    add_method(name, select, by_class)


def _declare_calls() -> None:
    """Replace the Python bodies of the functions in `calls` with their intrinsics."""
    from nsm_bench.support.jit.intrinsics import call_compiled, call_python, write_state

    _declare_function(calls.call_python, lambda handle, t: call_python(handle, t))
    _declare_function(calls.call_compiled, lambda handle, args: call_compiled(handle, args))
    _declare_function(calls.write_natively, lambda array, state: write_state(array, state))
