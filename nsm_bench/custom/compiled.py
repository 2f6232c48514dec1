"""Runs a learner with `compiled = True` through a compiled twin, and checks it against Python.

In a checked call, both versions take the step and Python's result is used. In an unchecked call,
the game loop calls only the twin. `runner/compiling.py` decides how much of a seed is checked.
"""

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.custom.gradient_adapter import REPORT_INVALID_X, GradientAdapter
from nsm_bench.errors import describe_error
from nsm_bench.game.algorithm import Problem
from nsm_bench.game.custom_adapter import optional_attribute
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit.user_methods import UncompilableError, UserMethods

# x and mu are compared after every checked call, and all fields after each window of such calls.
FULL_WINDOW = 500
SAMPLE_WINDOW = 8
LONGEST_GAP = 2500  # unchecked calls between two samples
GAP_AT_THE_END = 100  # in the last rounds, whose feedback may or may not arrive
ROUNDING_TOLERANCE = 1e-9  # a smaller difference is attributed to rounding
FAILED = -1.0  # the twin writes this into x after an error, which makes the loop call Python


class TwinFailed(Exception):
    """Unchecked calls may have been wrong, so the seed must be run again in Python."""


class _CompiledPlay(NamedTuple):
    """The fields of `Play` that a compiled `step` can read."""

    round: int
    set: Ints  # `UserMethods` allows only len and `in`, on which an array and a frozenset agree
    loss: float
    order: Ints
    probabilities: Floats


