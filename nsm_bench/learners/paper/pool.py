"""The paper's pool: gradients that have arrived and wait to be used, oldest first."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit import Record, copy, jit_state, record


@jit_state
class Pool(NamedTuple):
    """A binary heap on the round played, since `heapq` does not work on arrays."""

    numbers: Record  # how many are waiting; which round's was last used, and in which round
    rows: Ints  # rows[:waiting] is the heap; the rest are free
    rounds: Ints  # by row
    gradients: Floats  # by row

    def is_empty(self) -> bool:
        return self.numbers.waiting == 0

    def add(self, played_in: int, g: Floats) -> None:
        place = self.numbers.waiting
        self.numbers.waiting += 1
        row = self.rows[place]
        self.rounds[row] = played_in
        copy(g, self.gradients[row])
        while place > 0 and self.rounds[self.rows[(place - 1) // 2]] > played_in:
            self.rows[place] = self.rows[(place - 1) // 2]
            place = (place - 1) // 2
        self.rows[place] = row

    def take_oldest(self, t: int, g: Floats) -> int:
        """Write it into g, and return its round."""
        rows, rounds = self.rows, self.rounds
        self.numbers.waiting -= 1
        size = self.numbers.waiting
        oldest, last = rows[0], rows[size]
        place, child = 0, 1
        while child < size:
            if child + 1 < size and rounds[rows[child + 1]] < rounds[rows[child]]:
                child += 1
            if rounds[rows[child]] > rounds[last]:
                break
            rows[place] = rows[child]
            place, child = child, 2 * child + 1
        rows[place], rows[size] = last, oldest
        copy(self.gradients[oldest], g)
        self.numbers.used, self.numbers.used_in = rounds[oldest], t
        return int(rounds[oldest])


@runtime_checkable
class PooledState(Protocol):
    """A player whose pool state.csv shows."""

    @property
    def pool(self) -> Pool: ...


def empty_pool(n: int) -> Pool:
    no_rows = np.empty(0, dtype=np.int64)
    return Pool(record(waiting=0, used=0, used_in=0), no_rows, no_rows, np.empty((0, n)))


def pool_with_room(pool: Pool, additions: int) -> Pool:
    capacity = len(pool.rows)
    if pool.numbers.waiting + additions <= capacity:
        return pool
    larger = 2 * pool.numbers.waiting + additions
    rows = np.concatenate([pool.rows, np.arange(capacity, larger)])
    return Pool(
        pool.numbers, rows, grow_rows(pool.rounds, larger), grow_rows(pool.gradients, larger)
    )
