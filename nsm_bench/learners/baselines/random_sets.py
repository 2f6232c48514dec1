"""The random baseline, and what it shares with the other baselines that search among sets."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import inlined, jit_state


@inlined
def draw_signs(signs: Floats, probability: float, rng: np.random.Generator) -> None:
    """Draw a random set into `signs`: each entry is +1 with this probability, and otherwise −1."""
    for j in range(len(signs)):
        signs[j] = 1.0 if rng.random() < probability else -1.0


@jit_state
class RandomSetState(NamedTuple):
    """The state of the random baseline."""

    point: Point
    signs: Floats  # the set played: +1 for its elements, and −1 for the others
    rng: np.random.Generator

    def propose(self, t: int) -> None:
        """Play a uniformly random set."""
        draw_signs(self.signs, 0.5, self.rng)
        self.point.select_positive(self.signs)

    def observe(self, action: Action, loss: float) -> None:
        """Ignore the feedback."""

    def update(self, t: int) -> None:
        """Do nothing."""


class SearchBaseline(Algorithm):
    """The base class of bandit baselines that choose sets directly, without gradient steps."""

    family = "rival"
    bandit = True
    accepts_logged_feedback = True
    unused = ("lipschitz", "step_scale", "init")


class Random(SearchBaseline):
    """The baseline that plays a uniformly random subset in every round.

    It ignores all feedback, and so shows how much regret there is without any learning.
    """

    def start(self, problem: Problem) -> RandomSetState:
        """Return a state that draws its sets from the learner's random stream."""
        return RandomSetState(new_point(np.full(problem.n, 0.5)), np.zeros(problem.n), problem.rng)
