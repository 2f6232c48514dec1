"""A random binary quadratic loss, which is not submodular."""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.adversary import Adversary
from nsm_bench.game.loss_sequence import random_stream, seed_of
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import POSITIVE, integer, key, number
from nsm_bench.support.keys.limits import MAX_N


@incremental_losses
class QuadraticLosses(NamedTuple):
    """The evaluator for `Quadratic`.

    An element's cost is the most that it could add to f, and gain = cost − f. The cost is therefore
    modular (α = 1), and the gain is nondecreasing.
    """

    data: Floats  # data[slot, :n] is Q + Qᵀ with the diagonal of Q; data[slot, n] holds the costs
    members: Ints
    costs: Floats  # costs[size] is the cost of members[:size]
    values: Floats  # values[size] is the loss of members[:size]

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size], by adding the newest element's terms."""
        if size == 0:
            return 0.0, 0.0
        element, value = self.members[size - 1], self.values[size - 1]
        for i in range(size):
            value += self.data[slot, element, self.members[i]]
        cost = self.costs[size - 1] + self.data[slot, len(self.members), element]
        self.costs[size], self.values[size] = cost, value
        return cost, cost - value


class Quadratic(Adversary):
    """The loss f_t(S) = xᵀQ_t x for the indicator vector x of S. It has many local minima.

    Each seed draws Q_ij = N(0, 1)·exp(−(i − j)²/reach) once. Q_t is Q with new Gaussian noise on
    its diagonal.

    Parameters
    ----------
    n : int
        The size of the ground set.
    reach : float
        The larger it is, the further apart the elements that interact.
    noise : float
        The standard deviation of the noise on the diagonal.

    References
    ----------
    Baptista and Poloczek, "Bayesian Optimization of Combinatorial Structures", ICML 2018.
    """

    additive = True

    n: int = key("the size of the ground set", integer(1, MAX_N))
    reach: float = key("elements i and j interact by a factor of exp(−(i − j)²/reach)", POSITIVE)
    noise: float = key("the standard deviation of each round's noise on the diagonal", number())

    def losses(self) -> Any:
        n, members = self.n, np.zeros(self.n, dtype=np.int64)
        return QuadraticLosses(np.empty((0, n + 1, n)), members, np.zeros(n + 1), np.zeros(n + 1))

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
