"""Which rounds of a seed have a row in regret.csv."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.support.arrays import Bools, Ints


class RecordedRounds(NamedTuple):
    """The rounds that have a row in regret.csv, out of `rounds` in all.

    The first `early` rows are rounds 1, 2, 4, …. Then come the multiples of `every`, and the last
    round.
    """

    rounds: int
    every: int
    early: int

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "RecordedRounds":
        """Create it from the config keys `rounds`, `record_every` and `record_early`."""
        rounds, every = keys["rounds"], keys["record_every"]
        early = (min(rounds, every) - 1).bit_length() if keys.get("record_early") else 0
        return cls(rounds, every, early)

    @property
    def rows(self) -> int:
        """The number of rows for each seed."""
        return self.early + (self.rounds + self.every - 1) // self.every

    def rounds_of_rows(self, rows: Ints) -> Ints:
        """Return the round of each given row. Rows count from 0, and rounds from 1."""
        regular = np.minimum((rows - self.early + 1) * self.every, self.rounds)
        return np.where(rows < self.early, 2 ** np.minimum(rows, self.early), regular)

    def includes(self, rounds: Ints) -> Bools:
        """Return, for each given round, whether it has a row."""
        is_early = (rounds & (rounds - 1) == 0) & (rounds < 2**self.early)
        return is_early | (rounds % self.every == 0) | (rounds == self.rounds)
