"""The base classes of adversaries that take a batch of rows from a table in each round."""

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
    """An adversary that takes some rows of a table, or some orders, in each round.

    `TableSource` declares the keys that name the table and say how to read it.

    Parameters
    ----------
    samples : int
        The number of rows in each round.
    order : {"sample", "file"}
        Whether to draw the rows with replacement, or to take the next ones, wrapping at the end.
    """

    group = "adversary"

    samples: int = key("rows of the table, or orders, in each round", integer(1, MAX_SAMPLES))
    order: str = key(
        "draw rows with replacement, or take the next ones in the file", one_of("sample", "file")
    )

    @property
    def random(self) -> bool:  # type: ignore[override]
        return self.order == "sample" or not self.file

    def draw_row_indices(self, rounds: Ints, rng: np.random.Generator, count: int) -> Ints:
        """Return the indices of each round's `samples` rows, in a table of `count` rows.

        With order=file they are consecutive: each round continues where the last one stopped, and
        wraps around at the end. With order=sample they are drawn uniformly, with replacement.
        """
        if self.order == "file":
            return ((rounds[:, None] - 1) * self.samples + np.arange(self.samples)) % count
        return (rng.random((len(rounds), self.samples)) * count).astype(np.int64)


class SampledTable(SampledRows, Regularized):
    """An adversary on a numeric table, with the keys of `SampledRows` and `Regularized`.

    Parameters
    ----------
    standardize : bool
        Whether to give every column mean 0 and variance 1 over the whole file.
    """

    standardize: bool = key("give every column mean 0 and variance 1 over the whole file", FLAG)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.size <= MAX_N:
            raise InputError(
                f"{self.file} gives n={self.size} elements, but n must be from 1 to {MAX_N:,}."
            )
        Regularized.__post_init__(self)

    def draw_batches(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """Return the table's values for each round, indexed by round, row and column."""
        values = _standardized(self.table()) if self.standardize else self.table().values
        return values.take(self.draw_row_indices(rounds, rng, len(values)), axis=0)

    def work_per_round(self) -> int:
        return max(super().work_per_round(), self.samples * (self.size + 1) if self.file else 0)


@functools.lru_cache(maxsize=1)
def _standardized(table: Table) -> Floats:
    """Return the table's columns scaled to mean 0 and variance 1. A constant column becomes 0."""
    centred = table.values - table.values.mean(axis=0)
    # Dividing would blow a constant column's rounding error up into a signal.
    varies = np.ptp(table.values, axis=0) > 0
    return np.divide(centred, centred.std(axis=0), out=np.zeros_like(centred), where=varies)
