"""Compile the twin of a user's object: a numba struct with the same fields and methods.

Only the fields that the compiled methods use are copied. Unlike our kernels, those methods may
create arrays, and their indices are checked. `custom/compiled.py` checks the twin against the
original object.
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
from nsm_bench.support.jit import compiler, intrinsics, specialise
from nsm_bench.support.jit.calls import Handle, call_compiled
from nsm_bench.support.jit.non_truncating import non_truncating_type
from nsm_bench.support.jit.user_methods import UncompilableError, UserMethods

_OPTIONS = {"boundscheck": True, "no_cfunc_wrapper": True}
MAX_ATTEMPTS = 16  # choices of integer fields to try
# The lines of a numba error that do not state its cause.
_BOILERPLATE = re.compile(
    r"Failed in|During:|- Resolution|Overload |With argument|Rejected as|There are|- Of which|>>>"
    r"|No match|-* *$|\w+Error: Failed|None\b"
)

FieldTypes = dict[str, Any]  # the numba type of each field, by name
Arguments = tuple[Any, ...]
EntryFunction = Callable[[Any, Arguments], None]  # the first parameter points to the twin


class _CompiledClass(NamedTuple):
    """The machine code for one class and one choice of field types, which its twins share."""

    types: FieldTypes
    make: Any  # make(values, memory) creates a struct, and stores it in a handle's memory
    read: Any  # read(struct) returns the values of the fields
    entry: Any
    address: int  # of the entry function's machine code


_COMPILED: dict[Hashable, _CompiledClass | UncompilableError] = {}


def _call_entry(handle: int, arguments: Arguments) -> None:
    """Let Python call the compiled form of `call_compiled`."""
    call_compiled(handle, arguments)


class _Proxy(structref.StructRefProxy):
    """The Python object that keeps a twin's struct alive."""


class CompiledTwin:
    """A compiled copy of a user's object. Creating one raises UncompilableError if numba fails.

    `values` holds the initial fields. `entry` is the only function through which the twin is
    called, and `args` is an example of its arguments. Twins share their machine code if they have
    the same methods, field types and `entry`.
    """

    def __init__(
        self, methods: UserMethods, values: Mapping[str, Any], entry: EntryFunction, args: Arguments
    ) -> None:
        types = {name: _field_type(name, value) for name, value in values.items()}
        self._integers = _integer_fields(types)
        # Integers count as floats in the key, so that beta=0 and beta=0.9 share their code.
        with_floats = types | dict.fromkeys(self._integers, numba.float64)
        key: tuple[Hashable, ...] = methods.cache_key, entry, tuple(with_floats.items())
        cached = _COMPILED.get(key)
        if isinstance(cached, _CompiledClass) and _integer_fields(cached.types) - self._integers:
            key = (*key, self._integers)  # that code has an integer where we have a float
        if key not in _COMPILED:
            try:
                methods.check_same_meaning()
                _COMPILED[key] = self._compile_with_few_integers(methods, with_floats, entry, args)
            except UncompilableError as error:
                _COMPILED[key] = error
        if isinstance(compiled := _COMPILED[key], UncompilableError):
            raise UncompilableError(*compiled.args)
        self._compiled, self.handle = compiled, Handle(compiled.entry)
        self.handle.target.memory[0] = compiled.address
        self._call_entry = specialise(_call_entry, 0, args)
        self.load(values)

    def load(self, values: Mapping[str, Any]) -> None:
        """Replace the twin's fields with `values`. Arrays are shared, not copied."""
        types = self._compiled.types
        self._values = tuple(_convert(types[name], values[name]) for name in types)
        self._proxy = self._compiled.make(self._values, self.handle.target.memory[1:])

    def fields(self) -> dict[str, Any]:
        """Return the current fields. One that began as an int is an int if its value is whole."""
        values = dict(zip(self._compiled.types, self._compiled.read(self._proxy), strict=True))
        return values | {k: int(values[k]) for k in self._integers if float(values[k]).is_integer()}

    def call(self, arguments: Arguments) -> None:
        """Call the entry function from Python. Compiled code uses `call_compiled` and `handle`."""
        self._call_entry(int(self.handle), arguments)

    def _compile_with_few_integers(
        self, methods: UserMethods, types: FieldTypes, entry: EntryFunction, args: Arguments
    ) -> _CompiledClass:
        """Compile with as few integer fields as possible, since those cannot take a float later.

        First all numbers are floats. If that fails, as when a field is used as an index, the
        integers that are never assigned stay integers, together with ever larger subsets of the
        others.
        """
        constant = self._integers - methods.assigned_fields
        changing = sorted(self._integers & methods.assigned_fields)
        subsets = (itertools.combinations(changing, size) for size in range(len(changing) + 1))
        choices = [frozenset[str](), *map(constant.union, itertools.chain(*subsets))]
        for integers in itertools.islice(dict.fromkeys(choices), MAX_ATTEMPTS):
            try:
                return _compile(methods, types | dict.fromkeys(integers, numba.int64), entry, args)
            except Exception as error:
                failure = error
        raise UncompilableError(_describe_failure(failure))


