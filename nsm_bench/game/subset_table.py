"""Every subset's loss, for learners that weigh them all and for losses that are slow to ask."""

import time
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.game.losses import incremental_losses
from nsm_bench.game.sets.walk import masks_of_all_subsets
from nsm_bench.support.arrays import Floats, Ints

LARGEST_TABLE = 5 * 10**7  # numbers


class SubsetTable(NamedTuple):
    values: Floats  # a row for each round
    seconds: float  # these count toward every learner that uses it


@incremental_losses
class Lookup(NamedTuple):
    """Losses that are read from the table."""

    data: Floats
    members: Ints
    columns: Ints  # by mask
    masks: Ints  # by size of prefix

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        if size > 0:
            self.masks[size] = self.masks[size - 1] + (1 << self.members[size - 1])
        return self.data[slot, self.columns[self.masks[size]]], 0.0


def lookup(table: SubsetTable, n: int) -> Any:
    members, masks = np.zeros(n, dtype=np.int64), np.zeros(n + 1, dtype=np.int64)
    return Lookup(table.values, members, np.argsort(masks_of_all_subsets(n)), masks)


def table_fits(rounds: int, n: int) -> bool:
    """If it does not, each learner tabulates the rounds as they come."""
    return bool(rounds * 2**n <= LARGEST_TABLE)


def build_subset_table(sequence: LossSequence) -> SubsetTable:
    values, seconds = np.empty((sequence.horizon, 2**sequence.adversary.size)), 0.0
    for rounds, data in sequence.blocks(values.shape[1]):
        started = time.perf_counter()
        sequence.adversary.tabulate_all_subsets(data, out=values[rounds[0] - 1 : rounds[-1]])
        seconds += time.perf_counter() - started
    return SubsetTable(values, seconds)
