"""Decides which tests are slow without being marked so. `make quick` leaves slow tests out."""

import inspect
import subprocess
from collections.abc import Callable, Iterator
from types import CodeType

import pytest


def starts_a_process(test: pytest.Function) -> bool:
    """Return whether a collected test uses `subprocess` or drives a browser."""
    return "browser" in test.fixturenames or uses_subprocess(test.function)


def uses_subprocess(function: Callable, callers: tuple[Callable, ...] = ()) -> bool:
    """Return whether the function names `subprocess`, or a helper of the tests that does."""
    function = inspect.unwrap(function)
    for name in _names_in(function.__code__):
        value = function.__globals__.get(name)
        if value is subprocess:
            return True
        if not (inspect.isfunction(value) and value.__module__.startswith("tests.")):
            continue
        if value not in callers and uses_subprocess(value, (*callers, value)):
            return True
    return False


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the names that the code uses, also in its nested functions and comprehensions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
