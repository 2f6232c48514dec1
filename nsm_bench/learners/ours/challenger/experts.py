"""Prediction with expert advice: selecting the expert whose proposals have had the least loss."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.learners.ours.challenger.local_search import LocalSearch
from nsm_bench.support.arrays import Bools, Floats
from nsm_bench.support.jit import Record, jit_state, record

DEFAULT_EXPERT = 0
# Each switch adds this share of a typical gap to the lead that the next one needs. Otherwise two
# experts that take turns in the lead would each be followed just as it falls behind.
SWITCH_PENALTY = 0.1


@jit_state
class ExpertSelector(NamedTuple):
    """Follow-the-leader among experts, with confidence margins and a penalty on switching.

    An expert's gap is its loss minus that of the default expert.
    """

    margins: Floats  # by expert: the standard errors by which it must lead the default
    retired: Bools  # by expert: whether it may no longer be selected
    losses: Floats  # by expert: its loss on the function being observed
    totals: Floats  # by expert: the sum of its gaps
    squares: Floats  # by expert: the sum of its squared gaps
    numbers: Record  # chosen: the selected expert. switches: the number of switches so far

    def evaluate_experts(
        self, f: RoundLoss, search: LocalSearch, sets: Floats, fallback_loss: float
    ) -> None:
        """Set `losses` to each expert's loss on f.

        `sets` concatenates the indicator vectors that the experts proposed. The last expert is the
        fallback, which proposes no set, so its loss is given.
        """
        count, n = len(self.losses) - 1, len(search.prices)
        for expert in range(count):
            self.losses[expert] = search.loss_of(f, sets[expert * n : (expert + 1) * n])
        self.losses[count] = fallback_loss

    def add_gaps(self, factor: float) -> None:
        """Add each expert's gap on the current function, times the clipping `factor`."""
        for expert in range(len(self.losses)):
            gap = factor * (self.losses[expert] - self.losses[DEFAULT_EXPERT])
            self.totals[expert] += gap
            self.squares[expert] += gap * gap

    def add_extra_gap(self, expert: int, gap: float) -> None:
        """Add a gap to one expert's total, without widening its margin."""
        self.totals[expert] += gap

    def discard_evidence(self) -> None:
        """Forget all gaps."""
        self.totals[:], self.squares[:] = 0.0, 0.0

    def upper_bound(self, expert: int) -> float:
        """Return the expert's total gap plus its margin. Lower is better."""
        return self.totals[expert] + self.margins[expert] * sqrt(self.squares[expert])

    def select_expert(self, functions_seen: int) -> None:
        """Switch to the best expert if its lead exceeds the penalty, or the current is retired."""
        current = self.numbers.chosen
        best = DEFAULT_EXPERT if self.retired[current] else current
        for expert in range(len(self.losses)):
            if not self.retired[expert] and self.upper_bound(expert) < self.upper_bound(best):
                best = expert
        typical_gap = sqrt((self.squares[current] + self.squares[best]) / functions_seen)
        lead = self.upper_bound(current) - self.upper_bound(best)
        if self.retired[current] or lead > SWITCH_PENALTY * self.numbers.switches * typical_gap:
            self.numbers.chosen = best
            self.numbers.switches += 1


def new_expert_selector(margins: Floats) -> ExpertSelector:
    """Return a selector with one expert for each margin, which starts with the default expert."""
    retired = np.zeros(len(margins), dtype=bool)
    losses, totals, squares = np.zeros((3, len(margins)))
    numbers = record(chosen=DEFAULT_EXPERT, switches=0)
    return ExpertSelector(margins, retired, losses, totals, squares, numbers)
