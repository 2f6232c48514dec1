"""Kinds of field that refuse a value which they cannot hold. numba's own would cut it to fit."""

from typing import Any

from numba import types
from numba.extending import lower_cast, models, register_model

from nsm_bench.support.jit.methods import Uncompilable


class _ReadAsPlain:
    """In an expression it stands for the plain kind, as a constant does."""

    name: str

    @property
    def literal_type(self) -> Any:
        """As on a `types.Literal`: what `types.unliteral` returns."""
        return getattr(types, self.name)

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return context.can_convert(self.literal_type, other)


class _Whole(_ReadAsPlain, types.Integer):
    pass


class _Flag(_ReadAsPlain, types.Boolean):
    pass


register_model(_Whole)(models.IntegerModel)
register_model(_Flag)(models.BooleanModel)


@lower_cast(types.Float, _Whole)
@lower_cast(types.Number, _Flag)
@lower_cast(types.IntegerLiteral, _Flag)
def _refuse(*_: Any) -> None:
    raise Uncompilable("a flag or a whole number of its fields may get a value that it cannot hold")


def uncut(kind: Any) -> Any:
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.Tuple(list(map(uncut, kind)))
    return {types.int64: _Whole("int64"), types.boolean: _Flag("bool_")}.get(kind, kind)
