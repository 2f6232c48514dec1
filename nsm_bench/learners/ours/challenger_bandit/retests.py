"""Sets that did well once, and the evidence as each is played again."""

from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy, jit_state

FIELD = 8


@jit_state
class Retests(NamedTuple):
    sets: Floats  # rows of 0s and 1s
    since: Floats  # the round in which each was admitted
    sent: Floats  # how often it has been played; 0 marks a free place
    heard: Floats
    means: Floats
    squares: Floats  # summed around the mean

    def due(self) -> int:
        """The most promising set, or −1. Plays may run only so far ahead of their feedback."""
        chosen = -1
        for c in range(FIELD):
            ready = 0 < self.sent[c] < 3 * self.heard[c] + 2
            if ready and (chosen < 0 or self.means[c] < self.means[chosen]):
                chosen = c
        return chosen

    def admit(self, S: Floats, loss: float, now: float) -> None:
        """Put the set in a free place, or in that of the worst set if this one did better."""
        c = 0
        for other in range(FIELD):
            if self.sent[c] and (not self.sent[other] or self.means[other] > self.means[c]):
                c = other
        if not self.sent[c] or loss <= self.means[c]:
            copy(S, self.sets[c])
            self.since[c], self.sent[c], self.heard[c] = now, 1, 1
            self.means[c], self.squares[c] = loss, 0.0

    def record(self, c: int, loss: float) -> None:
        self.heard[c] += 1
        error = loss - self.means[c]
        self.means[c] += error / self.heard[c]
        self.squares[c] += error * (loss - self.means[c])


def no_retests(n: int) -> Retests:
    return Retests(np.zeros((FIELD, n)), *np.zeros((5, FIELD)))
