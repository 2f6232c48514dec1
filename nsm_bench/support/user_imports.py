"""Importing a user's files from a text that we hold, so that we know which code is running.

Python itself keeps no copy of what it imported, and trusts its cached bytecode if an edit changes
neither the file's size nor the second of its time stamp.
"""

import contextlib
import sys
from collections.abc import Iterator, Mapping
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any

from nsm_bench.errors import is_library_file

Texts = Mapping[str, bytes]  # by path


class _Loader(SourceFileLoader):
    text: bytes

    def get_code(self, fullname: str | None) -> CodeType:
        return compile(self.text, self.path, "exec", dont_inherit=True)


class _Finder(MetaPathFinder):
    def __init__(self, texts: Texts) -> None:
        self._texts = texts

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec and type(spec.loader) is SourceFileLoader:
            file = str(spec.origin)
            if file in self._texts or not is_library_file(file):
                spec.loader = loader = _Loader(name, file)
                loader.text = self._texts[file] if file in self._texts else Path(file).read_bytes()
        return spec


@contextlib.contextmanager
def importing_from(texts: Texts) -> Iterator[None]:
    """Meanwhile, these texts stand for their files. Any other file of the user's is read afresh."""
    finder, place = _Finder(texts), sys.meta_path.index(PathFinder)
    # The list is replaced, not edited: an import in another thread may be iterating over it.
    sys.meta_path = [*sys.meta_path[:place], finder, *sys.meta_path[place:]]
    try:
        yield
    finally:
        sys.meta_path = [other for other in sys.meta_path if other is not finder]


def imported_source(module: Any) -> bytes | None:
    """What it was made from, if it was imported under `importing_from`."""
    loader = getattr(getattr(module, "__spec__", None), "loader", None)
    return loader.text if isinstance(loader, _Loader) else None


def unload_outdated_modules(texts: Texts) -> None:
    """A worker outlives its job. Modules refer to each other, so they all go if one is stale."""
    loaded = {n: m for n, m in list(sys.modules.items()) if vars(m).get("__file__") in texts}
    if any(imported_source(m) not in (None, texts[str(m.__file__)]) for m in loaded.values()):
        for name in loaded:
            del sys.modules[name]
