"""New candidates for a contest, found on the function in hand."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.learners.ours.challenger.contest import LONGEST, Contest
from nsm_bench.learners.ours.challenger.local_search import LocalSearch, flip_or_swap
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy, jit_state

RESTARTS = 8  # the k-th function gets about RESTARTS/k + 1/√k searches from random sets

# The rows of the sets. The searches from random sets follow.
NEIGHBOUR, SUGGESTED, FAVOURITE, RANDOM = range(4)


@jit_state
class Entrants(NamedTuple):
    sets: Floats
    losses: Floats
    uniforms: Floats  # drawn ahead, so that a function that raises an error changes nothing
    search: LocalSearch

    def find(self, f: RoundLoss, k: int, contest: Contest, suggested: Floats) -> int:
        """On the k-th function. Returns how many there are."""
        sets, uniforms, n = self.sets, self.uniforms, len(suggested)
        best = 0
        for c in range(contest.numbers.entered):
            if contest.losses[c] < contest.losses[best]:
                best = c
        copy(contest.sets[contest.incumbents[LONGEST]], sets[NEIGHBOUR])
        copy(suggested, sets[SUGGESTED])
        copy(contest.sets[best], sets[FAVOURITE])

        other = int(uniforms[NEIGHBOUR, 0] * n) if uniforms[NEIGHBOUR, n] < 0.5 else k % n
        flip_or_swap(sets[NEIGHBOUR], k % n, other)

        restarts = min(RESTARTS, int(RESTARTS / k + 1 / sqrt(k) + uniforms[SUGGESTED, n]))
        for i in range(RANDOM, RANDOM + restarts):
            for j in range(n):  # of any size, and now and then the whole set
                sets[i, j] = uniforms[i, j] < 1.2 * uniforms[i, n]
        for i in range(FAVOURITE):
            self.losses[i] = self.search.loss_of(f, sets[i])
        for i in range(FAVOURITE, RANDOM + restarts):
            self.losses[i] = self.search.improve(f, sets[i], restarts > 0)
        return RANDOM + restarts

    def join(self, contest: Contest, count: int, rng: np.random.Generator) -> None:
        for i in range(count):
            contest.enter(self.sets[i], self.losses[i])
            for j in range(self.uniforms.shape[1]):
                self.uniforms[i, j] = rng.random()


def no_entrants(n: int, search: LocalSearch, rng: np.random.Generator) -> Entrants:
    most = RANDOM + RESTARTS
    return Entrants(np.zeros((most, n)), np.zeros(most), rng.random((most, n + 1)), search)
