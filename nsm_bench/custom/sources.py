"""A digest of a user's code: its own file, and every file of theirs that this imports."""

import ast
import contextlib
import hashlib
import importlib.util
import inspect
import operator
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nsm_bench.errors import NOT_THE_USERS
from nsm_bench.system.fingerprint import UNKNOWN, file_digest


@dataclass(frozen=True)
class Source:
    digest: str  # of all the files, or UNKNOWN
    files: dict[str, str] = field(compare=False, repr=False)  # the digest of each


def source_of(label: str, target: Any) -> Source:
    """A closure or a notebook's function can change while no file does, so it has no digest."""
    module = _home_of(label, target)
    if not module:
        return Source(UNKNOWN, {label: _digest_of_functions(target)})
    files: dict[str, Path] = {}
    waiting = [module, getattr(target, "__module__", module)]
    while waiting:
        for name, file in _files_of(waiting.pop()):
            installed = str(file).startswith(NOT_THE_USERS)
            if name not in files and (not installed or name.split(".")[0] == module.split(".")[0]):
                files[name] = file
                waiting += _imports(name, file)
    if not files:
        return Source(UNKNOWN, {label: _digest_of_functions(target)})
    digests = {_file_name(name, files[name]): file_digest(files[name]) for name in sorted(files)}
    return Source(hashlib.sha256("".join(digests.values()).encode()).hexdigest(), digests)


def _file_name(module: str, file: Path) -> str:
    return module.replace(".", "/") + ("/__init__.py" if file.stem == "__init__" else file.suffix)


def _digest_of_functions(target: Any) -> str:
    """It shows an edit to the class or function itself, but not one to what these use."""

    def instructions(code: Any) -> Any:
        if not inspect.iscode(code):
            return sorted(map(repr, code)) if isinstance(code, frozenset) else code
        return code.co_code, code.co_names, list(map(instructions, code.co_consts))

    members = [member for cls in getattr(target, "__mro__", ()) for member in vars(cls).values()]
    functions = filter(inspect.isfunction, [target, *members])
    text = repr([instructions(function.__code__) for function in functions])
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _home_of(label: str, target: Any) -> str | None:
    """The module in which the label leads to the target."""
    names = label.split(".")
    for cut in range(len(names) - 1, 0, -1):
        module = ".".join(names[:cut])
        with contextlib.suppress(KeyError, AttributeError):
            if operator.attrgetter(".".join(names[cut:]))(sys.modules[module]) == target:
                return None if module == "__main__" else module
    return None


def _files_of(module: str) -> Iterator[tuple[str, Path]]:
    """The files of the module and of the packages above it, found without running them."""
    name, *inner = module.split(".")
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return
    if not spec:
        return
    if spec.has_location:
        yield name, Path(str(spec.origin))
    for root in spec.submodule_search_locations or []:
        for depth in range(1, len(inner) + 1):
            stem = Path(root, *inner[:depth])
            for file in filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py"))):
                yield ".".join([name, *inner[:depth]]), file


def _imports(module: str, file: Path) -> Iterator[str]:
    """The modules that a file imports, also inside functions or through import_module."""
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    with contextlib.suppress(SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
                yield from (str(a.value) for a in node.args if isinstance(a, ast.Constant))
