"""A table of the sets whose losses a bandit learner has received."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.learner_state import Action
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import Record, copy_into, jit_state, record


@jit_state
class TriedSets(NamedTuple):
    """A row for each set, with its count and mean loss.

    When the table is full, a new set replaces the one with the highest mean.
    """

    signs: Floats  # by row: +1 for the elements of the set, and −1 for the others
    keys: Ints  # by row: a hash of the set, which is the sum of its elements' codes
    counts: Floats  # by row: the number of losses received
    means: Floats  # by row: their mean
    codes: Ints  # by element: random, so that two sets almost never have the same key
    latest: Floats  # buffer for the signs of the set that is being looked up
    # Filled: the rows in use. repeats: the number of losses of sets that had been tried before.
    # scatter: the summed squares of all losses around their sets' means.
    numbers: Record

    def find_row(self, signs: Floats) -> int:
        """Return the row of the set, or −1 if the set has not been tried."""
        key, found = self.key_of(signs), -1
        for row in range(self.numbers.filled):
            if self.keys[row] == key:
                found = row
        return found

    def key_of(self, signs: Floats) -> int:
        """Return the hash of the set."""
        key = 0
        for j in range(len(signs)):
            key += self.codes[j] if signs[j] > 0 else 0
        return key

    def find_or_add_row(self, action: Action) -> int:
        """Return the row of the set that `action` played. A new set gets a row with count 0."""
        self.latest[:] = -1.0
        for j in action.walk.elements[1 : action.choice + 1]:
            self.latest[j] = 1.0
        row = self.find_row(self.latest)
        if row < 0:
            if self.numbers.filled == len(self.keys):
                row = self.row_with_extreme_mean(1.0)
            else:
                row = self.numbers.filled
                self.numbers.filled += 1
            copy_into(self.latest, self.signs[row])
            self.keys[row], self.counts[row], self.means[row] = self.key_of(self.latest), 0.0, 0.0
        return row

    def add_loss(self, row: int, loss: float) -> None:
        """Update the row's count and mean, and the table's scatter, with one more loss."""
        error = loss - self.means[row]
        self.counts[row] += 1
        self.means[row] += error / self.counts[row]
        self.numbers.scatter += error * (loss - self.means[row])
        self.numbers.repeats += self.counts[row] > 1

    def row_with_extreme_mean(self, direction: float) -> int:
        """Return the row with the highest mean if `direction` is 1, or the lowest if it is −1.

        The last such row wins a tie.
        """
        found, most = 0, -np.inf
        for row in range(self.numbers.filled):
            if direction * self.means[row] >= most:
                found, most = row, direction * self.means[row]
        return found


def new_tried_sets(n: int, capacity: int, rng: np.random.Generator) -> TriedSets:
    """Return an empty table with room for `capacity` sets."""
    return TriedSets(
        signs=np.zeros((capacity, n)),
        keys=np.zeros(capacity, dtype=np.int64),
        counts=np.zeros(capacity),
        means=np.zeros(capacity),
        codes=rng.integers(2**50, size=n),
        latest=np.zeros(n),
        numbers=record(filled=0, repeats=0, scatter=0.0),
    )
