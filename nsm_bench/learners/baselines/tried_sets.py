"""The sets that a bandit learner has heard about, each with a count and a mean loss."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.learner_state import Action
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import Record, copy, jit_state, record


@jit_state
class TriedSets(NamedTuple):
    """When it is full, a new set takes the row of the worst one."""

    signs: Floats  # a row for each set: +1 for the elements that it holds, −1 for the others
    keys: Ints  # by row: the sum of its elements' codes
    counts: Floats
    means: Floats
    codes: Ints  # random, so that two sets all but never have the same key
    latest: Floats  # the set last heard about
    # filled: the rows in use. repeats: the losses of sets that had been tried before.
    # scatter: the summed squares of all losses around their sets' means.
    numbers: Record

    def row_of(self, signs: Floats) -> int:
        """The set's row, or −1 if it has not been tried."""
        key, found = self.key_of(signs), -1
        for row in range(self.numbers.filled):
            if self.keys[row] == key:
                found = row
        return found

    def key_of(self, signs: Floats) -> int:
        key = 0
        for j in range(len(signs)):
            key += self.codes[j] if signs[j] > 0 else 0
        return key

    def row_for(self, play: Action) -> int:
        """The row of the set played. A new one has a count of 0."""
        self.latest[:] = -1.0
        for j in play.walk.elements[1 : play.choice + 1]:
            self.latest[j] = 1.0
        row = self.row_of(self.latest)
        if row < 0:
            row = (
                self.extreme(1.0) if self.numbers.filled == len(self.keys) else self.numbers.filled
            )
            self.numbers.filled = max(self.numbers.filled, row + 1)
            copy(self.latest, self.signs[row])
            self.keys[row], self.counts[row], self.means[row] = self.key_of(self.latest), 0.0, 0.0
        return row

    def count_in(self, row: int, loss: float) -> None:
        error = loss - self.means[row]
        self.counts[row] += 1
        self.means[row] += error / self.counts[row]
        self.numbers.scatter += error * (loss - self.means[row])
        self.numbers.repeats += self.counts[row] > 1

    def extreme(self, direction: float) -> int:
        """The row with the highest mean for 1, or the lowest for −1. Of equals, the newest."""
        found, most = 0, -np.inf
        for row in range(self.numbers.filled):
            if direction * self.means[row] >= most:
                found, most = row, direction * self.means[row]
        return found


def no_tried_sets(n: int, capacity: int, rng: np.random.Generator) -> TriedSets:
    return TriedSets(
        signs=np.zeros((capacity, n)),
        keys=np.zeros(capacity, dtype=np.int64),
        counts=np.zeros(capacity),
        means=np.zeros(capacity),
        codes=rng.integers(2**50, size=n),
        latest=np.zeros(n),
        numbers=record(filled=0, repeats=0, scatter=0.0),
    )
