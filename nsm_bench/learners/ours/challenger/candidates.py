"""The search for new candidates for the contest, on the function being observed."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.learners.ours.challenger.contest import LONGEST_MEMORY, Contest
from nsm_bench.learners.ours.challenger.local_search import LocalSearch, flip_or_swap
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy_into, jit_state

RESTARTS = 8  # the k-th function gets about RESTARTS/k + 1/√k searches from random sets

# The rows of `sets`: a neighbour of the incumbent, the set that the caller suggests, a search from
# the best candidate on this function, and the first of the searches from random sets.
NEIGHBOUR, SUGGESTED, FAVOURITE, RANDOM = range(4)


@jit_state
class CandidateFinder(NamedTuple):
    """The new candidates from one function, held until they are added to the contest."""

    sets: Floats  # the indicator vector of each new candidate
    losses: Floats  # the loss of each
    uniforms: Floats  # drawn in advance, so that a function that raises an error changes nothing
    search: LocalSearch

    def find_candidates(self, f: RoundLoss, k: int, contest: Contest, suggested: Floats) -> int:
        """Fill `sets` and `losses` with candidates for f, and return their number.

        f is the k-th function received, and the contest must have evaluated its candidates on f.
        The set `suggested` becomes one of the new candidates.
        """
        sets, uniforms, n = self.sets, self.uniforms, len(suggested)
        best = 0
        for c in range(contest.numbers.entered):
            if contest.losses[c] < contest.losses[best]:
                best = c
        copy_into(contest.sets[contest.incumbents[LONGEST_MEMORY]], sets[NEIGHBOUR])
        copy_into(suggested, sets[SUGGESTED])
        copy_into(contest.sets[best], sets[FAVOURITE])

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

    def add_to_contest(self, contest: Contest, count: int, rng: np.random.Generator) -> None:
        """Add the first `count` sets to the contest, and redraw their random numbers."""
        for i in range(count):
            contest.add_candidate(self.sets[i], self.losses[i])
            for j in range(self.uniforms.shape[1]):
                self.uniforms[i, j] = rng.random()


def new_candidate_finder(n: int, search: LocalSearch, rng: np.random.Generator) -> CandidateFinder:
    capacity = RANDOM + RESTARTS
    uniforms = rng.random((capacity, n + 1))
    return CandidateFinder(np.zeros((capacity, n)), np.zeros(capacity), uniforms, search)
