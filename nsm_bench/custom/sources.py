"""Computes the digest of a user's code: its file, and every file of theirs that this imports."""

import ast
import contextlib
import functools
import importlib.util
import inspect
import operator
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from nsm_bench.custom.code_changes import describe_function, find_code_changes
from nsm_bench.errors import is_library_file
from nsm_bench.support.digests import UNKNOWN_DIGEST, code_digest
from nsm_bench.support.processes import CONFIG_LOCK, process_start_time
from nsm_bench.support.user_imports import imported_source


@dataclass(frozen=True)
class Source:
    """The source files of a custom component, with the digests that show whether they changed."""

    digest: str  # of all the files, or UNKNOWN
    files: dict[str, str] = field(compare=False, repr=False)  # the digest of each
    # The content of each file, by its path.
    source_texts: dict[str, bytes] = field(default_factory=dict, compare=False, repr=False)
    is_certain: bool = False  # whether these texts are known to be the code that runs
    outdated: tuple[str, ...] = ()  # the files that are known to differ from the code that runs


def read_source_of(label: str, target: Any, command: str) -> Source:
    """Return the source of the class or function `target`, whose dotted name is `label`.

    `command` identifies the current command, which reads the files only once. A closure or a
    notebook's function can change while no file does, so its digest is UNKNOWN.
    """
    module = _defining_module(label, target)
    with CONFIG_LOCK:
        source = module and _read_source(module, getattr(target, "__module__", module), command)
    return source or Source(UNKNOWN_DIGEST, {label: _digest_of_functions(target)})


@functools.lru_cache(maxsize=64)
def _read_source(module: str, origin_module: str, command: str) -> Source | None:
    """Read two modules and the user's files that they import. Return None if there is no file.

    `module` is where the user named the target, and `origin_module` is where it was defined. The
    result is cached for each `command`, so that an edit affects none of that command's runs.
    """
    digests, texts, outdated, is_certain = {}, {}, [], True
    to_visit, seen = [module, origin_module], {}
    while to_visit:
        for name, file in _files_of(to_visit.pop()):
            installed = is_library_file(str(file))
            if name not in seen and (not installed or name.split(".")[0] == module.split(".")[0]):
                seen[name] = file
                texts[str(file)] = imported_source(sys.modules.get(name)) or file.read_bytes()
                to_visit += _imported_modules(name, file, texts[str(file)])
    for name, file in sorted(seen.items()):
        text, loaded = texts[str(file)], sys.modules.get(name)
        changes = find_code_changes(loaded, text) if loaded and _is_plain_python(loaded) else []
        patches = "".join(changes).encode(errors="replace")
        digests[_relative_path(name, file)] = code_digest(text + patches)
        if changes or text != file.read_bytes():
            outdated.append(_relative_path(name, file))
        # If the user imported it, an edit since this process began may have come before or after.
        predates_process = file.stat().st_ctime < process_start_time()
        is_known = not loaded or imported_source(loaded) == text or predates_process
        is_certain &= is_known and not changes
    combined = code_digest("".join(digests.values()).encode())
    return Source(combined, digests, texts, is_certain, tuple(outdated)) if seen else None


def _is_plain_python(module: Any) -> bool:
    """Return whether the module is the user's and was loaded by Python's standard loader.

    Other loaders, such as pytest's, rewrite the code, so it cannot be compared with its source.
    """
    loader = getattr(module, "__loader__", None)
    return isinstance(loader, SourceFileLoader) and not is_library_file(loader.path)


def _relative_path(module: str, file: Path) -> str:
    """Return the path of a module's file from its import root, such as "mine/rules.py"."""
    return module.replace(".", "/") + ("/__init__.py" if file.stem == "__init__" else file.suffix)


def _digest_of_functions(target: Any) -> str:
    """Return a digest of the bytecode of a function, or of the methods of a class.

    The digest changes with an edit to the target itself, but not with an edit to what it uses.
    """
    members = [member for cls in getattr(target, "__mro__", ()) for member in vars(cls).values()]
    functions = filter(inspect.isfunction, [target, *members])
    return code_digest("".join(map(describe_function, functions)).encode(errors="replace"))


def _defining_module(label: str, target: Any) -> str | None:
    """Return the module from which the dotted `label` reaches `target`.

    Return None if there is no such module, or if it is the main script.
    """
    names = label.split(".")
    for cut in range(len(names) - 1, 0, -1):
        module = ".".join(names[:cut])
        with contextlib.suppress(KeyError, AttributeError):
            if operator.attrgetter(".".join(names[cut:]))(sys.modules[module]) == target:
                return None if module == "__main__" else module
    return None


def _files_of(module: str) -> Iterator[tuple[str, Path]]:
    """Yield the name and file of the module and of each package above it, without running them."""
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


def _imported_modules(module: str, file: Path, text: bytes) -> Iterator[str]:
    """Yield the modules that a file imports, also inside functions or through `import_module`."""
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    with contextlib.suppress(SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
                yield from (str(a.value) for a in node.args if isinstance(a, ast.Constant))
