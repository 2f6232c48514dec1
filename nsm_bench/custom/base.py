"""What the three adapters share: calling a user's code with the arguments it names."""

import inspect
import math
import numbers
import sys
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.fingerprint import UNKNOWN, file_digest
from nsm_bench.keys.part import Part


@dataclass(frozen=True)
class Custom(Part):
    group: ClassVar[str]
    positional: ClassVar[tuple[str, ...]]  # what every call passes first
    supplied: ClassVar[tuple[str, ...]]  # passed by name, if the target asks for them

    target: Callable[..., Any] = field(compare=False)
    label: str
    source: str
    options: dict[str, Any] = field(compare=False)
    # User code can change between runs in one process, so no two runs count as the same.
    identity: str = field(default_factory=lambda: uuid.uuid4().hex, kw_only=True)

    def __post_init__(self) -> None:
        for name, parameter in self._parameters(self.target).items():
            needed = (
                parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
            )
            if needed and name not in {*self.options, *self.supplied}:
                raise InputError(f"{self.label} needs a value for {self.group}.{name}.")

    @classmethod
    def option_names(cls, target: Callable[..., Any], offered: set[str]) -> set[str]:
        names = set()
        for name, parameter in cls._parameters(target).items():
            names |= offered if parameter.kind == parameter.VAR_KEYWORD else {name}
        return names - set(cls.supplied)

    @classmethod
    def defaults(cls, target: Callable[..., Any]) -> dict[str, Any]:
        """By option. ??? is Hydra's mark for a value that has to be given."""
        found = {name: p.default for name, p in cls._parameters(target).items()}
        names = sorted(cls.option_names(target, set()))
        return {k: "???" if found[k] is inspect.Parameter.empty else found[k] for k in names}

    @classmethod
    def _parameters(cls, target: Callable[..., Any]) -> dict[str, inspect.Parameter]:
        """Those that can be given by name: of a class's constructor, or after the positional."""
        parameters = list(inspect.signature(target).parameters.values())
        if not inspect.isclass(target):
            if len(parameters) < len(cls.positional):
                raise InputError(f"{dotted_name(target)} must take ({', '.join(cls.positional)}).")
            parameters = parameters[len(cls.positional) :]
        return {p.name: p for p in parameters if p.kind != p.VAR_POSITIONAL}

    def asks_for(self, name: str) -> bool:
        return name in self._parameters(self.target)

    def arguments(self, **available: Any) -> dict[str, Any]:
        return self.options | {name: v for name, v in available.items() if self.asks_for(name)}

    def inputs(self) -> dict[str, str]:
        return {self.label: self.source}


def source_of(label: str, target: Any) -> str:
    """The digest of its file. A closure or a notebook's function can change while no file does."""
    module_name, _, attribute = label.rpartition(".")
    module = sys.modules.get(module_name)
    file = getattr(module, "__file__", None)
    if file and module_name != "__main__" and getattr(module, attribute, None) is target:
        return file_digest(file)
    return UNKNOWN


def dotted_name(target: Any) -> str:
    named = target if hasattr(target, "__qualname__") else type(target)
    return f"{named.__module__}.{named.__qualname__}"


def is_finite_number(value: Any) -> bool:
    return isinstance(value, float | numbers.Real | np.bool_) and math.isfinite(value)


def as_elements(chosen: Any, n: int, source: str) -> list[int]:
    """A user's set as a sorted list, or an error that names where it came from."""
    try:
        elements = list(chosen)
        whole = all(isinstance(j, numbers.Integral) and not isinstance(j, bool) for j in elements)
        if whole and all(0 <= j < n for j in elements) and len(set(elements)) == len(elements):
            return sorted(map(int, elements))
    except TypeError:
        pass
    raise InputError(f"{source} must be a set of whole numbers from 0 to {n - 1}, not {chosen!r}.")
