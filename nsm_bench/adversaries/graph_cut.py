"""A submodular loss: the cut of a ring, plus unary terms that change every round."""

import functools
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.adversary import Adversary
from nsm_bench.game.losses import LossEvaluator, incremental_losses
from nsm_bench.game.sets.best_set import by_enumeration
from nsm_bench.game.sets.min_cut import minimum_cut
from nsm_bench.game.sets.walk import prefix_contains
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key, number
from nsm_bench.support.keys.limits import MAX_N

FEW = 12  # up to here, trying every set is quicker than a minimum cut


@incremental_losses
class RingCut(NamedTuple):
    """cut(S) + u(S), split so that α = β = 1.

    cost = cut + degrees + u⁺ is submodular and never falls; gain = degrees + u⁻ is modular.
    """

    data: Floats  # data[slot, :n] is u; data[slot, n] is the weight of an edge
    members: Ints
    places: Ints  # of each element in `members`
    costs: Floats  # by size of prefix, like `gains`
    gains: Floats

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        if size == 0:
            return 0.0, 0.0
        n, node = len(self.members), self.members[size - 1]
        unary, edge = self.data[slot, node], self.data[slot, n]
        outside = 2  # neighbours not in the set
        if edge:
            self.places[node] = size - 1
            outside -= prefix_contains(self.members, self.places, size, node - 1 if node else n - 1)
            outside -= prefix_contains(
                self.members, self.places, size, node + 1 if node < n - 1 else 0
            )
        self.costs[size] = self.costs[size - 1] + 2 * edge * outside + max(unary, 0.0)
        self.gains[size] = self.gains[size - 1] + 2 * edge + max(-unary, 0.0)
        return self.costs[size], self.gains[size]


def ring_cut(n: int) -> Any:
    members, places = np.zeros((2, n), dtype=np.int64)
    return RingCut(np.empty((0, n + 1)), members, places, np.zeros(n + 1), np.zeros(n + 1))


class GraphCut(Adversary):
    additive = True

    n: int = key("the size of the ground set", integer(2, MAX_N))
    edge: float = key("the weight of each edge of the ring", number())
    bias: float = key("the unary terms' means run evenly from −bias to bias", number())
    noise: float = key("each round adds noise to them, uniform on ±noise", number())

    def losses(self) -> LossEvaluator:
        return ring_cut(self.n)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        noise = rng.uniform(-self.noise, self.noise, (len(rounds), self.n))
        unary = np.linspace(-self.bias, self.bias, self.n) + noise
        return np.column_stack([unary, np.full(len(rounds), self.edge)])

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        if self.n <= FEW:
            return by_enumeration(functools.partial(self.total, summed_data), self.n)[1]
        nodes, edges = np.arange(self.n), np.full(2 * self.n, summed_data[-1])
        neighbours = np.concatenate([np.roll(nodes, 1), np.roll(nodes, -1)])
        return tuple(minimum_cut(summed_data[:-1], np.tile(nodes, 2), neighbours, edges).tolist())
