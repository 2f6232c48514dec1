"""The methods of a user's class that a call can reach, in a form that numba takes."""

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


class Uncompilable(Exception):
    """Its arguments are the reason, and perhaps the field that it is about."""


class Methods:
    def __init__(self, cls: type, roots: Iterable[str]) -> None:
        self._cls = cls
        self.functions: dict[str, Function] = {}
        self.names: dict[str, Function] = {}  # all that they may use of self, and where
        for name in roots:
            self._add(name, inspect.getattr_static(cls, name))
        steps = [step for f in self.functions.values() for step in _instructions(f.__code__)]
        self.assigned = {step.argval for step in steps if step.opname == "STORE_ATTR"}
        self.has_loop = any(step.opname == "FOR_ITER" for step in steps)
        # numba freezes what the code reads from outside, so that is a part of it.
        self.identity = tuple((name, _frozen(f, ())) for name, f in self.functions.items())

    def prepared(self, jit: Callable[..., Any]) -> dict[str, Function]:
        return {name: _with_helpers(self._without_super(name), jit) for name in self.functions}

    def require_same_meaning(self) -> None:
        """Raise Uncompilable for code that numba accepts, but runs differently from Python."""
        for function in _reachable(self.functions.values()):
            for code in _code_objects(function.__code__):
                for line, reason in _differences(code, _outside(function)):
                    raise Uncompilable(f"{reason} ({code.co_filename}, line {line})")

    def place_of(self, field: str) -> str:
        if function := self.names.get(field):
            for step in dis.get_instructions(function):
                if step.argval == field and step.positions:
                    return f" ({function.__code__.co_filename}, line {step.positions.lineno})"
        return ""

    def _add(self, name: str, function: Any) -> None:
        if not isinstance(function, Function):
            raise Uncompilable(f"{name} is a {type(function).__name__}, not a plain method", name)
        self.functions[name] = function
        for used in _names_in(function.__code__):
            self.names.setdefault(used, function)
            found = inspect.getattr_static(self._cls, used, None)
            is_a_method = isinstance(found, Function | property | staticmethod | classmethod)
            if is_a_method and used not in self.functions:
                self._add(used, found)
            for alias, inherited in self._inherited(function, used).values():
                if alias not in self.functions:
                    self._add(alias, inherited)

    def _inherited(self, function: Function, name: str) -> dict[str, tuple[str, Any]]:
        """What super().name and Parent.name would be, each with the name that the twin gives it."""
        outside, order = _outside(function), self._cls.__mro__
        starts = {k: v.__mro__ for k, v in outside.items() if isinstance(v, type) and v in order}
        if "__class__" in starts:
            del starts["__class__"]
            starts["super"] = order[order.index(outside["__class__"]) + 1 :]
        owners = {k: next((c for c in own if name in vars(c)), None) for k, own in starts.items()}
        return {k: (f"{name}_of_{order.index(c)}", vars(c)[name]) for k, c in owners.items() if c}

    def _without_super(self, name: str) -> Function:
        """numba knows no parent classes, so super().step(t, g) becomes self.step_of_1(t, g)."""
        function = self.functions[name]
        code = function.__code__
        if not any(self._inherited(function, used) for used in _names_in(code)):
            return function
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
        except (OSError, SyntaxError):
            raise Uncompilable(f"{name} calls a parent's method, and has no source") from None
        if _constants(_recompiled(tree, code)) != _constants(code):
            raise Uncompilable(f"{code.co_filename} has changed since it was loaded")
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and isinstance(method := call.func, ast.Attribute):
                owner = ast.unparse(method.value)
                found = self._inherited(function, method.attr).get(owner.removesuffix("()"))
                if found:
                    own = ast.copy_location(ast.Name(code.co_varnames[0], ast.Load()), call)
                    method.value = own if owner == "super()" else call.args.pop(0)
                    method.attr = found[0]
        ast.increment_lineno(tree, code.co_firstlineno - 1)
        space = function.__globals__ | _outside(function)
        return Function(_recompiled(tree, code), space, name, function.__defaults__)


