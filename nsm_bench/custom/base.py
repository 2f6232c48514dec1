"""The base class of custom learners, losses and schedules, which passes arguments by name."""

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

_MUTABLE = (list, dict, set, np.ndarray)
_BOOLEAN_SPELLINGS = dict.fromkeys(("yes", "y", "on", "t"), "true")
_BOOLEAN_SPELLINGS |= dict.fromkeys(("no", "n", "off", "f", "false"), "false")


class CustomComponent(Component):
    """The configuration of a learner, loss or schedule that a user wrote.

    `target` is the user's class or function, and `label` is its dotted name. The target's
    parameters become config keys of `group`, and `options` holds the values that were set for them.
    """

    is_custom = True

    group: ClassVar[str]
    positional_names: ClassVar[tuple[str, ...]]  # the arguments that every call passes first
    supplied_names: ClassVar[tuple[str, ...]]  # passed by name, if the target has them
    overridable_names: ClassVar[tuple[str, ...]] = ()  # likewise, unless they are set as keys
    # A function that requires a parameter of this name receives what the learner has played.
    play_parameter: ClassVar[str] = ""

    target: Callable[..., Any] = field(compare=False, repr=False)
    label: str
    source: Source
    options: dict[str, Any] = field(compare=False, repr=False)
    # Distinguishes commands and options, because what the code reads can change between commands.
    identity: str

    def __post_init__(self) -> None:
        """Raise InputError if a parameter has no value, or gets text that means a flag or None."""
        filled = {*self.options, *self.supplied_names, *self.overridable_names}
        filled |= set() if inspect.isclass(self.target) else {self.play_parameter}
        for name, parameter in self._parameters(self.target, inherited=False).items():
            if parameter.kind == parameter.VAR_KEYWORD or parameter.default is not parameter.empty:
                continue
            if name == "name":
                raise InputError(reserved_name_message(self.group))
            if name not in filled:
                hint = misplaced_parameter_hint(inspect.signature(self.target).parameters)
                raise InputError(f"{self.label} needs a value for {self.group}.{name}.{hint}")
        for name, parameter in self._parameters(self.target).items():
            if spelling := _intended_spelling(self.options.get(name), parameter):
                raise InputError(
                    f"{self.group}.{name}={self.options[name]} would reach {self.label} as text; "
                    f"write {self.group}.{name}={spelling}, or annotate the parameter as str."
                )

    @classmethod
    def option_names(cls, target: Callable[..., Any], offered: set[str]) -> set[str]:
        """Return the names of the config keys that the target accepts.

        A target with `**keywords` also accepts every name in `offered`.
        """
        names = set()
        for name, parameter in cls._parameters(target).items():
            names |= offered if parameter.kind == parameter.VAR_KEYWORD else {name}
        return (names | cls.adapter_options(target).keys()) - {*cls.supplied_names, "name"}

    @classmethod
    def adapter_options(cls, target: Callable[..., Any]) -> dict[str, Any]:
        """Return the defaults of the options that we use ourselves and never pass to the target."""
        return {}

    @classmethod
    def defaults(cls, target: Callable[..., Any]) -> dict[str, Any]:
        """Return the default of each of the target's options, or MISSING if it has none."""
        found = {name: p.default for name, p in cls._parameters(target).items()}
        found |= cls.adapter_options(target)
        names = sorted(cls.option_names(target, set()) - {*cls.overridable_names})
        return {k: MISSING if found[k] is inspect.Parameter.empty else found[k] for k in names}

    @classmethod
    def _parameters(cls, target: Any, inherited: bool = True) -> dict[str, inspect.Parameter]:
        """Return the parameters of a function or a constructor that can be passed by name.

        With `inherited`, include those of the parent classes that `**keywords` can reach.
        """
        is_a_jitclass = inspect.isclass(target) and "class_type" in vars(target)
        original = target.__mro__[1] if is_a_jitclass else target  # the class as it was written
        parameters = list(inspect.signature(original).parameters.values())
        if not inspect.isclass(target):
            leading = cls.positional_names
            if len(parameters) < len(leading):
                raise InputError(f"{dotted_name(target)} must take ({', '.join(leading)}).")
            parameters = parameters[len(leading) :]
        elif inherited:
            # A constructor that takes **keywords passes them on to its parent's.
            for parent in [each for each in target.__mro__[:-1] if "__init__" in vars(each)][1:]:
                if parameters and parameters[-1].kind == inspect.Parameter.VAR_KEYWORD:
                    signature = inspect.signature(vars(parent)["__init__"])
                    parameters += list(signature.parameters.values())[1:]
        return {p.name: p for p in reversed(parameters) if p.kind != p.VAR_POSITIONAL}

    def recorded_defaults(self) -> dict[str, Any]:
        """Return the target's defaults that are in effect and that a config file can hold.

        The defaults of a parent class are left out, because its subclass may pass other values.
        """
        unset = self._parameters(self.target, inherited=False).keys() - self.options.keys()
        in_effect = {k: v for k, v in self.defaults(self.target).items() if k in unset}
        return {k: _as_json(v) for k, v in in_effect.items() if _is_json(v) and not is_missing(v)}

    def observes_play(self, function: Callable[..., Any]) -> bool:
        """Return whether the function requires `play_parameter`, and no option fills it."""
        parameter = self._parameters(function).get(self.play_parameter)
        is_a_key = function is self.target and self.play_parameter in self.options
        return parameter is not None and is_required(parameter) and not is_a_key

    @functools.cached_property
    def parameter_names(self) -> set[str]:
        """The names of the target's parameters that can be passed by name."""
        return set(self._parameters(self.target))

    def bind_arguments(self, **available: Any) -> functools.partial[Any]:
        """Return the target with its options bound, and those `available` values that it names.

        Options and mutable defaults are copied, so that no seed sees the changes made by another.
        """
        parameters = self._parameters(self.target)
        declared = self._parameters(self.target, inherited=False).values()
        mutable = {p.name: p.default for p in declared if isinstance(p.default, _MUTABLE)}
        requested = {name: value for name, value in available.items() if name in parameters}
        added = self.adapter_options(self.target)
        copies = {k: _try_copy(v) for k, v in self.options.items() if k not in added}
        for name in copies.keys() & parameters.keys():  # a recorded tuple comes back as a list
            default = parameters[name].default
            if isinstance(default, tuple) and _is_json(default) and _is_json(copies[name]):
                copies[name] = default if _as_json(default) == copies[name] else copies[name]
        return functools.partial(self.target, **_try_copy(mutable) | requested | copies)

    def create_instance(self, **available: Any) -> Any:
        """Create an object of the target class, with its options and the values that it names."""
        try:
            return self.bind_arguments(**available)()
        except TypeError as error:
            # A subclass may pass some of these values to its parent itself, so retry without them.
            duplicates = {name for name in available if f"argument '{name}'" in str(error)}
            if not duplicates or "multiple values" not in str(error):
                raise
            remaining = {k: v for k, v in available.items() if k not in duplicates}
            return self.create_instance(**remaining)

    def input_digests(self) -> dict[str, str]:
        return {self.label: self.source.digest}

    def code(self) -> dict[str, str]:
        return self.source.files

    def warnings(self) -> list[str]:
        """Return warnings about edited source files, and options that a config cannot reproduce."""
        outdated = [
            f"{file} differs from the code that is loaded, which is the code that runs; "
            "after an edit, reload it."
            for file in self.source.outdated
        ]
        stringified = [
            f"The keys of {self.group}.{name} are stored as text, so give it again when you "
            "repeat this run from its config."
            for name, value in self.options.items()
            if isinstance(value, dict) and not all(isinstance(key, str) for key in value)
        ]
        return outdated + stringified


