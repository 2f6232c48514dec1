"""What numba is told about our code."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.extending import overload

from nsm_bench.errors import InputError
from nsm_bench.support.jit import BODIES, METHODS, OPTIONS, calls

Code = Callable[..., Any]

TESTED = "0.68"
# Division by zero is not checked, and _nrt is numba's reference counting.
_ALWAYS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_declared: set[Code | str] = set()


@functools.cache
def dispatcher(function: Code, **options: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    with _private_parts():
        from nsm_bench.support.jit.cache import Cache
        from nsm_bench.support.jit.guest import ForKernels

        own = {"nogil": True, "pipeline_class": ForKernels}
        compiled = numba.njit(**own | _ALWAYS | options)(function)
        _check_private_parts(compiled)
        compiled._cache = Cache(function, before_compiling=_declare)
    return compiled


def entry_point(function: Code, example: tuple[Any, ...]) -> Any:
    compiled = dispatcher(function)
    if numba.config.DISABLE_JIT:
        return compiled
    return compiled.compile(tuple(map(numba.typeof, example)))


def address_of(function: Code, state: Any, example: tuple[Any, ...]) -> int:
    """The address of the function's machine code, or 0 if compiling is switched off."""
    if numba.config.DISABLE_JIT:
        return 0
    types = numba.types.CPointer(numba.typeof(state)), numba.typeof(example)
    return address_in(dispatcher(function, no_cpython_wrapper=True), types)


def is_off() -> bool:
    return bool(numba.config.DISABLE_JIT)


def address_in(compiled: Any, types: tuple[Any, ...]) -> int:
    compiled.compile(types)
    with _private_parts():
        result = compiled.overloads[types]
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@contextlib.contextmanager
def _private_parts() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(
            f"numba {numba.__version__} has changed a part that nsm_bench relies on ({error}); "
            f"run: pip install 'numba=={TESTED}.*'"
        ) from None


def _check_private_parts(compiled: Any) -> None:
    """Touch the parts whose absence would otherwise show only in the middle of compiling."""
    from numba.core.cpu import CPUTargetOptions

    _ = CPUTargetOptions._nrt, compiled._cache, compiled.targetctx.call_conv.call_function


def _declare() -> None:
    if not _declared:
        _declare_calls()
    # Another thread may add to both meanwhile, by importing a learner.
    for function in set(BODIES) - _declared:
        _declare_function(function, BODIES[function])
        _declared.add(function)
    for name in set(METHODS) - _declared:
        _declare_method(name, METHODS[name])
        _declared.add(name)


def _for_inlining(function: Code) -> dict[str, Any]:
    with _private_parts():
        from nsm_bench.support.jit.inlining import ForInlining

    return (
        _ALWAYS | {"forceinline": True, "pipeline_class": ForInlining} | OPTIONS.get(function, {})
    )


def _declare_function(function: Code, body: Code) -> None:
    overload(function, jit_options=_for_inlining(body), strict=False)(lambda *_: body)


def _declare_method(name: str, by_class: dict[type, Code]) -> None:
    model = next(iter(by_class.values()))

    @functools.wraps(model)
    def select(self: Any, *_: Any) -> Code | None:
        return by_class.get(self.instance_class)

    overload(select, jit_options=_for_inlining(model), strict=False)(select)
    with _private_parts():
        from nsm_bench.support.jit.guest import add_method

        add_method(name, select, by_class)


def _declare_calls() -> None:
    with _private_parts():
        from nsm_bench.support.jit import native
    _declare_function(calls.call_python, lambda handle, t: native.jump_to_python(handle, t))
    _declare_function(calls.call_compiled, lambda handle, arguments: native.jump(handle, arguments))
    _declare_function(calls.write_natively, lambda memory, state: native.write(memory, state))
