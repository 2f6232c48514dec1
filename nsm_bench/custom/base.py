"""What the three adapters share: calling a user's code with the arguments it names."""

import copy
import functools
import inspect
import json
import re
from collections.abc import Callable, Container
from dataclasses import field
from typing import Any, ClassVar

import numpy as np

from nsm_bench.custom.sources import Source
from nsm_bench.errors import InputError
from nsm_bench.support.keys.component import Component
from nsm_bench.support.keys.settings import MISSING, is_missing

_FLAGS = dict.fromkeys(("yes", "y", "on", "t"), "true")
_FLAGS |= dict.fromkeys(("no", "n", "off", "f", "false"), "false")


class CustomComponent(Component):
    is_custom = True

    group: ClassVar[str]
    positional: ClassVar[tuple[str, ...]]  # what every call passes first
    supplied: ClassVar[tuple[str, ...]]  # passed by name, if the target asks for them
    overridable: ClassVar[tuple[str, ...]] = ()  # likewise, unless they are set as keys
    # A function with a parameter of this name, which has no default and no value, sees the game.
    opening: ClassVar[str] = ""

    target: Callable[..., Any] = field(compare=False, repr=False)
    label: str
    source: Source
    options: dict[str, Any] = field(compare=False, repr=False)
    # Tells commands and options apart. What the code reads can change between two commands.
    identity: str

    def __post_init__(self) -> None:
        filled = {*self.options, *self.supplied, *self.overridable}
        filled |= set() if inspect.isclass(self.target) else {self.opening}
        for name, parameter in self._parameters(self.target, inherited=False).items():
            if parameter.kind == parameter.VAR_KEYWORD or parameter.default is not parameter.empty:
                continue
            if name == "name":
                raise InputError(reserved_name_message(self.group))
            if name not in filled:
                hint = where_they_belong(inspect.signature(self.target).parameters)
                raise InputError(f"{self.label} needs a value for {self.group}.{name}.{hint}")
        for name, parameter in self._parameters(self.target).items():
            if spelling := _spelling_meant(self.options.get(name), parameter):
                raise InputError(
                    f"{self.group}.{name}={self.options[name]} would reach {self.label} as text; "
                    f"write {self.group}.{name}={spelling}, or annotate the parameter as str."
                )

    @classmethod
    def option_names(cls, target: Callable[..., Any], offered: set[str]) -> set[str]:
        names = set()
        for name, parameter in cls._parameters(target).items():
            names |= offered if parameter.kind == parameter.VAR_KEYWORD else {name}
        return (names | cls.added_keys(target).keys()) - {*cls.supplied, "name"}

    @classmethod
    def added_keys(cls, target: Callable[..., Any]) -> dict[str, Any]:
        """Options that the adapter uses and the target never sees, with their defaults."""
        return {}

    @classmethod
    def defaults(cls, target: Callable[..., Any]) -> dict[str, Any]:
        """The default of each option, or MISSING if it has none."""
        found = {name: p.default for name, p in cls._parameters(target).items()}
        found |= cls.added_keys(target)
        names = sorted(cls.option_names(target, set()) - {*cls.overridable})
        return {k: MISSING if found[k] is inspect.Parameter.empty else found[k] for k in names}

    @classmethod
    def _parameters(cls, target: Any, inherited: bool = True) -> dict[str, inspect.Parameter]:
        """The parameters that can be given by name, in a class's constructor or in a function."""
        is_a_jitclass = inspect.isclass(target) and "class_type" in vars(target)
        described = target.__mro__[1] if is_a_jitclass else target  # the class as it was written
        parameters = list(inspect.signature(described).parameters.values())
        if not inspect.isclass(target):
            if len(parameters) < len(cls.positional):
                raise InputError(f"{dotted_name(target)} must take ({', '.join(cls.positional)}).")
            parameters = parameters[len(cls.positional) :]
        elif inherited:
            # A constructor that takes **keywords hands them on to the next.
            for parent in [each for each in target.__mro__[:-1] if "__init__" in vars(each)][1:]:
                if parameters and parameters[-1].kind == inspect.Parameter.VAR_KEYWORD:
                    parameters += list(
                        inspect.signature(vars(parent)["__init__"]).parameters.values()
                    )[1:]
        return {p.name: p for p in reversed(parameters) if p.kind != p.VAR_POSITIONAL}

    def recorded_defaults(self) -> dict[str, Any]:
        """Those in force that a config can hold. A parent's are not: its child may set them."""
        own = self._parameters(self.target, inherited=False)
        defaults = {
            k: v for k, v in self.defaults(self.target).items() if k in own and not is_missing(v)
        }
        return {
            k: _as_data(v) for k, v in defaults.items() if k not in self.options and _is_data(v)
        }

    def is_open(self, function: Callable[..., Any]) -> bool:
        parameter = self._parameters(function).get(self.opening)
        is_a_key = function is self.target and self.opening in self.options
        return parameter is not None and is_required(parameter) and not is_a_key

    def asks_for(self, name: str) -> bool:
        return name in self._names

    @functools.cached_property
    def _names(self) -> set[str]:
        return set(self._parameters(self.target))

    def bound(self, **available: Any) -> functools.partial[Any]:
        """The target with arguments all its own, so that no seed sees another's changes."""
        parameters = self._parameters(self.target)
        mutable = {
            name: parameter.default
            for name, parameter in self._parameters(self.target, inherited=False).items()
            if isinstance(parameter.default, list | dict | set | np.ndarray)
        }
        asked = {name: value for name, value in available.items() if name in parameters}
        added = self.added_keys(self.target)
        copies = {k: _copy_of(value) for k, value in self.options.items() if k not in added}
        for name in copies.keys() & parameters.keys():  # a recorded tuple comes back as a list
            default = parameters[name].default
            if isinstance(default, tuple) and _is_data(default) and _is_data(copies[name]):
                copies[name] = default if _as_data(default) == copies[name] else copies[name]
        return functools.partial(self.target, **_copy_of(mutable) | asked | copies)

    def instance(self, **available: Any) -> Any:
        try:
            return self.bound(**available)()
        except TypeError as error:
            # A child may give its parent some of these itself.
            clash = {name for name in available if f"argument '{name}'" in str(error)}
            if not clash or "multiple values" not in str(error):
                raise
            return self.instance(**{k: v for k, v in available.items() if k not in clash})

    def input_digests(self) -> dict[str, str]:
        return {self.label: self.source.digest}

    def code(self) -> dict[str, str]:
        return self.source.files

    def warnings(self) -> list[str]:
        outdated = [
            f"{file} differs from the code that is loaded, which is what plays; "
            "after an edit, reload it."
            for file in self.source.outdated
        ]
        altered = [
            f"The keys of {self.group}.{name} are stored as text, so give it again when you "
            "repeat this run from its config."
            for name, value in self.options.items()
            if isinstance(value, dict) and not all(isinstance(key, str) for key in value)
        ]
        return outdated + altered


