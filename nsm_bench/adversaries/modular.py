"""The base class of modular losses, in which each element has a price."""

import numpy as np

from nsm_bench.adversaries.graph_cut import ring_cut_losses
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.losses import LossEvaluator
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key
from nsm_bench.support.keys.limits import MAX_N


class Modular(Adversary):
    """The loss f_t(S) = Σ_{i ∈ S} price_t(i). A subclass defines `prices`.

    The loss is evaluated as a graph cut whose edges have weight 0.
    """

    additive = True

    n: int = key("the size of the ground set", integer(1, MAX_N))

    def prices(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """Return the prices, with a row for each of the `rounds` and a column for each element."""
        raise NotImplementedError

    def losses(self) -> LossEvaluator:
        return ring_cut_losses(self.n)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        return np.column_stack([self.prices(rounds, rng), np.zeros(len(rounds))])

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        """Return the elements whose total price is negative."""
        return tuple(np.flatnonzero(summed_data[:-1] < 0).tolist())
