"""The same set in every round: what a learner must beat to have been worth running."""

from typing import NamedTuple

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.random_sets import Searcher
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import either, integer, key, list_of, one_of
from nsm_bench.support.keys.limits import MAX_N


@jit_state
class SamePlay(NamedTuple):
    point: Point  # x marks the set

    def propose(self, t: int) -> None:
        self.point.select_positive(self.point.x)

    def observe(self, play: Action, loss: float) -> None:
        pass

    def update(self, t: int) -> None:
        pass


class Fixed(Searcher):
    set: str | tuple[int, ...] = key(
        "the set to play",
        either(
            one_of("none", "all"), list_of(integer(0, MAX_N), "a list of elements such as [0,1]")
        ),
    )

    def check_size(self, n: int, init: object) -> None:
        super().check_size(n, init)
        if isinstance(self.set, tuple) and max(self.set, default=0) >= n:
            raise InputError(f"algo.set must list elements from 0 to {n - 1}.")

    def start(self, problem: Problem) -> SamePlay:
        x = np.full(problem.n, 1.0 if self.set == "all" else 0.0)
        if isinstance(self.set, tuple):
            x[list(self.set)] = 1.0
        return SamePlay(new_point(x))
