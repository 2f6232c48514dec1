"""An estimate of the leader: the set with the least total loss on the functions so far.

Past functions cannot be stored. So their mean is modelled as the current function plus a price for
each element, such that the marginals at the current set are the means of those seen. Local search
minimises that model. It is exact if the functions differ only by such prices, and otherwise a
guess.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.learners.ours.challenger.contest import Contest
from nsm_bench.learners.ours.challenger.local_search import LocalSearch, flip_or_swap
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy_into, jit_state


@jit_state
class LeaderEstimate(NamedTuple):
    """The estimated leader, and the next estimate while it is being prepared."""

    S: Floats  # the indicator vector of the estimated leader
    means: Floats  # the mean marginal of each element at S
    search: LocalSearch
    found: Floats  # a neighbour of the next S for each element, and last the next S itself
    losses: Floats  # the loss of each of `found` on the function being observed
    marginals: Floats  # the next value of `means`

    def prepare_estimate(self, f: RoundLoss, k: int) -> float:
        """Compute the next estimate from f, the k-th function, and return f(S).

        S itself stays unchanged until `commit_estimate`.
        """
        n, search, best = len(self.S), self.search, self.found[-1]
        copy_into(self.S, best)
        search.prices[:] = 0.0
        loss = search.measure_marginals(f, best, self.marginals)
        for j in range(n):
            search.prices[j] = (self.means[j] - self.marginals[j]) * (k - 1) / k
        search.improve(f, best, False)
        search.measure_marginals(f, best, self.marginals)

        search.prices[:] = 0.0
        for j in range(n):
            copy_into(best, self.found[j])
            flip_or_swap(self.found[j], j, (j + k) % n)
        for i in range(n + 1):
            self.losses[i] = search.loss_of(f, self.found[i])
        return loss

    def commit_estimate(self, contest: Contest) -> None:
        """Adopt the prepared estimate, and add it and its neighbours to the contest.

        The neighbours are added now so that they have missed little if they turn out better.
        """
        copy_into(self.found[-1], self.S)
        copy_into(self.marginals, self.means)
        for i in range(len(self.found)):
            contest.add_candidate(self.found[i], self.losses[i])


def new_leader_estimate(n: int, search: LocalSearch) -> LeaderEstimate:
    """Return an estimate of ∅. `search` must not be shared, as its prices change."""
    found, losses = np.zeros((n + 1, n)), np.zeros(n + 1)
    return LeaderEstimate(np.zeros(n), np.zeros(n), search, found, losses, np.zeros(n))
