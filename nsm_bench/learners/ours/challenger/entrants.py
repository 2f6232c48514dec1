"""New candidates for a contest, found on the function in hand."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.feedback import Function
from nsm_bench.jit import state
from nsm_bench.learners.ours.challenger.contest import Contest
from nsm_bench.learners.ours.challenger.local_search import LocalSearch, flip_or_swap

RESTARTS = 8  # the k-th function gets about RESTARTS/k + 1/√k searches from random sets

# The rows of the sets. The searches from random sets follow.
NEIGHBOUR, SUGGESTED, FAVOURITE, RANDOM = range(4)


@state
class Entrants(NamedTuple):
    sets: Floats
    losses: Floats
    dice: Floats  # drawn ahead, so that a function that raises an error changes nothing
    search: LocalSearch

    def find(self, f: Function, k: int, contest: Contest, y: Floats) -> int:
        """On the k-th function, with the point y as a suggestion. Returns how many there are."""
        sets, dice, n = self.sets, self.dice, len(y)
        best = 0
        for c in range(contest.entered[0]):
            if contest.losses[c] < contest.losses[best]:
                best = c
        for j in range(n):
            sets[NEIGHBOUR, j] = contest.sets[contest.incumbents[0], j]
            sets[SUGGESTED, j], sets[FAVOURITE, j] = y[j] > 0.5, contest.sets[best, j]

        other = int(dice[NEIGHBOUR, 0] * n) if dice[NEIGHBOUR, n] < 0.5 else k % n
        flip_or_swap(sets[NEIGHBOUR], k % n, other)

        restarts = min(RESTARTS, int(RESTARTS / k + 1 / sqrt(k) + dice[SUGGESTED, n]))
        for i in range(RANDOM, RANDOM + restarts):
            for j in range(n):  # of any size, and now and then the whole set
                sets[i, j] = dice[i, j] < 1.2 * dice[i, n]
        for i in range(FAVOURITE):
            self.losses[i] = self.search.loss_of(f, sets[i])
        for i in range(FAVOURITE, RANDOM + restarts):
            self.losses[i] = self.search.improve(f, sets[i], restarts > 0)
        return RANDOM + restarts

    def join(self, contest: Contest, count: int, rng: np.random.Generator) -> None:
        for i in range(count):
            contest.enter(self.sets[i], self.losses[i])
            for j in range(self.dice.shape[1]):
                self.dice[i, j] = rng.random()


def no_entrants(n: int, search: LocalSearch, rng: np.random.Generator) -> Entrants:
    most = RANDOM + RESTARTS
    return Entrants(np.zeros((most, n)), np.zeros(most), rng.random((most, n + 1)), search)
