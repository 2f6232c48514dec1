"""Custom learners: classes with `act(t)` and `observe(t, played, feedback)`, or with `step`."""

import dis
import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from types import CodeType
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.custom.base import CustomComponent, is_required, misplaced_parameter_hint
from nsm_bench.custom.gradient import GradientState, new_gradient_state
from nsm_bench.custom.round_losses import copy_round_loss
from nsm_bench.custom.values import as_elements, to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.custom_adapter import LearnerAdapter, optional_attribute
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.game.sets.walk import set_at
from nsm_bench.learners.paper.rates import bandit_mu
from nsm_bench.support.keys.kinds import POSITIVE, parse


class ActingState(NamedTuple):
    """The `LearnerState` of a custom learner that chooses its sets itself, with `act`.

    The game loop samples from a chain, so the chosen set is placed on a chain with probability 1.
    The field `adapter` holds the user's learner.
    """

    point: Point
    adapter: LearnerAdapter

    def propose(self, t: int) -> None:
        """Call `act(t)`, and give the set that it returns probability 1."""
        x, source = self.point.x, f"What {self.adapter.name}.act returns"
        chosen = as_elements(self.adapter.learner.act(t), len(x), source)
        x[:] = 0.0
        x[chosen] = 1.0
        self.point.select_positive(x)

    def observe(self, action: Action, feedback: RoundLoss | float) -> None:
        """Pass a past round's set and its feedback, a number or a function, to the learner."""
        value = _as_set_function(feedback) if isinstance(feedback, RoundLoss) else float(feedback)
        played_set = frozenset(set_at(action.walk, action.choice))
        self.adapter.learner.observe(int(action.round), played_set, value)

    def update(self, t: int) -> None:
        """Copy the learner's `x`, if it has one of length n, so that x can be recorded."""
        x = to_python_value(optional_attribute(self.adapter.learner, "x"))
        if isinstance(x, list) and np.shape(x) == self.point.x.shape:
            self.point.x[:] = x


def _as_set_function(f: RoundLoss) -> Callable[[Iterable[int]], float]:
    """Return a round's loss as a function of a set, which the learner may keep and call later."""
    loss, n = copy_round_loss(f.losses, f.data_row), len(f.losses.values) - 1
    return lambda S: loss(as_elements(S, n, "The argument of f"))


class CustomLearner(CustomComponent, Algorithm):
    """The `Algorithm` for a learner class that a user wrote."""

    group = "algo"
    positional_names = ()
    supplied_names = ("n", "rng", "rounds", "lipschitz", "step_scale", "init")
    overridable_names = ("delay", "seed")

    def __post_init__(self) -> None:
        """Raise InputError unless the class has the methods of one of the two kinds of learner."""
        if not (has_act_and_observe(self.target) or hasattr(self.target, "step")):
            raise InputError(
                f"{self.label} must be a class with act(t) and observe(t, played, feedback), "
                "or with x and step(t, g)."
            )
        super().__post_init__()
        # The counts include `self`.
        for name, count in (("act", 2), ("observe", 4), ("begin_round", 3)):
            method = getattr(self.target, name, None)
            given = inspect.signature(method).parameters if inspect.isfunction(method) else {}
            required = [each for each, parameter in given.items() if is_required(parameter)]
            if len(required) > count and (hint := misplaced_parameter_hint(required)):
                raise InputError(f"{self.label}.{name} has too many parameters.{hint}")
        if self.explores_like_dbagd:
            parse("algo.q", POSITIVE, self.options.get("q", 1))

    @classmethod
    def adapter_options(cls, target: Callable[..., Any]) -> dict[str, Any]:
        """Return the option q for a bandit gradient learner that defines neither q nor mu."""
        takes_q = _uses_default_mu(target) and "q" not in cls._parameters(target)
        return {"q": 1} if takes_q else {}

    @functools.cached_property
    def explores_like_dbagd(self) -> bool:  # type: ignore[override]
        """Whether the learner explores at DBAGD's rate μ, multiplied by `algo.q`."""
        chosen = self.defaults(self.target) | self.options
        return "q" in self.adapter_options(self.target) and bool(chosen.get("bandit", True))

    @property
    def depends_on_delay(self) -> bool:  # type: ignore[override]
        """Whether the learner's constructor receives the value of the top-level key `delay`."""
        return "delay" in self.parameter_names and "delay" not in self.options

    @property
    def gradient(self) -> bool:  # type: ignore[override]
        """Whether the learner takes gradients in `step`, instead of choosing sets in `act`."""
        return not has_act_and_observe(self.target)

    @property
    def bandit(self) -> bool:  # type: ignore[override]
        """Whether the class itself declares bandit feedback. An object may choose otherwise."""
        return getattr(self.target, "bandit", False) in (True, 1)  # a property has no value yet

    @property
    def may_be_compiled(self) -> bool:
        """Whether its instances may have `compiled = True`, judged before any is created."""
        has_attribute = _may_have_attribute(self.target, "compiled")
        return self.gradient and bool(self.options.get("compiled", has_attribute))

    def start(self, problem: Problem) -> ActingState | GradientState:
        """Create a new object of the user's class, and return the state that runs it."""
        names = (*self.supplied_names, *self.overridable_names)
        learner = self.create_instance(**{name: getattr(problem, name) for name in names})
        bandit = bool(optional_attribute(learner, "bandit"))
        q = float(self.options.get("q", 1)) if self.explores_like_dbagd else 1.0
        mu = bandit_mu(problem, q, 1).at(1) if problem.mu is None else min(1.0, q * problem.mu)
        return new_custom_state(learner, problem.n, bandit, mu if bandit else 0.0, problem)

    def warnings(self) -> list[str]:
        return super().warnings() + self._unused_method_warnings()

    def _unused_method_warnings(self) -> list[str]:
        """Return a warning if the class has a method or a setting that will have no effect."""
        has_act = hasattr(self.target, "act")
        if has_act != hasattr(self.target, "observe"):
            unused, missing = ("act", "observe") if has_act else ("observe", "act")
            return [
                f"{self.label}.{unused} is never called, as {missing} is missing; step is used."
            ]
        if has_act and getattr(self.target, "compiled", None) is True:
            return [f"{self.label} runs in plain Python, since only step can be compiled."]
        if has_act and hasattr(self.target, "begin_round"):
            return [f"{self.label}.begin_round is never called, as act begins each round."]
        return []

    def ignored_keys(self) -> set[str]:
        """Return the config keys that neither the learner's constructor nor its adapter uses."""
        unused = {"eta"} | ({"lipschitz", "step_scale", "init"} - self.parameter_names)
        if not self.explores_like_dbagd:
            if self.adapter_options(self.target):
                unused.add("algo.q")
            if not _uses_default_mu(self.target):
                unused.add("mu")
        return unused


