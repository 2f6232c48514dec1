"""Runs a learner with `compiled = True` through a compiled twin, and checks it against Python.

In a checked call, both versions take the step and Python's result is used. In an unchecked call,
the game loop calls only the twin. `runner/compiling.py` decides how much of a seed is checked.
"""

import copy
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.custom.stepper import COMPLAIN, Stepper
from nsm_bench.custom.values import optional
from nsm_bench.errors import describe_error
from nsm_bench.game.algorithm import Problem
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import Record
from nsm_bench.support.jit.methods import Methods, Uncompilable

# x and mu are compared after every checked call, and all fields after each window of such calls.
FULL_WINDOW = 500
SAMPLE_WINDOW = 8
LONGEST_GAP = 2500  # unchecked calls between two samples
GAP_AT_THE_END = 100  # in the last rounds, whose feedback may or may not arrive
ROUNDING = 1e-9  # a smaller difference is put down to rounding
FAILED = -1.0  # the twin writes this into x after an error, which makes the loop call Python


class TwinFailed(Exception):
    """Unchecked calls may have been wrong, so the seed must be run again in Python."""


class _CompiledPlay(NamedTuple):
    round: int
    set: Ints  # `Methods` allows only len and `in`, on which an array and a frozenset agree
    loss: float
    order: Ints
    probabilities: Floats


class CompilingStepper(Stepper):
    def __init__(
        self,
        learner: Any,
        bandit: bool,
        x: Floats,
        numbers: Record,
        parcel: Floats,
        problem: Problem,
    ) -> None:
        super().__init__(learner, bandit, x, numbers, parcel)
        assert problem.compile_check
        self._full_until, self._tolerance = problem.compile_check
        self._last_sure_round = problem.rounds - problem.max_delay  # its feedback still arrives
        self._twin: Any = None
        self._twin_x, self._twin_numbers = x.copy(), numbers.copy()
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
        if t == COMPLAIN and self._has_skipped_checks:
            self._give_up("its compiled code failed where Python does not")
        self._call_both(super().step, True, t)
        # Only after the first step has a field such as `velocity = 0.0` become an array.
        if not self._twin and not self.warnings:
            self._make_twin()

    def diagnostics(self) -> Any:
        if not hasattr(self._learner, "diagnostics"):
            return {}
        self._compare_fields()
        found = super().diagnostics()
        self._load_twin(self._twin_leads)  # the method may have changed a field
        return found

    def finish(self) -> None:
        self._compare_fields()

    def _make_twin(self) -> None:
        from nsm_bench.support.jit.twin import Twin

        methods = None
        try:
            methods = methods_to_compile(type(self._learner))
            self._field_names = _fields_used(self._learner, methods)
            values = copy.deepcopy(self._values())
            begins, has_mu = "begin_round" in methods.functions, values.get("mu") is not None
            variant = bool(self.queries), begins, has_mu
            example = True, 0, self._parcel, self._x, self._numbers
            self._twin = Twin(methods, values, _entry(*variant), variant, example)
            self.twin_calls[0] = self._twin.handle
        except Uncompilable as error:
            reason, *fields = error.args
            self._give_up(reason + "".join(methods.place_of(name) for name in fields if methods))
        except Exception as error:  # a field that cannot be copied, for example
            self._give_up(f"its fields cannot be given to compiled code: {describe_error(error)}")

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self._learner, name) for name in self._field_names}

    def _call_both(self, in_python: Callable[[int], None], is_a_step: bool, t: int) -> None:
        if self._twin_leads:  # a window begins
            vars(self._learner).update(self._twin.fields())
            self._load_twin(leads=False)
        if not self._twin or t == COMPLAIN:
            in_python(t)
            return
        x, numbers = self._twin_x, self._twin_numbers
        numbers["heard"] = self._numbers["heard"]
        self._twin.call((is_a_step, t, self._parcel, x, numbers))
        try:
            in_python(t)
        except Exception as error:
            if self._has_skipped_checks:  # Python alone may fail earlier, or not at all
                self._give_up(f"it raised {type(error).__name__} after compiled steps")
            raise
        if x.tobytes() != self._x.tobytes() or numbers["mu"] != self._numbers["mu"]:
            self._compare({"x": x, "mu": numbers["mu"]}, {"x": self._x, "mu": self._numbers["mu"]})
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
            remaining = self._last_sure_round - t - SAMPLE_WINDOW
            self.twin_calls[1] = min(LONGEST_GAP, remaining) if remaining > 0 else GAP_AT_THE_END
            self._has_skipped_checks = True
            self.query_hook.taker[:] = 0  # a learner that calls play.ask would not have compiled

    def _load_twin(self, leads: bool) -> None:
        """Give the twin Python's fields. It needs copies if both are going to take the steps."""
        if not self._twin:
            return
        try:
            self._twin.load(self._values() if leads else copy.deepcopy(self._values()))
            self._twin_leads = leads
        except Exception:
            self._twin_leads = False
            self._give_up("one of its fields has changed its type or its memory layout")

    def _compare_fields(self) -> None:
        if self._twin and not self._twin_leads:
            self._compare(self._twin.fields(), self._values())

    def _compare(self, compiled: dict[str, Any], python: dict[str, Any]) -> None:
        for name, value in compiled.items():
            if not _agree(value, python.get(name), self._tolerance):
                if _agree(value, python.get(name), ROUNDING):
                    reason = (
                        f"compiled code rounds self.{name} differently, which would make the "
                        "results depend on the size of the command"
                    )
                else:
                    reason = f"compiled code gives another self.{name} in round {self._round}"
                self._give_up(reason)
                return

    def _give_up(self, reason: str) -> None:
        """Continue in Python, or raise TwinFailed if some calls were not checked."""
        self._twin = None
        code = getattr(self._learner.step, "__code__", None)
        if code and ", line " not in reason:
            reason += f" ({code.co_filename}, line {code.co_firstlineno})"
        self.warnings.append(f"{self.name} runs in plain Python, since {reason}.")
        if self._has_skipped_checks:
            raise TwinFailed(self.warnings[-1])


