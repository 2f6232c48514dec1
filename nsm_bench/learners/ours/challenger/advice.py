"""Prediction with expert advice: which of several experts has had the least loss.

Each expert is measured by its gap to the first, which is the default.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.learners.ours.challenger.local_search import LocalSearch
from nsm_bench.support.arrays import Bools, Floats
from nsm_bench.support.jit import Record, jit_state, record

DEFAULT = 0
# Each switch adds this share of a typical gap to the lead that the next one needs. Otherwise two
# experts that take turns in the lead would each be followed just as it falls behind.
RELUCTANCE = 0.1


@jit_state
class Advice(NamedTuple):
    margins: Floats  # standard errors by which each must lead the default
    retired: Bools
    losses: Floats  # on the function in hand
    totals: Floats  # of the gaps, like the squares
    squares: Floats
    numbers: Record  # the expert chosen, and the switches so far

    def assess_plays(self, f: RoundLoss, search: LocalSearch, plays: Floats, last: float) -> None:
        """`plays` holds a set for each expert but the last, whose loss is given."""
        count, n = len(self.losses) - 1, len(search.prices)
        for expert in range(count):
            self.losses[expert] = search.loss_of(f, plays[expert * n : (expert + 1) * n])
        self.losses[count] = last

    def add_gaps(self, factor: float) -> None:
        for expert in range(len(self.losses)):
            gap = factor * (self.losses[expert] - self.losses[DEFAULT])
            self.totals[expert] += gap
            self.squares[expert] += gap * gap

    def add_gap_of(self, expert: int, gap: float) -> None:
        """Further evidence on one expert, which does not widen its margin."""
        self.totals[expert] += gap

    def retire(self, expert: int) -> None:
        self.retired[expert] = True

    def start_over(self) -> None:
        self.totals[:], self.squares[:] = 0.0, 0.0

    def standing(self, expert: int) -> float:
        return self.totals[expert] + self.margins[expert] * sqrt(self.squares[expert])

    def choose(self, heard: int) -> None:
        old = self.numbers.chosen
        best = DEFAULT if self.retired[old] else old
        for expert in range(len(self.losses)):
            if not self.retired[expert] and self.standing(expert) < self.standing(best):
                best = expert
        typical = sqrt((self.squares[old] + self.squares[best]) / heard)
        lead = self.standing(old) - self.standing(best)
        if self.retired[old] or lead > RELUCTANCE * self.numbers.switches * typical:
            self.numbers.chosen = best
            self.numbers.switches += 1


def new_advice(margins: Floats) -> Advice:
    retired = np.zeros(len(margins), dtype=bool)
    losses, totals, squares = np.zeros((3, len(margins)))
    return Advice(margins, retired, losses, totals, squares, record(chosen=DEFAULT, switches=0))
