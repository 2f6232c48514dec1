"""f_t(S) = lam·|S| − r_t·[S holds the whole team], with r_t uniform on 0.8 to 1.2.

It is submodular, but no single element shows its worth, so a linear model learns to play ∅.
"""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.loss_sequence import restart_stream
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import AUTO, either, integer, key, number
from nsm_bench.support.keys.limits import MAX_N


@incremental_losses
class AllOrNothing(NamedTuple):
    data: Floats  # data[slot, :n] is positive for the team; then come lam and r
    members: Ints
    k: int
    present: Ints  # by size of prefix: how many of the team

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        if size == 0:
            return 0.0, 0.0
        row = self.data[slot]
        self.present[size] = self.present[size - 1] + int(row[self.members[size - 1]] > 0)
        return row[-2] * size, row[-1] if self.present[size] == self.k else 0.0


class Team(Adversary):
    additive = True

    n: int = key("the size of the ground set", integer(1, MAX_N))
    k: int | str = key(
        "the size of the team, drawn for each seed; auto is half", either(AUTO, integer(1, MAX_N))
    )
    lam: float = key("the cost of each element", number())

    def __post_init__(self) -> None:
        if self._k > self.n:
            raise InputError(f"adversary.k={self.k} is not allowed: at most adversary.n={self.n}.")

    def losses(self) -> Any:
        members, present = np.zeros(self.n, dtype=np.int64), np.zeros(self.n + 1, dtype=np.int64)
        return AllOrNothing(np.empty((0, self.n + 2)), members, self._k, present)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        data = np.zeros((len(rounds), self.n + 2))
        data[:, np.argsort(restart_stream(rng).random(self.n))[: self._k]] = 1.0
        data[:, -2] = self.lam
        data[:, -1] = restart_stream(rng, self.n + int(rounds[0]) - 1).uniform(
            0.8, 1.2, len(rounds)
        )
        return data

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        pays = summed_data[-1] > self._k * summed_data[-2]
        return tuple(np.flatnonzero(summed_data[:-2]).tolist()) if pays else ()

    @property
    def _k(self) -> int:
        return (self.n + 1) // 2 if isinstance(self.k, str) else self.k
