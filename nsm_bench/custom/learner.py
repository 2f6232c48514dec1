"""A user's class with `act(t)` and `observe(t, played, feedback)`, or with `step`."""

import dis
import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from types import CodeType
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.custom.adapter import LearnerAdapter
from nsm_bench.custom.base import CustomComponent, is_required, where_they_belong
from nsm_bench.custom.gradient import GradientState, gradient_player
from nsm_bench.custom.round_losses import stored_loss
from nsm_bench.custom.values import as_elements, optional, to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.game.sets.walk import set_at
from nsm_bench.learners.paper.rates import bandit_mu
from nsm_bench.support.keys.kinds import POSITIVE, parse


class ActingState(NamedTuple):
    """Shows the user's set to the loop as a chain through it, drawn with probability 1."""

    point: Point
    own: LearnerAdapter

    def propose(self, t: int) -> None:
        x, source = self.point.x, f"What {self.own.name}.act returns"
        chosen = as_elements(self.own.learner.act(t), len(x), source)
        x[:] = 0.0
        x[chosen] = 1.0
        self.point.select_positive(x)

    def observe(self, play: Action, feedback: RoundLoss | float) -> None:
        heard = _as_callable(feedback) if isinstance(feedback, RoundLoss) else float(feedback)
        played = frozenset(set_at(play.walk, play.choice))
        self.own.learner.observe(int(play.round), played, heard)

    def update(self, t: int) -> None:
        x = to_python_value(optional(self.own.learner, "x"))
        if isinstance(x, list) and np.shape(x) == self.point.x.shape:
            self.point.x[:] = x


def _as_callable(f: RoundLoss) -> Callable[[Iterable[int]], float]:
    loss, n = stored_loss(f.losses, f.slot), len(f.losses.values) - 1
    return lambda S: loss(as_elements(S, n, "The argument of f"))


class CustomLearner(CustomComponent, Algorithm):
    group = "algo"
    positional = ()
    supplied = ("n", "rng", "rounds", "lipschitz", "step_scale", "init")
    overridable = ("delay", "seed")

    def __post_init__(self) -> None:
        if not (acts(self.target) or hasattr(self.target, "step")):
            raise InputError(
                f"{self.label} must be a class with act(t) and observe(t, played, feedback), "
                "or with x and step(t, g)."
            )
        super().__post_init__()
        for name, count in (("act", 2), ("observe", 4), ("begin_round", 3)):
            method = getattr(self.target, name, None)
            given = inspect.signature(method).parameters if inspect.isfunction(method) else {}
            required = [each for each, parameter in given.items() if is_required(parameter)]
            if len(required) > count and (hint := where_they_belong(required)):
                raise InputError(f"{self.label}.{name} has too many parameters.{hint}")
        if self.explores_like_dbagd:
            parse("algo.q", POSITIVE, self.options.get("q", 1))

    @classmethod
    def added_keys(cls, target: Callable[..., Any]) -> dict[str, Any]:
        """A bandit gradient learner takes algo.q, unless it has a q or a mu of its own."""
        takes_q = _gets_the_papers_mu(target) and "q" not in cls._parameters(target)
        return {"q": 1} if takes_q else {}

    @functools.cached_property
    def explores_like_dbagd(self) -> bool:
        chosen = self.defaults(self.target) | self.options
        return "q" in self.added_keys(self.target) and bool(chosen.get("bandit", True))

    @property
    def depends_on_delay(self) -> bool:
        return self.asks_for("delay") and "delay" not in self.options

    @property
    def gradient(self) -> bool:  # type: ignore[override]
        return not acts(self.target)

    @property
    def bandit(self) -> bool:  # type: ignore[override]
        return getattr(self.target, "bandit", False) in (True, 1)  # a property has no value yet

    @property
    def may_be_compiled(self) -> bool:
        """Whether its instances may have `compiled = True`, judged before any is created."""
        has_attribute = hasattr(self.target, "compiled") or _assigns(self.target, "compiled")
        return self.gradient and bool(self.options.get("compiled", has_attribute))

    def start(self, problem: Problem) -> ActingState | GradientState:
        facts = {name: getattr(problem, name) for name in (*self.supplied, *self.overridable)}
        learner = self.instance(**facts)
        bandit = bool(optional(learner, "bandit"))
        q = float(self.options.get("q", 1)) if self.explores_like_dbagd else 1.0
        mu = bandit_mu(problem, q, 1).at(1) if problem.mu is None else min(1.0, q * problem.mu)
        return state_for(learner, problem.n, bandit, mu if bandit else 0.0, problem)

    def warnings(self) -> list[str]:
        return super().warnings() + self._never_called()

    def _never_called(self) -> list[str]:
        has = {name: hasattr(self.target, name) for name in ("act", "observe", "step")}
        if has["act"] != has["observe"]:
            unused, missing = ("act", "observe") if has["act"] else ("observe", "act")
            return [
                f"{self.label}.{unused} is never called, as {missing} is missing; step is used."
            ]
        if acts(self.target) and getattr(self.target, "compiled", None) is True:
            return [f"{self.label} runs in plain Python, since only step can be compiled."]
        if acts(self.target) and hasattr(self.target, "begin_round"):
            return [f"{self.label}.begin_round is never called, as act begins each round."]
        return []

    def ignored_keys(self) -> set[str]:
        unused = {name for name in ("lipschitz", "step_scale", "init") if not self.asks_for(name)}
        unused.add("eta")
        if not self.explores_like_dbagd:
            if self.added_keys(self.target):
                unused.add("algo.q")
            if not _gets_the_papers_mu(self.target):
                unused.add("mu")
        return unused


