"""numba's registries serve the whole process. What we put in them must reach only our own code."""

import importlib
from collections.abc import Callable, Container
from typing import Any

from numba import types
from numba.core import pythonapi
from numba.core.compiler import Compiler
from numba.core.typing.templates import infer_getattr, make_overload_method_template


class ForKernels(Compiler):
    """numba takes in a generator or a record by running Python code, and ignores its errors.

    So a Ctrl-C there crashes the process. Our kernels call only C, where no signal handler runs.
    No other thread sees the exchange, since numba compiles under one lock.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        from nsm_bench.support.jit import native

        importlib.import_module("numba.core.boxing")  # which registers numba's own
        unboxers = pythonapi._unboxers.functions
        ours = {
            types.NumPyRandomGeneratorType: native.unbox_generator,
            types.Record: native.unbox_record,
        }
        numbas = {kind: unboxers[kind] for kind in ours}
        try:
            unboxers.update(ours)
            return super().compile_extra(function)
        finally:
            unboxers.update(numbas)


def add_method(name: str, function: Callable[..., Any], classes: Container[type]) -> None:
    """`overload_method` would give it to every named tuple, and hide any field of that name."""
    private_name = f"nsm_bench.{name}"
    for_all = make_overload_method_template(types.BaseNamedTuple, private_name, function, "never")

    @infer_getattr
    class ForOurs(for_all):  # type: ignore[misc, valid-type]
        def _resolve(self, kind: Any, attribute: str) -> Any:
            is_ours = attribute == name and kind.instance_class in classes
            return super()._resolve(kind, private_name) if is_ours else None
