"""A user's learner: a class with `act(t)` and `observe(t, played, feedback)`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nsm_bench.custom.base import Custom, as_elements
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.game.feedback import Function, Play
from nsm_bench.game.point import point_at
from nsm_bench.game.problem import Problem
from nsm_bench.game.walk import chain, evaluate, set_at


class CustomPlayer:
    """Shows the user's set to the loop as a chain through it, drawn with probability 1."""

    def __init__(self, learner: Any, n: int) -> None:
        self.point, self._learner = point_at(np.zeros(n)), learner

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
        point = getattr(self._learner, "x", None)
        if isinstance(point, np.ndarray | list) and np.shape(point) == self.point.x.shape:
            self.point.x[:] = point


def _as_callable(f: Function) -> Callable[[Iterable[int]], float]:
    # The slot will be reused, and the learner may keep the function for as long as it likes.
    losses = f.losses._replace(data=f.losses.data[f.slot : f.slot + 1].copy())

    def loss(S: Iterable[int]) -> float:
        walk = chain(as_elements(S, len(losses.members), "The argument of f"))
        values = np.empty(len(walk.sizes))
        evaluate(losses, 0, walk, values)
        return float(values[-1])

    return loss


@dataclass(frozen=True)
class CustomLearner(Custom, Algorithm):
    group = "algo"
    positional = ()
    supplied = ("n", "rng", "rounds", "lipschitz", "step_scale", "init")

    def __post_init__(self) -> None:
        if not (hasattr(self.target, "act") and hasattr(self.target, "observe")):
            raise InputError(
                f"{self.label} must be a class with act(t) and observe(t, played, feedback)."
            )
        super().__post_init__()

    @property
    def bandit(self) -> bool:
        return bool(getattr(self.target, "bandit", False))

    def start(self, problem: Problem) -> CustomPlayer:
        facts = {name: getattr(problem, name) for name in self.supplied}
        return CustomPlayer(self.target(**self.arguments(**facts)), problem.n)

    def ignored(self) -> set[str]:
        return {name for name in ("lipschitz", "step_scale", "init") if not self.asks_for(name)}
