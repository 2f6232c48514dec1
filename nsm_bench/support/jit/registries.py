"""Change numba's process-wide registries without affecting anyone else's numba code."""

import importlib
from collections.abc import Callable, Container
from typing import Any

from numba import types
from numba.core import pythonapi
from numba.core.compiler import Compiler
from numba.core.typing.templates import infer_getattr, make_overload_method_template


class KernelCompiler(Compiler):
    """numba's compiler, with our unboxers for random generators and records.

    To unbox an argument is to convert it from a Python object to numba's form. For these two types,
    numba runs Python code and ignores its errors, so a Ctrl-C at that moment crashes the process.
    Our unboxers call only C, where no signal handler runs. They are registered only while a kernel
    is compiled. No other thread sees them, because numba compiles under one lock.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        from nsm_bench.support.jit import intrinsics

        importlib.import_module("numba.core.boxing")  # importing it registers numba's unboxers
        unboxers = pythonapi._unboxers.functions
        replacements = {
            types.NumPyRandomGeneratorType: intrinsics.unbox_generator,
            types.Record: intrinsics.unbox_record,
        }
        originals = {numba_type: unboxers[numba_type] for numba_type in replacements}
        try:
            unboxers.update(replacements)
            return super().compile_extra(function)
        finally:
            unboxers.update(originals)


def add_method(name: str, function: Callable[..., Any], classes: Container[type]) -> None:
    """Let compiled code call `function` as the method `name` of these NamedTuple classes.

    `overload_method` would add it to every named tuple, and hide any field with that name.
    """
    private_name = f"nsm_bench.{name}"
    template = make_overload_method_template(types.BaseNamedTuple, private_name, function, "never")

    @infer_getattr
    class RestrictedTemplate(template):  # type: ignore[misc, valid-type]
        def _resolve(self, numba_type: Any, attribute: str) -> Any:
            applies = attribute == name and numba_type.instance_class in classes
            return super()._resolve(numba_type, private_name) if applies else None
