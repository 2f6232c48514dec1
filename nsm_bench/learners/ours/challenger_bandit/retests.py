"""Sets that did well once, and the evidence gathered as each is played again."""

from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy_into, jit_state

MAX_RETESTS = 8


@jit_state
class Retests(NamedTuple):
    """A small table with a row for each set that is being retested."""

    sets: Floats  # the indicator vector of each set
    since: Floats  # the round in which the set was admitted
    sent: Floats  # how often the set has been played; 0 marks a free row
    heard: Floats  # how many of its losses have been received
    means: Floats  # the mean of those losses
    squares: Floats  # their summed squares around the mean

    def next_to_retest(self) -> int:
        """Return the row with the least mean loss that may be played again, or −1 if none.

        A set's plays may run only a limited number ahead of its feedback.
        """
        chosen = -1
        for row in range(MAX_RETESTS):
            ready = 0 < self.sent[row] < 3 * self.heard[row] + 2
            if ready and (chosen < 0 or self.means[row] < self.means[chosen]):
                chosen = row
        return chosen

    def admit(self, S: Floats, loss: float, now: float) -> None:
        """Put S in a free row, or in the row of the worst set if `loss` is no worse."""
        row = 0
        for other in range(MAX_RETESTS):
            if self.sent[row] and (not self.sent[other] or self.means[other] > self.means[row]):
                row = other
        if not self.sent[row] or loss <= self.means[row]:
            copy_into(S, self.sets[row])
            self.since[row], self.sent[row], self.heard[row] = now, 1, 1
            self.means[row], self.squares[row] = loss, 0.0

    def add_retest_loss(self, row: int, loss: float) -> None:
        """Update the row's count, mean and squares with one more loss."""
        self.heard[row] += 1
        error = loss - self.means[row]
        self.means[row] += error / self.heard[row]
        self.squares[row] += error * (loss - self.means[row])


def new_retests(n: int) -> Retests:
    return Retests(np.zeros((MAX_RETESTS, n)), *np.zeros((5, MAX_RETESTS)))
