"""f(S) = xᵀQx for the 0/1 vector x of S, from Baptista and Poloczek (ICML 2018).

Each seed draws Q_ij = N(0, 1)·exp(−(i − j)²/reach), and each round adds noise to the diagonal.
"""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.adversary import Adversary
from nsm_bench.game.loss_sequence import random_stream, seed_of
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import POSITIVE, integer, key, number
from nsm_bench.support.keys.limits import MAX_N


@incremental_losses
class QuadraticForm(NamedTuple):
    """An element costs the most that it could add to f. So α = 1, and the gain never falls."""

    data: Floats  # data[slot, :n] is Q + Qᵀ, but with Q's own diagonal; data[slot, n] the costs
    members: Ints
    costs: Floats  # by size of prefix, like `values`
    values: Floats

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        if size == 0:
            return 0.0, 0.0
        element, value = self.members[size - 1], self.values[size - 1]
        for i in range(size):
            value += self.data[slot, element, self.members[i]]
        cost = self.costs[size - 1] + self.data[slot, len(self.members), element]
        self.costs[size], self.values[size] = cost, value
        return cost, cost - value


class Quadratic(Adversary):
    additive = True

    n: int = key("the size of the ground set", integer(1, MAX_N))
    reach: float = key("elements i and j interact by a factor of exp(−(i − j)²/reach)", POSITIVE)
    noise: float = key("the standard deviation of each round's noise on the diagonal", number())

    def losses(self) -> Any:
        n, members = self.n, np.zeros(self.n, dtype=np.int64)
        return QuadraticForm(np.empty((0, n + 1, n)), members, np.zeros(n + 1), np.zeros(n + 1))

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        n, i = self.n, np.arange(self.n)
        normal = random_stream(seed_of(rng), "instance").standard_normal((n, n))
        Q = normal * np.exp(-((i[:, None] - i) ** 2) / self.reach)
        data = np.empty((len(rounds), n + 1, n))
        data[:, :n] = Q + Q.T
        data[:, i, i] = Q[i, i] + self.noise * rng.standard_normal((len(rounds), n))
        data[:, n] = np.maximum(data[:, :n], 0).sum(axis=2)
        return data

    def alpha_beta(self) -> tuple[float, float]:
        return 1.0, 0.0
