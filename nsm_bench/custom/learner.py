"""A user's class with `act(t)` and `observe(t, played, feedback)`, or with `step`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nsm_bench.custom.base import Custom
from nsm_bench.custom.gradient import Stepping, stepping
from nsm_bench.custom.values import as_elements, plain
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Algorithm, Problem, Rate
from nsm_bench.game.feedback import Function, Play
from nsm_bench.game.losses import evaluate_last
from nsm_bench.game.player import point_at
from nsm_bench.learners.paper.estimators import ImportanceWeighted
from nsm_bench.learners.paper.rates import bandit_mu
from nsm_bench.sets.walk import chain, set_at


class CustomPlayer:
    """Shows the user's set to the loop as a chain through it, drawn with probability 1."""

    def __init__(self, learner: Any, n: int, bandit: bool) -> None:
        self.point, self._learner, self.bandit = point_at(np.zeros(n)), learner, bandit

    def propose(self, t: int) -> None:
        x, source = self.point.x, f"What {type(self._learner).__name__}.act returns"
        chosen = as_elements(self._learner.act(t), len(x), source)
        x[:] = 0.0
        x[chosen] = 1.0
        self.point.play_positive(x)

    def observe(self, play: Play, feedback: Function | float) -> None:
        heard = _as_callable(feedback) if isinstance(feedback, Function) else float(feedback)
        self._learner.observe(int(play.round), frozenset(set_at(play.walk, play.choice)), heard)

    def update(self, t: int) -> None:
        x = plain(getattr(self._learner, "x", None))
        if isinstance(x, list) and np.shape(x) == self.point.x.shape:
            self.point.x[:] = x


def _as_callable(f: Function) -> Callable[[Iterable[int]], float]:
    # The slot will be reused, and the learner may keep the function for as long as it likes.
    losses = f.losses._replace(data=f.losses.data[f.slot : f.slot + 1].copy())

    def loss(S: Iterable[int]) -> float:
        walk = chain(as_elements(S, len(losses.members), "The argument of f"))
        return float(evaluate_last(losses, 0, walk))

    return loss


@dataclass(frozen=True)
class CustomLearner(Custom, Algorithm):
    group = "algo"
    positional = ()
    supplied = ("n", "rng", "rounds", "lipschitz", "step_scale", "init")
    overridable = ("delay", "seed")

    def __post_init__(self) -> None:
        if not (self._acts or hasattr(self.target, "step")):
            raise InputError(
                f"{self.label} must be a class with act(t) and observe(t, played, feedback), "
                "or with x and step(t, g)."
            )
        super().__post_init__()

    @property
    def _acts(self) -> bool:
        return hasattr(self.target, "act") and hasattr(self.target, "observe")

    @property
    def bandit(self) -> bool:
        return getattr(self.target, "bandit", False) in (True, 1)  # a property has no value yet

    def hears_only_losses(self, player: CustomPlayer | Stepping) -> bool:
        if isinstance(player, Stepping):
            return isinstance(player.estimator, ImportanceWeighted)
        return player.bandit

    def start(self, problem: Problem) -> CustomPlayer | Stepping:
        facts = {name: getattr(problem, name) for name in (*self.supplied, *self.overridable)}
        learner = self.instance(**facts)
        bandit = bool(getattr(learner, "bandit", False))
        if self._acts:
            return CustomPlayer(learner, problem.n, bandit)
        return stepping(learner, problem.n, bandit, bandit * bandit_mu(problem, 1, 1).at(1))

    def mu_in_use(self, player: Any, problem: Problem) -> Rate | None:
        explores = isinstance(player, Stepping) and player.mu[0]
        return Rate(float(player.mu[0])) if explores else None

    def tuned_with(self, player: Any, problem: Problem) -> set[str]:
        if not isinstance(player, Stepping):
            return set()
        papers_mu = player.mu[0] == bandit_mu(problem, 1, 1).at(1)
        return set(filter(self.asks_for, ("rounds", "lipschitz"))) | (
            {"rounds"} if papers_mu else set()
        )

    def ignored(self) -> set[str]:
        return {name for name in ("lipschitz", "step_scale", "init") if not self.asks_for(name)}