def has_act_and_observe(target: Any) -> bool:
    return hasattr(target, "act") and hasattr(target, "observe")


def _uses_default_mu(target: Any) -> bool:
    """Return whether the class may be a bandit gradient learner that uses the paper's μ."""
    may_be_bandit = getattr(target, "bandit", False) or _assigns_attribute(target, "bandit")
    sets_mu = _may_have_attribute(target, "mu")
    return bool(may_be_bandit and not sets_mu and not has_act_and_observe(target))


def _may_have_attribute(target: Any, attribute: str) -> bool:
    """Return whether the class has the attribute, or one of its methods assigns it."""
    return hasattr(target, attribute) or _assigns_attribute(target, attribute)


@functools.lru_cache(maxsize=64)
def _assigns_attribute(target: Any, attribute: str) -> bool:
    """Return whether any method of the class assigns `self.<attribute>`.

    This reads the bytecode, because the config keys must be known before an object is created.
    """
    members = (member for cls in getattr(target, "__mro__", ()) for member in vars(cls).values())
    methods = map(inspect.unwrap, filter(inspect.isfunction, members))
    return any(attribute in _attributes_set_on_self(method.__code__) for method in methods)


def _attributes_set_on_self(code: CodeType) -> Iterator[str]:
    """Yield the name of each attribute that a method's code assigns on its first argument."""
    instructions = (op for op in dis.get_instructions(code) if op.opname != "EXTENDED_ARG")
    for load, store in pairwise(instructions):
        # From Python 3.13, one instruction may load two variables.
        owner = load.argval[-1] if isinstance(load.argval, tuple) and load.argval else load.argval
        is_a_variable = "FAST" in load.opname or "DEREF" in load.opname
        if store.opname == "STORE_ATTR" and is_a_variable and owner == code.co_varnames[0]:
            yield store.argval


def new_custom_state(
    learner: Any, n: int, bandit: bool, mu: float, problem: Problem | None = None
) -> ActingState | GradientState:
    """Return the state that runs a user's learner object of either kind.

    `mu` and `problem` matter only to a gradient learner; see `new_gradient_state`.
    """
    if has_act_and_observe(type(learner)):
        return ActingState(new_point(np.zeros(n)), LearnerAdapter(learner, bandit))
    return new_gradient_state(learner, n, bandit, mu, problem)


def keys_needed_for_steps(algo: Algorithm, learner_state: Any, problem: Problem) -> list[str]:
    """Return which of "rounds" and "lipschitz" the learner needs for its step size or its μ.

    A run knows both values, but the user of a live `Learner` has to give them.
    """
    if not (isinstance(algo, CustomLearner) and isinstance(learner_state, GradientState)):
        return ["rounds", "lipschitz"] if algo.eta_formula(problem) else []
    needed = set(algo.parameter_names)
    if learner_state.adapter.bandit and getattr(learner_state.adapter.learner, "mu", None) is None:
        needed.add("rounds")  # for the paper's μ
    return [name for name in ("rounds", "lipschitz") if name in needed]
