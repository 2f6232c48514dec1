"""A precomputed table of every subset's loss in every round.

The table serves learners that need all subsets, and losses that are slow to evaluate.
"""

import time
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.game.losses import incremental_losses
from nsm_bench.game.sets.walk import masks_of_all_subsets
from nsm_bench.support.arrays import Floats, Ints

LARGEST_TABLE = 5 * 10**7  # entries


class SubsetTable(NamedTuple):
    """The losses of all subsets for one seed."""

    values: Floats  # a row for each round, and a column for each set of `all_subsets`
    seconds: float  # the time taken to build it, which is charged to every learner that uses it


@incremental_losses
class TableLosses(NamedTuple):
    """An evaluator that reads its losses from a `SubsetTable`."""

    data: Floats
    members: Ints
    columns: Ints  # the table's column for each bit mask
    masks: Ints  # masks[size] is the bit mask of members[:size]

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the loss of members[:size] as its cost, with a gain of 0."""
        if size > 0:
            self.masks[size] = self.masks[size - 1] + (1 << self.members[size - 1])
        return self.data[slot, self.columns[self.masks[size]]], 0.0


def table_losses(table: SubsetTable, n: int) -> Any:
    """Return an evaluator that reads from `table`, for a ground set of size n."""
    members, masks = np.zeros(n, dtype=np.int64), np.zeros(n + 1, dtype=np.int64)
    return TableLosses(table.values, members, np.argsort(masks_of_all_subsets(n)), masks)


def table_fits(rounds: int, n: int) -> bool:
    """Return whether a table is small enough to hold. If not, losses are evaluated as needed."""
    return bool(rounds * 2**n <= LARGEST_TABLE)


def build_subset_table(sequence: LossSequence) -> SubsetTable:
    """Evaluate every subset in every round of the sequence."""
    values, seconds = np.empty((sequence.horizon, 2**sequence.adversary.size)), 0.0
    for rounds, data in sequence.blocks(values.shape[1]):
        started = time.perf_counter()
        sequence.adversary.tabulate_all_subsets(data, out=values[rounds[0] - 1 : rounds[-1]])
        seconds += time.perf_counter() - started
    return SubsetTable(values, seconds)
