"""The few operations that numba cannot compile from Python, written as LLVM instructions.

Each `@intrinsic` receives the numba types of its arguments, and returns its signature and a
function that emits the instructions.
"""

from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic

# The first four fields of NumPy's bitgen_t, by numba's names for them.
_BITGEN_FIELDS = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")


def unbox_record(numba_type: Any, record: Any, unboxer: Any) -> Any:
    """Emit code that converts a NumPy record to numba's form, a pointer to the record's data.

    In NumPy's PyVoidScalarObject, that pointer follows the object's header and a size.
    """
    builder, offset = unboxer.builder, object.__basicsize__ + np.dtype(np.intp).itemsize
    pointer_type = unboxer.context.get_value_type(numba_type).as_pointer()
    field = cgutils.pointer_add(builder, record, offset, pointer_type)
    return NativeValue(builder.load(field))


def unbox_generator(numba_type: Any, generator: Any, unboxer: Any) -> Any:
    """Emit code that converts a NumPy Generator to numba's form, calling only C functions.

    The result holds no reference to the generator, so compiled code must not keep it after
    returning.
    """
    builder, api, context = unboxer.builder, unboxer.pyapi, unboxer.context
    word = context.get_value_type(numba.uintp)
    bit_generator = api.object_getattr_string(generator, "bit_generator")
    capsule = api.object_getattr_string(bit_generator, "capsule")
    name = context.insert_const_string(builder.module, "BitGenerator")
    signature = cgutils.ir.FunctionType(word.as_pointer(), [api.pyobj, name.type])
    get_pointer = cgutils.get_or_insert_function(builder.module, signature, "PyCapsule_GetPointer")
    bitgen = builder.call(get_pointer, [capsule, name])
    api.decref(capsule)
    api.decref(bit_generator)  # the generator keeps both alive

    bits = context.make_helper(builder, numba.types.NumPyRandomBitGeneratorType("bit_generator"))
    for i, field in enumerate(_BITGEN_FIELDS):
        setattr(bits, field, builder.load(builder.gep(bitgen, [word(i)])))
    bits.parent, bits.state_address = bit_generator, bits.state
    unboxed = context.make_helper(builder, numba_type)
    unboxed.parent, unboxed.bit_generator = generator, bits._getvalue()
    return NativeValue(unboxed._getvalue())


@intrinsic
def write_state(_: Any, memory: Any, state: Any) -> Any:
    """Store `state` at the start of the array `memory`, in numba's layout."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        start = context.make_array(memory)(context, builder, values[0]).data
        builder.store(values[1], builder.bitcast(start, values[1].type.as_pointer()))

    return numba.types.void(memory, state), emit


@intrinsic
def call_python(_: Any, handle: Any, argument: Any) -> Any:
    """Take the GIL and call a handle's Python function: `calls.call_python` in compiled code."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        api = context.get_python_api(builder)
        function = builder.load(builder.inttoptr(values[0], api.pyobj.as_pointer()))
        gil = api.gil_ensure()
        number = api.long_from_longlong(values[1])
        result = api.call_function_objargs(function, [number])
        api.decref(number)
        api.decref(result)
        api.gil_release(gil)
        with builder.if_then(cgutils.is_null(builder, result), likely=False):
            context.call_conv.return_exc(builder)  # Python's exception is left as it was raised

    return numba.types.void(numba.int64, numba.int64), emit


@intrinsic
def call_compiled(_: Any, handle: Any, arguments: Any) -> Any:
    """Call a handle's machine code with its state: `calls.call_compiled` in compiled code."""
    void, types = numba.types.void, (numba.types.CPointer(numba.int64), arguments)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        convention = context.call_conv
        memory = builder.inttoptr(values[0], context.get_value_type(types[0]))
        state = builder.gep(memory, [context.get_constant(numba.int64, 1)])
        pointer_type = convention.get_function_type(void, types).as_pointer()
        function = builder.inttoptr(builder.load(memory), pointer_type)
        status, _ = convention.call_function(builder, function, void, types, [state, values[1]])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)

    return void(handle, arguments), emit
