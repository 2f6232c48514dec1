"""A (1+1) evolutionary algorithm for noisy, delayed losses.

It plays the set with the least mean loss so far or, in a shrinking share of rounds, a mutant of it.
The classical algorithm plays a mutant in every round and keeps only its parent. That would pay for
a mutant in every round, and one lucky loss would hold the parent in place.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.baselines.random_sets import Searcher, draw_signs
from nsm_bench.learners.baselines.tried_sets import TriedSets, no_tried_sets
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy, jit_state
from nsm_bench.support.keys.kinds import POSITIVE, key

REMEMBERED = 512  # sets


@jit_state
class Evolution(NamedTuple):
    point: Point  # x marks the parent
    tried: TriedSets
    mutants: float
    decay: float
    signs: Floats
    rng: np.random.Generator

    def propose(self, t: int) -> None:
        n, signs, rng = len(self.signs), self.signs, self.rng
        if self.tried.numbers.filled == 0:
            draw_signs(signs, 0.5, rng)
        else:
            copy(self.tried.signs[self.tried.extreme(-1.0)], signs)
            self.point.move_to_positive(signs)
            if rng.random() < (self.mutants * n / t) ** self.decay:
                self.mutate()
        self.point.select_positive(signs)

    def mutate(self) -> None:
        """Flip each element with probability 1/n, and at least one."""
        n, flips = len(self.signs), 0
        while flips == 0:
            for j in range(n):
                if self.rng.random() < 1 / n:
                    self.signs[j] *= -1
                    flips += 1

    def observe(self, play: Action, loss: float) -> None:
        self.tried.count_in(self.tried.row_for(play), loss)

    def update(self, t: int) -> None:
        pass  # `observe` has done the work


class OnePlusOne(Searcher):
    mutants: float = key("round t plays a mutant with probability (mutants·n/t)^decay", POSITIVE)
    decay: float = key("how fast that share shrinks", POSITIVE)

    def start(self, problem: Problem) -> Evolution:
        n, rng = problem.n, problem.rng
        point, tried = new_point(np.full(n, 0.5)), no_tried_sets(n, REMEMBERED, rng)
        return Evolution(point, tried, self.mutants, self.decay, np.zeros(n), rng)