def _integer_fields(types: FieldTypes) -> frozenset[str]:
    return frozenset(name for name in types if types[name] == numba.int64)


def _compile(
    methods: UserMethods, types: FieldTypes, entry: EntryFunction, args: Arguments
) -> _CompiledClass:
    """Define a struct with these field types, and compile the methods and `entry` for it."""
    struct_class = structref.register(type("Fields", (numba.types.StructRef,), {}))
    structref.define_boxing(struct_class, _Proxy)
    strict = {k: non_truncating_type(v) for k, v in types.items() if k in methods.assigned_fields}
    struct_type = struct_class(list((types | strict).items()))
    jit = numba.njit(**_OPTIONS)
    for name, method in methods.prepare_for_numba(jit).items():
        overload_method(struct_class, name, jit_options=_OPTIONS)(_selector(method))
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(entry)
    address = compiler.compile_to_address(dispatcher, struct_type, args)

    # Compiled code cannot loop over field names, so the source of these two is generated.
    names = "".join(f"twin.{name}, " for name in types)
    namespace = {"new": structref.new, "struct_type": struct_type, "store": intrinsics.write_state}
    exec(
        f"def make(values, memory):\n twin = new(struct_type)\n {names} = values\n"
        f" store(memory, twin)\n return twin\ndef read(twin):\n return {names}",
        namespace,
    )
    make, read = jit(namespace["make"]), jit(namespace["read"])
    return _CompiledClass(types, make, read, dispatcher, address)


def _selector(method: Callable[..., Any]) -> Callable[..., Any]:
    """Return the typing function that `overload_method` needs, which always selects `method`."""
    return functools.wraps(method)(lambda *_, **__: method)


def _field_type(name: str, value: Any) -> Any:
    """Return the numba type for the field `name`, or raise UncompilableError if there is none."""
    if isinstance(value, bool | np.bool_):
        return numba.boolean
    if isinstance(value, int | np.integer):
        return numba.int64
    if isinstance(value, float | np.floating):
        return numba.float64
    if isinstance(value, np.ndarray | np.random.Generator | tuple | str | None):
        with suppress(ValueError, NumbaError):
            return numba.typeof(value)
    raise UncompilableError(
        f"self.{name} is a {type(value).__name__}, not a number or an array", name
    )


def _convert(numba_type: Any, value: Any) -> Any:
    """Convert a number to the field's type, and return any other value unchanged."""
    if numba_type is numba.float64:
        return float(value)
    return int(value) if numba_type is numba.int64 else value


def _describe_failure(error: Exception) -> str:
    """Return one line with the cause of a numba error and, if known, the user's file and line.

    numba wraps the cause in a failure message for each caller, and the innermost comes first.
    """
    if isinstance(error, AssertionError):  # numba gives no message for such an assignment
        return "an array field may change its type, for example from integers to floats"
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))  # remove colour codes
    places = re.finditer(r'File "(.+?)", line (\d+)', text)
    place = next((m for m in places if not is_library_file(os.path.abspath(m[1]))), None)
    before = text[: place.start()] if place else text
    lines = [line.strip() for line in before[max(0, before.rfind("Failed in")) :].splitlines()]
    causes = [line for line in lines if not _BOILERPLATE.match(line)] or [type(error).__name__]
    cause = re.sub(r"numba\.Fields\(.*\)", "self", causes[0])[:200].rstrip(".:")
    return cause + (f" ({os.path.abspath(place[1])}, line {place[2]})" if place else "")
