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
from nsm_bench.support.jit.methods import Methods, Uncompilable
from nsm_bench.support.jit.non_truncating import non_truncating_type

_OPTIONS = {"boundscheck": True, "no_cfunc_wrapper": True}
MAX_ATTEMPTS = 16  # choices of integer fields to try
# The lines of a numba error that do not state its cause.
_BOILERPLATE = re.compile(
    r"Failed in|During:|- Resolution|Overload |With argument|Rejected as|There are|- Of which|>>>"
    r"|No match|-* *$|\w+Error: Failed|None\b"
)

EntryFunction = Callable[[Any, tuple[Any, ...]], None]  # (pointer to the twin, arguments)


class _CompiledClass(NamedTuple):
    """The machine code for one class and one choice of field types, which its twins share."""

    field_types: dict[str, Any]
    make: Any  # make(values, memory) creates a struct, and stores it in a handle's memory
    read: Any  # read(struct) returns the values of the fields
    entry: Any
    address: int  # of the entry function's machine code


_COMPILED: dict[Hashable, _CompiledClass | Uncompilable] = {}


def _call_entry(handle: int, arguments: tuple[Any, ...]) -> None:
    """Let Python call the compiled form of `call_compiled`."""
    call_compiled(handle, arguments)


class _Proxy(structref.StructRefProxy):
    """The Python object that keeps a twin's struct alive."""

    pass


class Twin:
    """A compiled copy of a user's object. Creating one raises Uncompilable if numba fails.

    `values` holds the initial fields. `entry` is the only function through which the twin is
    called, and is compiled for the types of `example_args`. Machine code is shared between twins,
    so `variant` must be different for entry functions that behave differently.
    """

    def __init__(
        self,
        methods: Methods,
        values: Mapping[str, Any],
        entry: EntryFunction,
        variant: Hashable,
        example_args: tuple[Any, ...],
    ) -> None:
        field_types = {name: _field_type(name, value) for name, value in values.items()}
        self._integer_fields = {
            name for name, numba_type in field_types.items() if numba_type == numba.int64
        }
        with_floats = field_types | dict.fromkeys(self._integer_fields, numba.float64)
        # Integers count as floats in the key, so that beta=0 and beta=0.9 share their code.
        key: tuple[Hashable, ...] = methods.cache_key, variant, tuple(with_floats.items())
        compiled = _COMPILED.get(key)
        if isinstance(compiled, _CompiledClass) and not self._can_reuse(compiled):
            key = (*key, frozenset(self._integer_fields))
            compiled = _COMPILED.get(key)
        if compiled is None:
            try:
                methods.check_same_meaning()
                compiled = self._compile_with_fewest_integers(
                    methods, with_floats, entry, example_args
                )
            except Uncompilable as error:
                compiled = error
            _COMPILED[key] = compiled
        if isinstance(compiled, Uncompilable):
            raise Uncompilable(*compiled.args)
        self._compiled, self.handle = compiled, Handle(compiled.entry)
        self.handle.target.memory[0] = compiled.address
        self._call_entry = specialise(_call_entry, 0, example_args)
        self.load(values)

    def load(self, values: Mapping[str, Any]) -> None:
        """Replace the twin's fields with `values`. Arrays are shared, not copied."""
        field_types = self._compiled.field_types
        self._values = tuple(
            _convert(numba_type, values[name]) for name, numba_type in field_types.items()
        )
        self._proxy = self._compiled.make(self._values, self.handle.target.memory[1:])

    def fields(self) -> dict[str, Any]:
        """Return the current fields. One that began as an int is an int if its value is whole."""
        found = dict(zip(self._compiled.field_types, self._compiled.read(self._proxy), strict=True))
        return found | {
            k: int(found[k]) for k in self._integer_fields if float(found[k]).is_integer()
        }

    def call(self, arguments: tuple[Any, ...]) -> None:
        """Call the entry function from Python. Compiled code uses `call_compiled` and `handle`."""
        self._call_entry(int(self.handle), arguments)

    def _can_reuse(self, compiled: _CompiledClass) -> bool:
        """Return whether every field that `compiled` stores as an integer is one in this twin."""
        return all(
            numba_type != numba.int64 or k in self._integer_fields
            for k, numba_type in compiled.field_types.items()
        )

    def _compile_with_fewest_integers(
        self,
        methods: Methods,
        field_types: dict[str, Any],
        entry: EntryFunction,
        example_args: tuple[Any, ...],
    ) -> _CompiledClass:
        """Compile with as few integer fields as possible, since those cannot take a float later.

        First all numbers are floats. If that fails, as when a field is used as an index, the
        integers that are never assigned stay integers, together with ever larger subsets of the
        others.
        """
        changing = sorted(self._integer_fields & methods.assigned_fields)
        subsets = (itertools.combinations(changing, size) for size in range(len(changing) + 1))
        constant = self._integer_fields - methods.assigned_fields
        choices = [(), *(constant.union(subset) for subset in itertools.chain(*subsets))]
        for integers in itertools.islice(dict.fromkeys(map(frozenset, choices)), MAX_ATTEMPTS):
            try:
                return _compile(
                    methods, field_types | dict.fromkeys(integers, numba.int64), entry, example_args
                )
            except Exception as error:
                failure = error
        raise Uncompilable(_describe_failure(failure))


def _compile(
    methods: Methods,
    field_types: dict[str, Any],
    entry: EntryFunction,
    example_args: tuple[Any, ...],
) -> _CompiledClass:
    """Define a struct with these field types, and compile the methods and `entry` for it."""
    struct_class = structref.register(type("Fields", (numba.types.StructRef,), {}))
    structref.define_boxing(struct_class, _Proxy)
    strict = {
        name: non_truncating_type(field_types[name])
        for name in methods.assigned_fields & field_types.keys()
    }
    struct_type = struct_class(list((field_types | strict).items()))
    jit = numba.njit(**_OPTIONS)
    for name, method in methods.prepare_for_numba(jit).items():
        overload_method(struct_class, name, jit_options=_OPTIONS)(_selector(method))
    compiled_entry = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(entry)
    address = compiler.compile_to_address(
        compiled_entry, (numba.types.CPointer(struct_type), numba.typeof(example_args))
    )

    # Compiled code cannot loop over field names, so the source of these two is generated.
    names = "".join(f"twin.{name}, " for name in field_types)
    namespace = {"new": structref.new, "struct_type": struct_type, "store": intrinsics.write_state}
    exec(
        f"def make(values, memory):\n twin = new(struct_type)\n {names} = values\n"
        f" store(memory, twin)\n return twin\ndef read(twin):\n return {names}",
        namespace,
    )
    return _CompiledClass(
        field_types, jit(namespace["make"]), jit(namespace["read"]), compiled_entry, address
    )


def _selector(method: Callable[..., Any]) -> Callable[..., Any]:
    """Return the typing function that `overload_method` needs, which always selects `method`."""
    return functools.wraps(method)(lambda *_, **__: method)


def _field_type(name: str, value: Any) -> Any:
    """Return the numba type for the field `name`, or raise Uncompilable if there is none."""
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
    place = next(
        (match for match in places if not is_library_file(os.path.abspath(match[1]))), None
    )
    before = text[: place.start()] if place else text
    lines = [line.strip() for line in before[max(0, before.rfind("Failed in")) :].splitlines()]
    causes = [line for line in lines if not _BOILERPLATE.match(line)] or [type(error).__name__]
    cause = re.sub(r"numba\.Fields\(.*\)", "self", causes[0])[:200].rstrip(".:")
    return cause + (f" ({os.path.abspath(place[1])}, line {place[2]})" if place else "")
