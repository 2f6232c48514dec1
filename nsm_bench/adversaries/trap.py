"""A loss on which gradient descent stalls, and the (α, β) guarantee is tight."""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.adversary import Adversary
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key, number
from nsm_bench.support.keys.limits import MAX_N


@incremental_losses
class TrapLosses(NamedTuple):
    """The evaluator for `Trap`."""

    data: Floats  # data[slot, 0] is the number of rounds that the row represents: 1, unless summed
    members: Ints
    alpha: float
    beta: float

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size]."""
        rounds = self.data[slot, 0]
        for i in range(size):
            if self.members[i] == 0:
                both = rounds * (size + len(self.members) / self.beta - 1)
                return both, both
        return rounds * self.alpha * size, rounds * size / self.beta


class Trap(Adversary):
    """A fixed loss in which element 0 hides the value of all the others.

    If 0 ∈ S, then cost(S) = gain(S) = |S| + n/β − 1. Otherwise cost(S) = α·|S| and gain(S) = |S|/β.
    The loss is 0 all along a chain that starts with element 0, so gradient descent does not move.

    Parameters
    ----------
    n : int
        The size of the ground set.
    alpha, beta : float
        The α of the cost and the β of the gain.

    References
    ----------
    El Halabi and Jegelka, "Optimal Approximation for Unconstrained Non-Submodular Minimization",
    ICML 2020.
    """

    additive = True
    random = False

    n: int = key("the size of the ground set", integer(2, MAX_N))
    alpha: float = key("α of the cost", number(1e-6, 1))
    beta: float = key("β of the gain", number(1e-6, 1))

    def losses(self) -> Any:
        return TrapLosses(np.empty((0, 1)), np.zeros(self.n, dtype=np.int64), self.alpha, self.beta)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        return np.ones((len(rounds), 1))

    def alpha_beta(self) -> tuple[float, float]:
        return self.alpha, self.beta

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        return tuple(range(1, self.n)) if self.alpha * self.beta < 1 else ()
