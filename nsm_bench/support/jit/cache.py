"""Store machine code on disk. If loading or saving fails, the code is simply compiled again."""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.digests import COMPILED_CODE_DIGEST
from nsm_bench.support.messages import inform


@functools.cache
def _announce_compiling(can_save: bool) -> None:
    """Tell the user, once in each process, why the run is slow to start."""
    later = "Later runs reuse the result" if can_save else "To keep the result, set NUMBA_CACHE_DIR"
    wait = "2 to 5 s for each new loss and 5 to 20 s for each new learner"
    inform(f"Compiling, which takes {wait}. {later}.")


class KernelCache(NullCache):
    """A replacement for the cache that `numba.njit(cache=True)` gives a function.

    `before_compiling` is called whenever the cache lacks a signature, just before numba compiles
    it.
    """

    def __init__(self, function: Callable[..., Any], before_compiling: Callable[[], None]) -> None:
        self._before_compiling, self._disk = before_compiling, NullCache()
        with contextlib.suppress(RuntimeError):  # no folder can be written
            self._disk = FunctionCache(function)
            self._disk._cache_file = _CacheFiles(Path(self._disk.cache_path), function.__name__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the cached code for the signature `sig`, or None to make numba compile it."""
        # numba's public method would import its whole compiler: a third of a default run's time.
        with contextlib.suppress(Exception):
            rtsys.initialize(target_context)
            if loaded := self._disk._load_overload(sig, target_context):
                return loaded
        _announce_compiling(can_save=bool(self._disk.cache_path))
        self._before_compiling()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            self._disk.save_overload(sig, data)


class _CacheFiles:
    """The cache files of one function: one for each signature, starting with its checksum.

    They replace numba's shared index, which needs a lock and does not notice an edit to any file
    but the kernel's. Our file names contain a digest of all the source that can be compiled.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load(self, key: Any) -> Any:
        """Return what was saved under `key`, or None if the file is missing or damaged."""
        with contextlib.suppress(OSError):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return pickle.loads(content[32:])
        return None

    def save(self, key: Any, data: Any) -> None:
        """Save `data` under `key`, and delete the cache files of other versions of the source."""
        for file in self._folder.glob("*.nb[ic]"):
            if not file.name.startswith(COMPILED_CODE_DIGEST):
                file.unlink(missing_ok=True)
        content = dumps(data)
        with atomic_write(self._path(key)) as cached:
            cached.write(hashlib.sha256(content).digest() + content)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((key, numba.__version__, sys.version)).encode()).hexdigest()
        return self._folder / f"{COMPILED_CODE_DIGEST}-{self._name}-{digest[:24]}.nbc"
