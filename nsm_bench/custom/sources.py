"""A digest of a user's code: its own file, and every file of theirs that this imports."""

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

from nsm_bench.custom.drift import departures, described
from nsm_bench.errors import is_library_file
from nsm_bench.support.digests import UNKNOWN, code_digest
from nsm_bench.support.processes import process_start_time
from nsm_bench.support.threads import CONFIG_LOCK
from nsm_bench.support.user_imports import imported_source


@dataclass(frozen=True)
class Source:
    digest: str  # of all the files, or UNKNOWN
    files: dict[str, str] = field(compare=False, repr=False)  # the digest of each
    source_texts: dict[str, bytes] = field(
        default_factory=dict, compare=False, repr=False
    )  # by path
    is_certain: bool = False  # that these texts are what runs
    outdated: tuple[str, ...] = ()  # the files that are seen to differ from what runs


def source_of(label: str, target: Any, command: str) -> Source:
    """A closure or a notebook's function can change while no file does, so it has no digest."""
    module = _home_of(label, target)
    with CONFIG_LOCK:
        source = module and _read(module, getattr(target, "__module__", module), command)
    return source or Source(UNKNOWN, {label: _digest_of_functions(target)})


@functools.lru_cache(maxsize=64)
def _read(module: str, defining_module: str, command: str) -> Source | None:
    """Once for each command, so that an edit reaches none of its runs."""
    digests, texts, outdated, is_certain = {}, {}, [], True
    waiting, seen = [module, defining_module], {}
    while waiting:
        for name, file in _files_of(waiting.pop()):
            installed = is_library_file(str(file))
            if name not in seen and (not installed or name.split(".")[0] == module.split(".")[0]):
                seen[name] = file
                texts[str(file)] = imported_source(sys.modules.get(name)) or file.read_bytes()
                waiting += _imports(name, file, texts[str(file)])
    for name, file in sorted(seen.items()):
        text, loaded = texts[str(file)], sys.modules.get(name)
        changes = departures(loaded, text) if loaded and _is_plain_python(loaded) else []
        patches = "".join(changes).encode(errors="replace")
        digests[_file_name(name, file)] = code_digest(text + patches)
        if changes or text != file.read_bytes():
            outdated.append(_file_name(name, file))
        # If the user imported it, an edit since this process began may have come before or after.
        is_known = (
            not loaded
            or imported_source(loaded) == text
            or file.stat().st_ctime < process_start_time()
        )
        is_certain &= is_known and not changes
    whole = code_digest("".join(digests.values()).encode())
    return Source(whole, digests, texts, is_certain, tuple(outdated)) if seen else None


def _is_plain_python(module: Any) -> bool:
    """Of the user's. Other loaders, such as pytest's, rewrite the code."""
    loader = getattr(module, "__loader__", None)
    return isinstance(loader, SourceFileLoader) and not is_library_file(loader.path)


def _file_name(module: str, file: Path) -> str:
    return module.replace(".", "/") + ("/__init__.py" if file.stem == "__init__" else file.suffix)


def _digest_of_functions(target: Any) -> str:
    """It shows an edit to the class or function itself, but not one to what these use."""
    members = [member for cls in getattr(target, "__mro__", ()) for member in vars(cls).values()]
    functions = filter(inspect.isfunction, [target, *members])
    return code_digest("".join(map(described, functions)).encode(errors="replace"))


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


def _imports(module: str, file: Path, text: bytes) -> Iterator[str]:
    """The modules that a file imports, also inside functions or through import_module."""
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
