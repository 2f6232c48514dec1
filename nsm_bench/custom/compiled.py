"""`compiled = True`: Python and a compiled twin both take the first steps, then only the twin."""

import copy
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.custom.stepper import COMPLAIN, Stepper
from nsm_bench.custom.values import optional
from nsm_bench.errors import InputError, one_line
from nsm_bench.jit import Record
from nsm_bench.jit.methods import Methods, Uncompilable

TRIAL_STEPS = 20
TOLERANCE = 1e-9
FAILED = -1.0  # in x, which sends the loop to Python for the cause


class TwinFailed(InputError):
    """Compiled code knows no line numbers, so a run then plays the seed again in Python."""


class _CompiledPlay(NamedTuple):
    round: int
    set: Ints  # an array has the length, the members and the iteration of a set
    loss: float
    order: Ints
    probabilities: Floats


class CompilingStepper(Stepper):
    def __init__(self, *arguments: Any) -> None:
        self._twin: Any = None
        self._trials_left = TRIAL_STEPS
        super().__init__(*arguments)

    @property
    def learner(self) -> Any:
        if self.twin_handle[0]:
            vars(self._learner).update(self._twin.fields())
        return self._learner

    @property
    def is_compiled(self) -> bool:
        return not self.notices

    def diagnostics(self) -> Any:
        if not hasattr(self._learner, "diagnostics"):
            return {}
        found = super().diagnostics()
        if self._twin:  # the method may have changed a field
            self._twin.load(
                self._values() if self.twin_handle[0] else copy.deepcopy(self._values())
            )
        return found

    def begin(self, t: int) -> None:
        super().begin(t)
        self._try_the_twin(False, t)

    def step(self, t: int) -> None:
        if t == COMPLAIN and self.twin_handle[0]:
            self._explain()
        super().step(t)
        if self._twin:
            self._trials_left -= 1
            self._try_the_twin(True, t)
        elif self._trials_left:  # only now has velocity = 0.0 become an array
            self._make_the_twin()

    def _make_the_twin(self) -> None:
        from nsm_bench.jit import compiler, twin

        if compiler.is_off():
            self._trials_left = 0
            return
        roots = [name for name in ("step", "begin_round") if hasattr(self._learner, name)]
        try:
            self._methods = Methods(type(self._learner), roots)
            values = copy.deepcopy(self._values())
            variant = bool(self.queries), "begin_round" in roots, values.get("mu") is not None
            example = self._arguments(True, 0, self._x, self._numbers)
            self._twin = twin.Twin(self._methods, values, _entry(*variant), variant, example)
        except RecursionError:
            self._give_up("one of its functions calls itself")
        except Uncompilable as error:
            reason, *fields = error.args
            places = (self._methods.place_of(name) for name in fields if hasattr(self, "_methods"))
            self._give_up(reason + "".join(places))

    def _values(self) -> dict[str, Any]:
        """The fields that the methods name, whether the object or its class has them."""
        names = dict.fromkeys(["x", "mu", *self._methods.names])
        found = {name: inspect.getattr_static(self._learner, name, names) for name in names}
        return {
            name: value
            for name, value in found.items()
            if value is not names and (name in vars(self._learner) or not callable(value))
        }

    def _arguments(self, is_a_step: bool, t: int, x: Floats, numbers: Record) -> tuple[Any, ...]:
        return is_a_step, t, self._parcel, x, numbers, self.last_call

    def _try_the_twin(self, is_a_step: bool, t: int) -> None:
        if not self._twin or self.twin_handle[0]:
            return
        x, numbers = self._x.copy(), self._numbers.copy()
        self._twin.call(self._arguments(is_a_step, t, x, numbers))
        if (
            not max(np.abs(x - self._x).max(), abs(numbers["mu"] - self._numbers["mu"]))
            <= TOLERANCE
        ):
            method = "step" if is_a_step else "begin_round"
            self._give_up(f"compiled, its {method} gives other numbers", method)
        elif not self._trials_left:
            self._twin.load(self._values())
            self.twin_handle[0] = self._twin.handle
            self.offer.taker[:] = 0  # it does not ask, or it would not have compiled

    def _give_up(self, reason: str, method: str = "step") -> None:
        """A reason that has no line of its own gets the method's first."""
        self._twin, self._trials_left = None, 0
        code = getattr(getattr(self._learner, method), "__code__", None)
        if code and ", line " not in reason:
            reason += f" ({code.co_filename}, line {code.co_firstlineno})"
        self.notices.append(f"{self.name} plays in plain Python, since {reason}.")

    def _explain(self) -> None:
        """A live learner cannot start over, so the call that failed is made again in Python."""
        self._learner, (is_a_step, t) = self.learner, self.last_call.tolist()
        self._method, self._round = "the step" if is_a_step else "begin_round", t
        self.twin_handle[0], self._twin, self._trials_left = 0, None, 0
        has_raised = (self._x == FAILED).all()
        cause = f"{self.name} failed in {self._method} for round {t} when compiled"
        try:
            self._read()
            if has_raised:
                (self.step if is_a_step else self.begin)(t)
        except Exception as error:
            raise TwinFailed(one_line(error)) from error
        if has_raised:
            raise TwinFailed(f"{cause}; set compiled = False to find the cause.")


def _entry(takes_play: bool, begins: bool, has_mu: bool) -> Callable[..., None]:
    """What `Stepper` does, for numba. It drops the branches that these three rule out."""

    def enter(pointer: Any, arguments: tuple[Any, ...]) -> None:
        is_a_step, t, parcel, x, numbers, last_call = arguments
        learner, n, is_sound = pointer[0], len(x), True
        last_call[0], last_call[1] = is_a_step, t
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
