"""An evolutionary baseline, which searches by mutating the best set so far."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.random_sets import SearchBaseline, draw_signs
from nsm_bench.learners.baselines.tried_sets import TriedSets, new_tried_sets
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy_into, jit_state
from nsm_bench.support.keys.kinds import POSITIVE, key

MAX_TRIED_SETS = 512


@jit_state
class OnePlusOneState(NamedTuple):
    """The state of the (1+1) evolutionary algorithm."""

    point: Point  # x marks the parent
    tried: TriedSets
    mutants: float  # the config key of this name, like `decay`
    decay: float
    signs: Floats  # the set played: +1 for its elements, and −1 for the others
    rng: np.random.Generator

    def propose(self, t: int) -> None:
        """Play the parent or a mutant of it, or a random set until the first loss arrives."""
        n, signs, rng = len(self.signs), self.signs, self.rng
        if self.tried.numbers.filled == 0:
            draw_signs(signs, 0.5, rng)
        else:
            copy_into(self.tried.signs[self.tried.row_with_extreme_mean(-1.0)], signs)
            self.point.move_to_positive(signs)
            if rng.random() < (self.mutants * n / t) ** self.decay:
                self.mutate()
        self.point.select_positive(signs)

    def mutate(self) -> None:
        """Flip each of `signs` with probability 1/n, and repeat until at least one has flipped."""
        n, flips = len(self.signs), 0
        while flips == 0:
            for j in range(n):
                if self.rng.random() < 1 / n:
                    self.signs[j] *= -1
                    flips += 1

    def observe(self, action: Action, loss: float) -> None:
        """Add the loss to the mean of the set played."""
        self.tried.add_loss(self.tried.find_or_add_row(action), loss)

    def update(self, t: int) -> None:
        """Do nothing, since `observe` has recorded the loss."""


class OnePlusOne(SearchBaseline):
    """A (1+1) evolutionary algorithm for noisy, delayed bandit feedback.

    The parent is the set with the least mean loss so far. With probability (mutants·n/t)^decay,
    round t plays a mutant, in which each element of the parent is flipped with probability 1/n, and
    at least one is. Otherwise it plays the parent.

    The classical algorithm plays a mutant in every round and remembers only its parent. Here that
    would pay for a mutant in every round, and one lucky loss would hold the parent in place.

    Parameters
    ----------
    mutants : float
        Each of the first mutants·n rounds plays a mutant, once there is a parent.
    decay : float
        How fast the share of mutants shrinks after those rounds.
    """

    mutants: float = key("round t plays a mutant with probability (mutants·n/t)^decay", POSITIVE)
    decay: float = key("how fast the share of mutants shrinks", POSITIVE)

    def start(self, problem: Problem) -> OnePlusOneState:
        """Return the state before round 1, with no set tried yet."""
        n, rng = problem.n, problem.rng
        point, tried = new_point(np.full(n, 0.5)), new_tried_sets(n, MAX_TRIED_SETS, rng)
        return OnePlusOneState(point, tried, self.mutants, self.decay, np.zeros(n), rng)