class CompilingAdapter(GradientAdapter):
    """A `GradientAdapter` that also runs a twin: a copy of the learner compiled by numba.

    Calls are checked in windows. After the round `_full_until`, gaps of unchecked calls separate
    the windows.
    """

    def __init__(self, learner: Any, bandit: bool, mu: float, problem: Problem) -> None:
        super().__init__(learner, problem.n, bandit, mu)
        assert problem.compile_check
        self._full_until, self._tolerance = problem.compile_check
        self._last_delivered_round = problem.rounds - problem.max_delay  # at the longest delay
        self._twin: Any = None
        self._twin_x, self._twin_numbers = self._x.copy(), self.numbers.copy()
        self._calls_left_in_window = SAMPLE_WINDOW
        self._twin_leads = False  # between windows, the twin has the current fields
        self._has_skipped_checks = False

    @property
    def learner(self) -> Any:
        if self._twin_leads:
            vars(self._learner).update(self._twin.fields())
        return self._learner

    @property
    def is_compiled(self) -> bool:
        return self._twin is not None

    def begin(self, t: int) -> None:
        self._call_both(super().begin, False, t)

    def step(self, t: int) -> None:
        """Take the step for round t in both versions, and create the twin after the first step."""
        if t == REPORT_INVALID_X and self._has_skipped_checks:
            self._drop_twin("its compiled code failed where Python does not")
        self._call_both(super().step, True, t)
        # Only after the first step has a field such as `velocity = 0.0` become an array.
        if not self._twin and not self.warnings:
            self._make_twin()

    def diagnostics(self) -> Any:
        if not hasattr(self._learner, "diagnostics"):
            return {}
        self._compare_fields()
        values = super().diagnostics()
        self._load_twin(self._twin_leads)  # the method may have changed a field
        return values

    def finish(self) -> None:
        """Compare the fields of both versions one last time."""
        self._compare_fields()

    def _make_twin(self) -> None:
        """Compile the learner's methods, or fall back to Python if that is impossible."""
        from nsm_bench.support.jit.compiled_twin import CompiledTwin

        methods = None
        try:
            methods = methods_to_compile(type(self._learner))
            self._field_names = _fields_used(self._learner, methods)
            values = copy.deepcopy(self._python_fields())
            has_mu = values.get("mu") is not None
            entry = _make_twin_entry(bool(self.queries), "begin_round" in methods.functions, has_mu)
            example = True, 0, self.feedback_buffer, self._x, self.numbers
            self._twin = CompiledTwin(methods, values, entry, example)
            self.twin_calls[0] = self._twin.handle
        except UncompilableError as error:
            reason, *fields = error.args
            locations = (methods.describe_location(name) for name in fields if methods)
            self._drop_twin(reason + "".join(locations))
        except Exception as error:  # a field that cannot be copied, for example
            self._drop_twin(f"its fields cannot be given to compiled code: {describe_error(error)}")

    def _python_fields(self) -> dict[str, Any]:
        return {name: getattr(self._learner, name) for name in self._field_names}

    def _call_both(self, in_python: Callable[[int], None], is_a_step: bool, t: int) -> None:
        """Call `step` or `begin_round` on the twin and in Python, and compare their x and mu.

        `in_python` makes the Python call, and `is_a_step` says which of the two methods is meant.
        """
        if self._twin_leads:  # a window begins
            vars(self._learner).update(self._twin.fields())
            self._load_twin(leads=False)
        if not self._twin or t == REPORT_INVALID_X:
            in_python(t)
            return
        x, numbers = self._twin_x, self._twin_numbers
        numbers["heard"] = self.numbers["heard"]
        self._twin.call((is_a_step, t, self.feedback_buffer, x, numbers))
        try:
            in_python(t)
        except Exception as error:
            if self._has_skipped_checks:  # Python alone may fail earlier, or not at all
                self._drop_twin(f"it raised {type(error).__name__} after compiled steps")
            raise
        if x.tobytes() != self._x.tobytes() or numbers["mu"] != self.numbers["mu"]:
            self._compare({"x": x, "mu": numbers["mu"]}, {"x": self._x, "mu": self.numbers["mu"]})
        self._calls_left_in_window -= 1
        if not self._calls_left_in_window:
            self._close_window(t)

    def _close_window(self, t: int) -> None:
        """Compare all fields, and decide how many calls go unchecked before the next window."""
        self._compare_fields()
        is_sampling = t > self._full_until
        self._calls_left_in_window = SAMPLE_WINDOW if is_sampling else FULL_WINDOW
        self._load_twin(leads=is_sampling)  # which also keeps rounding errors from accumulating
        if self._twin_leads:
            # One window is moved to the end, to find a difference that begins in the last gap.
            remaining = self._last_delivered_round - t - SAMPLE_WINDOW
            self.twin_calls[1] = min(LONGEST_GAP, remaining) if remaining > 0 else GAP_AT_THE_END
            self._has_skipped_checks = True
            # A learner that calls play.ask would not have compiled.
            self.query_hook.callback_handle[:] = 0

    def _load_twin(self, leads: bool) -> None:
        """Give the twin the fields of the Python object.

        If the twin `leads`, it takes the next steps alone and can share the arrays. Otherwise both
        versions take the steps, so the twin gets copies.
        """
        if not self._twin:
            return
        try:
            fields = self._python_fields()
            self._twin.load(fields if leads else copy.deepcopy(fields))
            self._twin_leads = leads
        except Exception:
            self._twin_leads = False
            self._drop_twin("one of its fields has changed its type or its memory layout")

    def _compare_fields(self) -> None:
        """Compare all fields of both versions, unless only the twin has taken the latest steps."""
        if self._twin and not self._twin_leads:
            self._compare(self._twin.fields(), self._python_fields())

    def _compare(self, compiled: dict[str, Any], python: dict[str, Any]) -> None:
        """Fall back to Python if a compiled value differs from the Python value of that name."""
        for name, value in compiled.items():
            if not _agree(value, python.get(name), self._tolerance):
                reason = f"compiled code gives another self.{name} in round {self._round}"
                if _agree(value, python.get(name), ROUNDING_TOLERANCE):
                    reason = (
                        f"compiled code rounds self.{name} differently, which would make the "
                        "results depend on the size of the command"
                    )
                self._drop_twin(reason)
                return

    def _drop_twin(self, reason: str) -> None:
        """Continue in Python with a warning, or raise TwinFailed if some calls were not checked."""
        self._twin = None
        code = getattr(self._learner.step, "__code__", None)
        if code and ", line " not in reason:
            reason += f" ({code.co_filename}, line {code.co_firstlineno})"
        self.warnings.append(f"{self.name} runs in plain Python, since {reason}.")
        if self._has_skipped_checks:
            raise TwinFailed(self.warnings[-1])


