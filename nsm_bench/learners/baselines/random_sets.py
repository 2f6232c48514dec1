"""A uniformly random subset in every round: the floor that every other result is read against."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import inlined, jit_state


@inlined
def draw_signs(signs: Floats, chance: float, rng: np.random.Generator) -> None:
    """A random set, as +1 for each element that it holds and −1 for the others."""
    for j in range(len(signs)):
        signs[j] = 1.0 if rng.random() < chance else -1.0


@jit_state
class RandomPlay(NamedTuple):
    point: Point
    signs: Floats
    rng: np.random.Generator

    def propose(self, t: int) -> None:
        draw_signs(self.signs, 0.5, self.rng)
        self.point.select_positive(self.signs)

    def observe(self, play: Action, loss: float) -> None:
        pass

    def update(self, t: int) -> None:
        pass


class Searcher(Algorithm):
    """A bandit learner that chooses its sets outright, and takes no gradient steps."""

    family = "rival"
    bandit = True
    accepts_logged_feedback = True
    unused = ("lipschitz", "step_scale", "init")


class Random(Searcher):
    def start(self, problem: Problem) -> RandomPlay:
        return RandomPlay(new_point(np.full(problem.n, 0.5)), np.zeros(problem.n), problem.rng)
