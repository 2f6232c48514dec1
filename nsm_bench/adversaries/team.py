"""A submodular loss that rewards only a complete team of elements."""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.adversary import Adversary
from nsm_bench.game.loss_sequence import restart_stream
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import AUTO, either, integer, key, number
from nsm_bench.support.keys.limits import MAX_N


@incremental_losses
class TeamLosses(NamedTuple):
    """The evaluator for `Team`."""

    data: Floats  # data[slot, :n] is positive for the team's members; the last two are lam and r_t
    members: Ints
    k: int
    present: Ints  # present[size] is the number of the team's members in members[:size]

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size], by counting the team's members in it."""
        if size == 0:
            return 0.0, 0.0
        row = self.data[slot]
        self.present[size] = self.present[size - 1] + int(row[self.members[size - 1]] > 0)
        return row[-2] * size, (row[-1] if self.present[size] == self.k else 0.0)


class Team(Adversary):
    """The loss f_t(S) = lam·|S| − r_t·[S contains the whole team], with r_t uniform on [0.8, 1.2].

    The loss is submodular, but no single element reveals the reward, so a learner with a linear
    model learns to play ∅.

    Parameters
    ----------
    n : int
        The size of the ground set.
    k : int or "auto"
        The size of the team, which is drawn once for each seed; "auto" is n/2, rounded up.
    lam : float
        The cost of each element.
    """

    additive = True

    n: int = key("the size of the ground set", integer(1, MAX_N))
    k: int | str = key(
        "the size of the team, drawn for each seed; auto is half", either(AUTO, integer(1, MAX_N))
    )
    lam: float = key("the cost of each element", number())

    def __post_init__(self) -> None:
        self.check_at_most_n("k", self._team_size)

    def losses(self) -> Any:
        members, present = np.zeros(self.n, dtype=np.int64), np.zeros(self.n + 1, dtype=np.int64)
        return TeamLosses(np.empty((0, self.n + 2)), members, self._team_size, present)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        data = np.zeros((len(rounds), self.n + 2))
        data[:, np.argsort(restart_stream(rng).random(self.n))[: self._team_size]] = 1.0
        data[:, -2] = self.lam
        # The stream's first n numbers choose the team, and each round then uses one more.
        reward_rng = restart_stream(rng, self.n + int(rounds[0]) - 1)
        data[:, -1] = reward_rng.uniform(0.8, 1.2, len(rounds))
        return data

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        """Return the team if its total reward exceeds its total cost, and otherwise ∅."""
        is_profitable = summed_data[-1] > self._team_size * summed_data[-2]
        return tuple(np.flatnonzero(summed_data[:-2]).tolist()) if is_profitable else ()

    @property
    def _team_size(self) -> int:
        return (self.n + 1) // 2 if isinstance(self.k, str) else self.k
