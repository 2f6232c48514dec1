"""Import a user's files from source text that we keep, so that we know which code is running.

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

SourceTexts = Mapping[str, bytes]  # source code, by the path of its file


class _TextLoader(SourceFileLoader):
    """A loader that compiles `text`, and reads neither the file nor its cached bytecode."""

    text: bytes

    def get_code(self, fullname: str | None) -> CodeType:
        return compile(self.text, self.path, "exec", dont_inherit=True)


class _UserFileFinder(MetaPathFinder):
    """An import hook that gives a `_TextLoader` to the files in `texts` and other user files."""

    def __init__(self, texts: SourceTexts) -> None:
        self._texts = texts

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec and type(spec.loader) is SourceFileLoader:
            file = str(spec.origin)
            if file in self._texts or not is_library_file(file):
                spec.loader = loader = _TextLoader(name, file)
                loader.text = self._texts[file] if file in self._texts else Path(file).read_bytes()
        return spec


@contextlib.contextmanager
def importing_from(texts: SourceTexts) -> Iterator[None]:
    """Within the block, import the files in `texts` from those texts instead of from disk.

    Any other file of the user's is read from its source, never from cached bytecode.
    """
    finder, position = _UserFileFinder(texts), sys.meta_path.index(PathFinder)
    # The list is replaced, not edited: an import in another thread may be iterating over it.
    sys.meta_path = [*sys.meta_path[:position], finder, *sys.meta_path[position:]]
    try:
        yield
    finally:
        sys.meta_path = [other for other in sys.meta_path if other is not finder]


def imported_source(module: Any) -> bytes | None:
    """Return the source of a module that was imported under `importing_from`, or else None."""
    loader = getattr(getattr(module, "__spec__", None), "loader", None)
    return loader.text if isinstance(loader, _TextLoader) else None


def unload_outdated_modules(texts: SourceTexts) -> None:
    """Unload all modules of the files in `texts` if any was imported from a different text.

    A worker process outlives its job, so it may hold an old version. All are unloaded because
    modules refer to each other.
    """
    loaded = {n: m for n, m in list(sys.modules.items()) if vars(m).get("__file__") in texts}
    if any(imported_source(m) not in (None, texts[str(m.__file__)]) for m in loaded.values()):
        for name in loaded:
            del sys.modules[name]
