"""Finds where a loaded module differs from its source, after an edit or a patch in a notebook."""

import ast
import contextlib
import inspect
from collections import Counter
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

from nsm_bench.support.jit.user_methods import code_objects


def find_code_changes(module: ModuleType, text: bytes) -> list[str]:
    """Describe each function and constant of the loaded module that differs from the source `text`.

    The descriptions give the versions in memory. Changes to other kinds of values are not detected.
    """
    try:
        tree = ast.parse(text)
        code = compile(tree, str(module.__file__), "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return ["the file no longer compiles"]
    # A name that the file assigns twice is a variable, which a run may have changed.
    assigned = Counter(
        node.id if isinstance(node, ast.Name) else node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store)
    )
    return list(_changes_in(tree.body, module, set(code_objects(code)), assigned))


def _changes_in(
    body: list[ast.stmt], owner: Any, codes: set[CodeType], assigned: Counter[str]
) -> Iterator[str]:
    """Describe the members of `owner`, a module or class, that differ from its parsed `body`.

    `codes` holds the code objects compiled from the source, and `assigned` counts the assignments
    to each name.
    """
    members = vars(owner)
    latest = {node.name: node for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef)}
    for name, node in latest.items():
        found = _unwrap(members.get(name))
        if isinstance(node, ast.ClassDef) and inspect.isclass(found):
            yield from _changes_in(node.body, found, codes, assigned)
        elif found is None or _function_differs(found, node, codes):
            yield f"{name}: {describe_function(found)}"
    for name, value in (pair for node in body for pair in _assignments(node)):
        if assigned[name] == 1 and name in members and _constant_differs(members[name], value):
            yield f"{name}: {members[name]!r}"


def _function_differs(function: Any, node: ast.stmt, codes: set[CodeType]) -> bool:
    """Return whether a loaded function has other code or defaults than its definition `node`."""
    if not (isinstance(node, ast.FunctionDef) and inspect.isfunction(function)):
        return False
    if node.decorator_list and function.__code__.co_name != node.name:
        return False  # a wrapper, which hides the function
    defaults = zip(function.__defaults__ or (), node.args.defaults, strict=False)
    return function.__code__ not in codes or any(_constant_differs(*pair) for pair in defaults)


def _assignments(node: ast.AST) -> Iterator[tuple[str, ast.expr]]:
    """Yield the name and the value's expression for each variable that a statement assigns."""
    if isinstance(node, ast.AnnAssign) and node.value:
        node = ast.Assign([node.target], node.value)
    if isinstance(node, ast.Assign):
        for target in node.targets:
            if isinstance(target, ast.Name):
                yield target.id, node.value
            elif isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                for pair in zip(target.elts, node.value.elts, strict=False):
                    yield from _assignments(ast.Assign([pair[0]], pair[1]))


def _constant_differs(value: Any, literal: ast.expr) -> bool:
    """Return whether a loaded value differs from the literal in the source.

    Only immutable constants are compared, because running the code may change any other value.
    """
    with contextlib.suppress(ValueError, TypeError):
        constant = ast.literal_eval(literal)
        is_plain = value is None or isinstance(value, int | float | str | tuple)
        hash(constant)
        return is_plain and repr(value) != repr(constant)
    return False


def _unwrap(member: Any) -> Any:
    """Return the plain function behind a method, a property or a decorator, or else the member."""
    for inner in ("__func__", "fget", "py_func"):  # a static method, a property, numba's
        member = getattr(member, inner, member)
    return inspect.unwrap(member) if inspect.isfunction(member) else member


def describe_function(function: Any) -> str:
    """Return a function's bytecode, constants and defaults as text, the same in every process."""

    def summarise(code: Any) -> Any:
        if not inspect.iscode(code):
            return sorted(map(repr, code)) if isinstance(code, frozenset) else code
        return code.co_code, code.co_names, list(map(summarise, code.co_consts))

    defaults = getattr(function, "__defaults__", None) or ()
    plain = [value for value in defaults if isinstance(value, int | float | str)]
    return repr((summarise(getattr(function, "__code__", None)), plain))