def _spelling_meant(value: Any, parameter: inspect.Parameter) -> str | None:
    """Hydra's, if the value is a word for true, false or None and the parameter takes no text."""
    default, annotation = parameter.default, str(parameter.annotation)
    takes_text = isinstance(default, str) or re.search(r"\b(str|Literal)\b", annotation)
    if not isinstance(value, str) or takes_text:
        return None
    if value == "None" or (value.lower() == "none" and isinstance(default, int | float)):
        return "null"
    is_a_flag = isinstance(default, bool) or re.search(r"\bbool\b", annotation)
    return _FLAGS.get(value.lower()) if is_a_flag else None


def _is_data(value: Any) -> bool:
    if type(value) in (list, tuple):
        return all(map(_is_data, value))
    if type(value) is dict:
        return all(type(key) is str and _is_data(item) for key, item in value.items())
    return value is None or (type(value) in (bool, int, float, str) and value == value)


def _as_data(value: Any) -> Any:
    return json.loads(json.dumps(value))


def _copy_of(value: Any) -> Any:
    try:
        return copy.deepcopy(value)
    except Exception:  # a connection or a lock, say, which is meant to be shared
        return value


def is_required(parameter: inspect.Parameter) -> bool:
    is_one = parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return is_one and parameter.default is parameter.empty


def where_they_belong(names: Container[str]) -> str:
    """A sentence to append, if one of the names that open the game stands in the wrong place."""
    places = {
        "play": " The play goes to a learner's step(t, g, play), and to a schedule f(t, play).",
        "history": " The history goes to a loss f(t, S, history).",
    }
    return "".join(text for name, text in places.items() if name in names)


def reserved_name_message(group: str) -> str:
    return f"{group}.name is reserved for the choice of {group}; call your parameter otherwise."


def dotted_name(target: Any) -> str:
    named = target if hasattr(target, "__qualname__") else type(target)
    return f"{named.__module__}.{named.__qualname__}"
