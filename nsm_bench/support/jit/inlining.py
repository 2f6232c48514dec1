"""A numba pipeline that compiles `inlined` functions in half the time.

numba optimises each function and generates its machine code, and then does both again in every
caller. Inlined functions run only inside a kernel, so we skip the first time. If numba renames the
private methods that are overridden here, compiling only becomes slower.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnlyLibrary(JITCodeLibrary):
    """LLVM code that is only linked into its callers, and gets no machine code by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # makes the callers' copy while it still has the bodies
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class InliningCompiler(Compiler):
    """numba's compiler, with its output sent to a `_LinkOnlyLibrary`."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnlyLibrary(target.codegen(), "inlined"), *rest)
