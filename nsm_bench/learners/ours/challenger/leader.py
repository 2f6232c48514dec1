"""An estimate of the set that has done best so far, from functions that cannot be kept.

The mean of all the functions is taken to be the one in hand plus a price for each element, such
that the marginals at the current set are the means of those seen. Local search minimises that.
The mean is exact if the functions differ only by such prices, and otherwise a guess.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.learners.ours.challenger.contest import Contest
from nsm_bench.learners.ours.challenger.local_search import LocalSearch, flip_or_swap, local_search
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy, jit_state


@jit_state
class Leader(NamedTuple):
    S: Floats
    means: Floats  # of the marginals at S
    search: LocalSearch
    # What the function in hand leads to: a neighbour for each element, and last the next S.
    found: Floats
    losses: Floats
    marginals: Floats

    def look_ahead(self, f: RoundLoss, k: int) -> float:
        """On the k-th function. Returns its loss of S, which stays as it is until `move_on`."""
        n, search, best = len(self.S), self.search, self.found[-1]
        copy(self.S, best)
        search.prices[:] = 0.0
        loss = search.measure(f, best, self.marginals)
        for j in range(n):
            search.prices[j] = (self.means[j] - self.marginals[j]) * (k - 1) / k
        search.improve(f, best, False)
        search.measure(f, best, self.marginals)

        search.prices[:] = 0.0
        for j in range(n):
            copy(best, self.found[j])
            flip_or_swap(self.found[j], j, (j + k) % n)
        for i in range(n + 1):
            self.losses[i] = search.loss_of(f, self.found[i])
        return loss

    def move_on(self, contest: Contest) -> None:
        """The neighbours enter too, so that they have missed little if they turn out better."""
        copy(self.found[-1], self.S)
        copy(self.marginals, self.means)
        for i in range(len(self.found)):
            contest.enter(self.found[i], self.losses[i])


def new_leader(n: int) -> Leader:
    found, losses = np.zeros((n + 1, n)), np.zeros(n + 1)
    return Leader(np.zeros(n), np.zeros(n), local_search(n), found, losses, np.zeros(n))
