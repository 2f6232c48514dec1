"""numba types for integer and Boolean fields that refuse a value which does not fit.

In Python, `self.count = 0.5` makes the field a float. numba would silently store 0 in an integer
field. With these types, such an assignment fails to compile instead.
"""

from typing import Any

from numba import types
from numba.extending import lower_cast, models, register_model

from nsm_bench.support.jit.user_methods import UncompilableError


class _ReadsAsOrdinaryType:
    """A mixin that makes a type act as numba's ordinary type in expressions, as a literal does."""

    name: str

    @property
    def literal_type(self) -> Any:
        """The ordinary type. `types.unliteral` reads this attribute, as on a `types.Literal`."""
        return getattr(types, self.name)

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return context.can_convert(self.literal_type, other)


class _StrictInteger(_ReadsAsOrdinaryType, types.Integer):
    """An int64 to which no float can be assigned."""


class _StrictBoolean(_ReadsAsOrdinaryType, types.Boolean):
    """A Boolean to which no number can be assigned."""


register_model(_StrictInteger)(models.IntegerModel)
register_model(_StrictBoolean)(models.BooleanModel)


@lower_cast(types.Float, _StrictInteger)
@lower_cast(types.Number, _StrictBoolean)
@lower_cast(types.IntegerLiteral, _StrictBoolean)
def _refuse_cast(*_: Any) -> None:
    raise UncompilableError(
        "an integer or Boolean field may be assigned a value that it cannot hold"
    )


def non_truncating_type(numba_type: Any) -> Any:
    """Return the type with int64 and Boolean replaced by their strict forms, also within tuples."""
    if isinstance(numba_type, types.BaseAnonymousTuple):
        return types.Tuple(list(map(non_truncating_type, numba_type)))
    strict = {types.int64: _StrictInteger("int64"), types.boolean: _StrictBoolean("bool_")}
    return strict.get(numba_type, numba_type)
