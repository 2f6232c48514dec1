"""The way from compiled code into a user's plain Python, at half a microsecond a call."""

import weakref
from collections.abc import Callable
from typing import Any

_CALLBACKS: weakref.WeakValueDictionary[int, Callable[[int], None]] = weakref.WeakValueDictionary()


class Callback(int):
    """Plain Python that state may hold. Compiled code sees a number, to pass to `call_back`."""

    function: Callable[[int], None]

    def __new__(cls, function: Callable[[int], None]) -> "Callback":
        self = super().__new__(cls, id(function))
        _CALLBACKS[int(self)] = self.function = function
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Callback, (self.function,)


def call_back(callback: int, argument: int) -> None:
    _CALLBACKS[callback](argument)
