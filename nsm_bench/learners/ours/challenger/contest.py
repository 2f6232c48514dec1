"""A field of candidate sets, in which a challenger takes over once it is shown to be better.

The contest is judged at several lengths of memory at once, each with an incumbent of its own. A
candidate's evidence is its mean gap to the incumbent over the functions that it has seen. One that
has seen all that is remembered takes over when that gap is negative, which is following the leader.
A later entrant needs a margin, as it may have been picked for its luck.
"""

from math import exp, inf, sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.learners.ours.challenger.local_search import LocalSearch
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import Record, copy, jit_state, record

MEMORIES = (inf, 512.0, 64.0, 8.0, 0.25)  # in rounds; the last is the latest function alone
LONGEST = 0  # the index of that memory
MARGIN = 3.0  # standard errors, for a candidate that has seen next to nothing


@jit_state
class Contest(NamedTuple):
    sets: Floats
    losses: Floats  # on the function in hand
    numbers: Record  # how many sets have entered, and the newest round heard of
    # By memory, and then by candidate.
    incumbents: Ints
    remembered: Floats
    seen: Floats
    gaps: Floats
    squares: Floats  # the mean squared gap

    def assess_sets(self, f: RoundLoss, search: LocalSearch) -> None:
        for c in range(self.numbers.entered):
            self.losses[c] = search.loss_of(f, self.sets[c])

    def loss_of_incumbent(self) -> float:
        return self.losses[self.incumbents[LONGEST]]

    def enter(self, S: Floats, loss: float) -> None:
        for c in range(self.numbers.entered):
            j = 0
            while j < len(S) and S[j] == self.sets[c, j]:
                j += 1
            if j == len(S):
                return
        entered = self.numbers.entered
        place = entered if entered < len(self.sets) else self.most_surely_worse()
        self.numbers.entered = max(entered, place + 1)
        copy(S, self.sets[place])
        self.losses[place] = loss
        self.seen[:, place], self.gaps[:, place], self.squares[:, place] = 0.0, 0.0, 0.0

    def most_surely_worse(self) -> int:
        worst, surest = 0, -inf
        for c in range(len(self.sets)):
            spread = (
                sqrt(self.squares[LONGEST, c] / self.seen[LONGEST, c])
                if self.seen[LONGEST, c]
                else 0.0
            )
            evidence = self.gaps[LONGEST, c] / spread if spread > 0 else 0.0
            for incumbent in self.incumbents:
                if incumbent == c:
                    evidence = -inf
            if evidence > surest:
                worst, surest = c, evidence
        return worst

    def judge(self, played_in: int, factor: float) -> None:
        """Count the function in hand, times `factor`. Feedback that is stale counts for less."""
        age = self.numbers.newest - played_in
        self.numbers.newest = max(self.numbers.newest, played_in)
        for m, memory in enumerate(MEMORIES):
            kept, weight = exp(min(0.0, age) / memory), exp(-max(0.0, age) / memory)
            if weight < 1e-6:
                continue
            seen, gaps, squares = self.seen[m], self.gaps[m], self.squares[m]
            self.remembered[m] = kept * self.remembered[m] + weight
            incumbent = winner = self.incumbents[m]
            best = 0.0
            for c in range(self.numbers.entered):
                gap = factor * (self.losses[c] - self.losses[incumbent])
                seen[c] = kept * seen[c] + weight
                gaps[c] += weight / seen[c] * (gap - gaps[c])
                squares[c] += weight / seen[c] * (gap * gap - squares[c])
                if gaps[c] < best:
                    missed = max(0.0, 1 - seen[c] / self.remembered[m])
                    cautious = gaps[c] + MARGIN * sqrt(missed * squares[c] / seen[c])
                    if cautious < best:
                        winner, best = c, cautious
            if winner != incumbent:
                lead = gaps[winner]
                for c in range(self.numbers.entered):
                    gaps[c] -= lead
                seen[incumbent], seen[winner] = seen[winner], self.remembered[m]
                squares[incumbent], squares[winner] = squares[winner], 0.0
                self.incumbents[m] = winner

    def start_over(self) -> None:
        self.remembered[:], self.seen[:] = 0.0, 0.0


def new_contest(n: int, size: int) -> Contest:
    """It starts with ∅ as the incumbent."""
    count = len(MEMORIES)
    return Contest(
        np.zeros((size, n)),
        np.zeros(size),
        record(entered=1, newest=0),
        np.zeros(count, dtype=np.int64),
        np.zeros(count),
        *np.zeros((3, count, size)),
    )
