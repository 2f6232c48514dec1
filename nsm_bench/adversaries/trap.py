"""El Halabi and Jegelka's example (ICML 2020), on which the (α, β) guarantee is tight.

If 0 ∈ S, cost = gain = |S| + n/β − 1; otherwise cost = α·|S| and gain = |S|/β. Along a chain that
starts with element 0 the loss never changes, so gradient descent stays where it is.
"""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.adversary import Adversary
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key, number
from nsm_bench.support.keys.limits import MAX_N


@incremental_losses
class Decoy(NamedTuple):
    data: Floats  # how many rounds the row stands for
    members: Ints
    alpha: float
    beta: float

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        rounds = self.data[slot, 0]
        for i in range(size):
            if self.members[i] == 0:
                both = rounds * (size + len(self.members) / self.beta - 1)
                return both, both
        return rounds * self.alpha * size, rounds * size / self.beta


class Trap(Adversary):
    additive = True

    n: int = key("the size of the ground set", integer(2, MAX_N))
    alpha: float = key("α of the cost", number(1e-6, 1))
    beta: float = key("β of the gain", number(1e-6, 1))

    @property
    def random(self) -> bool:
        return False

    def losses(self) -> Any:
        return Decoy(np.empty((0, 1)), np.zeros(self.n, dtype=np.int64), self.alpha, self.beta)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        return np.ones((len(rounds), 1))

    def alpha_beta(self) -> tuple[float, float]:
        return self.alpha, self.beta

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        return tuple(range(1, self.n)) if self.alpha * self.beta < 1 else ()
