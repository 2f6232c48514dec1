"""Every subset's loss, for learners that weigh them all. Their trials can share one table."""

import functools
import time

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.stream import Stream
from nsm_bench.sets.walk import all_subsets

LARGEST_TABLE = 5 * 10**7  # numbers


def table_of(adversary: Adversary, data: Floats, out: Floats | None = None) -> Floats:
    costs, gains = adversary.tabulate(data, all_subsets(adversary.size))
    return np.subtract(costs, gains, out=out)


def can_share(stream: Stream) -> bool:
    return stream.horizon * 2**stream.adversary.size <= LARGEST_TABLE


@functools.lru_cache(maxsize=1)
def shared_table(stream: Stream) -> tuple[Floats, float]:
    """The table and the seconds it took, which count toward every learner that uses it."""
    table, seconds = np.empty((stream.horizon, 2**stream.adversary.size)), 0.0
    for rounds, data in stream.blocks(table.shape[1]):
        started = time.perf_counter()
        table_of(stream.adversary, data, out=table[rounds[0] - 1 : rounds[-1]])
        seconds += time.perf_counter() - started
    return table, seconds
