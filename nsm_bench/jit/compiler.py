"""All that touches numba: what it is told about our code, and its cache on disk."""

import contextlib
import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import overload, overload_method

from nsm_bench.arrays import Floats
from nsm_bench.fingerprint import COMPILED_CODE
from nsm_bench.jit.calls import call_back

Function = Callable[..., Any]

_OPTIONS = {"error_model": "numpy", "forceinline": True}
_declared: set[Function | str] = set()


def dispatcher(function: Function, before_compiling: Callable[[], None]) -> Function:
    compiled = numba.njit(error_model="numpy", nogil=True, _nrt=False)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = _Cache(function, before_compiling)
    return compiled


def entry_point(compiled: Any, example: tuple[Any, ...]) -> Any:
    if numba.config.DISABLE_JIT:
        return compiled
    return compiled.compile(tuple(map(numba.typeof, example)))


def declare(bodies: dict[Function, Function], methods: dict[str, dict[type, Function]]) -> None:
    if not _declared:
        overload(call_back, strict=False)(lambda *_: _through_python)
    for function in bodies.keys() - _declared:
        _declare_function(function, bodies[function])
    for name in methods.keys() - _declared:
        _declare_method(name, methods[name])
    _declared.update(bodies, methods)


def _through_python(callback: int, argument: int) -> None:
    with numba.objmode():
        call_back(callback, argument)


def _declare_function(function: Function, body: Function) -> None:
    options = {**_OPTIONS, "fastmath": hasattr(body, "any_order")}
    overload(function, jit_options=options, strict=False)(lambda *_: body)


def _declare_method(name: str, by_class: dict[type, Function]) -> None:
    model = next(iter(by_class.values()))
    counted = name in ("propose", "observe", "update") or ".learners." in model.__module__
    counted |= model.__annotations__["return"] is Floats
    options = {**_OPTIONS, "_nrt": counted}

    @overload_method(numba.types.BaseNamedTuple, name, jit_options=options, strict=False)
    @functools.wraps(model)
    def select(self: Any, *_: Any) -> Function | None:
        return by_class.get(self.instance_class)


@functools.cache
def _announce_compiling(kept: bool) -> None:
    later = "later runs reuse the result" if kept else "set NUMBA_CACHE_DIR to keep the result"
    print(f"Compiling, which takes a few seconds; {later}.", file=sys.stderr)


class _Cache(NullCache):
    """numba's disk cache, for which any trouble is only a miss."""

    def __init__(self, function: Function, before_compiling: Callable[[], None]) -> None:
        self._before_compiling, self._disk = before_compiling, NullCache()
        with contextlib.suppress(RuntimeError):  # no folder can be written
            self._disk = FunctionCache(function)
            self._disk._cache_file = _Files(Path(self._disk.cache_path), function.__name__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own method first imports all that compiling needs, a third of a plain run's time.
        loaded = None
        if self._disk.cache_path:
            rtsys.initialize(target_context)
            loaded = self._disk._load_overload(sig, target_context)
        if loaded is None:
            _announce_compiling(kept=bool(self._disk.cache_path))
            self._before_compiling()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            self._disk.save_overload(sig, data)


class _Files:
    """A file for each signature, with a checksum, in place of numba's shared index.

    That index needs a lock, and goes stale after an edit to any file but the kernel's own.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load(self, key: Any) -> Any:
        with contextlib.suppress(OSError):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return pickle.loads(content[32:])
        return None

    def save(self, key: Any, data: Any) -> None:
        for file in self._folder.glob("*.nb[ic]"):
            if not file.name.startswith(COMPILED_CODE):
                file.unlink(missing_ok=True)
        content, partial = dumps(data), self._folder / uuid.uuid4().hex
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((key, numba.__version__, sys.version)).encode()).hexdigest()
        return self._folder / f"{COMPILED_CODE}-{self._name}-{digest[:24]}.nbc"
