"""Lets the compiled game loop evaluate a loss that is written in Python, in batches of sets."""

from collections.abc import Callable
from math import nan
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.sets.walk import Walk
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.jit import copy_into, jit_state
from nsm_bench.support.jit.calls import Handle, call_python

BATCH_SIZE = 1024

# Takes a round's data and a Boolean row for each set, and returns a (cost, gain) for each set.
BatchLoss = Callable[[list[float], Bools], Any]


@jit_state
class PythonLosses(NamedTuple):
    """A `LossEvaluator` that calls back into Python. Both sides communicate through its arrays."""

    data: Floats
    members: Ints
    round_data: Floats  # the row of `data` that is being evaluated
    sets: Bools  # the current batch
    walk_indices: Ints  # the position in the walk of each set of the batch
    results: Floats  # the cost and the gain of each set of the batch
    callback: Handle

    def write(self, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
        """Write into `values` the loss of each set of the walk, for the round stored in `slot`.

        A set whose entry in `needed` is 0 is skipped and gets NaN. An empty `needed` selects all
        sets.
        """
        count, last = 0, len(walk.sizes) - 1
        for k in range(last + 1):
            size, values[k] = walk.sizes[k], nan
            if size > 0:
                self.members[size - 1] = walk.elements[k]
            if len(needed) == 0 or needed[k] > 0:
                self.sets[count, :] = False
                for i in range(size):
                    self.sets[count, self.members[i]] = True
                self.walk_indices[count] = k
                count += 1
            if count == len(self.sets) or (count > 0 and k == last):
                copy_into(self.data[slot], self.round_data)
                call_python(self.callback, count)
                for i in range(count):
                    values[self.walk_indices[i]] = self.results[i, 0] - self.results[i, 1]
                count = 0


def python_losses(batch_loss: BatchLoss, n: int, data: Floats) -> PythonLosses:
    """Return an evaluator that gets the losses of sets of n elements from `batch_loss`.

    `data` has one row for each stored round. `batch_loss` receives that row to identify the round.
    """
    round_data, sets = np.zeros(data.shape[1]), np.empty((BATCH_SIZE, n), dtype=bool)
    results, walk_indices = np.empty((BATCH_SIZE, 2)), np.empty(BATCH_SIZE, dtype=np.int64)

    def evaluate_batch(count: int) -> None:
        results[:count] = batch_loss(round_data.tolist(), sets[:count])

    members, callback = np.zeros(n, dtype=np.int64), Handle(evaluate_batch)
    return PythonLosses(data, members, round_data, sets, walk_indices, results, callback)
