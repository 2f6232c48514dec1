"""Find the methods of a user's class that must be compiled, and rewrite them for numba.

numba supports neither inheritance nor calls of plain Python functions, so both are replaced. Code
that would compile but behave differently is refused.
"""

import ast
import builtins
import dis
import functools
import inspect
import random
import textwrap
import types
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from nsm_bench.errors import is_library_file

Function = types.FunctionType


class UncompilableError(Exception):
    """A user's class cannot be compiled.

    The first argument is the reason. An optional second one names the attribute concerned.
    """


class UserMethods:
    """The methods of `cls` named in `roots`, and all other methods that they may call.

    They are found by reading bytecode, so any name that the code mentions counts as used.
    """

    def __init__(self, cls: type, roots: Iterable[str]) -> None:
        self._cls = cls
        self.functions: dict[str, Function] = {}
        self.names: dict[str, Function] = {}  # each name mentioned, and a method that does so
        for name in roots:
            self._add(name, inspect.getattr_static(cls, name))
        ops = [op for f in self.functions.values() for op in _instructions(f.__code__)]
        self.assigned_fields = {op.argval for op in ops if op.opname == "STORE_ATTR"}
        self.has_loop = any(op.opname == "FOR_ITER" for op in ops)
        # numba turns globals into constants, so compiled code is reusable only while they match.
        self.cache_key = tuple((name, _snapshot(f, ())) for name, f in self.functions.items())

    def prepare_for_numba(self, jit: Callable[..., Any]) -> dict[str, Function]:
        """Return the methods by name, rewritten for numba. `jit` compiles their helpers."""
        rewritten = {name: self._rewrite_parent_calls(name) for name in self.functions}
        return {name: _with_jitted_helpers(method, jit) for name, method in rewritten.items()}

    def check_same_meaning(self) -> None:
        """Raise UncompilableError for code that numba accepts, but runs differently from Python."""
        for function in _functions_and_helpers(self.functions.values()):
            for code in code_objects(function.__code__):
                for line, reason in _changes_of_meaning(code, _outer_variables(function)):
                    raise UncompilableError(f"{reason} ({code.co_filename}, line {line})")

    def describe_location(self, field: str) -> str:
        """Return " (file, line N)" for a use of the attribute, or "" if none is found."""
        if function := self.names.get(field):
            for op in dis.get_instructions(function):
                if op.argval == field and op.positions:
                    return f" ({function.__code__.co_filename}, line {op.positions.lineno})"
        return ""

    def _add(self, name: str, function: Any) -> None:
        """Add a method and, recursively, the methods that it mentions."""
        if not isinstance(function, Function):
            raise UncompilableError(
                f"{name} is a {type(function).__name__}, not a plain method", name
            )
        self.functions[name] = function
        for used in _names_in(function.__code__):
            self.names.setdefault(used, function)
            found = inspect.getattr_static(self._cls, used, None)
            is_a_method = isinstance(found, Function | property | staticmethod | classmethod)
            if is_a_method and used not in self.functions:
                self._add(used, found)
            for alias, inherited in self._resolve_inherited(function, used).values():
                if alias not in self.functions:
                    self._add(alias, inherited)

    def _resolve_inherited(self, function: Function, name: str) -> dict[str, tuple[str, Any]]:
        """Resolve `super().name` and `Parent.name` as they would be inside `function`.

        The keys are "super" and the names of parent classes. Each value holds the alias under which
        the inherited attribute is compiled, and the attribute itself.
        """
        outer_variables, mro = _outer_variables(function), self._cls.__mro__
        resolved = {}
        for receiver, cls in outer_variables.items():
            if isinstance(cls, type) and cls in mro:
                searched = cls.__mro__
                if receiver == "__class__":  # the closure variable behind super()
                    receiver, searched = "super", mro[mro.index(cls) + 1 :]
                if owner := next((base for base in searched if name in vars(base)), None):
                    resolved[receiver] = f"{name}_of_{mro.index(owner)}", vars(owner)[name]
        return resolved

    def _rewrite_parent_calls(self, name: str) -> Function:
        """Return the method with its calls of inherited methods rewritten to use their aliases.

        For example, `super().step(t, g)` becomes `self.step_of_1(t, g)`.
        """
        function = self.functions[name]
        code = function.__code__
        if not any(self._resolve_inherited(function, used) for used in _names_in(code)):
            return function
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
        except (OSError, SyntaxError):
            raise UncompilableError(f"{name} calls a parent's method, but has no source") from None
        if _numbers_and_operators(_recompile(tree, code)) != _numbers_and_operators(code):
            raise UncompilableError(f"{code.co_filename} has changed since it was loaded")
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and isinstance(method := call.func, ast.Attribute):
                owner = ast.unparse(method.value)
                found = self._resolve_inherited(function, method.attr).get(owner.removesuffix("()"))
                if found:
                    self_node = ast.copy_location(ast.Name(code.co_varnames[0], ast.Load()), call)
                    method.value = self_node if owner == "super()" else call.args.pop(0)
                    method.attr = found[0]
        ast.increment_lineno(tree, code.co_firstlineno - 1)
        namespace = function.__globals__ | _outer_variables(function)
        return Function(_recompile(tree, code), namespace, name, function.__defaults__)


