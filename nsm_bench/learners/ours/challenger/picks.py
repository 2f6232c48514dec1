"""Which of several ways to pick a set has done best. Each is measured against the first."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.jit import state

# Each switch adds this share of a typical gap to the lead that the next one needs. Otherwise two
# picks that take turns in the lead would each be played just as it falls behind.
RELUCTANCE = 0.1


@state
class Picks(NamedTuple):
    margins: Floats  # standard errors by which each must lead the first
    losses: Floats  # on the function in hand
    totals: Floats  # of the gaps to the first, like the squares
    squares: Floats
    chosen: Ints  # one number, like `switches`
    switches: Ints

    def add_gaps(self, factor: float) -> None:
        for pick in range(len(self.losses)):
            gap = factor * (self.losses[pick] - self.losses[0])
            self.totals[pick] += gap
            self.squares[pick] += gap * gap

    def standing(self, pick: int) -> float:
        return self.totals[pick] + self.margins[pick] * sqrt(self.squares[pick])

    def choose(self, heard: int) -> None:
        best = old = self.chosen[0]
        for pick in range(len(self.losses)):
            if self.standing(pick) < self.standing(best):
                best = pick
        typical = sqrt((self.squares[old] + self.squares[best]) / heard)
        if self.standing(old) - self.standing(best) > RELUCTANCE * self.switches[0] * typical:
            self.chosen[0] = best
            self.switches[0] += 1


def new_picks(margins: Floats) -> Picks:
    losses, totals, squares = np.zeros((3, len(margins)))
    chosen, switches = np.zeros((2, 1), dtype=np.int64)
    return Picks(margins, losses, totals, squares, chosen, switches)
