"""A contest of candidate sets, in which a candidate replaces the incumbent once it proves better.

The contest is judged at several memory lengths at once, each with a separate incumbent. A
candidate's gap is its loss minus the incumbent's, averaged over the functions that it has seen. A
candidate that has seen all that is remembered takes over when its gap is negative, which is
follow-the-leader. A later candidate needs a margin, as it may have been selected for its luck.
"""

from math import exp, inf, sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.learners.ours.challenger.local_search import LocalSearch
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import Record, copy_into, jit_state, record

MEMORIES = (inf, 512.0, 64.0, 8.0, 0.25)  # in rounds; the last keeps only the latest function
LONGEST_MEMORY = 0  # an index into MEMORIES
MARGIN = 3.0  # standard errors, for a candidate that has seen almost nothing


@jit_state
class Contest(NamedTuple):
    """The candidates, and the evidence on each. Older functions are discounted exponentially."""

    sets: Floats  # by candidate: its indicator vector
    losses: Floats  # by candidate: its loss on the function being observed
    numbers: Record  # entered: the number of candidates. newest: the latest round observed
    incumbents: Ints  # by memory: the index of the best candidate
    remembered: Floats  # by memory: the discounted number of functions
    seen: Floats  # by memory and candidate: the discounted number of functions since it entered
    gaps: Floats  # by memory and candidate: the mean gap
    squares: Floats  # by memory and candidate: the mean squared gap

    def evaluate_candidates(self, f: RoundLoss, search: LocalSearch) -> None:
        """Set `losses` to each candidate's loss on f."""
        for c in range(self.numbers.entered):
            self.losses[c] = search.loss_of(f, self.sets[c])

    def loss_of_incumbent(self) -> float:
        """Return the current function's loss for the incumbent of the longest memory."""
        return self.losses[self.incumbents[LONGEST_MEMORY]]

    def add_candidate(self, S: Floats, loss: float) -> None:
        """Add S, with its loss on the current function, unless S is already a candidate.

        If the contest is full, S replaces the weakest candidate.
        """
        for c in range(self.numbers.entered):
            j = 0
            while j < len(S) and S[j] == self.sets[c, j]:
                j += 1
            if j == len(S):
                return
        entered = self.numbers.entered
        place = entered if entered < len(self.sets) else self.weakest_candidate()
        self.numbers.entered = max(entered, place + 1)
        copy_into(S, self.sets[place])
        self.losses[place] = loss
        self.seen[:, place], self.gaps[:, place], self.squares[:, place] = 0.0, 0.0, 0.0

    def weakest_candidate(self) -> int:
        """Return the candidate whose gap is most significantly positive, but never an incumbent."""
        weakest, largest_t = 0, -inf
        for c in range(len(self.sets)):
            seen = self.seen[LONGEST_MEMORY, c]
            spread = sqrt(self.squares[LONGEST_MEMORY, c] / seen) if seen else 0.0
            t_statistic = self.gaps[LONGEST_MEMORY, c] / spread if spread > 0 else 0.0
            for incumbent in self.incumbents:
                if incumbent == c:
                    t_statistic = -inf
            if t_statistic > largest_t:
                weakest, largest_t = c, t_statistic
        return weakest

    def update_incumbents(self, round_played: int, factor: float) -> None:
        """Add `losses` to the evidence, and replace each incumbent that has been beaten.

        The gaps are multiplied by the clipping `factor`. A function counts for less if
        `round_played` is before the latest round observed.
        """
        age = self.numbers.newest - round_played
        self.numbers.newest = max(self.numbers.newest, round_played)
        for m, memory in enumerate(MEMORIES):
            discount, weight = exp(min(0.0, age) / memory), exp(-max(0.0, age) / memory)
            if weight < 1e-6:
                continue
            seen, gaps, squares = self.seen[m], self.gaps[m], self.squares[m]
            self.remembered[m] = discount * self.remembered[m] + weight
            incumbent = winner = self.incumbents[m]
            best = 0.0
            for c in range(self.numbers.entered):
                gap = factor * (self.losses[c] - self.losses[incumbent])
                seen[c] = discount * seen[c] + weight
                gaps[c] += weight / seen[c] * (gap - gaps[c])
                squares[c] += weight / seen[c] * (gap * gap - squares[c])
                if gaps[c] < best:
                    missed = max(0.0, 1 - seen[c] / self.remembered[m])
                    upper_bound = gaps[c] + MARGIN * sqrt(missed * squares[c] / seen[c])
                    if upper_bound < best:
                        winner, best = c, upper_bound
            if winner != incumbent:  # from now on, measure the gaps from the winner
                lead = gaps[winner]
                for c in range(self.numbers.entered):
                    gaps[c] -= lead
                seen[incumbent], seen[winner] = seen[winner], self.remembered[m]
                squares[incumbent], squares[winner] = squares[winner], 0.0
                self.incumbents[m] = winner

    def discard_evidence(self) -> None:
        """Forget the evidence, but keep the candidates and the incumbents."""
        self.remembered[:], self.seen[:] = 0.0, 0.0


def new_contest(n: int, size: int) -> Contest:
    """Return a contest with room for `size` candidates, with ∅ as the only one."""
    count = len(MEMORIES)
    sets, losses, numbers = np.zeros((size, n)), np.zeros(size), record(entered=1, newest=0)
    incumbents, remembered = np.zeros(count, dtype=np.int64), np.zeros(count)
    return Contest(sets, losses, numbers, incumbents, remembered, *np.zeros((3, count, size)))