def methods_to_compile(cls: type) -> Methods:
    try:
        return Methods(cls, [name for name in ("step", "begin_round") if hasattr(cls, name)])
    except RecursionError:
        raise Uncompilable("one of its functions calls itself") from None


def _fields_used(learner: Any, methods: Methods) -> list[str]:
    """Return the names of the fields that the methods use, of the object or of its class."""
    missing = object()
    names = dict.fromkeys(["x", "mu", *methods.names])
    found = {name: inspect.getattr_static(learner, name, missing) for name in names}
    return [
        name
        for name, value in found.items()
        if value is not missing and (name in vars(learner) or not callable(value))
    ]


def _agree(compiled: Any, python: Any, tolerance: float) -> bool:
    """Return whether two values of a field are equal, up to a tolerance relative to their size."""
    if isinstance(compiled, np.random.Generator) and isinstance(python, np.random.Generator):
        return repr(compiled.bit_generator.state) == repr(python.bit_generator.state)
    if isinstance(compiled, tuple) and isinstance(python, tuple):
        pairs = zip(compiled, python, strict=False)
        return len(compiled) == len(python) and all(_agree(*pair, tolerance) for pair in pairs)
    ours, theirs = np.asarray(compiled), np.asarray(python)
    if np.array_equal(ours, theirs):
        return True
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if ours.shape != theirs.shape or "f" not in kinds or not kinds <= set("fiu"):
        return False
    size = np.abs(ours[np.isfinite(ours)]).max(initial=1)
    return np.allclose(ours, theirs, rtol=0, atol=tolerance * size, equal_nan=True)


def _entry(takes_play: bool, begins: bool, has_mu: bool) -> Callable[..., None]:
    """What `Stepper` does, for numba. It drops the branches that these three rule out."""

    def enter(pointer: Any, arguments: tuple[Any, ...]) -> None:
        is_a_step, t, parcel, x, numbers = arguments
        learner, n, is_sound = pointer[0], len(x), True
        try:
            if not is_a_step:
                if begins:
                    learner.begin_round(t, t - 1 - numbers.heard)
            elif takes_play:
                order = parcel[n : 2 * n].astype(np.int64)
                played, p = order[: int(parcel[-2])], parcel[2 * n : -2].copy()
                play = _CompiledPlay(t, played, parcel[-1], order, p)
                learner.step(t, parcel[:n].copy(), play=play)
            else:
                learner.step(t, parcel.copy())
        except Exception:
            is_sound = False
        if has_mu:
            is_sound &= 0 <= learner.mu < np.inf
            numbers.mu = min(1.0, learner.mu)
        own = learner.x
        for j in range(n):
            x[j] = own[j] if is_sound and len(own) == n else FAILED

    return enter


def asks_to_be_compiled(learner: Any) -> bool:
    """A released learner may have a field of that name that means something else."""
    return optional(learner, "compiled") is True
