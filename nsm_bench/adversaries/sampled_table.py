"""Adversaries whose rounds are batches of rows from a table."""

import functools

import numpy as np

from nsm_bench.adversaries.regularizers import Regularized
from nsm_bench.errors import InputError
from nsm_bench.game.adversary import Adversary
from nsm_bench.readers.source import TableSource
from nsm_bench.readers.table import Table
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import FLAG, integer, key, one_of
from nsm_bench.support.keys.limits import MAX_N, MAX_SAMPLES


class SampledRows(TableSource, Adversary):
    group = "adversary"

    samples: int = key("rows of the table, or orders, in each round", integer(1, MAX_SAMPLES))
    order: str = key(
        "draw them with replacement, or take the next ones in the file", one_of("sample", "file")
    )

    @property
    def random(self) -> bool:
        return self.order == "sample" or not self.file

    def rows(self, rounds: Ints, rng: np.random.Generator, count: int) -> Ints:
        """Which of that many rows each round takes."""
        if self.order == "file":
            return ((rounds[:, None] - 1) * self.samples + np.arange(self.samples)) % count
        return (rng.random((len(rounds), self.samples)) * count).astype(np.int64)


class SampledTable(SampledRows, Regularized):
    standardize: bool = key("give every column mean 0 and variance 1 over the whole file", FLAG)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.size <= MAX_N:
            raise InputError(
                f"{self.file} gives n={self.size} elements, but n must be from 1 to {MAX_N:,}."
            )
        Regularized.__post_init__(self)

    def batches(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """Indexed by round, row and column."""
        values = _standardized(self.table()) if self.standardize else self.table().values
        return values.take(self.rows(rounds, rng, len(values)), axis=0)

    def work_per_round(self) -> int:
        return max(super().work_per_round(), self.samples * (self.size + 1) if self.file else 0)


@functools.lru_cache(maxsize=1)
def _standardized(table: Table) -> Floats:
    centred = table.values - table.values.mean(axis=0)
    # Dividing would blow a constant column's rounding error up into a signal.
    varies = np.ptp(table.values, axis=0) > 0
    return np.divide(centred, centred.std(axis=0), out=np.zeros_like(centred), where=varies)