def _recompiled(tree: ast.Module, like: types.CodeType) -> types.CodeType:
    module = compile(tree, like.co_filename, "exec")
    return [each for each in module.co_consts if isinstance(each, types.CodeType)][-1]


def _constants(code: types.CodeType) -> list[Any]:
    """Its numbers and operators, which are the same inside its class and outside."""
    steps = dis.get_instructions(code)
    found = [step.argval for step in steps if step.opname in ("BINARY_OP", "LOAD_CONST")]
    return [each for each in found if isinstance(each, int | float)]


@functools.lru_cache(maxsize=256)
def _instructions(code: types.CodeType) -> list[dis.Instruction]:
    """Cached, since the methods are examined again for every seed."""
    return list(dis.get_instructions(code))


def _code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _code_objects(inner)


def _names_in(code: types.CodeType) -> Iterator[str]:
    return (name for each in _code_objects(code) for name in each.co_names)


def _reachable(functions: Iterable[Function]) -> list[Function]:
    """Return the functions and the user's helpers that they call, including jitted ones."""
    found = list(functions)
    for function in found:
        used = (getattr(value, "py_func", value) for value in _outside(function).values())
        found += [value for value in used if _is_a_helper(value) and value not in found]
    return found


def _differences(code: types.CodeType, outside: dict[str, Any]) -> Iterator[tuple[int | None, str]]:
    """Yield the line and a description of each construct that changes meaning when compiled."""
    steps, value = list(dis.get_instructions(code)), None
    for i, step in enumerate(steps):
        line = step.positions and step.positions.lineno
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            value = outside.get(step.argval, vars(builtins).get(step.argval))
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and inspect.ismodule(value):
            value = getattr(value, step.argval, None)
        else:
            value = None
        if value is isinstance or value is type:
            yield line, f"{step.argval} would see other types in compiled code"
        if isinstance(getattr(value, "__self__", None), np.random.RandomState | random.Random):
            yield line, "compiled code has other global random numbers; use the parameter rng"
        # Compiled code has no frozenset. The array that replaces it agrees only on these two uses.
        is_the_set = step.opname == "LOAD_ATTR" and step.argval == "set"
        if is_the_set and steps[i - 2].argval != "len" and steps[i + 1].opname != "CONTAINS_OP":
            yield line, "only len(play.set) and `j in play.set` can be compiled"


def _outside(function: Function) -> dict[str, Any]:
    """The globals that it names, and its closure."""
    code, space = function.__code__, function.__globals__
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    found = {name: space[name] for name in _names_in(code) if name in space}
    return found | {name: cell.cell_contents for name, cell in cells}


def _is_a_helper(value: Any) -> bool:
    return isinstance(value, Function) and not is_library_file(value.__code__.co_filename)


def _with_helpers(function: Function, jit: Callable[..., Any]) -> Function:
    """A copy, to which the user's plain functions are compiled ones."""
    outside = {
        name: jit(_with_helpers(value, jit)) if _is_a_helper(value) else value
        for name, value in _outside(function).items()
    }
    code = function.__code__
    closure = tuple(types.CellType(outside[name]) for name in code.co_freevars)
    space = function.__globals__ | outside
    return Function(code, space, function.__name__, function.__defaults__, closure)


def _frozen(value: Any, names: Iterable[str]) -> Hashable:
    if _is_a_helper(value):
        used = list(_names_in(value.__code__))
        outside = [_frozen(each, used) for each in _outside(value).values()]
        return value.__code__, _frozen(value.__defaults__, ()), *outside
    if isinstance(value, types.ModuleType):
        found = (vars(value)[name] for name in names if name in vars(value))
        return value.__name__, *(_frozen(each, ()) for each in found)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return tuple(_frozen(each, ()) for each in value)
    if isinstance(value, type):  # a parent's methods are counted by themselves
        return value.__qualname__
    return (type(value), value) if isinstance(value, Hashable) else id(value)