def _intended_spelling(value: Any, parameter: inspect.Parameter) -> str | None:
    """Return "true", "false" or "null" if the text `value` was probably meant as one of these.

    Return None if the value is anything else, or if the parameter accepts text.
    """
    default, annotation = parameter.default, str(parameter.annotation)
    takes_text = isinstance(default, str) or re.search(r"\b(str|Literal)\b", annotation)
    if not isinstance(value, str) or takes_text:
        return None
    if value == "None" or (value.lower() == "none" and isinstance(default, int | float)):
        return "null"
    is_a_flag = isinstance(default, bool) or re.search(r"\bbool\b", annotation)
    return _BOOLEAN_SPELLINGS.get(value.lower()) if is_a_flag else None


def _is_json(value: Any) -> bool:
    """Return whether the value is plain data that JSON can hold, which excludes NaN."""
    if type(value) in (list, tuple):
        return all(map(_is_json, value))
    if type(value) is dict:
        return all(type(key) is str and _is_json(item) for key, item in value.items())
    return value is None or (type(value) in (bool, int, float, str) and value == value)


def _as_json(value: Any) -> Any:
    """Return the value as it would be read back from JSON, with lists in place of tuples."""
    return json.loads(json.dumps(value))


def _try_copy(value: Any) -> Any:
    """Return a deep copy of the value, or the value itself if it cannot be copied."""
    try:
        return copy.deepcopy(value)
    except Exception:  # a connection or a lock, say, which is meant to be shared
        return value


def is_required(parameter: inspect.Parameter) -> bool:
    """Return whether a caller must pass the parameter: it has no default and is not variadic."""
    is_single = parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return is_single and parameter.default is parameter.empty


def misplaced_parameter_hint(names: Container[str]) -> str:
    """Return advice on where `play` or `history` belongs, if `names` holds either, or else ""."""
    hints = {
        "play": " The play goes to a learner's step(t, g, play), and to a schedule f(t, play).",
        "history": " The history goes to a loss f(t, S, history).",
    }
    return "".join(text for name, text in hints.items() if name in names)


def reserved_name_message(group: str) -> str:
    """Return the error message for a user's parameter that is called `name`."""
    return f"{group}.name is reserved for the choice of {group}; call your parameter otherwise."


def dotted_name(target: Any) -> str:
    """Return "module.Name" for a class or function, or for the class of any other object."""
    named = target if hasattr(target, "__qualname__") else type(target)
    return f"{named.__module__}.{named.__qualname__}"
