"""A compiled twin of a user's object: some of its fields, and the methods that use them.

Unlike our own kernels, it may create arrays, and its indices are checked.
"""

import functools
import itertools
import os
import re
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.experimental import structref
from numba.extending import overload_method

from nsm_bench.errors import is_library_file
from nsm_bench.support.jit import compiler, native, specialise
from nsm_bench.support.jit.calls import Handle, call_compiled
from nsm_bench.support.jit.methods import Methods, Uncompilable
from nsm_bench.support.jit.uncut import uncut

OPTIONS = {"boundscheck": True, "no_cfunc_wrapper": True}
MOST_TRIES = 16
_FRAMING = re.compile(
    r"Failed in|During:|- Resolution|Overload |With argument|Rejected as|There are|- Of which|>>>"
    r"|No match|-* *$|\w+Error: Failed|None\b"
)

Entry = Callable[[Any, tuple[Any, ...]], None]  # takes a pointer to the twin, and any arguments


class _Compiled(NamedTuple):
    kinds: dict[str, Any]  # of the fields
    make: Any  # the twin from a tuple of its fields, which it also stores in some memory
    read: Any
    entry: Any
    address: int


_COMPILED: dict[Hashable, _Compiled | Uncompilable] = {}


def _jump(handle: int, arguments: tuple[Any, ...]) -> None:
    call_compiled(handle, arguments)


class _Proxy(structref.StructRefProxy):
    pass


class Twin:
    """`entry` is compiled for arguments like the example's. `variant` tells entries apart."""

    def __init__(
        self,
        methods: Methods,
        values: Mapping[str, Any],
        entry: Entry,
        variant: Hashable,
        example: tuple[Any, ...],
    ) -> None:
        kinds = {name: _kind(name, value) for name, value in values.items()}
        self._whole = {name for name, kind in kinds.items() if kind == numba.int64}
        as_fractions = kinds | dict.fromkeys(self._whole, numba.float64)
        # Another value of a parameter compiles nothing, even if one is 0 and the other 0.9.
        key: tuple[Hashable, ...] = methods.identity, variant, tuple(as_fractions.items())
        known = _COMPILED.get(key)
        if isinstance(known, _Compiled) and not self._fit(known):
            known = _COMPILED.get(key := (*key, frozenset(self._whole)))
        if known is None:
            try:
                methods.require_same_meaning()
                known = self._first_that_compiles(methods, as_fractions, entry, example)
            except Uncompilable as error:
                known = error
            _COMPILED[key] = known
        if isinstance(known, Uncompilable):
            raise Uncompilable(*known.args)
        self._compiled, self.handle = known, Handle(known.entry)
        self.handle.target.memory[0] = known.address
        self._jump = specialise(_jump, 0, example)
        self.load(values)

    def load(self, values: Mapping[str, Any]) -> None:
        kinds = self._compiled.kinds
        self._values = tuple(_as(kind, values[name]) for name, kind in kinds.items())
        self._proxy = self._compiled.make(self._values, self.handle.target.memory[1:])

    def fields(self) -> dict[str, Any]:
        """A number that was whole, and still is, comes back as such."""
        found = dict(zip(self._compiled.kinds, self._compiled.read(self._proxy), strict=True))
        return found | {k: int(found[k]) for k in self._whole if float(found[k]).is_integer()}

    def call(self, arguments: tuple[Any, ...]) -> None:
        """From Python. Compiled code has `call_compiled` and the handle."""
        self._jump(int(self.handle), arguments)

    def _fit(self, compiled: _Compiled) -> bool:
        return all(kind != numba.int64 or k in self._whole for k, kind in compiled.kinds.items())

    def _first_that_compiles(
        self, methods: Methods, kinds: dict[str, Any], entry: Entry, example: tuple[Any, ...]
    ) -> _Compiled:
        """A whole field takes no fraction, so as few as possible are whole."""
        changing = sorted(self._whole & methods.assigned)
        subsets = (itertools.combinations(changing, size) for size in range(len(changing) + 1))
        kept_whole = (self._whole - methods.assigned | {*own} for own in itertools.chain(*subsets))
        for whole in itertools.islice(dict.fromkeys(map(frozenset, [(), *kept_whole])), MOST_TRIES):
            try:
                return _compile(methods, kinds | dict.fromkeys(whole, numba.int64), entry, example)
            except Exception as error:
                failure = error
        raise Uncompilable(_reason(failure))


def _compile(
    methods: Methods, kinds: dict[str, Any], entry: Entry, example: tuple[Any, ...]
) -> _Compiled:
    family = structref.register(type("Fields", (numba.types.StructRef,), {}))
    structref.define_boxing(family, _Proxy)
    kind = family([(k, uncut(own) if k in methods.assigned else own) for k, own in kinds.items()])
    jit = numba.njit(**OPTIONS)
    for name, method in methods.prepared(jit).items():
        overload_method(family, name, jit_options=OPTIONS)(_choosing(method))
    inner = numba.njit(no_cpython_wrapper=True, **OPTIONS)(entry)
    address = compiler.address_in(inner, (numba.types.CPointer(kind), numba.typeof(example)))

    # Fields have names, so these two are written out.
    names = "".join(f"twin.{name}, " for name in kinds)
    space = {"new": structref.new, "kind": kind, "store": native.write}
    exec(
        f"def make(values, memory):\n twin = new(kind)\n {names} = values\n"
        f" store(memory, twin)\n return twin\ndef read(twin):\n return {names}",
        space,
    )
    return _Compiled(kinds, jit(space["make"]), jit(space["read"]), inner, address)


def _choosing(method: Callable[..., Any]) -> Callable[..., Any]:
    return functools.wraps(method)(lambda *_, **__: method)


def _kind(name: str, value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return numba.boolean
    if isinstance(value, int | np.integer):
        return numba.int64
    if isinstance(value, float | np.floating):
        return numba.float64
    if isinstance(value, np.ndarray | np.random.Generator | tuple | str | None):
        with suppress(ValueError, NumbaError):
            return numba.typeof(value)
    raise Uncompilable(f"self.{name} is a {type(value).__name__}, not a number or an array", name)


def _as(kind: Any, value: Any) -> Any:
    return float(value) if kind is numba.float64 else int(value) if kind is numba.int64 else value


def _reason(error: Exception) -> str:
    """numba wraps the cause in the failure of every caller, and the innermost comes first."""
    if isinstance(error, AssertionError):  # all that numba says of such an assignment
        return "an array of its fields may change its kind, as from whole numbers to fractions"
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    places = [
        m
        for m in re.finditer(r'File "(.+?)", line (\d+)', text)
        if not is_library_file(os.path.abspath(m[1]))
    ]
    before = text[: places[0].start()] if places else text
    lines = [line.strip() for line in before[max(0, before.rfind("Failed in")) :].splitlines()]
    causes = [line for line in lines if not _FRAMING.match(line)] or [type(error).__name__]
    cause = re.sub(r"numba\.Fields\(.*\)", "self", causes[0])[:200].rstrip(".:")
    return cause + (f" ({os.path.abspath(places[0][1])}, line {places[0][2]})" if places else "")
