"""Where a module in memory departs from a text: after an edit, or a patch in a notebook."""

import ast
import contextlib
import inspect
from collections import Counter
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any


def departures(module: ModuleType, text: bytes) -> list[str]:
    """The functions and constants that differ, as they are in memory. Other values are not seen."""
    try:
        tree = ast.parse(text)
        code = compile(tree, str(module.__file__), "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return ["the file no longer compiles"]
    # A name that the file assigns twice is a variable, which playing may have changed.
    assigned = Counter(
        node.id if isinstance(node, ast.Name) else node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store)
    )
    return list(_compared(tree.body, module, set(_nested(code)), assigned))


def _compared(
    body: list[ast.stmt], owner: Any, codes: set[CodeType], assigned: Counter[str]
) -> Iterator[str]:
    held = vars(owner)
    latest = {node.name: node for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef)}
    for name, node in latest.items():
        found = _undecorated(held.get(name))
        if isinstance(node, ast.ClassDef) and inspect.isclass(found):
            yield from _compared(node.body, found, codes, assigned)
        elif found is None or (isinstance(node, ast.FunctionDef) and _differs(found, node, codes)):
            yield f"{name}: {described(found)}"
    for name, value in (pair for node in body for pair in _assignments(node)):
        if assigned[name] == 1 and name in held and _is_another(held[name], value):
            yield f"{name}: {held[name]!r}"


def _differs(function: Any, node: ast.FunctionDef, codes: set[CodeType]) -> bool:
    if not inspect.isfunction(function):
        return False
    if node.decorator_list and function.__code__.co_name != node.name:
        return False  # a wrapper, which hides the function
    defaults = zip(function.__defaults__ or (), node.args.defaults, strict=False)
    return function.__code__ not in codes or any(_is_another(*pair) for pair in defaults)


def _assignments(node: ast.AST) -> Iterator[tuple[str, ast.expr]]:
    if isinstance(node, ast.AnnAssign) and node.value:
        node = ast.Assign([node.target], node.value)
    if isinstance(node, ast.Assign):
        for target in node.targets:
            if isinstance(target, ast.Name):
                yield target.id, node.value
            elif isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                for pair in zip(target.elts, node.value.elts, strict=False):
                    yield from _assignments(ast.Assign([pair[0]], pair[1]))


def _is_another(value: Any, written: ast.expr) -> bool:
    """Only constants that cannot change in place are compared."""
    with contextlib.suppress(ValueError, TypeError):
        constant = ast.literal_eval(written)
        is_plain = value is None or isinstance(value, int | float | str | tuple)
        hash(constant)
        return is_plain and repr(value) != repr(constant)
    return False


def _undecorated(member: Any) -> Any:
    for inner in ("__func__", "fget", "py_func"):  # a static method, a property, numba's
        member = getattr(member, inner, member)
    return inspect.unwrap(member) if inspect.isfunction(member) else member


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in filter(inspect.iscode, code.co_consts):
        yield from _nested(constant)


def described(function: Any) -> str:
    """Its instructions, constants and defaults, the same in every process."""

    def parts(code: Any) -> Any:
        if not inspect.iscode(code):
            return sorted(map(repr, code)) if isinstance(code, frozenset) else code
        return code.co_code, code.co_names, list(map(parts, code.co_consts))

    defaults = getattr(function, "__defaults__", None) or ()
    plain = [value for value in defaults if isinstance(value, int | float | str)]
    return repr((parts(getattr(function, "__code__", None)), plain))
