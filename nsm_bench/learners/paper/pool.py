"""The paper's pool P_t: gradients that have arrived and wait to be used, oldest first."""

from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit import Record, copy_into, jit_state, record


@jit_state
class Pool(NamedTuple):
    """A priority queue of gradients, ordered by the round in which each was played.

    The queue is a hand-written binary heap, since `heapq` does not work on arrays.
    """

    # One count and two round numbers. Saved learners rely on these names.
    #   numbers.waiting: the size of the pool
    #   numbers.used: the round q_t of the gradient that was taken last
    #   numbers.used_in: the round t in which that gradient was taken
    numbers: Record
    rows: Ints  # rows[:waiting] is the heap of row indices; the other rows are free
    rounds: Ints  # the round played, for each row
    gradients: Floats  # the gradient, for each row

    def is_empty(self) -> bool:
        return self.numbers.waiting == 0

    def add(self, round_played: int, g: Floats) -> None:
        """Add a copy of a round's gradient. `ensure_pool_capacity` must have made room for it."""
        position = self.numbers.waiting
        self.numbers.waiting += 1
        row = self.rows[position]
        self.rounds[row] = round_played
        copy_into(g, self.gradients[row])
        while position > 0 and self.rounds[self.rows[(position - 1) // 2]] > round_played:
            self.rows[position] = self.rows[(position - 1) // 2]
            position = (position - 1) // 2
        self.rows[position] = row

    def take_oldest(self, t: int, g: Floats) -> int:
        """Move the oldest gradient into `g`, and return its round q_t. `t` is the current round."""
        rows, rounds = self.rows, self.rounds
        self.numbers.waiting -= 1
        size = self.numbers.waiting
        oldest, last = rows[0], rows[size]
        position, child = 0, 1
        while child < size:
            if child + 1 < size and rounds[rows[child + 1]] < rounds[rows[child]]:
                child += 1
            if rounds[rows[child]] > rounds[last]:
                break
            rows[position] = rows[child]
            position, child = child, 2 * child + 1
        rows[position], rows[size] = last, oldest
        copy_into(self.gradients[oldest], g)
        self.numbers.used, self.numbers.used_in = rounds[oldest], t
        return int(rounds[oldest])


def new_pool(n: int) -> Pool:
    """Return a pool for gradients of length n, with no capacity yet."""
    no_rows = np.empty(0, dtype=np.int64)
    return Pool(record(waiting=0, used=0, used_in=0), no_rows, no_rows, np.empty((0, n)))


def ensure_pool_capacity(pool: Pool, additions: int) -> Pool:
    """Return the pool, or a larger one with the same contents, with room for `additions` more."""
    capacity = len(pool.rows)
    if pool.numbers.waiting + additions <= capacity:
        return pool
    larger = 2 * pool.numbers.waiting + additions
    rows = np.concatenate([pool.rows, np.arange(capacity, larger)])
    rounds, gradients = grow_rows(pool.rounds, larger), grow_rows(pool.gradients, larger)
    return Pool(pool.numbers, rows, rounds, gradients)
