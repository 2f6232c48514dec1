"""Losses in which each element has a price of its own."""

import numpy as np

from nsm_bench.adversaries.graph_cut import ring_cut
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.losses import LossEvaluator
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key
from nsm_bench.support.keys.limits import MAX_N


class Modular(Adversary):
    """Evaluated as a graph cut whose edges weigh nothing."""

    additive = True

    n: int = key("the size of the ground set", integer(1, MAX_N))

    def prices(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        raise NotImplementedError

    def losses(self) -> LossEvaluator:
        return ring_cut(self.n)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        return np.column_stack([self.prices(rounds, rng), np.zeros(len(rounds))])

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        return tuple(np.flatnonzero(summed_data[:-1] < 0).tolist())