def methods_to_compile(cls: type) -> UserMethods:
    """Return the class's `step` and `begin_round` with what they call, if they can be compiled."""
    try:
        return UserMethods(cls, [name for name in ("step", "begin_round") if hasattr(cls, name)])
    except RecursionError:
        raise UncompilableError("one of its functions calls itself") from None


def _fields_used(learner: Any, methods: UserMethods) -> list[str]:
    """Return the names of the fields that the methods use, of the object or of its class."""
    missing = object()
    names = dict.fromkeys(["x", "mu", *methods.names])
    values = {name: inspect.getattr_static(learner, name, missing) for name in names}
    return [
        name
        for name, value in values.items()
        if value is not missing and (name in vars(learner) or not callable(value))
    ]


def _agree(compiled: Any, python: Any, tolerance: float) -> bool:
    """Return whether two values of a field are equal, up to a tolerance relative to their size."""
    if isinstance(compiled, np.random.Generator) and isinstance(python, np.random.Generator):
        return repr(compiled.bit_generator.state) == repr(python.bit_generator.state)
    if isinstance(compiled, tuple) and isinstance(python, tuple):
        pairs = zip(compiled, python, strict=False)
        return len(compiled) == len(python) and all(_agree(*pair, tolerance) for pair in pairs)
    actual, expected = np.asarray(compiled), np.asarray(python)
    if np.array_equal(actual, expected):
        return True
    kinds = {actual.dtype.kind, expected.dtype.kind}
    if actual.shape != expected.shape or "f" not in kinds or not kinds <= set("fiu"):
        return False
    size = np.abs(actual[np.isfinite(actual)]).max(initial=1)
    return np.allclose(actual, expected, rtol=0, atol=tolerance * size, equal_nan=True)


@functools.cache
def _make_twin_entry(takes_play: bool, has_begin_round: bool, has_mu: bool) -> Callable[..., None]:
    """Return the function that calls a twin and copies its x and mu, as `GradientAdapter` does.

    The three flags are constants to numba, which drops the branches that they rule out. The result
    is cached, because twins share machine code only if they have the same entry function.
    """

    def call_twin(pointer: Any, arguments: tuple[Any, ...]) -> None:
        is_a_step, t, feedback_buffer, x, numbers = arguments
        learner, n, succeeded = pointer[0], len(x), True
        try:
            if not is_a_step:
                if has_begin_round:
                    learner.begin_round(t, t - 1 - numbers.heard)
            elif takes_play:
                order = feedback_buffer[n : 2 * n].astype(np.int64)
                chosen, p = order[: int(feedback_buffer[-2])], feedback_buffer[2 * n : -2].copy()
                play = _CompiledPlay(t, chosen, feedback_buffer[-1], order, p)
                learner.step(t, feedback_buffer[:n].copy(), play=play)
            else:
                learner.step(t, feedback_buffer.copy())
        except Exception:
            succeeded = False
        if has_mu:
            succeeded &= 0 <= learner.mu < np.inf
            numbers.mu = min(1.0, learner.mu)
        learner_x = learner.x
        for j in range(n):
            x[j] = learner_x[j] if succeeded and len(learner_x) == n else FAILED

    return call_twin


def asks_to_be_compiled(learner: Any) -> bool:
    """Return whether the learner has `compiled = True`.

    Only True counts, because an older learner may use a field of that name for something else.
    """
    return optional_attribute(learner, "compiled") is True