def _recompile(tree: ast.Module, original: types.CodeType) -> types.CodeType:
    """Return the code of the function that `tree` defines, with the file name of `original`."""
    module = compile(tree, original.co_filename, "exec")
    return [each for each in module.co_consts if isinstance(each, types.CodeType)][-1]


def _numbers_and_operators(code: types.CodeType) -> list[Any]:
    """Return the code's numbers and operators, to detect that its source file has been edited.

    Unlike the whole bytecode, these are the same whether it is compiled in its class or outside.
    """
    ops = dis.get_instructions(code)
    found = [op.argval for op in ops if op.opname in ("BINARY_OP", "LOAD_CONST")]
    return [each for each in found if isinstance(each, int | float)]


@functools.lru_cache(maxsize=256)
def _instructions(code: types.CodeType) -> list[dis.Instruction]:
    """Return the disassembled code. It is cached, since methods are examined for every seed."""
    return list(dis.get_instructions(code))


def code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield the code, and that of the functions and comprehensions nested in it."""
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from code_objects(inner)


def _names_in(code: types.CodeType) -> Iterator[str]:
    """Yield the names of the attributes and globals that the code mentions."""
    return (name for each in code_objects(code) for name in each.co_names)


def _functions_and_helpers(functions: Iterable[Function]) -> list[Function]:
    """Return the functions and the user's helpers that they call, including jitted ones."""
    found = list(functions)
    for function in found:
        used = (getattr(value, "py_func", value) for value in _outer_variables(function).values())
        found += [value for value in used if _is_user_function(value) and value not in found]
    return found


def _changes_of_meaning(
    code: types.CodeType, outer_variables: dict[str, Any]
) -> Iterator[tuple[int | None, str]]:
    """Yield the line and a description of each construct that changes meaning when compiled.

    `outer_variables` holds the globals and closure variables of the code's function.
    """
    ops, value = list(dis.get_instructions(code)), None
    for i, op in enumerate(ops):
        line = op.positions and op.positions.lineno
        if op.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            value = outer_variables.get(op.argval, vars(builtins).get(op.argval))
        elif op.opname in ("LOAD_ATTR", "LOAD_METHOD") and inspect.ismodule(value):
            value = getattr(value, op.argval, None)
        else:
            value = None
        if value is isinstance or value is type:
            yield line, f"{op.argval} would see other types in compiled code"
        if isinstance(getattr(value, "__self__", None), np.random.RandomState | random.Random):
            yield line, "compiled code has other global random numbers; use the parameter rng"
        # Compiled code has no frozenset. The array that replaces it agrees only on these two uses.
        is_the_set = op.opname == "LOAD_ATTR" and op.argval == "set"
        if is_the_set and ops[i - 2].argval != "len" and ops[i + 1].opname != "CONTAINS_OP":
            yield line, "only len(play.set) and `j in play.set` can be compiled"


def _outer_variables(function: Function) -> dict[str, Any]:
    """Return the globals that the function mentions and its closure variables, by name."""
    code, namespace = function.__code__, function.__globals__
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    found = {name: namespace[name] for name in _names_in(code) if name in namespace}
    return found | {name: cell.cell_contents for name, cell in cells}


def _is_user_function(value: Any) -> bool:
    """Return whether the value is a Python function from a user's file, not from a library."""
    return isinstance(value, Function) and not is_library_file(value.__code__.co_filename)


def _with_jitted_helpers(function: Function, jit: Callable[..., Any]) -> Function:
    """Return a copy of the function that calls `jit(helper)` in place of each user's helper."""
    outer_variables = {
        name: jit(_with_jitted_helpers(value, jit)) if _is_user_function(value) else value
        for name, value in _outer_variables(function).items()
    }
    code = function.__code__
    closure = tuple(types.CellType(outer_variables[name]) for name in code.co_freevars)
    namespace = function.__globals__ | outer_variables
    return Function(code, namespace, function.__name__, function.__defaults__, closure)


def _snapshot(value: Any, names: Iterable[str]) -> Hashable:
    """Return a hashable snapshot of a function or value, and of all that numba would freeze.

    Of a module, only the attributes listed in `names` are included.
    """
    if _is_user_function(value):
        used = list(_names_in(value.__code__))
        outer_variables = [_snapshot(each, used) for each in _outer_variables(value).values()]
        return value.__code__, _snapshot(value.__defaults__, ()), *outer_variables
    if isinstance(value, types.ModuleType):
        found = (vars(value)[name] for name in names if name in vars(value))
        return value.__name__, *(_snapshot(each, ()) for each in found)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return tuple(_snapshot(each, ()) for each in value)
    if isinstance(value, type):  # inherited methods have their own snapshots
        return value.__qualname__
    return (type(value), value) if isinstance(value, Hashable) else id(value)
