"""Every subset's loss, for learners that weigh them all."""

import time
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.stream import Stream
from nsm_bench.sets.walk import all_subsets

LARGEST_TABLE = 5 * 10**7  # numbers


class SubsetTable(NamedTuple):
    values: Floats  # a row for each round
    seconds: float  # these count toward every learner that uses it


def rows_of_table(adversary: Adversary, data: Floats, out: Floats | None = None) -> Floats:
    costs, gains = adversary.tabulate(data, all_subsets(adversary.size))
    return np.subtract(costs, gains, out=out)


def table_fits(rounds: int, n: int) -> bool:
    """If it does not, each learner tabulates the rounds as they come."""
    return bool(rounds * 2**n <= LARGEST_TABLE)


def whole_table(stream: Stream) -> SubsetTable:
    values, seconds = np.empty((stream.horizon, 2**stream.adversary.size)), 0.0
    for rounds, data in stream.blocks(values.shape[1]):
        started = time.perf_counter()
        rows_of_table(stream.adversary, data, out=values[rounds[0] - 1 : rounds[-1]])
        seconds += time.perf_counter() - started
    return SubsetTable(values, seconds)