def acts(target: Any) -> bool:
    return hasattr(target, "act") and hasattr(target, "observe")


def _gets_the_papers_mu(target: Any) -> bool:
    may_be_bandit = getattr(target, "bandit", False) or _assigns(target, "bandit")
    has_its_own = hasattr(target, "mu") or _assigns(target, "mu")
    return bool(may_be_bandit and not has_its_own and not acts(target))


@functools.lru_cache(maxsize=64)
def _assigns(target: Any, attribute: str) -> bool:
    """Whether any method sets it on `self`. Keys must be known before an instance is made."""
    members = (member for cls in getattr(target, "__mro__", ()) for member in vars(cls).values())
    methods = map(inspect.unwrap, filter(inspect.isfunction, members))
    return any(attribute in _set_on_self(method.__code__) for method in methods)


def _set_on_self(code: CodeType) -> Iterator[str]:
    steps = (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for load, store in pairwise(steps):
        # From Python 3.13, one instruction may load two variables.
        owner = load.argval[-1] if isinstance(load.argval, tuple) and load.argval else load.argval
        is_a_variable = "FAST" in load.opname or "DEREF" in load.opname
        if store.opname == "STORE_ATTR" and is_a_variable and owner == code.co_varnames[0]:
            yield store.argval


def state_for(
    learner: Any, n: int, bandit: bool, mu: float, problem: Problem | None = None
) -> ActingState | GradientState:
    if acts(type(learner)):
        return ActingState(new_point(np.zeros(n)), LearnerAdapter(learner, bandit))
    return gradient_player(learner, n, bandit, mu, problem)


def keys_needed_for_steps(algo: Algorithm, learner_state: Any, problem: Problem) -> list[str]:
    """The settings for which a default would be a guess, outside a run."""
    if not (isinstance(algo, CustomLearner) and isinstance(learner_state, GradientState)):
        return ["rounds", "lipschitz"] if algo.eta_formula(problem) else []
    papers_mu = learner_state.own.bandit and getattr(learner_state.own.learner, "mu", None) is None
    asked = {
        "rounds": papers_mu or algo.asks_for("rounds"),
        "lipschitz": algo.asks_for("lipschitz"),
    }
    return [name for name in asked if asked[name]]
