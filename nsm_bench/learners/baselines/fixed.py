"""A baseline that does not learn. A learner must beat it to have been worth running."""

from typing import NamedTuple

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.random_sets import SearchBaseline
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import either, integer, key, list_of, one_of
from nsm_bench.support.keys.limits import MAX_N

_ELEMENTS = list_of(integer(0, MAX_N), "a list of elements such as [0,1]")


@jit_state
class FixedState(NamedTuple):
    """The state of the fixed baseline."""

    point: Point  # x marks the set

    def propose(self, t: int) -> None:
        """Give the fixed set probability 1."""
        self.point.select_positive(self.point.x)

    def observe(self, action: Action, loss: float) -> None:
        """Ignore the feedback."""

    def update(self, t: int) -> None:
        """Do nothing."""


class Fixed(SearchBaseline):
    """The baseline that plays the same set in every round.

    Parameters
    ----------
    set : "none", "all" or list of int
        The empty set, the whole ground set, or the elements to play.
    """

    set: str | tuple[int, ...] = key("the set to play", either(one_of("none", "all"), _ELEMENTS))

    def check_size(self, n: int, init: object) -> None:
        """Raise InputError if the keys do not fit a ground set of n elements."""
        super().check_size(n, init)
        if isinstance(self.set, tuple) and max(self.set, default=0) >= n:
            raise InputError(f"algo.set must list elements from 0 to {n - 1}.")

    def start(self, problem: Problem) -> FixedState:
        """Return a state whose x is the indicator vector of the set."""
        x = np.full(problem.n, 1.0 if self.set == "all" else 0.0)
        if isinstance(self.set, tuple):
            x[list(self.set)] = 1.0
        return FixedState(new_point(x))
